"""What the timelines of a field study's runs add up to."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..core.arrays import Floats
from ..farm.plants import gain
from ..field.ledger import Totals, payback
from ..plant import Entry
from ..store.outcome import Outcomes
from .scoring import revenue_gain

_TOTALS = ("yaw_travel_deg", "energy_mwh", "baseline_energy_mwh")
_POINTS = 1001

Timelines = Mapping[int, Floats]
"""Rows of hours, MWh and MWh in normal operation, by the run's number."""


def field_figures(runs: Outcomes, timelines: Timelines) -> Entry:
    """The mean of the trials, with their median payback."""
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
    return [_pooled(timelines, *trial) for trial in _trials(runs, timelines)]


def _trials(runs: Outcomes, timed: Timelines) -> Iterator[tuple[list[int], float, Floats]]:
    """Each trial's runs, its hours, and the factor on each run's totals.

    With frequencies, a condition has that share of the time, however long its own run took.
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
    """The runs side by side, each as far through its own time as the others."""
    progress, pooled = np.linspace(0, 1, _POINTS), np.zeros((_POINTS, 3))
    pooled[:, 0] = progress * hours
    for number, weight in zip(numbers, weights, strict=True):
        own = timelines[number]
        for part in (1, 2):
            pooled[:, part] += weight * np.interp(progress * own[-1, 0], own[:, 0], own[:, part])
    return pooled
