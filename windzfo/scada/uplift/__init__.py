"""Measuring what a toggle trial gained, and planning one, from SCADA.

Read `measure.py` first. It takes the trial's rows from `trial.py`, the turbines that the control
does not touch from `references.py`, a wind that the control does not move from `inflow.py`, and
each turbine's expected power from `expected.py`.
"""
