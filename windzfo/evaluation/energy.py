"""The energy, yaw travel and payback time of a study on a simulated farm, over all its runs."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..core.arrays import Floats
from ..farm.plants import gain
from ..field.ledger import Totals, payback
from ..plant import Entry
from ..store.outcome import Outcomes
from .scoring import revenue_gain

_TOTALS = ("yaw_travel_deg", "energy_mwh", "baseline_energy_mwh")
# The number of rows in a timeline that combines several runs.
_POINTS = 1001

Timelines = Mapping[int, Floats]
"""Each run's timeline, by the run's number. A timeline's rows hold the cumulative hours, MWh made,
and MWh in normal operation."""


def field_figures(runs: Outcomes, timelines: Timelines) -> Entry:
    """Return the summary's `field`: the hours, yaw travel, energies and gains of the runs.

    The totals are means over the trials. The payback time is the trials' median, in which a trial
    that never pays back counts as infinite.
    """
    totals, paybacks = [], []
    for numbers, hours, weights in _trials(runs, timelines):
        ledgers = _ledgers(runs, numbers)
        own = np.array([[getattr(each, key) for key in _TOTALS] for each in ledgers])
        totals.append([hours, *(weights @ own)])
        paybacks.append(
            payback(_pooled(timelines, numbers, hours, weights))
            if len(numbers) > 1
            else ledgers[0].payback_hours
        )
    means: Entry = dict(zip(("hours", *_TOTALS), np.mean(totals, axis=0).tolist(), strict=True))
    if earned := [run.whole_run["revenue"] for run in runs if "revenue" in run.whole_run]:
        means["revenue_gain"] = revenue_gain(*np.sum(earned, axis=0).tolist())
    return means | {
        "energy_gain": gain(means["energy_mwh"], means["baseline_energy_mwh"]),
        "payback_hours": float(np.median([np.inf if each is None else each for each in paybacks])),
    }


def trial_timelines(runs: Outcomes, timelines: Timelines) -> list[Floats]:
    """Return one timeline for each trial, which combines the timelines of that trial's runs."""
    return [_pooled(timelines, *trial) for trial in _trials(runs, timelines)]


def _trials(runs: Outcomes, timed: Timelines) -> Iterator[tuple[list[int], float, Floats]]:
    """Yield each trial's run numbers, its hours, and the weight of each run's totals in it.

    If the winds have frequencies, each condition gets that share of the time, however long its own
    run took.
    """
    for trial in sorted({runs[number].trial for number in timed}):
        numbers = [number for number in timed if runs[number].trial == trial]
        hours = np.array([each.hours for each in _ledgers(runs, numbers)])
        if len(numbers) > 1 and runs.has_frequencies and hours.all():
            shares = runs.weights[numbers]
            shares /= shares.sum()
            yield numbers, float(shares @ hours), shares * (shares @ hours) / hours
        else:
            yield numbers, float(hours.mean()), np.full(len(numbers), 1 / len(numbers))


def _ledgers(runs: Outcomes, numbers: list[int]) -> list[Totals]:
    return [ledger for number in numbers if (ledger := runs[number].ledger)]


def _pooled(timelines: Timelines, numbers: list[int], hours: float, weights: Floats) -> Floats:
    """Return the weighted sum of these runs' timelines, each stretched to last `hours`."""
    progress, pooled = np.linspace(0, 1, _POINTS), np.zeros((_POINTS, 3))
    pooled[:, 0] = progress * hours
    for number, weight in zip(numbers, weights, strict=True):
        own = timelines[number]
        for part in (1, 2):
            pooled[:, part] += weight * np.interp(progress * own[-1, 0], own[:, 0], own[:, part])
    return pooled
