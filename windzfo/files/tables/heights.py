"""Columns for several heights, as masts and weather models give them."""

from dataclasses import replace

import numpy as np

from .headers import Header
from .table import Table


def nearest_height(
    table: Table, role: str, wanted: float
) -> tuple[Header, float, list[float]] | None:
    """The column, its height, and all the heights. None if the numbers are those of turbines."""
    found = [(*own, header) for header in table.headers if (own := header.height(role))]
    heights = sorted({height for height, *_ in found})
    # Without a unit, numbers that count up by ones name turbines.
    spaced = heights and heights[-1] >= 10 and (np.diff(heights) >= 2).all()
    if not any(in_metres for _, in_metres, _ in found) and not (
        spaced and len(found) >= len(table.numbered(role))
    ):
        return None
    height, _, header = min(found, key=lambda each: (abs(each[0] - wanted), -each[0]))
    is_height = header.unit and header.unit.endswith("m")
    return replace(header, unit=None) if is_height else header, height, heights
