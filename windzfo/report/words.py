"""A result in words and small tables, for the page and the terminal alike."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ..errors import listing
from ..plant import Entry
from ..results.result import kilowatts


def _per_cent(share: float) -> str:
    return f"{share:+.2%}"


def _power(watts: float) -> str:
    return f"{watts / 1e6:,.3f} MW" if abs(watts) >= 1e5 else f"{watts:,.1f} W"


_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "wind_direction": ("direction", "{:g}°".format),
    "wind_speed": ("speed", "{:g} m/s".format),
    "turbulence_intensity": ("turbulence", "{:.3g}".format),
    "trial": ("trial", str),
    "evaluations": ("evaluations", "{:,.0f}".format),
    "baseline_power_w": ("normal", _power),
    "power_w": ("tuned", _power),
    "delivered": ("delivered", lambda figures: _per_cent(figures["gain"])),
    "gain": ("gain", _per_cent),
    "energy_gain": ("energy gain", _per_cent),
    "baseline_cost": ("cost before", "{:.6g}".format),
    "cost": ("cost", "{:.6g}".format),
    "gap": ("gap", "{:.4f}".format),
}

_DRIVES = {
    "time_yawed": "A turbine is yawed {:.0%} of the time on average, and at most {:.0%} ({}).",
    "travel_deg_per_hour": "The table turns a turbine {:.1f}° an hour, and at most {:.1f}° ({}).",
}


@dataclass(frozen=True)
class TextTable:
    title: str
    header: list[str]
    rows: list[list[str]]


def best_member(summary: Entry) -> tuple[str, str]:
    """The group and label of the result that a comparison's page shows in full."""
    group = "controllers" if "controllers" in summary else "plants"
    members = summary[group]

    def merit(own: Entry) -> float:
        return float(own.get("delivered", own).get("gain", -(own.get("cost") or 0)))

    return group, max(members, key=lambda label: merit(members[label]))


def headline(summary: Entry) -> tuple[str, str]:
    """The main figure, and what it is a figure of."""
    if group := next((group for group in ("controllers", "plants") if group in summary), None):
        own = summary[group][label := best_member(summary)[1]]
        runs = [run for run in summary["runs"] if run.get(group[:-1]) == label]
        figure, meaning = headline(own | {"runs": runs})
        how = (
            "the best of the controllers"
            if group == "controllers"
            else "the most that any of the plants finds"
        )
        return figure, f"{meaning} This is {label}, {how}."
    if "live" in summary:
        uplift, hours = summary["supervisor"]["uplift"], summary["supervisor"]["hours"]
        if uplift["gain"] is None:
            return (
                f"{hours:,.1f} h live",
                "The uplift is not yet measured. That needs `operation.toggle`.",
            )
        return _per_cent(uplift["gain"]), f"measured uplift in power, after {hours:,.1f} h live."
    runs = summary["runs"]
    trials = len({run["trial"] for run in runs})
    mean = f" Mean of {trials} trials." if trials > 1 else ""
    mean += " Each turbine counts by its weight." * ("weights" in summary)
    if "gap" in summary:
        return (
            f"gap {_number(summary['gap'], '{:.4f}'.format)}",
            f"(f − f*) / f* at the end, where f* = {runs[0]['optimal_cost']:.6f}.{mean}",
        )
    if "gain" not in summary:
        before, after = (
            _number(summary[key], "{:.6g}".format) for key in ("baseline_cost", "cost")
        )
        return f"cost {after}", f"the agents' mean cost, from {before} at the start.{mean}"
    expected = ", as expected of the final setpoints in the true wind" if "field" in summary else ""
    if delivered := summary.get("delivered"):
        what = "farm power over normal operation, with all directions alike"
        if "gwh" in delivered:
            what = (
                f"annual energy over normal operation, from {delivered['baseline_gwh']:,.2f} to "
                f"{delivered['gwh']:,.2f} GWh"
            )
        return _per_cent(delivered["gain"]), (
            f"{what}{expected}. That is what the table delivers when it is read between its bins; "
            f"at the bins themselves, its best case, it gains {_per_cent(summary['gain'])}.{mean}"
        )
    if aep := summary.get("aep"):
        meaning = (
            f"annual energy over normal operation{expected}: from {aep['baseline_gwh']:,.2f} to "
            f"{aep['gwh']:,.2f} GWh. That is a best case: the wind is taken to come from exactly "
            "the directions that were tuned."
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
    return _per_cent(summary["gain"]), meaning + mean


def facts(summary: Entry) -> list[str]:
    """Whatever else the summary holds that a reader should not miss."""
    lines = [
        f"{label}: {fact}"
        for group in ("plants", "controllers")
        for label, own in summary.get(group, {}).items()
        if own.get("engine") == "floris" or "field" in own or "proportional_derating" in own
        for fact in facts(own | {"runs": []})[:1]
    ]
    if field := summary.get("field"):
        payback = (
            f"ahead for good after {field['payback_hours']:,.1f} h"
            if field["payback_hours"]
            else "never ahead"
        )
        lines.append(
            f"Over {field['hours']:,.1f} h of farm time, probing included, energy is "
            f"{_per_cent(field['energy_gain'])} "
            f"against normal operation ({payback}). The nacelles turn "
            f"{field['yaw_travel_deg']:,.0f}° in all."
        )
    if other := summary.get("proportional_derating"):
        lines.append(
            "If thrust falls only in proportion to power (`derating: proportional`), the same "
            f"setpoints give {_per_cent(other['gain'])} in the same wind conditions."
        )
    if share_of := summary.get("power_fraction_of"):
        lines.append(f"A power fraction is a share of {share_of}.")
    searched = [run["gain_confirmed"] for run in summary["runs"] if "gain_confirmed" in run]
    if status := summary.get("supervisor"):
        lines += status_lines(status)
    elif not all(searched):
        which = f"In {searched.count(False):,} of {len(searched):,} tuned runs the"
        lines.append(
            f"{which if len(searched) > 1 else 'The'} final check bore out no gain, so the "
            "setpoints stay as they began."
        )
    if check := summary.get("engine_check"):
        difference = _number(check["largest_difference"], "{:.1e}".format)
        lines.append(
            f"Engine: compiled. FLORIS scored {check['conditions']} of the conditions again, "
            f"and differs by at most {difference} of farm power."
        )
    elif "engine" in summary:
        lines.append(f"Engine: FLORIS itself, because {summary['engine_reason']}.")
    lines += _of_the_table(summary)
    if len(summary["runs"]) == 1 and (best := (run := summary["runs"][0]).get("best_recorded")):
        lines.append(
            f"The best recorded case gains {_per_cent(best['gain'])}. The leave-one-out error is "
            f"{run['leave_one_out_error']:.2%}, and the nearest recorded case lies "
            f"{run['distance_to_data']:.2f} ranges away."
        )
    return lines


def link_status(status: Entry, wind: tuple[float, float] | None) -> str:
    """One line for the terminal."""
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
        "vane offset " + _number(status["direction_offset"], "{:+.1f}°".format),
        "uplift " + _number(uplift["gain"], _per_cent),
    ]
    if uplift["gain"] is not None:
        parts[-1] += f" ({_per_cent(uplift['low'])} to {_per_cent(uplift['high'])})"
    return " | ".join(parts)


def status_lines(status: Entry) -> Iterator[str]:
    if (offset := status["direction_offset"]) is not None:
        yield f"The true direction is found to be {offset:+.1f}° from the vane's."
    if (uplift := status["uplift"])["gain"] is not None:
        truth = (
            f" In truth it is {_per_cent(uplift['true_gain'])}." if "true_gain" in uplift else ""
        )
        yield (
            f"The uplift, as measured against blocks of normal operation, is "
            f"{_per_cent(uplift['gain'])} (95% from {_per_cent(uplift['low'])} to "
            f"{_per_cent(uplift['high'])}).{truth}"
        )


def _of_the_table(summary: Entry) -> Iterator[str]:
    if schedule := summary.get("schedule"):
        costs = ", ".join(
            f"{name.replace('_', ' ')} {100 * cost:.2f}" for name, cost in schedule["costs"].items()
        )
        yield (
            f"Without the schedule the gain would be {_per_cent(schedule['free_gain'])}. Each "
            f"limit costs, in points of gain: {costs or 'nothing'}."
        )
    if errors := summary.get("vane_errors"):
        gains = (f"{_per_cent(each['gain'])} at {each['error_deg']:+g}°" for each in errors)
        yield f"With the true direction off the vane's, the gain is {' and '.join(gains)}."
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
    if "delivered" in summary and "agents" in summary and (drives := summary.get("yaw_drives")):
        for key, words in _DRIVES.items():
            if values := drives.get(key):
                most = summary["agents"][values.index(max(values))]
                yield words.format(sum(values) / len(values), max(values), most)


def tables(summary: Entry, most_runs: int) -> list[TextTable]:
    """A comparison's tables, or else the runs."""
    found = []
    if transfer := summary.get("delivered_transfer") or summary.get("transfer"):
        what = "Delivered gain" if "delivered_transfer" in summary else "Gain"
        rows = [
            [tuned, *(_number(gain, _per_cent) for gain in row.values())]
            for tuned, row in transfer.items()
        ]
        found.append(
            TextTable(
                f"{what} when tuned on the row and scored on the column", ["", *transfer], rows
            )
        )
    for group in ("controllers",) if found else ("plants", "controllers"):
        if members := summary.get(group):
            found.append(_members_table(group.capitalize(), members))
    if found or "live" in summary:
        return found
    runs, title = summary["runs"], "Runs"
    if len(runs) > most_runs:
        title = f"The first {most_runs} of {len(runs):,} runs"
        if "power_w" in runs[0]:
            title = f"The {most_runs} of {len(runs):,} runs that add the most"
            runs = sorted(runs, key=_added, reverse=True)
    same = ("trial", "turbulence_intensity")
    hidden = tuple(key for key in same if len({run.get(key) for run in runs}) == 1)
    return [_table(title, runs[:most_runs], hidden)]


def _members_table(title: str, members: Entry) -> TextTable:
    entries = [own | own.get("field", {}) for own in members.values()]
    table = _table(title, entries)
    for entry, row in zip(entries, table.rows, strict=True):
        row += [_per_cent(each["gain"]) for each in entry.get("vane_errors", ())]
    errors = [f"vane {each['error_deg']:+g}°" for each in entries[0].get("vane_errors", ())]
    rows = [[label, *row] for label, row in zip(members, table.rows, strict=True)]
    return TextTable(title, ["", *table.header, *errors], rows)


def drive_table(summary: Entry) -> TextTable:
    drives = summary["yaw_drives"]
    columns = {"time yawed": [f"{share:.1%}" for share in drives["time_yawed"]]}
    if travel := drives.get("travel_deg_per_hour"):
        columns["travel (°/h)"] = [f"{degrees:.1f}" for degrees in travel]
    rows = zip(summary["agents"], *columns.values(), strict=True)
    return TextTable("Yaw drives", ["turbine", *columns], [list(row) for row in rows])


def turbine_table(agents: list[str], run: Entry) -> TextTable:
    columns = {
        name: (values, "{:.3f}" if name == "induction" else "{:+.1f}")
        for name, values in run["setpoints"].items()
    }
    columns |= {
        "power fraction": (run["power_fraction"], "{:.3f}"),
        "normal (W)": (run["baseline_turbine_power_w"], "{:,.0f}"),
        "tuned (W)": (run["turbine_power_w"], "{:,.0f}"),
    }
    if "induction" in run["setpoints"]:
        setpoint, available = kilowatts(run)
        columns |= {"setpoint (kW)": (setpoint, "{:,.0f}"), "of (kW)": (available, "{:,.0f}")}
    cells = ([_number(value, form.format) for value in values] for values, form in columns.values())
    return TextTable(
        "Turbines in the run shown",
        ["turbine", *columns],
        [list(row) for row in zip(agents, *cells, strict=True)],
    )


def unscored(summary: Entry) -> list[str]:
    return [
        f"Tuned on {tuned}, scored on {scored}: {reason}."
        for tuned, reasons in summary.get("unscored", {}).items()
        for scored, reason in reasons.items()
    ]


def _added(run: Entry) -> float:
    return float(((run["power_w"] or 0) - (run["baseline_power_w"] or 0)) * run.get("frequency", 1))


def _table(title: str, entries: list[Entry], hidden: tuple[str, ...] = ()) -> TextTable:
    keys = [key for key in _COLUMNS if key in entries[0] and key not in hidden]
    rows = [[_number(entry.get(key), _COLUMNS[key][1]) for key in keys] for entry in entries]
    return TextTable(title, [_COLUMNS[key][0] for key in keys], rows)


def _number(value: float | None, show: Callable[[Any], str]) -> str:
    return "n/a" if value is None or value != value else show(value)
