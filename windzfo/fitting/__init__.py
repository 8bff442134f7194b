"""Making the tuned setpoints into a complete look-up table that obeys the study's limits.

unvisited.py fills the bins that the wind never visited, fit.py applies the schedule's limits on the
table's shape, and load_limit.py applies the limit on lifetime loads. Read fit.py first.
"""
