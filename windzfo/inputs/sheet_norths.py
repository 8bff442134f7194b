"""Reading the north offset on a turbine's sheet, and whether the sheet's directions allow for
it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import InputError
from ..files.tables.headers import plain
from ..tables.workbook import NORTH_APPLIED, OWN_DIRECTION
from .sheet_cells import Sheet, number_in

_LABEL = re.compile(r"north\W+offset\W+(to be|already) applied")


class SheetNorth(NamedTuple):
    """The north offset that a turbine's sheet states."""

    offset: float
    """The true direction minus the direction that the turbine reports, in degrees."""
    applied: bool
    """Whether the sheet lists directions as its turbine reports them, and not from true north."""


def take_north(sheet: Sheet) -> SheetNorth | None:
    """Return the north offset that a sheet states, and remove that row from the sheet, since its
    number and its words would pass for part of a table."""
    for row, cells in sheet.rows.items():
        for column, text in sheet.texts(row).items():
            if not (label := _LABEL.match(text)):
                continue
            beside = [own for own in cells if own > column]
            numbers = [own for own in beside if number_in(cells[own]) is not None]
            if not beside:
                raise InputError(f"{sheet.where((row, column))}: no north offset stands beside it.")
            offset = sheet.figure((row, (numbers or beside)[0]), "north offset", -360, 360)
            del sheet.rows[row]
            return SheetNorth(offset, label[1] == "already")
    return None


def is_by_own_direction(sheets: Sequence[Sheet]) -> bool:
    """Return whether any cell says that the sheets list directions as their turbines report
    them."""
    texts = (text for sheet in sheets for row in sheet.rows for text in sheet.texts(row).values())
    return any(plain(text).startswith(plain(OWN_DIRECTION)) for text in texts)


def turn_to_true_north(sheet: Sheet, north: SheetNorth | None, by_own_direction: bool) -> float:
    """Return the degrees to add to a sheet's directions so that they count from true north."""
    if north:
        return north.offset if north.applied else 0.0
    if by_own_direction:
        raise InputError(
            f"sheet '{sheet.title}' has no north offset, but the workbook is by each turbine's own "
            f"reported direction. Write '{NORTH_APPLIED}' and the number above its table."
        )
    return 0.0
