"""The work behind each command, from a prepared study to its result and its run folder.

There is a file for each of `run`, `compare` (with sweep.py), `score`, `calibrate` and `uplift`. The
command line and the Python functions both call them. Read run.py first.
"""
