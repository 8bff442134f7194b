"""Writes the files that a user hands on: look-up tables, the operator's workbook, and a
calibration's fitted study and models. Read tables.py first.

The folder's name is plural because `windzfo.export` is a function.
"""
