"""Tune wind turbines from measured power alone."""
