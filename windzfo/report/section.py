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
    title: str
    caption: str
    chart: Entry
    half: bool = False


def numbers(values: ArrayLike) -> list[float | None]:
    """With the digits that a chart can show."""
    listed = np.asarray(values, float).tolist()
    return [float(f"{each:.7g}") if np.isfinite(each) else None for each in listed]


def mark(kind: str, x: ArrayLike, y: ArrayLike, label: str = "", **style: Any) -> Entry:
    """`kind` is line, bars, dots, band or whiskers. The last two go from `y` to its `high`."""
    return {"kind": kind, "x": numbers(x), "y": numbers(y), "label": label, **style}


def banded(band: Band, label: str, colour: int) -> list[Entry]:
    x, mean, std = band
    shade = [mark("band", x, mean - std, high=numbers(mean + std), colour=colour)]
    return [*(shade if std.any() else []), mark("line", x, mean, label, colour=colour)]


def xy(x_label: str, y_label: str, marks: Sequence[Entry], **options: Any) -> Entry:
    """Options: `names` for the places along x, `log` for y, and `free` to leave out y = 0."""
    return {"kind": "xy", "xLabel": x_label, "yLabel": y_label, "marks": list(marks), **options}


def by_turbine(names: Sequence[str], label: str, values: ArrayLike) -> Entry:
    return xy("", label, [mark("bars", range(len(names)), values)], names=list(names))
