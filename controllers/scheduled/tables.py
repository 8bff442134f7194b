"""Tables by whole degree of direction and by speed: (360, speeds, turbines, controls)."""

import math
from dataclasses import replace

import numpy as np

from windzfo.control.farm_controller import FarmSetup
from windzfo.core.arrays import Floats
from windzfo.farm.wind import Wind
from windzfo.tables.grid import SetpointGrid
from windzfo.tables.lookup import LookupTable
from windzfo.tables.shaping import nearest_table


def as_grid(table: Floats, speeds: Floats, setup: FarmSetup) -> SetpointGrid:
    """Return the table as a `SetpointGrid`, which can be read at any wind."""
    names, source = setup.controls.names, np.zeros((*table.shape[:2], 1), np.int64)
    tables = {name: table[:, :, None, :, place] for place, name in enumerate(names)}
    return SetpointGrid(np.arange(360.0), speeds, np.zeros(1), tables, source)


def resampled(given: LookupTable, speeds: Floats, setup: FarmSetup) -> Floats:
    """Return a user's look-up table at each whole degree and these speeds, at its median turbulence
    intensity."""
    controls = setup.controls
    given.check_controls(controls.names)
    grid = given.grid(setup.farm.layout.names, controls)
    wind = Wind.grid(range(360), speeds.tolist(), float(np.median(grid.turbulences)))
    setpoints = np.stack(list(grid.at(wind).values()), axis=-1)
    return setpoints.reshape(360, len(speeds), *controls.low.shape)


def within_slopes(table: Floats, speeds: Floats, setup: FarmSetup) -> Floats:
    """Return the nearest table that keeps to the schedule's limits on how fast a setpoint may
    change with direction and speed."""
    schedule = setup.schedule
    if not (
        schedule and math.isfinite(least := min(schedule.direction_slope, schedule.speed_slope))
    ):
        return table
    coarse = replace(schedule, resolution=min(1.0, least), deadband=0)
    shaped = nearest_table(coarse, as_grid(table, speeds, setup), setup.controls).setpoints
    return np.stack(list(shaped.values()), axis=-1)[:, :, 0]


def between(table: Floats, direction: float, place: float) -> Floats:
    """Return the table's entry by linear interpolation, at a direction in degrees and at the
    fractional index `place` among the speeds."""
    row, column = int(direction), min(int(place), table.shape[1] - 2)
    below, above = (table[each % 360, column : column + 2] for each in (row, row + 1))
    slow, fast = below + (direction - row) * (above - below)
    return np.asarray(slow + (place - column) * (fast - slow))


def shifted_by_direction(table: Floats, offset: float) -> Floats:
    """Return a table with a row for each whole degree, read from `table` at that degree plus
    `offset`. The rows of `table` may be any number, evenly spaced round the compass."""
    place = (np.arange(360) + offset) * len(table) / 360
    below = np.floor(place).astype(np.int64)
    low, high = table[below % len(table)], table[(below + 1) % len(table)]
    return np.asarray(low + (place - below)[:, None, None, None] * (high - low))
