"""A rose as a matrix of direction by speed, either way round."""

import re
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..errors import InputError
from ..files.tables.headers import NAMES, SPEED, plain
from ..files.tables.table import Table
from .climates import Climate, Place, of_sectors

_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()  # noqa: SIM905
_NUMBER = r"(\d+(?:[.,]\d+)?)\s*(?:°|deg|m/s)?"
_LABEL = re.compile(rf"(?:ws|wd)?[\s_(\[]*{_NUMBER}(?:\s*(?:-|–|to|, )\s*{_NUMBER})?[)\]]?", re.I)
_SUMS = ("all", "total", "sum", "")


def label_value(text: str) -> float | None:
    """A number, the middle of a range, or a point of the compass."""
    if text.upper() in _POINTS:
        return 22.5 * _POINTS.index(text.upper())
    if not (match := _LABEL.fullmatch(text.strip())):
        return None
    low, high = (float((each or match[1]).replace(",", ".")) for each in match.groups())
    return (low + (high - low) % 360 / 2) % 360 if high != low else low


def is_matrix(table: Table) -> bool:
    labels = [each for each in table.headers[1:] if plain(each.stem) not in _SUMS]
    return len(labels) > 1 and all(label_value(each.stem) is not None for each in labels)


def read_matrix(table: Table, place: Place) -> Climate:
    corner, columns = (
        table.headers[0],
        [each for each in table.headers[1:] if plain(each.stem) not in _SUMS],
    )
    table.load([corner, *columns])
    table.keep(np.array([plain(text) not in _SUMS for text in table.texts(corner)]))
    rows = np.array([label_value(text) for text in table.texts(corner)], dtype=float)
    table.refuse(corner, np.isnan(rows), "a direction or a speed")
    across = np.array([label_value(each.stem) for each in columns], dtype=float)
    weights = np.nan_to_num(np.column_stack([table.numbers(each, gaps=True) for each in columns]))
    unit = next((SPEED[each.unit] for each in (corner, *columns) if each.unit in SPEED), 1.0)
    if not _rows_are_directions(corner.stem, rows, across):
        rows, across, weights = across, rows, weights.T
    table.note(f"read it as a matrix of {len(rows)} directions by {len(across)} speeds.")
    directions, merged = np.unique(rows % 360, return_inverse=True)
    weights = np.eye(len(directions))[merged].T @ weights
    return replace(of_sectors(directions, across * unit, weights, place), in_sectors=False)


def _rows_are_directions(corner: str, rows: Floats, across: Floats) -> bool:
    wide = [bool(each.max(initial=0) > 110) for each in (rows, across)]
    if wide[0] != wide[1]:
        return wide[0]
    first = plain(re.split(r"[/\\|]", corner)[0])
    for role in ("direction", "speed"):
        if first in NAMES[role].split():
            return role == "direction"
    raise InputError(
        "it is a matrix, but which way round? Name its first column `direction` or `speed`."
    )
