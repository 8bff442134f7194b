"""Reading the columns of turbulence intensity and of price, which roses and series share."""

import numpy as np

from ..core.arrays import Floats
from ..files.source import warn
from ..files.tables.headers import SHARE, Header
from ..files.tables.table import Table

_MISSING = ("nan", "na", "n/a", "null", "none")


def stated_turbulence(
    table: Table, column: Header | None, turbulence: float | None
) -> Header | None:
    """Return the file's column of turbulence, or None if the study's `turbulence` overrides it."""
    if column and turbulence is not None:
        table.note("the study's turbulence_intensity replaces the file's.")
    return column if turbulence is None else None


def turbulence_shares(table: Table, column: Header, junk: bool) -> Floats:
    """Return a column of turbulence intensities as fractions, taking per cent if most exceed 1.

    With `junk`, a cell that is not a number becomes NaN and is not refused.
    """
    values = table.numbers(column, SHARE, junk=junk)
    if (values > 1).sum() > (values <= 1).sum():
        table.note("read the turbulence intensity as per cent.")
        return values / 100
    return values


def price_column(table: Table) -> Header | None:
    """Return a table's column of energy prices, or None. This works before the table is loaded.

    The column has a usual name, or any name with the word "price". A column of words, such as
    `price zone`, is not taken.
    """
    named = (each for each in table.headers if "price" in each.stem.casefold() and not each.mapped)
    for header in filter(None, (table.find("price"), *named)):
        first = table.first_cell(header)
        if header.mapped or not first[:1].isalpha() or first.casefold() in _MISSING:
            return header
    return None


def prices(table: Table, column: Header, gaps: bool) -> Floats | None:
    """Return a column's prices, or None with a warning if it has no price other than 0.

    With `gaps`, a missing price becomes NaN and is not refused.
    """
    values = table.numbers(column, junk=gaps)
    if not np.nansum(np.abs(values)):
        warn(f"{table.path.name}: '{column.text}' holds no price other than 0, and is not used.")
        return None
    table.note(f"took '{column.text}' as the price of energy, for `revenue_gain`.")
    return values
