"""Makes an exported table obey the study's restrictions on yaw in every wind."""

from itertools import product

import numpy as np

from ..core.arrays import Floats
from ..errors import log_warning
from ..farm.controls import NORMAL, power_fraction
from ..farm.restrictions import Rules
from ..farm.sectors import on_compass
from ..farm.wind import WIND_KEYS, Wind
from ..plant import Entry
from ..store.outcome import Outcomes
from ..tables.grid import SetpointGrid


def within_rules(runs: list[Entry], rules: Rules) -> list[Entry]:
    """Return a table's rows with their yaw clipped to the rules, and with each turbine's power cap
    as `max_power_kw`.

    A table that was tuned under the rules already obeys them between its rows. Any other table gets
    further rows at the edges of the rules, if interpolation would break a rule there.
    """
    if "yaw" in runs[0]["setpoints"] and "wind_direction" in runs[0]:
        runs = [*runs, *_rows_at_edges(runs, rules)]
    wind = Outcomes.read(runs).wind
    for number, rule in enumerate(rules.restrictions):
        if rule.most_watts < np.inf and not rule.holds(wind).any():
            log_warning(
                f"farm.restrictions[{number}] holds at none of the table's rows, so the table does "
                "not show it. The turbines must enforce that rule themselves."
            )
    bounds, found = rules.bounds(wind), []
    for run, least, most, watts in zip(runs, *bounds, strict=True):
        setpoints = dict(run["setpoints"])
        if "yaw" in setpoints:
            setpoints["yaw"] = np.clip(setpoints["yaw"], least, most).tolist()
        caps = [None if np.isinf(each) else each / 1e3 for each in watts.tolist()]
        found.append(run | {"setpoints": setpoints, "max_power_kw": caps})
    return found


def _rows_at_edges(runs: list[Entry], rules: Rules) -> list[Entry]:
    """Return interpolated rows for the directions and speeds at which a rule on yaw begins or ends.

    The list is empty if the interpolated table already obeys the rules there.
    """
    outcomes = Outcomes.read(runs)
    grid = SetpointGrid.of(outcomes.wind, outcomes.setpoints)
    on_yaw = [each for each in rules.restrictions if np.isfinite(each.yaw).any()]
    edges = [
        np.concatenate([[], *(getattr(each, key) or () for each in on_yaw)])
        for key in ("directions", "speeds")
    ]
    directions = np.union1d(grid.directions, on_compass(edges[0]))
    speeds = np.union1d(grid.speeds, edges[1])
    wind = Wind(*np.array([*product(directions, speeds, grid.turbulences)]).T)
    read, allowed = grid.at(wind), Rules(rules.turbines, tuple(on_yaw)).bounds(wind)
    known = np.isin(wind.direction, grid.directions) & np.isin(wind.speed, grid.speeds)
    if not (np.abs(read["yaw"].clip(*allowed[:2]) - read["yaw"]) > 1e-6)[~known].any():
        return []
    blank = {"trial": 0} | ({"frequency": 0.0} if outcomes.has_frequencies else {})
    new = ~(np.isin(wind.direction, on_compass(outcomes.wind.direction)) & known)
    return [
        {key: condition[key] for key in WIND_KEYS}
        | blank
        | {"setpoints": {name: values[row].tolist() for name, values in read.items()}}
        | {"power_fraction": _fractions(read, row)}
        for row, condition in enumerate(wind.conditions())
        if new[row]
    ]


def _fractions(read: dict[str, Floats], row: int) -> list[float]:
    """Return each turbine's power fraction in one row of interpolated setpoints."""
    induction = read.get("induction", np.full(read["yaw"].shape, NORMAL["induction"]))
    return list(power_fraction(induction[row]).tolist())
