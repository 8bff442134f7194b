"""Plots for your own figures. Each takes a result and matplotlib axes, and returns the axes."""

from .report.charts import (
    convergence,
    energy,
    gain_by_direction,
    sweep,
    transfer,
    turbine_power,
    yaw_schedule,
)
from .report.maps import flow_field, setpoints

__all__ = [
    "convergence",
    "energy",
    "flow_field",
    "gain_by_direction",
    "setpoints",
    "sweep",
    "transfer",
    "turbine_power",
    "yaw_schedule",
]
