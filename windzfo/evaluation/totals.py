"""The total gain and annual energy of a study's runs."""

import numpy as np

from ..farm.plants import gain
from ..plant import Entry
from ..runner.job import Job
from ..store.outcome import Outcomes
from . import scoring
from .scoring import HOURS_PER_YEAR, revenue_gain


def totals(runs: Outcomes) -> Entry:
    """Return the gain of the summed power, weighted by frequency if the winds have one. For a
    problem that is not a farm, return the mean costs and the mean gap to the optimum."""
    if not runs[0].power:
        entries = [(vars(run.cost) if run.cost else {}) | run.details for run in runs]
        return {
            key: float(np.array([each.get(key) for each in entries], float).mean())
            for key in ("baseline_cost", "cost", "gap")
            if key in entries[0]
        }
    before, after = np.nansum(runs.weights * runs.farm_power, axis=1).tolist()
    result: Entry = {"gain": gain(after, before)}
    if any("unchecked_power_w" in run.details for run in runs):
        own = zip(runs, runs.farm_power[1], strict=True)
        watts = np.array([run.details.get("unchecked_power_w", kept) for run, kept in own], float)
        result["unchecked_gain"] = gain(float(np.nansum(runs.weights * watts)), before)
    if "price" in runs[0].label:
        earned = np.nansum(runs.weights * runs.labelled("price") * runs.farm_power, axis=1)
        result["revenue_gain"] = revenue_gain(*earned.tolist())
    if runs.has_frequencies:
        to_gwh = HOURS_PER_YEAR / 1e9 / len(runs.trials())
        result["aep"] = {
            "baseline_gwh": before * to_gwh,
            "gwh": after * to_gwh,
            "gain": result["gain"],
        }
    return result


def headline_gain(job: Job, runs: Outcomes) -> float:
    """Return the farm's delivered gain, or its gain at the bins if the study's winds are only a few
    chosen directions."""
    return float(headline_gains(job, runs)["gain"])


def headline_gains(job: Job, runs: Outcomes) -> Entry:
    """Return `headline_gain` as `gain`, and with prices the `revenue_gain` in the same winds."""
    everywhere = scoring.stands_for_all_winds(job)
    found = scoring.delivered(job, scoring.tables_of(job, runs)) if everywhere else totals(runs)
    return {key: found[key] for key in ("gain", "revenue_gain") if key in found}
