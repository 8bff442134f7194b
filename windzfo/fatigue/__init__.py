"""Each turbine's fatigue loads under given setpoints, and their price in the tuning.

Read model.py first. formula.py is our own model, and pricing.py turns loads into costs.
"""
