"""What the plots share."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.axis import Axis

from ..errors import InputError
from ..plant import Entry
from ..results.result import Result, content_of

TUNED, NORMAL_GREY = "#1f6fb2", "#9aa3ad"
_LONGEST_NAME = 22


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    # pyplot picks a window system, which the report must not need.
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def literal(text: str) -> str:
    """A user's text, kept short and out of matplotlib's mathematics."""
    short = text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"
    return short.replace("$", r"\$")


def name_ticks(axis: Axis, names: Sequence[str], most: int, **style: object) -> None:
    """Every name, or an even choice of at most `most`."""
    places = range(0, len(names), math.ceil(len(names) / most))
    axis.set_ticks(places, [literal(names[place]) for place in places], minor=False, **style)


def chosen_run(result: Result, run: int | None) -> Entry:
    """The given run's entry, or that of the run which adds the most energy."""
    content = content_of(result)
    runs: list[Entry] = content.summary["runs"]
    if run is not None and not 0 <= run < len(runs):
        raise InputError(f"There is no run {run}: this result has 0 to {len(runs) - 1}.")
    entry: Entry = runs[content.scene["run"] if run is None else run]
    return entry


def require(present: object, what: str) -> None:
    if not present:
        raise InputError(f"This plot needs {what}, which the result lacks.")


def tidy(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.grid(color="#e4e7eb")
    ax.spines[["top", "right"]].set_visible(False)
    return ax
