"""What a finished study is: the result types, their summaries and warnings, and the run folder.

Read result.py first, then summary.py, which computes a result's figures, and folder.py, which saves
and opens a result. A "summary" is all of a result's figures as plain data. A "scene" is the further
data that only the plots need. A "run" is one trial in one wind condition.
"""
