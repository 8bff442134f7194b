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

# The axis label of each measure of a search's progress, in order of preference.
MEASURES = {"gain": "gain in power (%)", "gap": "relative gap (f − f*) / f*", "cost": "mean cost"}

Band = tuple[Floats, Floats, Floats]
"""The x values of a curve, and the mean and the standard deviation over the trials at each."""


def members(result: Result | Comparison) -> Mapping[str, Result]:
    """Return the results to draw, by label: a comparison's controllers, or else its plants. A
    single result has the label ""."""
    return result.controllers or result.plants if isinstance(result, Comparison) else {"": result}


def progress(result: Result) -> tuple[str, Band]:
    """Return the name of a result's measure of progress, and that measure against evaluations.

    The measure is "gain", in per cent, or else "gap" or "cost".
    """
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
    """Return the energy in MWh that has been added to that of normal operation, against hours."""
    table, runs = result.energy(), content_of(result).summary["runs"]
    timelines = {own["run"].iloc[0]: own.to_numpy()[:, 1:] for _, own in table.groupby("run")}
    trials = trial_timelines(Outcomes.read(runs), timelines)
    hours = np.linspace(0, min(own[-1, 0] for own in trials), 400)
    extra = np.array([np.interp(hours, own[:, 0], own[:, 1] - own[:, 2]) for own in trials])
    return hours, extra.mean(axis=0), extra.std(axis=0, ddof=int(len(extra) > 1))


def gain_by(runs: list[Entry], key: str) -> tuple[Floats, Floats]:
    """Return the distinct values of a key such as "wind_direction", and the gain in per cent at
    each.

    The gain is that of the power summed over the runs with that value, weighted by frequency.
    """
    values, place = np.unique(column(runs, key), return_inverse=True)
    weights = column(runs, "frequency", 1.0)
    before, after = (
        np.bincount(place, weights * np.nan_to_num(column(runs, name))).astype(float)
        for name in ("baseline_power_w", "power_w")
    )
    return values, 100 * (ratio(after, before, 1.0) - 1)


def wind_label(run: Entry) -> str:
    """Return a run's wind as text, such as "270°, 8 m/s", or "" if the run has no wind."""
    parts = [
        f"{run[key]:g}{unit}"
        for key, unit in (("wind_direction", "°"), ("wind_speed", " m/s"))
        if key in run
    ]
    return ", ".join(parts)
