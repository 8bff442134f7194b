"""The words of wind: layout, turbine, wind conditions, controls and field conditions."""
