"""What the setpoints do to the turbines' lifetime loads, in words, charts and a table."""

from collections.abc import Iterator

import numpy as np

from ..plant import Entry
from ..results.fatigue import (
    PART_NAMES,
    about_the_model,
    effective_turbulence,
    of_the_trade,
    parts_of,
    worst_turbine,
)
from .figures import number, per_cent
from .section import Section, mark, xy
from .tables import TextTable


def revenue_sentence(summary: Entry) -> str:
    """Return what the headline says of revenue, if the winds have prices."""
    figures = summary["field"] if "supervisor" in summary and "field" in summary else None
    figures = figures or summary.get("delivered", summary)
    if "revenue_gain" not in figures:
        return ""
    if figures["revenue_gain"] is None:
        return " At the given prices normal operation earns nothing, so revenue has no gain."
    return f" At the given prices, revenue changes by {per_cent(figures['revenue_gain'])}."


def fatigue_sentence(summary: Entry) -> str:
    """Return the headline's sentence on the turbine whose load rises most, or "" without loads.

    In a comparison, the sentence is about the plant or controller with which that rise is largest.
    """
    members = summary.get("plants", {}) | summary.get("controllers", {}) or {"": summary}
    found = {label: own["fatigue"] for label, own in members.items() if "fatigue" in own}
    if not found:
        return ""
    label = max(found, key=lambda label: found[label]["worst"]["share"])
    return f" {worst_turbine(found[label])}" + f" That is with {label}." * bool(label)


def fatigue_facts(summary: Entry) -> Iterator[str]:
    """Yield sentences on the farm's loads, its effective turbulence and the load model's
    accuracy."""
    if fatigue := summary.get("fatigue"):
        yield from of_the_trade(summary)
        yield from effective_turbulence(summary)
        yield about_the_model(fatigue)
    members = summary.get("plants", {}) | summary.get("controllers", {})
    yield from {about_the_model(own["fatigue"]) for own in members.values() if "fatigue" in own}


def fatigue_sections(summary: Entry) -> Iterator[Section]:
    """Yield the charts of each turbine's energy and lifetime loads, and of its effective
    turbulence."""
    if not (fatigue := summary.get("fatigue")):
        return
    names = summary["agents"]
    places, energy = range(len(names)), _changes_in_per_cent(fatigue["energy"])
    marks = [mark("bars", places, energy, "energy", colour="grey")]
    for colour, (part, label) in enumerate(parts_of(fatigue).items()):
        marks.append(
            mark("dots", places, _changes_in_per_cent(fatigue[part]), label, colour=colour)
        )
    yield Section(
        "Energy against lifetime load",
        "Bars are each turbine's energy, and dots its damage-equivalent loads (DELs). A dot above "
        "0 is a turbine that ages faster than in normal operation.",
        xy("", "change from normal operation (%)", marks, names=names),
    )
    turbulence = fatigue["effective_turbulence"]
    marks = [
        mark("dots", places, 100 * np.array(turbulence[key], float), label, colour=colour)
        for key, label, colour in (("baseline", "normal", "grey"), ("tuned", "controlled", 0))
    ]
    yield Section(
        "Effective turbulence",
        "By IEC 61400-1, over the winds in which each turbine runs, with a Wöhler exponent of 10. "
        "In that standard, a lower thrust weakens a wake, but yaw does not move the wake aside.",
        xy("", "turbulence intensity (%)", marks, names=names, free=True),
    )


def fatigue_tables(summary: Entry, most: int | None = None) -> list[TextTable]:
    """Return a table of each turbine's energy and loads, or an empty list if there are no loads.

    `most` limits the table to that many turbines, those whose load rises most. A comparison's table
    has a row for each plant or controller instead.
    """
    members = summary.get("plants", {}) | summary.get("controllers", {})
    if compared := {label: own["fatigue"] for label, own in members.items() if "fatigue" in own}:
        rows = [
            [
                label,
                *(per_cent(own["farm"][part] - 1) for part in PART_NAMES),
                own["worst"]["turbine"],
                per_cent(own["worst"]["share"] - 1),
            ]
            for label, own in compared.items()
        ]
        header = ["", "blade roots", "tower bases", "worst turbine", "its load"]
        about = "The change in lifetime load, summed over the farm, and where it rises most."
        return [TextTable("Fatigue", header, rows, about)]
    if not (fatigue := summary.get("fatigue")):
        return []
    parts, turbulence, names = parts_of(fatigue), fatigue["effective_turbulence"], summary["agents"]
    places, title = list(range(len(names))), "Each turbine's energy and lifetime loads"
    if most and len(names) > most:
        places.sort(key=lambda place: -max(fatigue[part][place] for part in parts))
        places, title = places[:most], f"The {most} of {len(names)} turbines whose load rises most"
    rows = [
        [
            names[place],
            *(per_cent(fatigue[key][place] - 1) for key in ("energy", *parts)),
            *(number(turbulence[key][place], "{:.1%}".format) for key in ("baseline", "tuned")),
        ]
        for place in places
    ]
    header = ["turbine", "energy", *parts.values(), "normal TI", "controlled TI"]
    about = (
        "Energy and loads are changes from normal operation. TI is the effective turbulence "
        "intensity by IEC 61400-1."
    )
    return [TextTable(title, header, rows, about)]


def _changes_in_per_cent(shares: list[float]) -> list[float]:
    """Return shares of the normal value as changes in per cent, such as 2 for 1.02."""
    return [100 * (share - 1) for share in shares]
