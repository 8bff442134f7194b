"""Evaluating given setpoints: their energy gain and its uncertainty, their lifetime loads, their
gain on other wake models, and their yaw travel.

A gain "at the bins" is in the study's own wind conditions. A "delivered" gain is that of the
look-up table when it is read in all winds: across the whole width of a rose's bins, or in the rows
of a series. The "headline" gain is the delivered one if the study has it, and otherwise the one at
the bins. Read scoring.py first.
"""
