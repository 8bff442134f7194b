"""The reader of every table that a user gives: delimited text, xlsx and Parquet.

Read `table.py` first. Callers ask for a column by its role, which is what the column holds, such as
"speed" or "yaw". `headers.py` lists the usual names for each role, and the known units.
"""
