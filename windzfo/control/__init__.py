"""Closed-loop control: the supervisor, what it runs, and the uplift."""
