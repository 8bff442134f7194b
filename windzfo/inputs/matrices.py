"""Reading a wind rose that is a matrix of direction by speed, either way round."""

import re
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..errors import InputError
from ..files.tables.headers import NAMES, SPEED, Header, plain
from ..files.tables.table import Table
from .climates import Climate, Place, of_sectors
from .labels import label_value, middle

# The labels of rows and columns that hold totals, which are left out.
_SUMS = ("all", "total", "sum", "")


def is_matrix(table: Table) -> bool:
    """Return whether a table's headers after the first are the labels of directions or speeds."""
    labels = [each for each in table.headers[1:] if plain(each.stem) not in _SUMS]
    return len(labels) > 1 and all(label_value(each.stem) is not None for each in labels)


def read_matrix(table: Table, place: Place) -> Climate:
    """Return the climate in a matrix of frequencies, whose first column labels the rows."""
    corner, *others = table.headers
    columns = [each for each in others if plain(each.stem) not in _SUMS]
    unlabelled = [each for each in table.unlabelled() if each.index]
    corner = table.headers[0]
    table.load([corner, *columns, *unlabelled])
    table.keep(np.array([plain(text) not in _SUMS for text in table.texts(corner)]))
    rows = np.array([label_value(text) for text in table.texts(corner)], dtype=float)
    table.refuse(corner, np.isnan(rows), "a direction or a speed")
    across = np.array([label_value(each.stem) for each in columns], dtype=float)
    weights = np.nan_to_num(np.column_stack([table.numbers(each, gaps=True) for each in columns]))
    for column in unlabelled:
        rows = _labels_beside(table, column, rows, weights.sum(axis=1))
    unit = next((SPEED[each.unit] for each in (corner, *columns) if each.unit in SPEED), 1.0)
    if not _rows_are_directions(corner.stem, rows, across):
        rows, across, weights = across, rows, weights.T
    table.note(f"read it as a matrix of {len(rows)} directions by {len(across)} speeds.")
    directions, merged = np.unique(rows % 360, return_inverse=True)
    weights = np.eye(len(directions))[merged].T @ weights
    return replace(of_sectors(directions, across * unit, weights, place), in_sectors=False)


def _labels_beside(table: Table, column: Header, rows: Floats, sums: Floats) -> Floats:
    """Return the rows' labels, corrected for what a column without a header turns out to hold.

    The column may hold the bins' upper edges, the true labels beside a count of the rows, or the
    rows' `sums`. Any other column is refused.
    """
    values, first = table.numbers(column, gaps=True), table.headers[0].text
    if column.index == 1 and len(rows) > 1:
        if (values[:-1] % 360 == rows[1:] % 360).all():
            table.note(f"read '{first}' and {column.text} as the edges of each bin.")
            return np.array([*map(middle, rows, values)])
        if rows[0] in (0, 1) and (np.diff(rows) == 1).all() and (np.diff(values) > 0).all():
            table.note(f"'{first}' counts the rows, so took their labels from {column.text}.")
            return values
    # Rounded values add up to within a few digits of their rounded sum.
    if np.abs(values - sums).max() <= 0.02 * sums.max():
        table.note(f"{column.text} has no label and holds the rows' sums, so it is left out.")
        return rows
    raise InputError(
        f"{column.text} has no label, and holds neither the rows' sums nor their bins' edges. "
        "Give it a direction or a speed, or remove it."
    )


def _rows_are_directions(corner: str, rows: Floats, across: Floats) -> bool:
    """Return whether the rows are the directions and the columns the speeds.

    Labels above 110 can only be directions. If that does not decide, the corner's header does.
    """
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
