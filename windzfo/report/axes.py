"""The colours and small helpers that the matplotlib plots share."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.axis import Axis

from ..errors import InputError
from ..plant import Entry
from ..results.result import Result, content_of

TUNED, NORMAL_GREY = "#1f6fb2", "#9aa3ad"
# A name in a plot is cut to this many characters.
_LONGEST_NAME = 22


def axes_or_new(ax: Axes | None) -> Axes:
    """Return the given axes, or those of a new pyplot figure if `ax` is None."""
    if ax is not None:
        return ax
    # pyplot picks a window system, which the report must not need.
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def safe_label(text: str) -> str:
    """Return a user's text as a label: cut short if it is long, and with `$` escaped so that
    matplotlib does not read it as mathematics."""
    short = text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"
    return short.replace("$", r"\$")


def name_ticks(axis: Axis, names: Sequence[str], most: int, **style: object) -> None:
    """Label the positions 0, 1, … of an axis with `names`. If there are more than `most` names,
    only evenly spaced ones are shown."""
    places = range(0, len(names), math.ceil(len(names) / most))
    axis.set_ticks(places, [safe_label(names[place]) for place in places], minor=False, **style)


def chosen_run(result: Result, run: int | None) -> Entry:
    """Return the summary's entry for the given run, or by default for the run that adds the most
    energy."""
    content = content_of(result)
    runs: list[Entry] = content.summary["runs"]
    if run is not None and not 0 <= run < len(runs):
        raise InputError(f"There is no run {run}: this result has 0 to {len(runs) - 1}.")
    entry: Entry = runs[content.scene["run"] if run is None else run]
    return entry


def require(present: object, what: str) -> None:
    """Raise `InputError`, saying that the plot needs `what`, unless `present` is true."""
    if not present:
        raise InputError(f"This plot needs {what}, which the result lacks.")


def style_axes(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    """Label the axes, give them the plots' common grid and frame, and return them."""
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.grid(color="#e4e7eb")
    ax.spines[["top", "right"]].set_visible(False)
    return ax
