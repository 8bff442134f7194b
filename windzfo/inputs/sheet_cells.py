"""Reading the filled cells of a workbook's sheets, with numbers as people type them."""

import re
import unicodedata
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError, listing
from ..files.tables.rows import opened_workbook

Place = tuple[int, int]
"""A cell's row and column, both counted from 1."""

# No figure of a look-up table reaches a thousand, so a comma can only be a decimal mark.
_TYPED_NUMBER = re.compile(r"'?([-+]?) ?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)? ?(°|deg|degrees?|m/s|%)?")
_DASHES = str.maketrans("\N{MINUS SIGN}\N{EN DASH}º", "--°", "\u200b\ufeff")


class Uncalculated(str):
    """The text of a formula whose result the file does not hold."""


def number_in(value: object) -> float | None:
    """Return the number that a cell holds, also as text such as "−12,5°", or else None."""
    if isinstance(value, str):
        text = unicodedata.normalize("NFKC", value.translate(_DASHES)).lower()
        if not (typed := _TYPED_NUMBER.fullmatch(text)):
            return None
        number = float(typed[1] + typed[2].replace(",", ".") + (typed[3] or ""))
        return number / 100 if typed[4] == "%" else number
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else None


@dataclass(frozen=True)
class Sheet:
    """One sheet of a workbook."""

    title: str
    rows: dict[int, dict[int, Any]]
    """The value of each filled cell, by row and column in ascending order."""

    def numbers(self, row: int) -> list[int]:
        """Return the columns in which this row holds a number."""
        return [column for column, own in self.rows[row].items() if number_in(own) is not None]

    def texts(self, row: int) -> dict[int, str]:
        """Return this row's words in lower case, by column."""
        return {
            column: value.casefold()
            for column, value in self.rows[row].items()
            if isinstance(value, str) and number_in(value) is None
        }

    def where(self, *places: Place) -> str:
        """Name these cells for a message, as in "sheet 'T01', cell B9"."""
        return f"sheet '{self.title}', cell{'s' * (len(places) > 1)} {listing(_ranges(places))}"

    def value(self, place: Place) -> Any:
        """Return a filled cell's value. A formula that has none is refused."""
        if isinstance(value := self.rows[place[0]][place[1]], Uncalculated):
            raise InputError(
                f"{self.where(place)}: the file does not hold the result of the formula {value}. "
                "Recalculate and save the workbook in a spreadsheet program, or type the value."
            )
        return value

    def figure(self, place: Place, what: str, low: float, high: float) -> float:
        """Return a filled cell's number, and refuse it unless it lies from `low` to `high`.

        `what` names the quantity in the message.
        """
        number = number_in(value := self.value(place))
        if number is None or not low <= number <= high:
            raise InputError(
                f"{self.where(place)}: the {what} '{value}' must be a number from {low:g} to "
                f"{high:g}."
            )
        return number


def read_sheets(path: Path) -> list[Sheet]:
    """Read every sheet. A formula gives its stored result, or else an `Uncalculated`."""
    import openpyxl

    with opened_workbook(path) as book:
        sheets = {each.title: _filled_cells(each) for each in book.worksheets}
    with zipfile.ZipFile(path) as packed:
        parts = [name for name in packed.namelist() if name.endswith(".xml")]
        has_formulas = any(re.search(rb"<(\w+:)?f[ >]", packed.read(name)) for name in parts)
        # A library that cannot calculate stores 0 for each formula, and asks for a recalculation.
        zeros_are_stand_ins = any(
            re.search(rb'fullCalcOnLoad="(1|true)"', packed.read(name))
            for name in parts
            if name.endswith("workbook.xml")
        )
    if has_formulas:
        no_result = (None, 0) if zeros_are_stand_ins else (None,)
        with path.open("rb") as stream:
            for sheet in openpyxl.load_workbook(stream, read_only=True).worksheets:
                sheet.reset_dimensions()
                for cell in (cell for row in sheet.iter_rows() for cell in row):
                    if cell.data_type == "f":
                        row = sheets[sheet.title].setdefault(cell.row, {})
                        if row.get(cell.column) in no_result:
                            row[cell.column] = Uncalculated(getattr(cell.value, "text", cell.value))
    return [
        Sheet(title, {row: dict(sorted(rows[row].items())) for row in sorted(rows)})
        for title, rows in sheets.items()
    ]


def _filled_cells(sheet: Any) -> dict[int, dict[int, Any]]:
    rows = {}
    for row, values in enumerate(sheet.iter_rows(values_only=True), 1):
        trimmed = (each.strip() if isinstance(each, str) else each for each in values)
        if cells := {column: own for column, own in enumerate(trimmed, 1) if own not in (None, "")}:
            rows[row] = cells
    return rows


def _ranges(places: Iterable[Place]) -> list[str]:
    """Write cells as a spreadsheet does, with those that follow down a column as one range."""
    from openpyxl.utils import get_column_letter

    runs: list[list[int]] = []
    for column, row in sorted((column, row) for row, column in places):
        if runs and runs[-1][0] == column and runs[-1][2] == row - 1:
            runs[-1][2] = row
        else:
            runs.append([column, row, row])
    lettered = ((get_column_letter(column), first, last) for column, first, last in runs)
    return [f"{own}{first}" + f":{own}{last}" * (last > first) for own, first, last in lettered]
