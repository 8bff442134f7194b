"""The words of wind: layout, turbine, wind, controls, and the wind plant."""
