"""The ways of running a study's job, and the workers that share its runs.

A run is one trial in one of the plant's conditions. steady.py tunes or scores each condition by
itself, closed_loop.py and simulated_loop.py follow a wind series, and playback.py repeats a
recording. Read job.py first.
"""
