"""Cutting a text file or workbook into rows of cells, and finding the header row among them."""

import csv
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, time
from functools import partial
from itertools import islice
from pathlib import Path
from statistics import mean
from typing import Any

from ...errors import InputError, choices
from ..source import MOST_TABLE_BYTES, decoding, note, text_encoding

Rows = Iterator[tuple[int, list[str]]]
"""An iterator over a file's rows, each as its line number and its cells."""
Recogniser = Callable[[list[str]], int]
"""A function that counts the cells of a row that name a wanted column."""

# The header and the separator are sought in this many first lines.
_SAMPLE_LINES = 200
# A file with a line of this many characters is not a table.
_LONGEST_LINE = 2**20
_DELIMITERS = (",", ";", "\t", "|", " ")


@dataclass(frozen=True)
class Grid:
    """One way to cut a file into cells: a separator or a sheet, and the header row found with
    it."""

    rows: Callable[[], Rows]
    """A function that reads the file's rows from the start."""
    header: list[str]
    header_line: int
    sample: list[list[str]]
    """The first rows under the header."""
    recognised: int
    """The number of names in the header that are those of wanted columns."""
    width: int
    """The number of cells that most rows have."""
    delimiter: str | None = None

    @property
    def regular(self) -> bool:
        """Whether the header and the rows right under it have about as many cells as most rows."""
        below = [cells for cells in self.sample if any(cells) and cells[0][:1] != "#"][:20]
        fitting = [len(cells) == self.width for cells in below]
        starts_well = bool(below) and len(below[0]) > 1 and abs(len(self.header) - self.width) <= 1
        return min(len(self.header), self.width) > 1 and starts_well and mean(fitting) >= 0.75


def text_grid(path: Path, start: bytes, encoding: str | None, recognise: Recogniser) -> Grid:
    """Return a text file's grid, with the separator that gives the most plausible table.

    `start` is the file's first bytes, from which the encoding is found if none is given.
    """
    encoding = encoding or text_encoding(path, start)
    with decoding(path, encoding), path.open(encoding=encoding) as stream:
        lines = list(islice(iter(partial(stream.readline, _LONGEST_LINE), ""), _SAMPLE_LINES))
    if any(len(line) >= _LONGEST_LINE or "\0" in line for line in lines):
        raise InputError("this is not a table. Save it as CSV, xlsx or Parquet.")
    lines[:1] = [line.lstrip("\ufeff") for line in lines[:1]]
    # An array in a cell may be wrapped over lines. Those are joined, and empty lines are left in
    # their place so that later lines keep their numbers.
    for place in range(len(lines) - 1):
        while lines[place + 1 :] and re.search(r'"(array\()?\[[^\]"]*$', lines[place]):
            following = next((k for k in range(place + 1, len(lines)) if lines[k]), None)
            if following is None:
                break
            lines[place], lines[following] = f"{lines[place].rstrip()} {lines[following]}", ""
    grids = []
    for delimiter in _DELIMITERS:
        sample = [_split(line, delimiter) for line in lines]
        rows = partial(_text_rows, path, encoding, delimiter)
        grids.append(_find_header(rows, sample, recognise, delimiter))
    *marked, spaced = grids
    # Spaces also occur within cells, so they separate only where nothing else gives a table. A
    # decimal comma gives a regular table too, but not one whose header is known.
    regular = [grid for grid in marked if grid.regular]
    known = any(grid.recognised for grid in regular)
    return max(
        regular if known else [*marked, *[spaced] * (not regular)],
        key=lambda grid: (
            grid.recognised,
            grid.width > 1,
            grid is not spaced,
            grid.regular,
            grid.width,
        ),
    )


@contextmanager
def opened_workbook(path: Path) -> Iterator[Any]:
    """Yield an xlsx file as a read-only openpyxl workbook, with values in place of formulas."""
    import openpyxl

    with path.open("rb") as stream:
        try:
            with zipfile.ZipFile(path) as packed:
                size = sum(part.file_size for part in packed.infolist())
            if size > MOST_TABLE_BYTES // 4:
                raise InputError("the workbook unpacks to over 1 GB, the limit. Save it as CSV.")
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        except (zipfile.BadZipFile, KeyError, OSError) as error:
            raise InputError(
                "this is a damaged workbook or another kind of archive. Save it as xlsx or CSV."
            ) from error
        for sheet in book.worksheets:
            sheet.reset_dimensions()
        yield book


def workbook_grid(path: Path, sheet: str | None, recognise: Recogniser) -> Grid:
    """Return the grid of the named sheet, or else of the sheet with the most wanted columns."""
    with opened_workbook(path) as book:
        names = [each.title for each in book.worksheets]
    if sheet is not None and sheet not in names:
        raise InputError(f"there is no sheet '{sheet}'. {choices(sheet, names)}")
    grids = {}
    for name in names if sheet is None else [sheet]:
        rows = partial(_sheet_rows, path, name)
        sample = [cells for _, cells in islice(rows(), _SAMPLE_LINES)]
        grids[name] = _find_header(rows, sample, recognise, None)
    best = max(grids, key=lambda name: grids[name].recognised)
    if len(grids) > 1:
        note(f"{path.name}: read the sheet '{best}'. Give `sheet` for another.")
    return grids[best]


def _find_header(
    rows: Callable[[], Rows], sample: list[list[str]], recognise: Recogniser, delimiter: str | None
) -> Grid:
    """Return the grid whose header is the row of `sample` that names the most wanted columns.

    If no row names any, the header is the first row that is about as wide as the data.
    """
    filled = [cells for cells in sample if any(cells)]
    widths = Counter(map(len, [cells for cells in filled if cells[0][:1] != "#"] or filled))
    if sum(count for width, count in widths.items() if width > 1) > 1:
        # Many lines of titles may stand above a few rows.
        del widths[1]
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    most_filled = max((sum(map(bool, cells)) for cells in filled if len(cells) == usual), default=0)
    best, best_fit, header = 0, (-1, False, 0), []
    for place, cells in enumerate(sample):
        if not any(cells) or sum(bool(re.fullmatch(r"[-+.,\d]+", cell)) for cell in cells) == len(
            cells
        ):
            continue
        names = [cells[0].lstrip("#").strip(), *cells[1:]]
        names = _rejoin(names, usual) if delimiter == " " else names
        commented = cells[0].startswith("#")
        if commented and len(names) == 1:
            # NumPy's savetxt writes its header as it is given, whatever separates the rows.
            words = _rejoin(re.split(r"[\s,;]+", names[0]), 0)
            names = words if len(words) == usual else names
        # A spreadsheet pads a title with empty cells, and a comment may mention the same names.
        named = sum(map(bool, names))
        found = recognise(names) if named > 1 and usual > 1 else 0
        wide = len(names) >= usual - 1 and named > most_filled / 2 and not commented
        if (fit := (found, wide, -place)) > best_fit:
            best, best_fit, header = place, fit, names
    return Grid(rows, header, best + 1, sample[best + 1 :], max(best_fit[0], 0), usual, delimiter)


def _rejoin(words: list[str], width: int) -> list[str]:
    """Return the column names of a header that was split at spaces.

    A unit in brackets is put back on its name. `width` is the number of columns, or 0 if unknown.
    """
    names: list[str] = []
    for word in filter(None, words):
        if names and word[0] in "([":
            names[-1] += f" {word}"
        else:
            names.append(word)
    # Words left over belong to the last name, as in `Time(s) generator power (W)`.
    return [*names[: width - 1], " ".join(names[width - 1 :])] if len(names) > width > 1 else names


def _split(line: str, delimiter: str) -> list[str]:
    line = " ".join(line.split()) if delimiter == " " else line.rstrip("\r\n")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _text_rows(path: Path, encoding: str, delimiter: str) -> Rows:
    with decoding(path, encoding), path.open(encoding=encoding) as stream:
        lines = (" ".join(line.split()) for line in stream) if delimiter == " " else stream
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                yield reader.line_num, cells
        except csv.Error as error:
            raise InputError(f"line {reader.line_num} cannot be split: {error}.") from error


def _sheet_rows(path: Path, sheet: str) -> Rows:
    with opened_workbook(path) as book:
        for line, cells in enumerate(book[sheet].iter_rows(), start=1):
            yield line, [_cell_text(cell.value, cell.number_format) for cell in cells]


def _cell_text(value: object, shown_as: str | None) -> str:
    """Return a workbook's cell as text. `shown_as` is the cell's number format."""
    if isinstance(value, int | float) and (shown_as or "").endswith("%"):
        return f"{100 * value:.15g}%"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value).strip()
