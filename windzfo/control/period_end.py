"""What a period's means say of the wind, once the sensors at fault are left out."""

import math
from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats
from ..sensing.frozen import FrozenSensors
from ..sensing.inflow import Inflow, Sensed
from ..sensing.meter import Means
from .command import Command
from .farm_controller import FarmController


def sense_period(
    means: Means,
    yaw: Floats,
    ordered: Command,
    sensors: FrozenSensors,
    inflow: Inflow,
    controller: FarmController,
    held_back: bool,
    alert: Callable[[str], None],
) -> Sensed | None:
    """Return the wind of a period that has ended, or None if no working sensor has measured it.

    This also ends the period for the checks of frozen sensors, and passes new faults to `alert`.
    `yaw` is the offsets that the turbines held, and `held_back` says whether any turbine stood at a
    power setpoint of the supervisor's.
    """
    offset, vanes = controller.direction_offset, sensors.vanes
    unwaked, used = inflow.unwaked(means.direction, offset), ~vanes.left_out
    for text in sensors.close(yaw, ordered.power_fraction, unwaked):
        alert(text)
    if (vanes.left_out & used & ~vanes.has_moved).any():
        inflow.vanes.forget_north()
    if math.isnan(means.speed) or sensors.blind:
        return None
    means.directions[vanes.left_out] = means.speeds[sensors.anemometers.left_out] = np.nan
    misalignment = 0.0 if (found := controller.misalignment()) is None else found[0]
    already_warned = inflow.warnings()
    sensed = inflow.sense(
        means, ordered.yaw, ordered.power_fraction, offset, misalignment, held_back
    )
    for text in () if already_warned else inflow.warnings():
        alert(text)
    return sensed
