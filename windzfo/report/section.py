"""A part of the page, and the plain data from which charts.js draws its chart."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..plant import Entry
from .series import Band


@dataclass(frozen=True)
class Section:
    """One chart of the report, with its title and caption."""

    title: str
    caption: str
    chart: Entry
    """The plain data from which assets/charts.js draws the chart, such as `xy` returns."""
    half: bool = False
    """Whether the chart may take half the page's width, beside another."""


def numbers(values: ArrayLike) -> list[float | None]:
    """Return values as a list for JSON, with the seven digits that a chart can show, and with None
    for each value that is not finite."""
    listed = np.asarray(values, float).tolist()
    return [float(f"{each:.7g}") if np.isfinite(each) else None for each in listed]


def mark(kind: str, x: ArrayLike, y: ArrayLike, label: str = "", **style: Any) -> Entry:
    """Return one series of a chart, with its label for the legend.

    `kind` is "line", "bars", "dots", "band" or "whiskers". A band and whiskers reach from `y` to
    the values that are given as `high`.
    """
    return {"kind": kind, "x": numbers(x), "y": numbers(y), "label": label, **style}


def banded(band: Band, label: str, colour: int) -> list[Entry]:
    """Return the marks of a mean as a line, within a band of one standard deviation to either side.
    The band is left out if the trials do not differ."""
    x, mean, std = band
    shade = [mark("band", x, mean - std, high=numbers(mean + std), colour=colour)]
    return [*(shade if std.any() else []), mark("line", x, mean, label, colour=colour)]


def xy(x_label: str, y_label: str, marks: Sequence[Entry], **options: Any) -> Entry:
    """Return a chart that draws `marks` on x and y axes.

    Among the options, `names` labels the positions 0, 1, … along x, `log` makes the y axis
    logarithmic, and `free` lets the y axis leave out 0. `limit` keeps the y axis within that
    distance of 0, and `compass` puts the ticks of x at round wind directions.
    """
    return {"kind": "xy", "xLabel": x_label, "yLabel": y_label, "marks": list(marks), **options}


def by_turbine(names: Sequence[str], label: str, values: ArrayLike) -> Entry:
    """Return a chart with a bar for each turbine. `label` is that of the y axis."""
    return xy("", label, [mark("bars", range(len(names)), values)], names=list(names))
