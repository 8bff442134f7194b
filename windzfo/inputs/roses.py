"""Wind roses: a row for each direction and speed."""

from pathlib import Path

import numpy as np

from ..core.arrays import Floats
from ..errors import InputError, listing
from ..farm.wind import DEFAULT_TURBULENCE, FASTEST, MOST_CONDITIONS, Wind
from ..files.settings import TableOptions
from ..files.source import blamed_on
from ..files.tables.headers import ANGLE, SHARE, SPEED, Header
from ..files.tables.table import Table

_ROLES = ("direction", "speed", "frequency", "turbulence")


def read_rose(path: Path, options: TableOptions, turbulence: float | None) -> tuple[Wind, bool]:
    """The rose, and whether its turbulence was stated.

    A given `turbulence` overrides the file's.
    """
    with blamed_on(path):
        table = Table(path, options, _ROLES, most_rows=MOST_CONDITIONS)
        used = [table.need("direction"), table.need("speed"), *map(table.find, _ROLES[2:])]
        table.load(used)
        direction, speed = (table.need(role) for role in _ROLES[:2])
        directions, speeds = table.numbers(direction, ANGLE), table.numbers(speed, SPEED)
        table.refuse(direction, np.abs(directions) > 360, "a direction from 0 to 360")
        table.refuse(speed, (speeds < 0) | (speeds > FASTEST), f"a speed from 0 to {FASTEST:g} m/s")

        intensities = np.full(len(speeds), DEFAULT_TURBULENCE if turbulence is None else turbulence)
        if column := stated_turbulence(table, used[3], turbulence):
            intensities = turbulence_shares(table, column, junk=False)
            table.refuse(column, (intensities < 0) | (intensities > 1), "a share from 0 to 1")
        weights = _weights(table, used)

        cells = np.column_stack([directions % 360, speeds, intensities])
        _, first, place = np.unique(cells, axis=0, return_index=True, return_inverse=True)
        if len(first) < len(cells):
            again = np.delete(table.lines, first)
            table.note(f"added up the weights of bins that come again, on line {listing(again)}.")
        order = np.argsort(first)
        rows, shares = first[order], np.bincount(place.ravel(), weights)[order] / weights.sum()
        wind = Wind(directions[rows] % 360, speeds[rows], intensities[rows], shares)
        return wind, column is not None or turbulence is not None


def stated_turbulence(
    table: Table, column: Header | None, turbulence: float | None
) -> Header | None:
    """The file's column of turbulence, unless the study overrides it."""
    if column and turbulence is not None:
        table.note("the study's turbulence_intensity replaces the file's.")
    return column if turbulence is None else None


def turbulence_shares(table: Table, column: Header, junk: bool) -> Floats:
    values = table.numbers(column, SHARE, junk=junk)
    if (values > 1).sum() > (values <= 1).sum():
        table.note("read the turbulence intensity as per cent.")
        return values / 100
    return values


def _weights(table: Table, used: list[Header | None]) -> Floats:
    if (column := used[2]) is None:
        if others := [each.text for each in table.headers if each.text and each not in used]:
            raise InputError(
                f"no column is named as the frequency. If {listing(map(repr, others))} "
                "holds it, say so "
                "with `columns: {frequency: …}`. For equal weights, remove the column."
            )
        table.note("it has no frequency column, so all its rows weigh the same.")
        return np.ones(len(table.lines))
    weights = table.numbers(column)
    table.refuse(column, weights < 0, "0 or more")
    if not weights.any():
        raise InputError(f"every {column.text} is 0.")
    if weights.sum() < 0.99:
        table.note(
            f"its frequencies sum to {weights.sum():.3g}, and were scaled up to a whole year."
        )
    return weights
