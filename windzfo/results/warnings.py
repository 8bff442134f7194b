"""What a reader of a summary should doubt."""

from collections.abc import Iterator

import numpy as np

from ..errors import listing
from ..farm.controls import NORMAL
from ..plant import Entry
from ..runner.job import Job
from .columns import column

_WELL_BELOW = 0.85
_WORTH_SAYING = 0.0005
_PRINTS_AS_ZERO = 0.00005
_FEW_EVALUATIONS = 50


def doubts(job: Job, summary: Entry) -> Iterator[str]:
    runs = summary["runs"]
    cost = column(runs, "power_w" if "power_w" in runs[0] else "cost", 0.0)
    of_runs = {
        "The plant gave NaN in run {}.": ~np.isfinite(cost),
        # Under a schedule, and in a moving wind, a bin may pay for its neighbour's gain.
        "Run {} ended below normal operation.": (column(runs, "gain", 0.0) < -1e-6)
        & (column(runs, "frequency", 1.0) > 0)
        & (not (job.schedule or job.follows_series) or summary["gain"] < 0),
        "The look-up table has no row near the wind of run {}, so normal operation "
        "stood in for it.": column(runs, "in_table", 1.0) == 0,
    }
    yield from (
        text.format(listing(np.flatnonzero(flags)))
        for text, flags in of_runs.items()
        if flags.any()
    )
    if "gain" in summary:
        yield from _of_the_gain(job, summary)
    unsure = {
        job.plant.agents[turbine]: None
        for outage in (job.field.outages if job.field and "gain_confirmed" in runs[0] else ())
        if not job.follows_series
        and outage.fault != "stop"
        and outage.start < job.length
        and outage.end > 0.9 * job.length
        for turbine in outage.turbines
    }
    if unsure:
        yield (
            f"The final check had no true reading from {listing(unsure)}, so `gain_confirmed` "
            "speaks for the other turbines only. The farm can end below its start."
        )


def _of_the_gain(job: Job, summary: Entry) -> Iterator[str]:
    gain, runs = summary["gain"], summary["runs"]
    delivered = summary.get("delivered", summary)["gain"]
    if summary.get("field", {}).get("energy_gain", 0) < -_PRINTS_AS_ZERO < gain:
        yield "The run itself, probing included, made less energy than normal operation."
    # A followed series also loses to the wind's moving on, which no narrower bin would mend.
    if not job.follows_series and delivered < min(_WELL_BELOW * gain, gain - _WORTH_SAYING):
        cure = "Narrow the bins with `wind.direction_step: 2`"
        if not job.series:
            cure = "Tune at finer directions with `wind.refine: 1`"
        if job.open_loop:
            cure = "Make the table at finer directions (`wind.refine`)"
        yield (
            f"The table delivers {delivered:+.2%}, well below the {gain:+.2%} at its bins, because "
            f"a wake is narrower than a bin. {cure}, or for a spread with `wind.direction_std`."
        )
    if (other := summary.get("proportional_derating")) and other["gain"] < -_PRINTS_AS_ZERO:
        yield (
            f"These setpoints lose {-other['gain']:.2%} if thrust falls only in proportion to "
            "power, as in FLORIS's simple-derating. Check how your turbines derate, and say so "
            "with `farm.derating`."
        )
    if moved := [
        name
        for place, name in enumerate(summary["agents"])
        if "weights" in summary
        and not summary["weights"][place]
        and any(
            abs(values[place] - NORMAL[control]) > 0.005
            for run in runs
            for control, values in run["setpoints"].items()
        )
    ]:
        yield (
            f"The gain needs new setpoints for {listing(moved)}, whose own power does not count. "
            "If they are not yours to set, list them in `farm.fixed`."
        )
    if abs(gain) >= _PRINTS_AS_ZERO or job.open_loop:
        return
    if not np.nansum(column(runs, "baseline_power_w")):
        yield "No turbine runs in this wind, so there is nothing to gain."
    elif job.budget and job.budget < _FEW_EVALUATIONS:
        yield (
            f"No gain was found, but a budget of {job.budget} is too small to search: there may "
            "well be one. Give `evaluations: 100` or more."
        )
    elif (job.noise or job.field) and (column(runs, "gain_confirmed", 1.0) == 0).any():
        yield (
            "No gain was confirmed: the measurements were too noisy to bear one out, so the "
            "setpoints stay as they began. There may well be one. Give more `evaluations`."
        )
