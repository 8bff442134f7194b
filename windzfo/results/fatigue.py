"""Sentences about a summary's fatigue loads, for the report, the terminal and the workbook."""

from collections.abc import Collection, Iterator

import numpy as np

from ..plant import Entry

PART_NAMES = {"blade": "blade root", "tower": "tower base"}
# A share below this prints as 0.00%.
_PRINTS_AS_ZERO = 0.00005
_BY_OUR_MODEL = "By our load model"


def parts_of(fatigue: Entry) -> dict[str, str]:
    """Return the name of each load that the load model gives, by its key in the summary.

    FLORIS's variable operating cost ("voc") is a single figure, which the summary holds under both
    keys, so only one key is returned for that model.
    """
    return {"blade": "cost of loads"} if fatigue["model"] == "voc" else PART_NAMES


def worst_turbine(fatigue: Entry) -> str:
    """Return the headline's sentence on fatigue, which names the turbine whose load rises most."""
    worst = fatigue["worst"]
    load = "fatigue load in this run" if fatigue["over"] == "the run" else "lifetime fatigue load"
    by = {"voc": "By FLORIS's formula", "table": "By your table"}.get(
        fatigue["model"], _BY_OUR_MODEL
    )
    where = "" if fatigue["model"] == "voc" else f" at the {PART_NAMES[worst['part']]}"
    change = worst["share"] - 1
    if change >= _PRINTS_AS_ZERO:
        return f"{by}, the {load} rises most on {worst['turbine']}, by {change:.2%}{where}."
    if change > -_PRINTS_AS_ZERO:
        return f"{by}, no turbine's {load} rises. On {worst['turbine']} it does not fall either."
    return (
        f"{by}, no turbine's {load} rises. It falls least on {worst['turbine']}, by "
        f"{-change:.2%}{where}."
    )


def of_the_trade(summary: Entry) -> Iterator[str]:
    """Yield sentences on how the farm's summed loads change, and on what a price or a limit on
    loads means for the energy."""
    fatigue = summary["fatigue"]
    blade, tower = (fatigue["farm"][part] - 1 for part in PART_NAMES)
    if fatigue["model"] == "voc":
        yield f"Summed over the farm, the cost of loads changes by {blade:+.2%}."
    else:
        yield (
            f"Summed over the farm, the loads change by {blade:+.2%} at the blade roots, and by "
            f"{tower:+.2%} at the tower bases."
        )
    if (net := fatigue.get("net_gain")) is not None:
        yield (
            f"If 1% less load counts as {fatigue['weight']:g}% more energy, the changes in energy "
            f"and in load add up to a net gain of {net:+.2%}."
        )
    if fatigue.get("unequal_curtailment"):
        yield (
            "These loads assume that, where the farm's power limit binds, the turbines are "
            "curtailed unequally so as to save fatigue. No exported table holds that sharing. "
            "Score the table to get its loads when all turbines give up the same share."
        )
    if free := fatigue.get("free"):
        headline = summary.get("delivered", summary)
        priced = None not in (free.get("revenue_gain"), headline.get("revenue_gain"))
        key, name = ("revenue_gain", "revenue") if priced else ("gain", "energy")
        cost = free[key] - headline[key]
        what = "The limit" if fatigue["limit_met"] else "Coming this near to the limit"
        yield (
            f"{what} of {fatigue['limit']:g} times each normal load costs {100 * cost:z.2f} "
            f"percentage points of the gain in {name}. Without the limit the table gains "
            f"{free[key]:+.2%}, and its worst turbine has {free['worst_share']:.3f} times its "
            "normal load."
        )


def effective_turbulence(summary: Entry) -> Iterator[str]:
    """Yield a sentence that names the turbine with the highest effective turbulence by IEC 61400-1.
    Turbines of weight 0 are left out."""
    turbulence = summary["fatigue"]["effective_turbulence"]
    before, after = (np.array(turbulence[key], float) for key in ("baseline", "tuned"))
    after[np.array(summary.get("weights", 1.0)) * np.ones(len(after)) == 0] = np.nan
    if not np.isnan(after).all():
        place = int(np.nanargmax(after))
        yield (
            f"IEC 61400-1's effective turbulence is highest on {summary['agents'][place]}: "
            f"{before[place]:.1%} in normal operation, and {after[place]:.1%} with these setpoints."
        )


def about_the_model(fatigue: Entry) -> str:
    """Return sentences that say how far the load model's estimates can be trusted."""
    opening = "The loads are relative estimates, and not design loads."
    if fatigue["model"] == "voc":
        return (
            f"{opening} They are FLORIS's variable operating cost, which knows no steered or "
            "partial wake, and can have the wrong sign behind a yawed turbine."
        )
    if fatigue["model"] == "table":
        return f"{opening} They are your table's, read in the winds that our simple wakes give."
    blade, tower = (100 * fatigue["error"][part] for part in PART_NAMES)
    return (
        f"{opening} In a single wind, the change in load that the model predicts differs from "
        f"FAST.Farm's by {blade:.0f} percentage points RMS at the blade root, and by {tower:.0f} "
        "at the tower base. Its error over a lifetime has not been measured, so a small change may "
        "have the wrong sign. The model leaves out structural resonance."
    )


def fatigue_warnings(summary: Entry, fixed: Collection[str]) -> Iterator[str]:
    """Yield a warning if the setpoints do not keep `fatigue.limit`, with the reason or the remedy
    if they were tuned for it. `fixed` names the turbines whose setpoints cannot move."""
    if not (fatigue := summary.get("fatigue")) or fatigue.get("limit_met", True):
        return
    worst, limit = fatigue["worst"], fatigue["limit"]
    if "free" not in fatigue:
        yield (
            f"These setpoints do not keep `fatigue.limit: {limit:g}`: {worst['turbine']} has "
            f"{worst['share']:.3f} of its normal load."
        )
        return
    derates = "induction" in summary["runs"][0]["setpoints"]
    remedy = "Widen the ranges in `controls`" if derates else "Add induction to `controls`"
    remedy += ", or the speeds in `schedule`" * ("schedule" in summary)
    place = summary["agents"].index(worst["turbine"])
    if not fatigue["baseline"]["blade"][place]:
        remedy = "That turbine does not run in these winds"
    elif worst["turbine"] in fixed:
        remedy = "That turbine is in `farm.fixed`, so only the wakes that reach it can change"
    yield (
        f"`fatigue.limit: {limit:g}` cannot be met. The least that was found is "
        f"{worst['share']:.3f}, on {worst['turbine']}. The result is the table that has that "
        f"load, whatever energy it gives up. {remedy}."
    )
