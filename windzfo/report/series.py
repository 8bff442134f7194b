"""The numbers behind the plots, which the page and matplotlib both draw."""

from collections.abc import Mapping

import numpy as np

from ..core.arrays import Floats, ratio
from ..evaluation.energy import trial_timelines
from ..plant import Entry
from ..results.columns import column
from ..results.comparison import Comparison
from ..results.result import Result, content_of
from ..store.outcome import Outcomes

MEASURES = {"gain": "gain in power (%)", "gap": "relative gap (f − f*) / f*", "cost": "mean cost"}

Band = tuple[Floats, Floats, Floats]
"""Where, and the mean and standard deviation of the trials there."""


def members(result: Result | Comparison) -> Mapping[str, Result]:
    return result.controllers or result.plants if isinstance(result, Comparison) else {"": result}


def progress(result: Result) -> tuple[str, Band]:
    """The measure's name, and its value against evaluations."""
    table, runs = result.history(), content_of(result).summary["runs"]
    measure, run = next(name for name in MEASURES if name in table), table["run"].to_numpy()
    if measure == "gain":
        weights = column(runs, "frequency", 1.0)[run]
        table["after"] = weights * table["power_w"]
        table["before"] = weights * column(runs, "baseline_power_w")[run]
        sums = table.groupby(["evaluations", "trial"])[["after", "before"]].sum()
        gains = (100 * (sums["after"] / sums["before"].mask(sums["before"] == 0) - 1)).round(6)
        # Trials that follow a series are scored at different counts.
        by_trial = gains.unstack().interpolate("index").fillna(0)
    else:
        by_trial = table.pivot_table(measure, "evaluations", "trial")
    mean, std = by_trial.mean(axis=1), by_trial.std(axis=1).fillna(0)
    return measure, (mean.index.to_numpy(float), mean.to_numpy(), std.to_numpy())


def added_energy(result: Result) -> Band:
    """The running MWh over normal operation, against hours."""
    table, runs = result.energy(), content_of(result).summary["runs"]
    timelines = {own["run"].iloc[0]: own.to_numpy()[:, 1:] for _, own in table.groupby("run")}
    trials = trial_timelines(Outcomes.read(runs), timelines)
    hours = np.linspace(0, min(own[-1, 0] for own in trials), 400)
    extra = np.array([np.interp(hours, own[:, 0], own[:, 1] - own[:, 2]) for own in trials])
    return hours, extra.mean(axis=0), extra.std(axis=0)


def gain_by(runs: list[Entry], key: str) -> tuple[Floats, Floats]:
    """Each value of the key, and the gain in per cent of the power summed there by frequency."""
    values, place = np.unique(column(runs, key), return_inverse=True)
    weights = column(runs, "frequency", 1.0)
    before, after = (
        np.bincount(place, weights * np.nan_to_num(column(runs, name))).astype(float)
        for name in ("baseline_power_w", "power_w")
    )
    return values, 100 * (ratio(after, before, 1.0) - 1)


def wind_label(run: Entry) -> str:
    parts = [
        f"{run[key]:g}{unit}"
        for key, unit in (("wind_direction", "°"), ("wind_speed", " m/s"))
        if key in run
    ]
    return ", ".join(parts)
