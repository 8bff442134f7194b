"""What the farm's rules cost, and how well a power limit was followed."""

from collections.abc import Iterator

import numpy as np

from ..errors import listing
from ..plant import Entry
from .figures import number
from .section import Section, mark, xy

_KINDS = {"stops": "stops", "caps": "the turbines' caps", "power_limit": "the farm's power limit"}


def limit_facts(summary: Entry) -> Iterator[str]:
    """Yield sentences on how well a power limit was followed, and on what the farm's rules cost."""
    if tracking := summary.get("tracking"):
        yield from _tracking_facts(tracking)
    if not (found := summary.get("restrictions")):
        return
    costs, whole = found["costs"], found.get("unrestricted_gwh")
    if whole is not None and "ideal_rotors" in summary:
        whole = None
    each = [
        f"{name} {costs[kind]:.2%}" + (f" ({costs[kind] * whole:,.2f} GWh a year)" if whole else "")
        for kind, name in _KINDS.items()
        if kind in costs
    ]
    if each:
        yield (
            f"In normal operation, the rules cost these shares of the energy: {listing(each)}. The "
            "gain is measured against normal operation under the same rules."
        )
    if "yaw" in costs:
        yield f"The restrictions on yaw cost {100 * costs['yaw']:.2f} points of gain, at the bins."


def _tracking_facts(tracking: Entry) -> Iterator[str]:
    """Yield sentences on how closely the farm followed its power limit, and how far it went
    over."""
    error, settled = (
        number(tracking[key], "{:.2%}".format) for key in ("rms_error", "settled_rms_error")
    )
    yield (
        f"The farm followed its power limit within {error} RMS, and within {settled} from a minute "
        "after each step. Where the wind could not give the limit, that is measured from what "
        "normal operation would have made."
    )
    yield (
        f"It was over the limit for {60 * tracking['hours_over']:,.1f} minutes, by "
        f"{tracking['energy_over_mwh']:,.3f} MWh in all and by {tracking['largest_excess']:.1%} at "
        f"most. It left {tracking['energy_missed_mwh']:,.3f} MWh unmade that wind and limit both "
        f"allowed. The limit itself took {tracking['energy_curtailed_mwh']:,.3f} MWh."
    )


def limit_sections(summary: Entry) -> Iterator[Section]:
    """Yield the chart of the farm's power and its limit against time, if a limit was followed."""
    if not (tracking := summary.get("tracking")):
        return
    course = {key: np.array(values, float) for key, values in tracking["course"].items()}
    unit, factor = ("minutes", 60) if course["hours"][-1] < 3 else ("hours", 1)
    marks = [
        mark("line", factor * course["hours"], course[key], label, colour=colour)
        for key, label, colour in (
            ("available_mw", "normal operation without the limit", "grey"),
            ("power_mw", "the farm", 0),
            ("limit_mw", "the limit", 1),
        )
    ]
    marks[-1]["dashed"] = True
    caption = "The chart shows the first trial. A long run is averaged over equal parts."
    yield Section("Power against its limit", caption, xy(unit, "power (MW)", marks))
