"""Making the tuned setpoints into a whole table, within the limits on its shape and on loads.

Read fit.py first.
"""
