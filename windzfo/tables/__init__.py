"""Look-up tables of setpoints by wind: reading them, their limits, and shaping them to those.

Read grid.py first, which is the table as a turbine's controller uses it. lookup.py is a table that
a user gives, schedule.py has the operator's limits, and shaping.py fits a table to them.
"""
