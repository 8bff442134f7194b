"""The simulated farm: moving wind, sensors, faults, wake travel and the ledger of energy.

Read unsteady.py first. It has the study's `field` block, and the farm in fixed wind conditions.
followed.py has the farm that runs through a wind time series.
"""
