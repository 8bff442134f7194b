"""Columns that roses and series share."""

import numpy as np

from ..core.arrays import Floats
from ..files.source import warn
from ..files.tables.headers import SHARE, Header
from ..files.tables.table import Table

_MISSING = ("nan", "na", "n/a", "null", "none")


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


def price_column(table: Table) -> Header | None:
    """Before the table is loaded, return its column of prices, under a usual name or any name that
    holds the word. A column of words, such as `price zone`, is not one."""
    named = (each for each in table.headers if "price" in each.stem.casefold() and not each.mapped)
    for header in filter(None, (table.find("price"), *named)):
        first = table.first_cell(header)
        if header.mapped or not first[:1].isalpha() or first.casefold() in _MISSING:
            return header
    return None


def prices(table: Table, column: Header, gaps: bool) -> Floats | None:
    """Return the prices, with NaN for those that are missing if `gaps` allows that."""
    values = table.numbers(column, junk=gaps)
    if not np.nansum(np.abs(values)):
        warn(f"{table.path.name}: '{column.text}' holds no price other than 0, and is not used.")
        return None
    table.note(f"took '{column.text}' as the price of energy, for `revenue_gain`.")
    return values
