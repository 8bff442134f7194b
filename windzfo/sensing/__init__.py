"""The farm's wind and each turbine's state, from real signals."""
