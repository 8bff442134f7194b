"""Serving the supervisor: its journal, and a file for each protocol."""
