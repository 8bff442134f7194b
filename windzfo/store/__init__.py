"""The formats in which windzfo stores checkpoints, finished runs and recordings.

Read archive.py first: it is the file format that the others use. outcome.py has the `Outcome` in
which every run ends.
"""
