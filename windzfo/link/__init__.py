"""Serving the supervisor to a farm or a simulator, as `windzfo serve` does.

Read service.py first. journal.py records each step so that a server can resume, and lines.py and
rosco.py are the two protocols.
"""
