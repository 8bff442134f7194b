"""The effect of given setpoints on each turbine's lifetime fatigue loads.

A load's "share" is its ratio to the same load in normal operation, so 1 means no change.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.arrays import Bools, Floats, Ints, ratio
from ..farm.plants import WindPlant
from ..farm.wind import Wind, bin_centre
from ..fatigue.exposure import Exposure, exposure_rates
from ..fatigue.formula import MEASURED_ERROR, Formula
from ..fatigue.iec import EFFECTIVE_EXPONENT
from ..fatigue.model import PARTS, LoadModel
from ..plant import Entry
from ..runner.job import Job
from ..store.outcome import Outcomes
from . import scoring
from .batches import Reader, summed_over_winds

LIMIT_TOLERANCE = 0.002
"""A limit counts as met if no load's share is above it by more than this."""


def fatigue_figures(job: Job, runs: Outcomes, yields: scoring.Yields | None) -> Entry:
    """Return the summary's `fatigue`, which compares lifetime loads with normal operation's.

    `yields` are the turbines' delivered yields, or None if the study is scored only at its bins.
    The loads are summed over the same winds as the headline gain, and in closed loop over the winds
    of the run.
    """
    assert job.fatigue
    model, trials = job.fatigue.model, scoring.by_trial(runs)
    at_bins = job.farm.wind, scoring.reader_of(trials)
    found: Entry = {"model": model.name}
    if ran := [run.whole_run["fatigue"] for run in runs if "fatigue" in run.whole_run]:
        rates, watts = (np.mean([each[key] for each in ran], axis=0) for key in ("rates", "watts"))
        return found | {"over": "the run"} | _lifetime(job, Exposure.of(rates), watts)
    winds = scoring.delivered_setpoints(job, scoring.tables_of(job, runs)) if yields else at_bins
    speeds, by_speed = _exposure_by_speed(job, *winds)
    found |= {"over": "all winds" if yields else "the bins"}
    watts = _normal_and_tuned(yields.watts) if yields else _turbine_watts(runs)
    if job.farm.sharing:
        found["unequal_curtailment"] = True
    if yields and job.farm.sharing:
        pro_rata = replace(job, plant=job.farm.under(job.farm.rules))
        watts[0] = scoring.each_power(pro_rata, winds[0], scoring.reader_of([])).watts[0]
    found |= _lifetime(job, Exposure.of(by_speed.sum(axis=0)), watts)
    if yields:
        damage = _normal_and_tuned(lifetime_damage(job, model, *at_bins))
        found["at_bins"] = _by_part(model.shares(damage[1], damage[0]))
    exposure = Exposure.of(by_speed)
    running = exposure.running.any(axis=(1, 2))
    normal, tuned = exposure.effective_turbulence[running].round(5).swapaxes(0, 1).tolist()
    each_speed = {"wind_speed": speeds[running].tolist(), "baseline": normal, "tuned": tuned}
    found["effective_turbulence"]["by_speed"] = each_speed
    return found


def lifetime_damage(job: Job, model: LoadModel, wind: Wind, read: Reader) -> Floats:
    """Return the damage summed by frequency, in normal operation and under each table that `read`
    gives for rows of the wind: (1 + tables, parts, turbines)."""
    model, true = _in_the_field(job, model, wind)

    return _summed(job.farm, true, wind.weights, read, model.damage)


def judged_turbines(job: Job) -> Bools:
    """Return the turbines whose loads count: those that run, and are not a neighbour's."""
    return np.asarray((job.farm.controls.weights > 0) & ~job.farm.controls.stopped)


def _exposure_by_speed(job: Job, wind: Wind, read: Reader) -> tuple[Floats, Floats]:
    """Return the wind speeds rounded to 1 m/s, and the weighted sum of `exposure_rates` at each.

    The sums are (speeds, 2, 4, turbines). Their second axis has normal operation, and then the mean
    of the tables that `read` gives.
    """
    assert job.fatigue
    model, true = _in_the_field(job, job.fatigue.model, wind)
    speeds, place = np.unique(bin_centre(wind.speed, 1.0), return_inverse=True)
    weights = wind.weights / wind.weights.sum() * (place == np.arange(len(speeds))[:, None])

    sums = _summed(job.farm, true, weights, read, partial(exposure_rates, model))
    return speeds, _normal_and_tuned(sums.swapaxes(0, 1)).swapaxes(0, 1)


def _summed(
    plant: WindPlant,
    wind: Wind,
    weights: Floats,
    read: Reader,
    rates: Callable[[Wind, Floats, Floats, WindPlant], Floats],
) -> Floats:
    """Return the weighted sums of `rates` over the winds, as `summed_over_winds` gives them.

    In normal operation the turbines share a curtailment pro rata, even if the plant has another way
    of sharing it.
    """

    def solve(rows: Ints, yaw: Floats, induction: Floats) -> Floats:
        return rates(wind.take(rows), yaw, induction, plant)

    sums = summed_over_winds(plant, weights, read, solve)
    if plant.sharing:
        normal = _summed(plant.under(plant.rules), wind, weights, scoring.reader_of([]), rates)
        sums[(slice(None),) * (weights.ndim - 1) + (slice(1),)] = normal
    return sums


def _in_the_field(job: Job, model: LoadModel, wind: Wind) -> tuple[LoadModel, Wind]:
    """Return the model and the wind with a field's bias and scatter of the direction."""
    if not (field := job.field):
        return model, wind
    spread = float(np.hypot(model.direction_std, field.direction_std))
    true = replace(wind, direction=wind.direction + field.direction_bias)
    return replace(model, direction_std=spread), true


def _lifetime(job: Job, exposure: Exposure, watts: Floats) -> Entry:
    """Return the summary's figures on lifetime loads, turbulence and each turbine's energy.

    `watts` is each turbine's power summed over the winds. The first axis of `exposure` and of
    `watts` has normal operation, and then the setpoints.
    """
    assert job.fatigue
    fatigue, model, (normal, tuned) = job.fatigue, job.fatigue.model, exposure.damage
    shares, loads = model.shares(tuned, normal), model.equivalent(exposure.damage)
    judged = np.where(judged_turbines(job), shares, -np.inf)
    part, turbine = np.unravel_index(judged.argmax(), shares.shape)
    before, after = job.farm.controls.counted(loads)
    turbulence = exposure.effective_turbulence.tolist()
    found = _by_part(shares) | {
        "energy": ratio(watts[1], watts[0], 1.0).tolist(),
        "worst": {
            "turbine": job.farm.agents[turbine],
            "part": PARTS[part],
            "share": float(shares[part, turbine]),
        },
        "farm": _by_part(ratio(after, before, 1.0)),
        "baseline": _by_part(loads[0]),
        "exponents": _by_part(model.exponents[:, 0]),
        "effective_turbulence": {
            "exponent": EFFECTIVE_EXPONENT,
            **dict(zip(("baseline", "tuned"), turbulence, strict=True)),
        },
    }
    found |= {"error": _by_part(np.array(MEASURED_ERROR))} if isinstance(model, Formula) else {}
    if fatigue.limit:
        met = bool(judged.max() <= fatigue.limit + LIMIT_TOLERANCE)
        found |= {"limit": fatigue.limit, "limit_met": met}
    return found


def net_gain(summary: Entry, weight: float) -> Entry:
    """Return the summary's `weight` and `net_gain`. The net gain is the headline gain, in revenue
    if there are prices, less `weight` times the relative change in the farm's load."""
    headline = summary.get("delivered", summary)
    if "supervisor" in summary:
        headline = summary["field"] | {"gain": summary["field"]["energy_gain"]}
    gain = headline["gain"] if headline.get("revenue_gain") is None else headline["revenue_gain"]
    change = float(np.mean(list(summary["fatigue"]["farm"].values()))) - 1
    return {"weight": weight, "net_gain": gain - weight * change}


def _by_part(values: Floats) -> Entry:
    """Return the values by the name of the turbine's part, which their first axis runs over."""
    return dict(zip(PARTS, values.tolist(), strict=True))


def _normal_and_tuned(sums: Floats) -> Floats:
    """Return normal operation's sums, which come first, and the mean of all the others."""
    return np.stack([sums[0], sums[1:].mean(axis=0)])


def _turbine_watts(runs: Outcomes) -> Floats:
    """Return each turbine's summed watts in normal operation and at the setpoints."""
    powers = (run.power for run in runs)
    each = [(own.baseline_turbine_power_w, own.turbine_power_w) for own in powers if own]
    return np.asarray(np.tensordot(runs.weights, np.nan_to_num(np.array(each, float)), 1))
