"""Columns that roses and series share."""

from ..core.arrays import Floats
from ..files.source import warn
from ..files.tables.headers import SHARE, Header
from ..files.tables.table import Table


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


def warn_of_values(table: Table) -> None:
    for header in table.headers:
        if header.rank("value") is not None or "price" in header.stem.casefold():
            warn(f"{table.path.name}: '{header.text}' is not used. Gains are of energy, not value.")
