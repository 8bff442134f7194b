"""The damage-equivalent loads that a simulator gave, combined over all of a study's runs."""

import numpy as np

from ..core.arrays import Floats, ratio
from ..plant import Entry
from ..store.outcome import Outcomes


def load_figures(runs: Outcomes) -> Entry:
    """Return the summary's `loads`: each turbine's mean power, and its loads over all winds.

    Loads add up by the winds' frequency and by each load's Wöhler exponent. Where there are several
    seeds, `change_std` is the standard deviation of one seed's relative change. The result is empty
    if no run has loads.
    """
    if not (loaded := Outcomes(run for run in runs if run.loads)):
        return {}
    loads = []
    for place, kind in enumerate(loaded[0].loads):
        entry: Entry = {key: kind[key] for key in ("name", "unit", "exponent") if key in kind}
        before, after = (_by_seed(loaded, place, key) for key in ("baseline", "tuned"))
        for key, seeds in (("baseline", before), ("tuned", after)):
            entry[key] = (np.mean(seeds ** kind["exponent"], 0) ** (1 / kind["exponent"])).tolist()
        if len(before) > 1:
            entry["seeds"] = len(before)
            entry["change_std"] = ratio(after, before, 1.0).std(axis=0, ddof=1).tolist()
        loads.append(entry)
    weights = runs.weights
    normal, tuned = (
        (
            weights @ np.array([getattr(run.power, key) for run in runs]) / weights.sum() / 1e3
        ).tolist()
        for key in ("baseline_turbine_power_w", "turbine_power_w")
    )
    power = {"name": "mean power", "unit": "kW", "exponent": 1, "baseline": normal, "tuned": tuned}
    return {"loads": [power, *loads]}


def _by_seed(runs: Outcomes, place: int, key: str) -> Floats:
    """Return one kind of load over all winds, for each seed: (seeds, turbines).

    `place` is the kind's index in a run's `loads`, and `key` is "baseline" or "tuned".
    """
    kinds = [run.loads[place] for run in runs]
    each = np.array([kind.get(f"{key}_by_seed", [kind[key]]) for kind in kinds])
    if runs[0].supervisor:
        # In closed loop, each trial is one simulation with a seed of its own.
        return np.asarray(each[:, 0])
    shares, exponent = runs.weights + 1e-12, kinds[0]["exponent"]
    return np.asarray(np.tensordot(shares / shares.sum(), each**exponent, 1) ** (1 / exponent))
