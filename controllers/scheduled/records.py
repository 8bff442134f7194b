"""What the agents note of each period until the next fit.

A period is kept as one row of numbers, so that a saved state holds them all in one array. Only this
module knows the order of the columns.
"""

from typing import NamedTuple

import numpy as np

from windzfo.core.arrays import Bools, Floats, Ints

# A row starts with the wind's direction, its speed and `previous_speed_row`.
_WIND_COLUMNS = 3


class Records(NamedTuple):
    """The periods since the last fit. Each array's first axis is the periods."""

    direction: Floats
    """The reported wind direction, in degrees."""
    speed: Floats
    """The reported wind speed, in m/s."""
    previous_speed_row: Ints
    """The index, among the table's speeds, of the period before, by which the setpoints were
    chosen. It is −1 after a gap, or if that speed was outside the table."""
    power: Floats
    """Each turbine's power in watts: (periods, turbines)."""
    valid: Bools
    """Whether each turbine was running, not curtailed and in touch: (periods, turbines)."""
    setpoints: Floats
    """The setpoints that were held: (periods, turbines, controls)."""
    stability_signs: Floats
    """The indicators of atmospheric stability, as in `Stability.signs`: (periods, SIGNS)."""


def empty_rows(periods: int, turbines: int, controls: int) -> Floats:
    """Return an array of zeros with room for the rows of so many periods."""
    return np.zeros((periods, _WIND_COLUMNS + turbines * (2 + controls)))


def packed(
    direction: float,
    speed: float,
    previous_speed_row: int,
    power: Floats,
    valid: Bools,
    setpoints: Floats,
) -> Floats:
    """Return one period as a row. The arguments mean what the fields of `Records` do."""
    return np.concatenate([(direction, speed, previous_speed_row), power, valid, setpoints.ravel()])


def unpacked(rows: Floats, stability_signs: Floats, turbines: int, controls: int) -> Records:
    """Return the periods that these rows hold, with their columns named."""
    wind, power, valid, setpoints = np.split(
        rows, np.cumsum([_WIND_COLUMNS, turbines, turbines]), axis=1
    )
    direction, speed, previous_speed_row = wind.T
    return Records(
        direction,
        speed,
        previous_speed_row.astype(np.int64),
        power,
        valid > 0,
        setpoints.reshape(-1, turbines, controls),
        stability_signs,
    )
