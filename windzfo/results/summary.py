"""The summary of a study: its runs, and what they add up to."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import listing
from ..farm.plants import gain
from ..files.writing import json_ready
from ..plant import Entry
from ..store.archive import FORMAT
from ..store.finished import RunRecord
from ..study.prepare import Prepared

HOURS_PER_YEAR = 8760


def summarise(prepared: Prepared, records: Sequence[RunRecord]) -> Entry:
    job, log = prepared.job, prepared.log
    runs = [record.entry for record in records]
    review = job.plant.review(
        job.conditions(range(len(runs))), np.array([each.action for each in records])
    )
    summary = {"format": FORMAT, "agents": list(job.plant.agents), "runs": runs, **totals(runs)}
    if timed := [record.entry for record in records if record.timeline is not None]:
        summary["field"] = _field(timed)
    if jump := _largest_yaw_jump(runs, job.plant.agents):
        summary["largest_yaw_jump"] = jump
    if log.dropped_rows:
        summary["dropped_rows"] = log.dropped_rows
    warnings = [*prepared.warnings, *review.warnings, *_warnings(runs)]
    return dict(json_ready(summary | review.details | {"warnings": warnings, "notes": log.notes}))


def column(runs: Sequence[Entry], key: str, default: float = np.nan) -> Any:
    return np.array([run.get(key, default) for run in runs], dtype=float)


def totals(runs: Sequence[Entry]) -> Entry:
    """The gain of summed power, weighted by frequency if there is one; or the mean cost and gap."""
    if "power_w" not in runs[0]:
        return {
            key: float(column(runs, key).mean())
            for key in ("baseline_cost", "cost", "gap")
            if key in runs[0]
        }
    weights = column(runs, "frequency", 1.0)
    before, after = (
        float(np.nansum(weights * column(runs, key))) for key in ("baseline_power_w", "power_w")
    )
    result: Entry = {"gain": gain(after, before)}
    if "frequency" in runs[0]:
        to_gwh = HOURS_PER_YEAR / 1e9 / len({run["trial"] for run in runs})
        result["aep"] = {
            "baseline_gwh": before * to_gwh,
            "gwh": after * to_gwh,
            "gain": result["gain"],
        }
    return result


def _field(runs: Sequence[Entry]) -> Entry:
    keys = ("hours", "yaw_travel_deg", "energy_mwh", "baseline_energy_mwh")
    means: Entry = {key: float(column(runs, key).mean()) for key in keys}
    payback = np.median(np.nan_to_num(column(runs, "payback_hours"), nan=np.inf))
    return means | {
        "energy_gain": gain(means["energy_mwh"], means["baseline_energy_mwh"]),
        "payback_hours": float(payback),
    }


def _largest_yaw_jump(runs: Sequence[Entry], agents: Sequence[str]) -> Entry | None:
    """Between directions that are neighbours on the circle, at one speed and in one trial."""
    if (
        "yaw" not in runs[0].get("setpoints", ())
        or not {"wind_direction", "wind_speed"} <= runs[0].keys()
    ):
        return None
    direction, speed, trial = (
        column(runs, key) for key in ("wind_direction", "wind_speed", "trial")
    )
    direction %= 360
    distinct = np.unique(direction)
    if len(distinct) < 2:
        return None
    spacing = np.diff(distinct, append=distinct[0] + 360).min()
    order = np.lexsort((direction, speed, trial))
    groups = np.split(
        order, np.flatnonzero((np.diff(speed[order]) != 0) | (np.diff(trial[order]) != 0)) + 1
    )
    here, there = order, np.concatenate([np.roll(group, -1) for group in groups])
    turn = (direction[there] - direction[here]) % 360
    near = (turn > 0) & (turn <= 1.5 * spacing)
    if not near.any():
        return None
    here, there, yaw = here[near], there[near], np.array([run["setpoints"]["yaw"] for run in runs])
    jumps = np.abs(yaw[there] - yaw[here])
    pair, turbine = np.unravel_index(jumps.argmax(), jumps.shape)
    return {
        "jump_deg": float(jumps.max()),
        "turbine": agents[turbine],
        "wind_speed": float(speed[here[pair]]),
        "wind_directions": [float(direction[here[pair]]), float(direction[there[pair]])],
    }


def _warnings(runs: Sequence[Entry]) -> list[str]:
    cost = column(runs, "power_w" if "power_w" in runs[0] else "cost", 0.0)
    found = {
        "The plant gave NaN in run {}.": ~np.isfinite(cost),
        "Run {} ended below normal operation.": column(runs, "gain", 0.0) < -1e-6,
        "The look-up table has no row near the wind of run {}, so normal operation "
        "stood in for it.": column(runs, "in_table", 1.0) == 0,
    }
    return [
        text.format(listing(np.flatnonzero(flags))) for text, flags in found.items() if flags.any()
    ]
