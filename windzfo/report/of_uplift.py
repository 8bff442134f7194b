"""A measured or a planned toggle trial in words, tables and charts."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..errors import listing
from ..plant import Entry
from .figures import number, per_cent
from .section import Section, mark, numbers, xy
from .tables import TextTable

_CHECKS = {
    "references": "The reference turbines gain nothing",
    "shuffled": "A shuffled toggle gains nothing",
    "same_wind": "Both halves saw the same wind",
    "time_of_day": "The toggle does not split day from night",
    "toggle": "The turbines steer only while the toggle is on",
}
_VERDICTS = {True: "passed", False: "FAILED", None: "not possible"}
_SHOWN_MONTHS = (1, 2, 3, 6, 9, 12, 18, 24)


def headline(summary: Entry) -> tuple[str, str]:
    """Return the main figure of a trial or a plan, and the sentences that explain it."""
    if plan := summary.get("plan"):
        return _of_a_plan(plan)
    own = summary["uplift"]
    if own["gain"] is None:
        return "No gain has been shown.", (
            "The trial is too short for an interval. That needs about a week in which the control "
            "acts, and five stretches of similar length that each hold blocks of both kinds. A "
            "block that lasts for weeks, as at the end of a log, counts against that."
        )
    figure = f"{per_cent(own['gain'])}, with a 95% interval from {_ends(own)}"
    meaning = (
        "It is the whole farm's energy while the control was on, over what normal operation would "
        "have made then."
    )
    if own["shown"]:
        return per_cent(
            own["gain"]
        ), f"measured uplift, with a 95% interval from {_ends(own)}. {meaning}"
    if failed := [
        _CHECKS[name].lower() for name, each in summary["checks"].items() if each["passed"] is False
    ]:
        return "No gain has been shown.", (
            f"The trial fails the check that {', and that '.join(failed)}. Its figure of {figure}, "
            "cannot be trusted."
        )
    verdict = (
        "The control lost energy: the uplift is"
        if own["high"] < 0
        else "The interval includes zero: the uplift is"
    )
    return "No gain has been shown.", f"{verdict} {figure}. {meaning}"


def _of_a_plan(plan: Entry) -> tuple[str, str]:
    """Return a plan's headline: the months of toggling that it needs, and what they would show."""
    gain, months = per_cent(plan["predicted_gain"]), plan["months_needed"]
    if not months:
        return (
            "No trial would show a gain.",
            f"The model predicts {gain} for this table in the SCADA's winds.",
        )
    half = plan["months_for_half_the_gain"]
    return _months(months), (
        f"of toggling will have an 80% chance of showing the {gain} that the model predicts for "
        f"this table in the SCADA's winds. If the true gain is half of that, it takes "
        f"{_months(half) if half else 'over a century'}."
    )


def facts(summary: Entry) -> Iterator[str]:
    """Yield the sentences that follow the headline of a trial or a plan."""
    if "plan" in summary:
        never = set.intersection(*(set(each["turbines"]) for each in summary["references"]))
        if always := [name for name in summary["agents"] if name in never]:
            yield f"These turbines are references in every direction: {listing(always)}."
        return
    if (own := summary.get("long_term")) and own["gain"] is not None:
        yield (
            f"Over the study's long-term wind, the uplift is {per_cent(own['gain'])} "
            f"({_ends(own)}). The trial has seen the winds of {own['covered']:.0%} of its energy."
        )
    if (predicted := summary.get("predicted_gain")) is not None and (own := summary["uplift"])[
        "gain"
    ] is not None:
        place = "within" if own["low"] <= predicted <= own["high"] else "outside"
        yield (
            f"The model predicts {per_cent(predicted)} in the same winds, which is {place} the "
            f"interval."
        )
    if offsets := summary.get("offsets"):
        held = sum(each["held"] for each in offsets)
        yield (
            f"The table's offsets were held to within 30% by {held} of the {len(offsets)} turbines "
            f"that it steered often."
        )
    elif "predicted_gain" in summary:
        why = "it seldom asks for a steady one" if "offsets" in summary else "the SCADA has none"
        yield f"Whether the turbines held the table's offsets is not known, since {why}."
    if (own := summary["without_reference"].get("elsewhere")) and own["gain"] is not None:
        yield (
            f"In the other directions alone, which have reference turbines, the uplift is "
            f"{per_cent(own['gain'])} ({_ends(own)})."
        )
    yield (
        "The trial has {blocks:,} blocks in {days:,.0f} days: {hours_on:,.0f} h with the control "
        "on and {hours_off:,.0f} h without. Another {hours_settling:,.0f} h are left out, since "
        "nacelles and wakes need {settling_minutes:.0f} minutes after a switch. Turbines that were "
        "curtailed or otherwise abnormal, in {abnormal_share:.0%} of their running time, count as "
        "having gained nothing."
    ).format(**summary["trial"])


def main_tables(summary: Entry) -> list[TextTable]:
    """Return the table of a trial's checks, or that of a plan's interval by month."""
    if plan := summary.get("plan"):
        rows = [[str(months), f"±{plan['half_width'][months - 1]:.2%}"] for months in _SHOWN_MONTHS]
        about = (
            f"The SCADA was toggled at random in blocks of {plan['block_minutes']:g} minutes, "
            f"without any effect, and measured as a trial would be. Beyond its own "
            f"{plan['measured_months']:.1f} "
            "months, the width is taken to fall as the root of the time."
        )
        return [TextTable("The interval of a trial", ["months", "95% interval"], rows, about)]
    rows = [
        [words, _VERDICTS[own["passed"]], _finding(name, own)]
        for name, words in _CHECKS.items()
        for own in [summary["checks"][name]]
    ]
    return [TextTable("Checks", ["check", "result", "found"], rows)]


def detail_tables(summary: Entry) -> list[TextTable]:
    """Return the tables at the report's end: the reference turbines, and each turbine's uplift."""
    rows = [
        ["{}° to {}°".format(*each["directions"]), listing(each["turbines"], 10) or "none"]
        for each in summary["references"]
    ]
    about = "In the directions that are not listed, the control touches no turbine."
    found = [TextTable("Reference turbines", ["wind from", "turbines"], rows, about)]
    if turbines := summary.get("turbines"):
        offsets = {each["turbine"]: each for each in summary.get("offsets", ())}
        header = ["turbine", "uplift", "95% interval"] + ["predicted"] * (
            "predicted" in turbines[0]
        )
        rows = [
            [each["turbine"], number(each["gain"], per_cent), _ends(each)]
            + [number(each.get("predicted"), per_cent)] * ("predicted" in each)
            + [
                number(offsets.get(each["turbine"], {}).get(key), "{:.1f}°".format)
                for key in ("asked", "reported")
                if offsets
            ]
            for each in turbines
        ]
        header += ["offset asked", "reported"] * bool(offsets)
        about = (
            "A turbine is taken to gain nothing in the winds in which the control does not touch "
            "it."
        )
        found.insert(0, TextTable("Each turbine", header, rows, about))
    return found


def sections(summary: Entry) -> Iterator[Section]:
    """Yield the charts of a trial or a plan, with their captions."""
    if plan := summary.get("plan"):
        months, gain = plan["months"], 100 * plan["predicted_gain"]
        marks = [
            mark("line", months, 100 * np.array(plan["half_width"]), "half of the 95% interval"),
            mark("line", months, [gain] * len(months), "predicted gain", colour=1),
            mark(
                "line", months, [gain / 1.43] * len(months), "narrow enough", colour=1, dashed=True
            ),
        ]
        caption = (
            "Once half the interval's width is below the dashed line, four trials in five "
            "would show the predicted gain."
        )
        yield Section(
            "The interval against the trial's length",
            caption,
            xy("months", "share of the energy (%)", marks),
        )
        return
    turbines, directions, checks = summary["turbines"], summary["directions"], summary["checks"]
    chart = xy(
        "", "uplift (%)", _estimates(range(len(turbines)), turbines), names=summary["agents"]
    )
    yield Section("Each turbine's uplift", "Each bar is a 95% interval.", chart)
    marks = _estimates([each["wind_direction"] for each in directions], directions)
    caption = (
        "The whole farm's uplift in each sector of 10°. It is zero where the control touches no "
        "turbine, and missing where the wind came on too few days."
    )
    yield Section(
        "Uplift by direction", caption, xy("wind direction (°)", "uplift (%)", marks, compass=True)
    )
    if own := checks["references"]["turbines"]:
        chart = xy(
            "",
            "change in power (%)",
            _estimates(range(len(own)), own),
            names=[each["turbine"] for each in own],
        )
        caption = (
            "Each turbine is compared with the other reference turbines, in the winds in "
            "which the control should leave it alone."
        )
        yield Section("Check: the references", caption, chart, half=True)
    if gains := checks["shuffled"]["gains"]:
        counts, edges = np.histogram(100 * np.array(gains), 15)
        marks = [
            mark("bars", (edges[1:] + edges[:-1]) / 2, counts, "shuffled toggles", colour="grey")
        ]
        marks += [
            mark(
                "line",
                [100 * (summary["uplift"]["gain"] or 0)] * 2,
                [0, counts.max()],
                "the real one",
            )
        ]
        caption = (
            "The chart counts the uplifts that would be measured if the blocks had been "
            "switched on in other orders."
        )
        yield Section(
            "Check: a shuffled toggle", caption, xy("uplift (%)", "toggles", marks), half=True
        )
    for key, step, label in (
        ("by_speed", 1, "wind speed (m/s)"),
        ("by_direction", 10, "wind direction (°)"),
    ):
        halves = (np.array(checks["same_wind"][half][key]) for half in ("on", "off"))
        marks = [
            mark("line", step * np.arange(len(shares)), 100 * shares, name, colour=colour)
            for shares, name, colour in zip(
                halves, ("control on", "normal operation"), (0, "grey"), strict=True
            )
        ]
        chart = xy(label, "share of the time (%)", marks, compass=step > 1)
        yield Section(f"Check: the halves' {label.partition(' (')[0]}", "", chart, half=True)


def _estimates(places: Sequence[float], entries: Sequence[Entry]) -> list[Entry]:
    """Return the chart's marks for measured gains, their intervals and any predicted gains."""
    gain, low, high, predicted = (
        100 * np.array([each.get(key) for each in entries], float)
        for key in ("gain", "low", "high", "predicted")
    )
    marks = [
        mark("whiskers", places, low, high=numbers(high)),
        mark("dots", places, gain, "measured"),
    ]
    return [mark("dots", places, predicted, "predicted", colour=1)] * bool(
        np.isfinite(predicted).any()
    ) + marks


def _finding(name: str, own: Entry) -> str:
    """Return a few words on what the check of this `name` has found."""
    if own["passed"] is None:
        lacking = {"references": "no direction has two references", "toggle": "no offsets to go by"}
        return lacking.get(name, "too few blocks")
    if name == "toggle":
        return f"{own['share_off']:.0%} of the steering is with the toggle off"
    if name == "references":
        most = max(own["turbines"], key=lambda each: max(each["low"], -each["high"]))
        return f"the largest change is of {most['turbine']} while untouched, {_ends(most)}"
    if name == "shuffled":
        return (
            f"mean {per_cent(own['mean_gain'])}; {own['share_excluding_zero']:.0%} of intervals "
            f"leave out zero"
        )
    if name == "same_wind":
        return f"{own['on']['wind_speed']:.2f} m/s on, {own['off']['wind_speed']:.2f} m/s off"
    return (
        f"blocks of {own['block_hours']:.1f} h, at "
        f"{'the same' if own['same_hours'] else 'changing'} hours"
    )


def _ends(own: Entry) -> str:
    if own["gain"] == own["low"] == 0:
        return "untouched"
    return "n/a" if own["gain"] is None else f"{per_cent(own['low'])} to {per_cent(own['high'])}"


def _months(count: int) -> str:
    return f"{count:,} month{'s' * (count != 1)}"
