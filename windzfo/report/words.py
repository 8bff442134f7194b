"""A result in words, which the report's page and the terminal share."""

from collections.abc import Iterator
from itertools import repeat

from ..errors import listing
from ..plant import Entry
from . import of_sweep
from .figures import number, per_cent, span
from .of_fatigue import fatigue_facts, fatigue_sentence, revenue_sentence
from .of_limits import limit_facts

_DRIVES = {
    "time_yawed": "A turbine is yawed {:.0%} of the time on average, and at most {:.0%} ({}).",
    "travel_deg_per_hour": "The table turns a turbine {:.1f}° an hour, and at most {:.1f}° ({}).",
}
# A misalignment is named if it is surely more than so many degrees.
_MISALIGNED = 1.0
# A gain below this prints as 0.00%, and has no sign.
_NO_CHANGE = 0.00005
# These are the words for a schedule's limits that have no key in the study.
_LIMITS = {"one_side": "steering to one side at all speeds"}
_IDEAL_ROTORS = (
    "ideal rotors, which have no losses, rated power or cut-out. Their energy is not a farm's, "
    "and real turbines gain less from these setpoints, or lose."
)


def headline(summary: Entry) -> tuple[str, str]:
    """Return a result's main figure, and the words that say what it is a figure of."""
    figure, meaning = _figure(summary)
    meaning += revenue_sentence(summary) + fatigue_sentence(summary)
    if (scatter := summary.get("gain_std")) is not None:
        meaning += f" One seed's gain scatters by {100 * scatter:.1f} points (standard deviation)."
    gains = summary.get("gain_by_wake", {})
    if any(abs(gain) >= _NO_CHANGE for gain in gains.values()):
        each = " and ".join(
            f"{per_cent(gain)} with the {wake} wake" for wake, gain in gains.items()
        )
        if min(gains.values()) < 0 < max(gains.values()):
            return "Cannot tell", (
                f"whether these setpoints gain or lose. The simulator gives {each}, and neither "
                "is the answer."
            )
        meaning += f" The simulator's two wake models agree on the sign: {each}."
    members = summary.get("plants", {}) | summary.get("controllers", {})
    ideal = [label for label, own in members.items() if "ideal_rotors" in own]
    if ideal and len(ideal) < len(members):
        return figure, f"{meaning} The figures of {listing(ideal)} are for {_IDEAL_ROTORS}"
    if ideal or "ideal_rotors" in summary:
        return figure, f"{meaning} This is for {_IDEAL_ROTORS}"
    return figure, meaning


def _from_to(summary: Entry, energy: Entry) -> str:
    if "ideal_rotors" in summary:
        return ""
    return f", from {energy['baseline_gwh']:,.2f} to {energy['gwh']:,.2f} GWh"


def _figure(summary: Entry) -> tuple[str, str]:
    """Return the main figure of any kind of run, and the sentences that explain it."""
    if "sweep" in summary:
        return of_sweep.headline(summary)
    if "plants" in summary or "controllers" in summary:
        return _of_a_comparison(summary)
    if "live" in summary:
        uplift, hours = summary["supervisor"]["uplift"], summary["supervisor"]["hours"]
        if uplift["gain"] is None:
            return (
                f"{hours:,.1f} h live",
                "The uplift is not yet measured. That needs `operation.toggle`.",
            )
        return per_cent(uplift["gain"]), (
            f"measured uplift in power, after {hours:,.1f} h live. Its 95% interval is from "
            f"{per_cent(uplift['low'])} to {per_cent(uplift['high'])}."
        )
    runs = summary["runs"]
    trials = len({run["trial"] for run in runs})
    mean = f" Mean of {trials} trials." if trials > 1 else ""
    mean += " Each turbine counts by its weight." * ("weights" in summary)
    if "gap" in summary:
        return (
            f"gap {number(summary['gap'], '{:.4f}'.format)}",
            f"(f − f*) / f* at the end, where f* = {runs[0]['optimal_cost']:.6f}.{mean}",
        )
    if "gain" not in summary:
        before, after = (number(summary[key], "{:.6g}".format) for key in ("baseline_cost", "cost"))
        return f"cost {after}", f"the agents' mean cost, from {before} at the start.{mean}"
    if "supervisor" in summary:
        days = summary["field"]["hours"] / 24
        time = f"{days:,.0f} days" if days > 5 else f"{24 * days:,.1f} h"
        final = summary.get("delivered")
        return per_cent(summary["field"]["energy_gain"]), (
            f"simulated energy over normal operation, as made in {time} of closed loop, learning "
            "and probing included."
            + (
                f" Its final look-up table alone would gain {per_cent(final['gain'])}."
                if final
                else ""
            )
            + mean
        )
    expected = ", as expected of the final setpoints in the true wind" if "field" in summary else ""
    how = "fitted" if "best_recorded" in runs[0] else "simulated"
    if delivered := summary.get("delivered"):
        what = "farm power over normal operation, with all directions alike"
        if "gwh" in delivered:
            what = f"annual energy (AEP) over normal operation{_from_to(summary, delivered)}"
        best = ", its best case," if summary["gain"] >= delivered["gain"] else ""
        at_bins = f"; at the bins themselves{best} it gains {per_cent(summary['gain'])}"
        at_bins *= per_cent(summary["gain"]) != per_cent(delivered["gain"])
        return per_cent(delivered["gain"]), (
            f"{how} {what}{expected}. That is the look-up table's gain when it is "
            f"interpolated between its bins{at_bins}.{mean}"
        )
    if aep := summary.get("aep"):
        meaning = (
            f"annual energy over normal operation{_from_to(summary, aep)}{expected}. That is a "
            "best case: the wind is taken to come from exactly the bins' directions."
        )
    else:
        count = len(runs) // trials
        where = (
            "in this one wind condition"
            if count == 1
            else f"summed over these {count} wind conditions"
        )
        meaning = (
            f"farm power over normal operation, {where}{expected}. It is not a gain in "
            "annual energy."
        )
    return per_cent(summary["gain"]), f"{how} {meaning}{mean}"


def _of_a_comparison(summary: Entry) -> tuple[str, str]:
    """Return a comparison's headline, which is a range, since no one member's figure is the
    truth."""
    group = "controllers" if "controllers" in summary else "plants"
    members = summary[group].values()
    compared = f"the {len(members)} {'models' if group == 'plants' else group} compared"
    key = next((key for key in ("gain", "gap", "cost") if all(key in own for own in members)), None)
    if key != "gain":
        values = [own[key] for own in members if own.get(key) is not None]
        figure = f"{key} {span(values, '{:.4g}'.format)}" if values else "No common figure"
        return figure, f"at the end, over {compared}."
    if all("supervisor" in own for own in members):
        made = span([own["field"]["energy_gain"] for own in members], per_cent)
        return made, (
            "simulated energy over normal operation, as really made in closed loop, learning and "
            f"probing included: the range of {compared}."
        )
    delivers = all("delivered" in own for own in members)
    gains = [(own["delivered"] if delivers else own)["gain"] for own in members]
    what = "annual energy" if all("aep" in own for own in members) else "farm power"
    how = (
        "with each look-up table interpolated between its bins"
        if delivers
        else "in the tuned winds alone"
    )
    meaning = f"simulated {what} over normal operation, {how}: the range of {compared}."
    matrix = summary.get("delivered_transfer" if delivers else "transfer", {})
    crossed = [
        gain
        for tuned, row in matrix.items()
        for scored, gain in row.items()
        if tuned != scored and gain is not None
    ]
    if crossed and span(crossed, per_cent) != span(gains, per_cent):
        meaning += f" Tuned on one model and run on another, it is {span(crossed, per_cent)}."
    return span(gains, per_cent), meaning


def facts(summary: Entry) -> list[str]:
    """Return a sentence for each further finding of the summary that a reader should not miss."""
    lines = [
        f"{label}: {fact}"
        for group in ("plants", "controllers")
        for label, own in summary.get(group, {}).items()
        if own.get("engine") == "floris"
        or "proportional_derating" in own
        or ("field" in own and "supervisor" not in own)
        for fact in facts(
            own
            | {
                "runs": [],
                "wake_loss": None,
                "fatigue": None,
                "restrictions": None,
                "tracking": None,
            }
        )[:1]
    ]
    lines += [*limit_facts(summary), *fatigue_facts(summary)]
    if loss := summary.get("wake_loss"):
        lines.append(
            f"The wake loss is {loss['baseline']:.2%} in normal operation. With these setpoints it "
            f"is {loss['tuned']:.2%}, which includes what yawed or derated turbines give up."
        )
    if field := summary.get("field"):
        payback = (
            f"ahead for good after {field['payback_hours']:,.1f} h"
            if field["payback_hours"]
            else "never ahead"
        )
        lines.append(
            f"Over {field['hours']:,.1f} h of farm time, probing included, energy is "
            f"{per_cent(field['energy_gain'])} "
            f"against normal operation ({payback}). The nacelles turn "
            f"{field['yaw_travel_deg']:,.0f}° in all."
        )
    if other := summary.get("proportional_derating"):
        where = "at the bins" if "delivered" in summary else "in the same wind conditions"
        lines.append(
            "If thrust falls only in proportion to power (`derating: proportional`), the same "
            f"setpoints give {per_cent(other['gain'])} {where}, in place of "
            f"{per_cent(summary['gain'])}."
        )
    if share_of := summary.get("power_fraction_of"):
        lines.append(f"A power fraction is a share of {share_of}.")
    if status := summary.get("supervisor"):
        lines += status_lines(status)
    if summary.get("engine") == "floris":
        lines.append(f"Engine: FLORIS itself, because {summary['engine_reason']}.")
    lines += _of_the_table(summary)
    if len(summary["runs"]) == 1 and (best := (run := summary["runs"][0]).get("best_recorded")):
        lines.append(
            f"The best recorded case gains {per_cent(best['gain'])}. The leave-one-out error is "
            f"{run['leave_one_out_error']:.2%}, and the nearest recorded case lies "
            f"{run['distance_to_data']:.2f} away, as a share of the recorded ranges."
        )
    return lines


def diagnostics(summary: Entry) -> Iterator[str]:
    """Yield sentences on how the optimizer and the engine fared. They are no findings about the
    farm."""
    searched = [run["gain_confirmed"] for run in summary["runs"] if "gain_confirmed" in run]
    if "supervisor" not in summary and not all(searched):
        which = f"In {searched.count(False):,} of {len(searched):,} tuned runs the"
        yield (
            f"{which if len(searched) > 1 else 'The'} final check confirmed no gain, so the "
            "setpoints stay as they began."
        )
    if check := summary.get("engine_check"):
        difference = number(check["largest_difference"], "{:.1e}".format)
        yield (
            f"Engine: compiled. FLORIS scored {check['conditions']} of the conditions again, "
            f"and differs by at most {difference} of farm power."
        )


def link_status(status: Entry, wind: tuple[float, float] | None) -> str:
    """Return a live link's status and its latest wind as one line for the terminal."""
    count, silent, uplift = (
        len(status["travel_deg_per_hour"]),
        status["not_heard_from"],
        status["uplift"],
    )
    parts = [
        f"{status['hours']:,.2f} h",
        "wind {:.0f}° {:.1f} m/s".format(*wind) if wind else "wind unknown",
        f"heard from {count - len(silent)} of {count}"
        + f" (not {listing(silent, 4)})" * bool(silent),
        "north offset " + number(status["direction_offset"], "{:+.1f}°".format),
        "uplift " + number(uplift["gain"], per_cent),
    ]
    if uplift["gain"] is not None:
        parts[-1] += f" ({per_cent(uplift['low'])} to {per_cent(uplift['high'])})"
    if status.get("power_limit_w") is not None:
        parts.append(f"limit {status['power_limit_w'] / 1e6:.4g} MW")
    faults = ("opposite_sign", "not_following", "not_producing", "curtailed")
    for key in (*faults, "frozen_vanes", "frozen_anemometers"):
        if status.get(key):
            parts.append(f"{key.replace('_', ' ')}: {listing(status[key], 4)}")
    return " | ".join(parts)


def status_lines(status: Entry) -> Iterator[str]:
    """Yield sentences on what a supervisor has found: north, misalignment and the uplift."""
    if (offset := status["direction_offset"]) is not None:
        yield f"The north offset, true minus reported direction, is found to be {offset:+.1f}°."
    if found := status.get("misalignment"):
        plain = [each for each in found if max(each["low"], -each["high"]) > _MISALIGNED]
        plain.sort(key=lambda each: -abs(each["degrees"]))
        names = listing([f"{each['turbine']} {each['degrees']:+.1f}°" for each in plain])
        if plain:
            yield f"Static yaw misalignment, which the orders correct: {names}."
    if (uplift := status["uplift"])["gain"] is not None:
        truth = f" In truth it is {per_cent(uplift['true_gain'])}." if "true_gain" in uplift else ""
        yield (
            f"The uplift, as measured against blocks of normal operation, is "
            f"{per_cent(uplift['gain'])} (95% from {per_cent(uplift['low'])} to "
            f"{per_cent(uplift['high'])}).{truth}"
        )


def _schedule_costs(summary: Entry) -> str:
    """Return sentences on the gain without the schedule, and without each of its limits."""
    schedule = summary["schedule"]
    costs = [
        f"{100 * cost:.2f} for {_LIMITS.get(name, f'`{name}`')}"
        for name, cost in schedule["costs"].items()
        if cost >= _NO_CHANGE
    ]
    # The schedule's costs are found before the table is made to keep a limit on loads.
    also = " and the limit on loads," * ("free" in summary.get("fatigue", {}))
    free = f"Without the schedule{also} the tuned setpoints gain {per_cent(schedule['free_gain'])}."
    if not costs:
        return free
    return (
        f"{free} Lifting one of the schedule's limits alone would add this many percentage points "
        f"to the gain: {', '.join(costs)}."
    )


def _of_the_table(summary: Entry) -> Iterator[str]:
    """Yield sentences on the look-up table, such as its schedule's cost and its largest jumps."""
    if "schedule" in summary:
        yield _schedule_costs(summary)
    if errors := summary.get("vane_errors"):
        gains = (f"{per_cent(each['gain'])} at {each['error_deg']:+g}°" for each in errors)
        yield f"With a north offset, the gain is {' and '.join(gains)}."
    if (jump := summary.get("largest_yaw_jump")) and jump["jump_deg"]:
        start, end = jump["wind_directions"]
        yield (
            f"Largest yaw jump between neighbouring directions: {jump['jump_deg']:.1f}° "
            f"({jump['turbine']}, {start:g}° to {end:g}°, {jump['wind_speed']:g} m/s)."
        )
    if (jump := summary.get("largest_yaw_jump_along_speed")) and jump["jump_deg"]:
        start, end = jump["wind_speeds"]
        yield (
            f"Largest yaw jump between neighbouring speeds: {jump['jump_deg']:.1f}° "
            f"({jump['turbine']}, {start:g} to {end:g} m/s, {jump['wind_direction']:g}°)."
        )
    if "supervisor" in summary:
        return
    if "delivered" in summary and "agents" in summary and (drives := summary.get("yaw_drives")):
        for key, words in _DRIVES.items():
            # A turbine of weight 0 is a neighbour's, and would thin out the farm's average.
            each = zip(
                summary["agents"],
                drives.get(key, ()),
                summary.get("weights", repeat(1)),
                strict=False,
            )
            if own := {name: value for name, value, weight in each if weight}:
                most = max(own, key=own.__getitem__)
                yield words.format(sum(own.values()) / len(own), own[most], most)


def unscored(summary: Entry) -> list[str]:
    return [
        f"Tuned on {tuned}, scored on {scored}: {reason}."
        for tuned, reasons in summary.get("unscored", {}).items()
        for scored, reason in reasons.items()
    ]
