"""The chart and the table of the loads that a simulator such as FAST.Farm gave for each turbine."""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import ratio
from ..plant import Entry
from .figures import per_cent
from .section import Section, mark, xy
from .tables import TextTable

_ABOUT = (
    "Moments are damage-equivalent loads (DELs): the range that does the same fatigue damage at "
    "one cycle a second, with a Wöhler exponent of 10 for blades and 4 for towers. Normal "
    "operation meets the same turbulence."
)
_ONE_SEED = (
    "These are of one seed, so their scatter is not known, and it is often 5 to 10 points. Give "
    "`plant.seeds: 3` to see it, or `trials: 3` in closed loop."
)
_SEEDS = "After ± stands the standard deviation of one seed's change, in points, over {} seeds."


def load_sections(summary: Entry) -> Iterator[Section]:
    """Yield the chart of the change in each turbine's energy and simulated fatigue loads."""
    names, marks = summary["agents"], []
    shown = [each for each in summary.get("loads", ()) if each["unit"] != "°/h"]
    for colour, each in enumerate(shown):
        change = 100 * (ratio(np.array(each["tuned"]), np.array(each["baseline"]), np.nan) - 1)
        label = each["name"] if colour else "energy"
        marks.append(
            mark("dots" if colour else "bars", range(len(names)), change, label, colour=colour)
        )
    if marks:
        chart = xy("", "change from normal operation (%)", marks, names=names)
        yield Section(
            "Energy gained against load added",
            "Bars are energy, and dots are fatigue loads.",
            chart,
        )


def load_tables(summary: Entry) -> list[TextTable]:
    """Return the table of each turbine's simulated power and loads, with and without the control.
    The list is empty if the summary has no such loads."""
    rows = []
    for place, name in enumerate(summary["agents"]):
        for number, each in enumerate(summary.get("loads", ())):
            before, after = each["baseline"][place], each["tuned"][place]
            change = per_cent(after / before - 1) if before else ""
            if change and (scatter := each.get("change_std")):
                change += f" ± {100 * scatter[place]:.1f}"
            what = f"{each['name']}, {each['unit']}"
            rows.append(["" if number else name, what, f"{before:,.0f}", f"{after:,.0f}", change])
    header = ["turbine", "", "normal", "controlled", "change"]
    seeds = max((each.get("seeds", 1) for each in summary.get("loads", ())), default=1)
    about = f"{_ABOUT} {_SEEDS.format(seeds) if seeds > 1 else _ONE_SEED}"
    return [TextTable("Power and loads", header, rows, about)] if rows else []
