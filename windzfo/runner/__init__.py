"""Doing the runs of a job."""
