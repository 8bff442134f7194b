"""The report's charts against the number of evaluations and against time."""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import Floats
from ..errors import listing
from ..plant import Entry
from ..results.columns import column
from ..results.comparison import Comparison, summary_of
from ..results.result import Result
from .section import Section, banded, by_turbine, mark, numbers, xy
from .series import MEASURES, added_energy, members, progress

_BAND = " A band is one standard deviation over the trials to either side."
_ADDED = "energy over normal operation (MWh)"


def convergence(result: Result | Comparison) -> Iterator[Section]:
    """Yield the chart of the search's progress against evaluations, unless nothing was searched."""
    runs = summary_of(result)["runs"]
    if not column(runs, "evaluations", 0).any():
        return
    marks, measure = [], "cost"
    for colour, (label, member) in enumerate(members(result).items()):
        measure, band = progress(member)
        marks += banded(band, label, colour)
    caption = (
        "Each point scores the setpoints that the controller recommended then, without "
        "noise and at the bins."
    ) + _band_caption(marks)
    chart = xy(
        "evaluations", MEASURES[measure], marks, log=measure == "gap", free=measure == "cost"
    )
    yield Section("Convergence", caption, chart)


def energy(result: Result | Comparison) -> Iterator[Section]:
    """Yield the chart of the energy added to normal operation over time, for a study with a `field`
    block."""
    shown = {label: each for label, each in members(result).items() if "field" in summary_of(each)}
    if not shown:
        return
    unit, hours = _time_unit(max(summary_of(each)["field"]["hours"] for each in shown.values()))
    marks = []
    for colour, (label, member) in enumerate(shown.items()):
        time, mean, std = added_energy(member)
        marks += banded((time / hours, mean, std), label or "the controller", colour)
    caption = (
        "The line covers the whole run, probing included. Normal operation in the same "
        "wind is at 0."
    )
    course = summary_of(next(iter(shown.values()))).get("supervisor", {}).get("course", [])
    if course and "table_added_mwh" in course[0]:
        time, added = (np.append(0, column(course, key)) for key in ("hours", "table_added_mwh"))
        marks.append(mark("line", time / hours, added, "its starting table alone", colour="grey"))
    yield Section("Energy", caption + _band_caption(marks), xy(unit, _ADDED, marks))


def supervisor_sections(summary: Entry) -> Iterator[Section]:
    """Yield the charts of what the supervisor measured: the uplift, north offsets, yaw
    misalignment, outages and yaw travel.

    They are those of a live link, or of the first trial of a simulated closed loop.
    """
    status, names = summary.get("supervisor"), summary["agents"]
    if not status or not status["hours"]:
        return
    course, (unit, hours) = status["course"], _time_unit(status["hours"])
    time, uplifts = column(course, "hours") / hours, [point["uplift"] for point in course]
    gain, low, high = (column(uplifts, key) for key in ("gain", "low", "high"))
    measured = not np.isnan(gain).all()
    if "live" in summary:
        yield _live_energy(course, time, unit, (gain, low, high) if measured else None)
    if measured:
        marks = [
            mark("band", time, 100 * low, high=numbers(100 * high)),
            mark("line", time, 100 * gain, "measured, with its 95% interval"),
        ]
        if "true_gain" in uplifts[0]:
            truth = 100 * column(uplifts, "true_gain")
            marks.append(mark("line", time, truth, "true", colour=1))
        # The first intervals are so wide that they would hide the rest.
        reach = 400 * np.nanmax(np.abs([low[-1], high[-1], 1e-4]))
        caption = (
            "The uplift is measured against blocks of normal operation that are drawn at "
            "random. Each point uses all blocks up to that moment."
        )
        yield Section("Uplift", caption, xy(unit, "uplift (%)", marks, limit=float(reach)))
    if not np.isnan(offset := column(course, "direction_offset")).all():
        chart = xy(unit, "true minus reported direction (°)", [mark("line", time, offset)])
        yield Section(
            "North offset",
            "All vanes share this offset. It is found from where the wakes fall.",
            chart,
            True,
        )
    if north := status.get("north_offsets"):
        jumped = [name for name, jumps in zip(names, status["north_jumps"], strict=True) if jumps]
        caption = (
            "These are the offsets at the end of the run."
            + f" North has jumped on {listing(jumped)}." * bool(jumped)
        )
        chart = by_turbine(names, "true minus reported direction (°)", north)
        yield Section("Each vane's north offset", caption, chart, True)
    if found := status.get("misalignment"):
        places = range(len(names))
        marks = [mark("bars", places, column(found, "degrees"), "estimate")]
        marks += [
            mark("dots", places, column(found, end), label, colour="grey")
            for end, label in (("low", "95% interval"), ("high", ""))
        ]
        caption = (
            "A misalignment is the yaw offset at which a nacelle stands when it reports none, "
            "positive anticlockwise seen from above. It is found from the turbine's own "
            "power, and the orders correct it."
        )
        chart = xy("", "misalignment (°)", marks, names=names)
        yield Section("Static yaw misalignment", caption, chart)
    yield from _outages(status, names, unit, hours)
    if status["yaw_travel_deg"]:
        spans = np.diff(column(course, "hours"), prepend=0) * len(names)
        travel = np.diff(column(course, "yaw_travel_deg"), prepend=0)
        chart = xy(unit, "travel per turbine (°/h)", [_rate_line(time, travel, spans, "", 0)])
        yield Section(
            "Yaw travel",
            "This counts the travel for commanded offsets, and not for following the wind.",
            chart,
            True,
        )
        chart = by_turbine(names, "travel (°/h)", status["travel_deg_per_hour"])
        yield Section(
            "Each turbine's yaw travel", "Each bar is the mean over the whole run.", chart
        )


def _live_energy(
    course: list[Entry], time: Floats, unit: str, uplift: tuple[Floats, Floats, Floats] | None
) -> Section:
    """Return the chart of a live link's energy against time.

    `uplift` holds the measured gain and the two ends of its interval, over time. With a known
    uplift the chart shows the energy that the controller added, and otherwise all the energy that
    was measured.
    """
    if uplift is None or np.isnan(uplift[0][-1]):
        chart = xy(unit, "energy (MWh)", [mark("line", time, column(course, "energy_mwh"))])
        caption = (
            "This is the measured energy. What normal operation would have made is not known "
            "without the uplift."
        )
        return Section("Energy", caption, chart)
    controlled = column(course, "controlled_energy_mwh")
    added, low, high = (controlled * each[-1] / max(1 + each[-1], 0.1) for each in uplift)
    marks = [mark("band", time, low, high=numbers(high)), mark("line", time, added)]
    caption = (
        f"The turbines reported {course[-1]['energy_mwh']:,.1f} MWh. This is the part of it that "
        "the latest uplift, with its interval, puts down to the controller. What a table alone "
        "would have made cannot be measured."
    )
    return Section("Energy", caption, xy(unit, _ADDED, marks))


def _outages(status: Entry, names: list[str], unit: str, hours: float) -> Iterator[Section]:
    """Yield the charts of turbines that were stopped, silent or curtailed, over time and by
    turbine. `hours` is the length of the time axis's `unit` in hours."""
    kinds = {"stopped": "hours_stopped", "not heard from": "hours_not_heard_from"}
    kinds |= {"curtailed": "hours_curtailed"}
    kinds = {label: key for label, key in kinds.items() if any(status.get(key, ()))}
    if not kinds:
        return
    course, over_time, each = status["course"], [], []
    time = column(course, "hours")
    for colour, (label, key) in enumerate(kinds.items(), 1):
        out = np.diff(column(course, key, 0.0), prepend=0)
        over_time.append(_rate_line(time / hours, out, np.diff(time, prepend=0), label, colour))
        each.append(mark("dots", range(len(names)), status[key], label, colour=colour))
    yield Section(
        "Outages",
        "The line is the mean number of turbines that are out.",
        xy(unit, "turbines", over_time),
        True,
    )
    yield Section("Each turbine's outages", "", xy("", "hours", each, names=names), True)


def _rate_line(ends: Floats, amounts: Floats, spans: Floats, label: str, colour: int) -> Entry:
    """Return a stepped line that shows the rate `amounts / spans` over each interval of time.
    `ends` are the times at which the intervals end."""
    timed = spans > 0
    edges = np.repeat(np.append(0, ends[timed]), 2)[1:-1]
    return mark("line", edges, np.repeat(amounts[timed] / spans[timed], 2), label, colour=colour)


def _time_unit(hours: float) -> tuple[str, float]:
    """Return the name of a time axis's unit, and its length in hours, for a run of this many
    hours."""
    return ("days", 24) if hours > 120 else ("hours", 1)


def _band_caption(marks: list[Entry]) -> str:
    """Return the caption's sentence on bands, or "" if the chart has no band."""
    return _BAND * any(each["kind"] == "band" for each in marks)
