"""Finding a quantity's columns at several heights, as masts and weather models give them."""

from dataclasses import replace

import numpy as np

from .headers import Header
from .table import Table


def by_height(table: Table, role: str, wanted: float) -> list[tuple[Header, float]]:
    """Return a role's columns, each with its height in metres, the nearest to `wanted` first.

    The list is empty if the headers have no heights, or if their numbers are those of turbines.
    """
    found = [(*own, header) for header in table.headers if (own := header.height(role))]
    heights = sorted({height for height, *_ in found})
    # Without a unit, numbers that count up by ones name turbines.
    spaced = heights and heights[-1] >= 10 and (np.diff(heights) >= 2).all()
    if not any(in_metres for _, in_metres, _ in found) and not (
        spaced and len(found) >= len(table.numbered(role))
    ):
        return []
    found.sort(key=lambda each: (abs(each[0] - wanted), -each[0]))
    # In `Speed (80m)` or `Speed_80_m`, what looks like a unit is the height's.
    return [
        (replace(header, unit=None) if (header.unit or "").endswith("m") else header, height)
        for height, _, header in found
    ]
