"""Fitting wake models to a farm's SCADA.

Read findings.py first, which runs a whole calibration. sample.py selects the data, and fit.py fits
one model to it.
"""
