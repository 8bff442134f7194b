"""The summary of a measured toggle trial, and of a planned one."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from ..core.arrays import Floats
from ..errors import listing
from ..files.source import note, warn
from ..plant import Entry
from ..scada.uplift import checks
from ..scada.uplift.measure import Measurement
from ..scada.uplift.plan import months_needed
from ..scada.uplift.prediction import Prediction
from ..sensing.wakes import whole_degrees
from ..study.build.trial_study import TrialStudy

_SECTOR = 10
# A warning names the directions without a reference turbine from this share of the energy.
_MUCH = 0.02
_LOSES = "The model predicts a loss for this table. Check its sign of yaw, which `--yaw-sign` sets."


def measured(work: TrialStudy, found: Measurement, model: Prediction | None) -> Entry:
    """Return a trial's uplift, its parts and its checks, and log the warnings that they call
    for."""
    trial, weights, names = found.trial, found.site.weights, found.site.farm.layout.names
    uplift, each_turbine = found.uplift(), np.eye(len(names))
    sector = (found.direction + _SECTOR / 2) % 360 // _SECTOR * _SECTOR

    def part(turbines: Floats, rows: Floats) -> Entry:
        own = found.uplift(turbines, rows)
        return own | ({"predicted": model.gain(turbines, rows * trial.on)} if model else {})

    every, energy = np.ones(len(sector)), found.energy @ weights
    made = {
        "references": checks.reference_check(found),
        "shuffled": checks.shuffle_check(found),
        "same_wind": checks.wind_check(found),
        "time_of_day": checks.clock_check(found),
        "toggle": checks.toggle_check(found),
    }
    failed = [name for name, own in made.items() if own["passed"] is False]
    summary = {
        "uplift": uplift | {"shown": bool((uplift["low"] or 0) > 0 and not failed)},
        "checks": made,
        "turbines": [
            {"turbine": name} | part(own, every)
            for name, own in zip(names, each_turbine, strict=True)
        ],
        "directions": [
            {
                "wind_direction": centre,
                "energy_share": energy[sector == centre].sum() / energy.sum(),
            }
            | part(weights, 1.0 * (sector == centre))
            for centre in np.unique(sector).tolist()
        ],
        **_references(work, found),
    }
    if summary["without_reference"]["energy_share"] > _MUCH:
        bare = ~found.footprint.references[whole_degrees(found.direction)].any(axis=1)
        summary["without_reference"]["elsewhere"] = found.uplift(rows=np.where(bare, 0.0, 1.0))
    if work.long_term:
        summary["long_term"] = found.long_term(work.long_term)
    if model and work.table:
        summary["predicted_gain"] = model.gain(weights, trial.on)
    if work.table and trial.reported_yaw is not None:
        summary["offsets"] = checks.held_offsets(found, work.table)
    for text in _doubts(summary):
        warn(text)
    return summary


def planned(work: TrialStudy, found: Measurement, model: Prediction, widths: Entry) -> Entry:
    """Return the plan, from the `widths` that a toggle without effect gives."""
    assert work.study.scada
    gain = model.gain(found.site.weights, np.ones(len(found.speed))) or 0.0
    half = np.array(widths["half_width"])
    plan = widths | {
        "width": (2 * half).tolist(),
        "block_minutes": work.study.scada.block_minutes,
        "predicted_gain": gain,
        "months_needed": months_needed(half, gain),
        "months_for_half_the_gain": months_needed(half, gain / 2),
    }
    if gain < 0:
        warn(_LOSES)
    if widths["measured_months"] < 6:
        warn(
            f"The SCADA holds only {widths['measured_months']:.1f} months. Other seasons may bring "
            "other winds, and so other widths and another gain."
        )
    return {"plan": plan} | _references(work, found)


def _references(work: TrialStudy, found: Measurement) -> Entry:
    """Return the reference turbines of each range of directions, and what has none."""
    names, footprint = np.array(found.site.farm.layout.names), found.footprint
    ranges = []
    keys = (
        (footprint.touched[k].any(), names[footprint.references[k]].tolist()) for k in range(360)
    )
    for (acts, own), run in groupby(enumerate(keys), lambda each: each[1]):
        degrees = [degree for degree, _ in run]
        ranges += [{"directions": [degrees[0], degrees[-1]], "turbines": own}] * bool(acts)
    energy = found.energy @ found.site.weights
    share = float(energy[found.without_reference].sum() / max(energy.sum(), 1))
    bare = listing(
        "{}° to {}°".format(*each["directions"]) for each in ranges if not each["turbines"]
    )
    anchor = "the mast and the switches" if work.mast else "the switches"
    if not footprint.known:
        warn(
            "Nothing says which turbines steer, so none can serve as a reference. What the control "
            f"does to the front turbines' own readings is known only from {anchor}, and the "
            "interval is wide for that. Give the SCADA a column of yaw offsets, or give the table."
        )
    elif share > _MUCH:
        (note if work.mast else warn)(
            f"{share:.0%} of the energy comes when no reference turbine is left"
            + f", above all from {bare}" * bool(bare)
            + ". The wind cannot be known there apart from the control. It is taken from the front "
            "turbines, less the effect of their own offsets, as other directions and "
            f"{anchor} show it. The interval holds that effect's error, but assumes that it is the "
            "same in all directions."
            + " A mast, or one turbine that never steers, would settle it."
            * (not work.mast)
        )
        if work.switches and found.trial.reported_yaw is None:
            note(
                "The table stands in for the offsets that the turbines held, which widens the "
                "interval. Give the SCADA a column of them."
            )
    return {"references": ranges, "without_reference": {"energy_share": share}}


def _doubts(summary: Entry) -> Iterator[str]:
    """Yield the warnings of failed checks that put the measured uplift in doubt."""
    made = summary["checks"]
    if failed := made["references"]["failed"]:
        yield (
            f"The power of {listing(failed)} moves with the toggle against the other references, "
            f"in winds where the control should leave all of them alone. The offsets or the table "
            f"do not tell all that the control does, so the uplift may be wrong."
        )
    if made["shuffled"]["passed"] is False:
        yield (
            f"{made['shuffled']['share_excluding_zero']:.0%} of the shuffled toggles seem to gain "
            "or lose, where 5% should. The interval is too narrow for this SCADA."
        )
    if stops := [each for each in made["same_wind"]["failed"] if "stops" in each]:
        yield (
            f"The two halves of the trial differ in {listing(stops)}. If the control causes that, "
            "the energy that it costs is missing from the uplift."
        )
    if failed := [each for each in made["same_wind"]["failed"] if each not in stops]:
        yield (
            f"The two halves of the trial differ in {' and in '.join(failed)}, by more than chance "
            "gives. The toggle must follow a timetable or chance, and not the wind. A column that "
            "says when a turbine was really steering is no toggle."
        )
    if (clock := made["time_of_day"])["same_hours"]:
        harm = "With blocks this short that does little harm."
        if not clock["passed"]:
            harm = "Wakes differ by day and night, so a gain cannot be told from that difference."
        yield (
            f"The toggle always falls at the same hours of the day. {harm} Toggle at random, or in "
            "blocks that do not divide the day, such as 70 minutes."
        )
    if made["toggle"]["passed"] is False:
        share = made["toggle"]["share_off"]
        cause = "Its clock may be off, or in another time zone than the SCADA's."
        yield (
            f"{share:.0%} of the steering comes while the toggle says that the control is off. "
            + ("On and off seem to be swapped." if share > 0.9 else cause)
        )
    elif slack := [each for each in summary.get("offsets", ()) if not each["held"]]:
        told = listing(
            "{turbine} ({reported:.0f}° for {asked:.0f}°)".format(**each) for each in slack
        )
        turned = all(each["reported"] < -0.5 * each["asked"] for each in slack)
        yield (
            f"These turbines did not hold the table's offsets: {told}. The prediction is for a "
            "table that was followed."
            + " The sign is reversed: check that of the SCADA's yaw, and `--yaw-sign`."
            * turned
        )
    if summary.get("predicted_gain") is not None and summary["predicted_gain"] < 0:
        yield _LOSES
    if (covered := summary.get("long_term", {}).get("covered", 1)) < 0.9:
        yield (
            f"The trial has seen the winds of only {covered:.0%} of the long-term energy, and its "
            "long-term uplift is for those."
        )
