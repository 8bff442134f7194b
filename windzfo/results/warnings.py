"""The warnings and notes of a summary, which tell its reader where a result may mislead."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..core.arrays import Bools
from ..errors import listing
from ..farm.controls import NORMAL
from ..plant import Entry
from ..runner.closed_loop import ClosedLoop
from ..runner.job import Job
from .columns import column
from .fatigue import fatigue_warnings

# A warning is given if a table delivers less than this share of its gain at the bins.
_WELL_BELOW = 0.85
# That warning also needs the two gains to differ by more than this share of the energy.
_LEAST_SHORTFALL = 0.0005
# A share below this prints as 0.00%.
_PRINTS_AS_ZERO = 0.00005
# If a search with a smaller budget than this finds no gain, the warning blames the budget.
_FEW_EVALUATIONS = 50
# A warning lists up to this many winds one by one, and more by compass sector.
_FEW_WINDS = 3
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")

# A warning is given if negative prices bring the revenue below this share of what it would be with
# every price counted as positive.
_LEAST_NET_REVENUE = 0.4
# Under the farm's rules, a warning is given if the annual energy at the bins differs from the
# delivered energy by more than this share.
_BINS_DIFFER = 0.05


def warnings_about(job: Job, summary: Entry) -> Iterator[str]:
    """Yield every warning that a study's figures call for, such as NaN powers or lost energy."""
    runs = summary["runs"]
    yield from summary.get("supervisor", {}).get("incidents", ())
    cost = column(runs, "power_w" if "power_w" in runs[0] else "cost", 0.0)
    if (failed := ~np.isfinite(cost)).any():
        yield f"The plant gave NaN in {_describe_runs(runs, failed)}."
    # Under a schedule, and in a moving wind, a bin may pay for its neighbour's gain.
    below = (column(runs, "gain", 0.0) < -1e-6) & (column(runs, "frequency", 1.0) > 0)
    if (
        below.any()
        and not isinstance(job, ClosedLoop)
        and not _trades_energy(job)
        and (not job.schedule or summary["gain"] < 0)
    ):
        energy = column(runs, "frequency", 1.0) * np.nan_to_num(column(runs, "baseline_power_w"))
        lost = -energy[below] @ column(runs, "gain")[below] / energy.sum()
        if lost >= _PRINTS_AS_ZERO or "frequency" not in runs[0]:
            yield (
                f"The setpoints ended below normal operation in {_describe_runs(runs, below)}. "
                f"That costs {lost:.2%} of the {_name_of_total(runs)}."
            )
    outside = (column(runs, "in_table", 1.0) == 0) & (column(runs, "baseline_power_w", 1.0) != 0)
    if outside.any():
        yield (
            "The farm is in normal operation where the look-up table has no row near the wind. "
            f"That is so in {_describe_runs(runs, outside)}."
        )
    if "gain" in summary:
        yield from _gain_warnings(job, summary)
    if job.fatigue:
        held = (job.farm.controls.low == job.farm.controls.high).all(axis=1)
        yield from fatigue_warnings(summary, np.array(job.farm.agents)[held].tolist())
    yield from _price_and_rule_warnings(summary)
    unmeasured = {
        job.plant.agents[turbine]: None
        for outage in (job.field.outages if job.field and "gain_confirmed" in runs[0] else ())
        if not isinstance(job, ClosedLoop)
        and outage.fault != "stop"
        and outage.start < job.length
        and outage.end > 0.9 * job.length
        for turbine in outage.turbines
    }
    if unmeasured:
        yield (
            f"The final check had no true reading from {listing(unmeasured)}, so `gain_confirmed` "
            "speaks for the other turbines only. The farm can end below its start."
        )


def spread_notes(job: Job, summary: Entry) -> Iterator[str]:
    """Yield a note on what the annual energy assumes, if a wake model computed it without a spread
    of wind directions.

    A simulator needs no such note, because its turbulence moves the wind by itself. Nor do ideal
    rotors, for which no annual energy is printed.
    """
    model = job.model
    if "aep" not in summary or not model or model.ideal_rotors:
        return
    if not model.direction_std and not (job.field and job.field.direction_std):
        yield (
            "The annual energy (AEP) is computed without a spread of directions. That assumes that "
            "the wind's direction is exactly known, steady and the same across the farm. Wakes "
            "along a row then tend to be deeper than measured ones, and the gain from steering "
            "them too high. Set `wind.direction_std` to allow for a spread: 2° to 5° is usual."
        )


def _trades_energy(job: Job) -> bool:
    """Return whether the study may give up energy on purpose, for lower loads."""
    return bool(job.fatigue and (job.fatigue.weight or job.fatigue.limit))


def _name_of_total(runs: Sequence[Entry]) -> str:
    """Return the name of what the runs add up to: energy if they have frequencies, or else
    power."""
    return "energy" if "frequency" in runs[0] else "summed power"


def _describe_runs(runs: Sequence[Entry], flags: Bools) -> str:
    """Return words that name the flagged runs by their winds, with their share of the energy.

    Runs that have no wind are named by number.
    """
    if not {"wind_direction", "wind_speed", "baseline_power_w"} <= runs[0].keys():
        return f"run {listing(np.flatnonzero(flags))}"
    direction, speed = (column(runs, key) for key in ("wind_direction", "wind_speed"))
    winds = np.unique(np.column_stack([direction % 360, speed])[flags], axis=0)
    where = listing(f"{each:g}° at {its_speed:g} m/s" for each, its_speed in winds)
    if len(winds) > _FEW_WINDS:
        sectors = np.unique(np.round(winds[:, 0] / 45).astype(int) % 8)
        sides = "all sides" if len(sectors) == 8 else listing(_COMPASS[k] for k in sectors)
        speeds = " to ".join(dict.fromkeys(f"{each:g}" for each in np.sort(winds[:, 1])[[0, -1]]))
        where = f"{len(winds):,} winds from {sides} at {speeds} m/s"
    energy = column(runs, "frequency", 1.0) * np.nan_to_num(column(runs, "baseline_power_w"))
    if len(runs) == 1 or not energy.any():
        return where
    return f"{where} ({energy[flags].sum() / energy.sum():.1%} of the {_name_of_total(runs)})"


def _gain_warnings(job: Job, summary: Entry) -> Iterator[str]:
    """Yield warnings about a gain that is negative, is lost between the bins, rests on doubtful
    assumptions, or was not found at all."""
    gain, runs = summary["gain"], summary["runs"]
    delivered = summary.get("delivered", summary)["gain"]
    made = summary.get("field", {}).get("energy_gain", 0)
    if (
        made < -_PRINTS_AS_ZERO
        and not job.pricing
        and (gain > -_PRINTS_AS_ZERO or isinstance(job, ClosedLoop))
    ):
        yield f"The run, probing included, made less energy than normal operation: {made:+.2%}."
    # A closed loop also loses to the wind's moving on, which no narrower bin would mend.
    if not job.lag and delivered < min(_WELL_BELOW * gain, gain - _LEAST_SHORTFALL):
        remedy = "Narrow the bins with `wind.direction_step: 2`"
        if not job.series:
            remedy = "Tune at finer directions with `wind.refine: 1`"
        if not job.searches:
            remedy = "Make the table at finer directions (`wind.refine`)"
        yield (
            f"The table delivers {delivered:+.2%}, well below the {gain:+.2%} at its bins, because "
            f"a wake is narrower than a bin. {remedy}, or for a spread with `wind.direction_std`."
        )
    other = summary.get("proportional_derating")
    if other and other["gain"] < -_PRINTS_AS_ZERO and (gain > 0 or not _trades_energy(job)):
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
    if abs(gain) >= _PRINTS_AS_ZERO or not job.searches or _trades_energy(job):
        return
    if not np.nansum(column(runs, "baseline_power_w")):
        ruled = " under the farm's rules" * bool(job.model and job.model.rules)
        yield f"No turbine runs in this wind{ruled}, so there is nothing to gain."
    elif job.action_bounds is not None and not column(runs, "evaluations").any():
        yield "The farm's rules leave nothing to gain in this wind, so it is in normal operation."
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


def _price_and_rule_warnings(summary: Entry) -> Iterator[str]:
    """Yield warnings if negative prices make the gain in revenue meaningless, or if the farm's
    rules make the annual energy at the bins misleading."""
    runs = summary["runs"]
    if summary.get("revenue_gain") is not None:
        watts = column(runs, "frequency", 1.0) * np.nan_to_num(column(runs, "baseline_power_w"))
        earned = watts * column(runs, "price")
        if earned.sum() < _LEAST_NET_REVENUE * np.abs(earned).sum():
            yield (
                "The prices below 0 cancel most of normal operation's revenue, so `revenue_gain` "
                "is a share of almost nothing, and says little."
            )
    if "restrictions" in summary and "aep" in summary and "delivered" in summary:
        at_bins, delivered = (summary[key]["baseline_gwh"] for key in ("aep", "delivered"))
        if abs(at_bins - delivered) > _BINS_DIFFER * delivered:
            yield (
                f"Normal operation makes {delivered:,.2f} GWh a year under the rules, which is "
                f"`delivered`. Do not use `aep` ({at_bins:,.2f} GWh): it takes each bin at its "
                "middle, and knows neither the hour nor a series' power limit."
            )


def of_the_check(summary: Entry) -> list[str]:
    """Return a warning if a controller's final check, and not its search, may have decided its rank
    in a comparison.

    That is so where the check rejected over a tenth of the gain that the search had found.
    Otherwise the list is empty.
    """
    found = summary.get("unchecked_gain")
    if found is None or found - summary["gain"] <= max(0.1 * found, 1e-4):
        return []
    tuned = [run for run in summary["runs"] if "gain_confirmed" in run]
    return [
        f"The search found {found:+.2%} in the tuned winds, but the controller's final check "
        f"turned it down in {sum('unchecked_power_w' in run for run in tuned):,} of {len(tuned):,} "
        f"runs, which leaves {summary['gain']:+.2%}. To compare the search alone, give it `check: "
        f"false`."
    ]
