"""The demands of a look-up table on the yaw drives: time spent yawed, travel and jumps."""

from dataclasses import replace

import numpy as np
import scipy

from ..core.arrays import Floats
from ..farm.curves import SPEEDS, Curves
from ..farm.wind import WIND_KEYS, Series, Wind
from ..plant import Entry
from ..runner.job import Job
from ..store.outcome import Outcomes
from ..tables.grid import SetpointGrid
from . import scoring

_ROWS_AT_ONCE = 20_000
# A jump is a change of at least this many degrees of yaw within one degree of wind direction. Where
# the yaw changes sign, the change is taken within `_HOLD_WITHIN` to either side instead.
_JUMP = 10.0
# A hysteresis zone reaches this many degrees of wind direction to either side of a jump.
_HOLD_WITHIN = 2.0
# A table is searched for jumps at directions that lie this many degrees apart.
_ZONE_STEP = 0.25


def drive_figures(job: Job, runs: Outcomes) -> Entry:
    """Return the summary's entries on the yaw drives, for runs that have a yaw and a wind."""
    weights, tables = runs.weights, scoring.tables_of(job, runs)
    drives = {"time_yawed": (weights @ (runs.setpoints["yaw"] != 0) / weights.sum()).tolist()}
    if job.series:
        rows = job.series.rows(job.farm.wind)
        travel = np.mean([_travel(table, rows, job.series) for table in tables], axis=0)
        drives["travel_deg_per_hour"] = travel.tolist()
    found: Entry = {"yaw_drives": drives}
    for axis, name in enumerate(("largest_yaw_jump", "largest_yaw_jump_along_speed")):
        if jumps := [jump for table in tables if (jump := _largest_jump(job, table, axis))]:
            found[name] = max(jumps, key=lambda jump: jump["jump_deg"])
    return found


def _travel(table: SetpointGrid, rows: Wind, series: Series) -> Floats:
    """Return each turbine's yaw travel in degrees an hour, if it follows the table at every row of
    the series."""
    travel = np.zeros(table.setpoints["yaw"].shape[-1])
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        part = rows.take(np.arange(max(first - 1, 0), min(first + _ROWS_AT_ONCE, len(rows))))
        travel += np.abs(np.diff(table.at(part)["yaw"], axis=0)).sum(axis=0)
    return travel / (len(rows) * series.step_s / 3600)


def _largest_jump(job: Job, table: SetpointGrid, axis: int) -> Entry | None:
    """Return the largest step in yaw between neighbouring directions (axis 0) or speeds (axis 1).

    The step is taken from the table as it is exported, at the speeds at which turbines run. Where
    the study has only a few chosen directions, the rows that were filled in do not count. The
    result is the summary's entry, or None if the table has no such neighbours.
    """
    counts = (table.source >= 0) | scoring.stands_for_all_winds(job)
    if len(table.speeds) == 1:
        # Such a table holds at every speed, so its jumps are given at the study's first.
        table = replace(table, speeds=np.array([job.labels[0]["wind_speed"]]))
    elif plant := job.wind_plant:
        power = np.interp(table.speeds, SPEEDS, Curves(plant.farm).powers.max(axis=0))
        counts &= (power > 0)[:, None]
    pairs = counts & np.roll(counts, -1, axis)
    # The last direction is a neighbour of the first, but the last speed is not.
    pairs[:, -1] &= axis == 0
    if not pairs.any() or pairs.shape[axis] < 2:
        return None
    yaw = table.setpoints["yaw"]
    jumps = np.where(pairs[..., None], np.abs(np.roll(yaw, -1, axis) - yaw), -1)
    *cell, _, turbine = np.unravel_index(jumps.argmax(), jumps.shape)
    values, other = (table.directions, table.speeds), 1 - axis
    ends = values[axis].take([cell[axis], cell[axis] + 1], mode="wrap")
    return {
        "jump_deg": float(jumps.max()),
        "turbine": job.plant.agents[turbine],
        WIND_KEYS[other]: float(values[other][cell[other]]),
        f"{WIND_KEYS[axis]}s": ends.tolist(),
    }


def hold_zones(table: SetpointGrid) -> list[list[tuple[float, float]]]:
    """Return each turbine's hysteresis zones: the arcs of wind direction round its jumps in yaw.

    An arc is (from, to) in degrees, and may span north. A jump counts at whichever wind speed it
    occurs.
    """
    directions = np.arange(0, 360, _ZONE_STEP)
    near_jump = np.zeros((len(directions), table.setpoints["yaw"].shape[-1]), dtype=bool)
    for speed, turbulence in np.broadcast(table.speeds[:, None], table.turbulences):
        everywhere = (np.full(len(directions), value) for value in (speed, turbulence))
        yaw = table.at(Wind(directions, *everywhere))["yaw"]
        (left, right), within_one, within_zone = (
            np.array([np.roll(yaw, round(side * half / _ZONE_STEP), axis=0) for side in (1, -1)])
            for half in (_ZONE_STEP, 0.5, _HOLD_WITHIN)
        )
        crossing = (left * right < 0) & (np.abs(yaw) <= np.minimum(np.abs(left), np.abs(right)))
        near_jump |= crossing & (np.ptp(within_zone, axis=0) >= _JUMP)
        one_sided = within_zone[0] * within_zone[1] >= 0
        near_jump |= one_sided & (np.ptp(within_one, axis=0) >= _JUMP)
    held = scipy.ndimage.maximum_filter1d(
        near_jump, 2 * round(_HOLD_WITHIN / _ZONE_STEP) + 1, axis=0, mode="wrap"
    )
    zones = []
    for own in held.T:
        clear = int(own.argmin())
        arcs, count = scipy.ndimage.label(np.roll(own, -clear))
        members = (np.roll(directions, -clear)[arcs == arc] for arc in range(1, count + 1))
        zones.append(sorted((float(each[0]), float(each[-1])) for each in members))
    return zones
