"""The `Table` class, which reads text with any separator, xlsx and Parquet."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...core.arrays import Floats, Ints
from ...errors import InputError, choices, listing
from ..packed import only_file
from ..settings import TableOptions
from ..source import first_bytes, note
from .cells import first_parquet_cell, parquet_names, read_cells, read_parquet
from .headers import SYMBOLS, Header, known_unit, plain
from .numbers import parse_numbers, proven_marks
from .rows import Grid, text_grid, workbook_grid

MOST_ROWS = 50_000_000
# Matches a cell that holds a number, a date or a time, and so is not a column's name.
_VALUE = re.compile(r"[-+.,:/\d][-+.,:/\d\seET%]*")
_NETCDF = (
    "this is a netCDF file. Make a table of it with `xarray.open_dataset(FILE).to_dataframe()`, "
    "and give that or save it as CSV. In windIO's form, a resource can `!include` it."
)
# The advice for each format that cannot be read as a table, by the format's first bytes.
_NOT_TABLES = {
    b"\xd0\xcf\x11\xe0": "this is an old or encrypted Excel file. Save it as xlsx or CSV.",
    **dict.fromkeys((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"), _NETCDF),
    b"GRIB": "this is a GRIB file. Save the wind at your site as CSV.",
    b"MATLAB ": "this is a MATLAB file. Save its table as CSV, with `writetable`.",
}


class Table:
    """A user's table, whose columns are found by role: what they hold, such as "speed" or "yaw".

    Find the columns, `load` them, and then take each as numbers or text. Errors do not name the
    file, so read inside `blamed_on(path)`.

    `roles` are the roles that the caller reads, and `wide` are those that may come as one column
    for each turbine. `recognises` says whether the caller can read a header that fits none of them,
    which helps to find the header row. A `partial` table is one of several, and need not have every
    column that the user's `columns` names.
    """

    def __init__(
        self,
        path: Path,
        options: TableOptions,
        roles: Sequence[str],
        wide: Sequence[str] = (),
        most_rows: int = MOST_ROWS,
        recognises: Callable[[Header], bool] = lambda _: False,
        partial: bool = False,
    ) -> None:
        self._recognises, self._partial = recognises, partial
        self.path, self._options, self._roles, self._wide = path, options, roles, wide
        self._most_rows, self._file = most_rows, only_file(path)
        self.hourly = False
        """Whether the table is laid out as SAM's .srw file, whose rows are the hours of a year."""
        self._grid = self._open()
        self._first_line = self._grid.header_line + 1 if self._grid else 1
        self.headers = self._parse(self._grid.header if self._grid else parquet_names(self._file))
        while self.headers and not self.headers[-1].text:
            self.headers.pop()
        self._take_unit_row()
        self._check_mapping()
        self._cells: dict[int, Any] = {}
        self.lines: Ints = np.empty(0, dtype=np.int64)
        """The line of the file that each loaded row came from."""

    def find(self, role: str) -> Header | None:
        """Return the column for a role, or None if there is none.

        If several columns would do, the user is told which was taken. A tie is refused.
        """
        ranked = [(rank, each) for each in self.headers if (rank := each.rank(role)) is not None]
        if not ranked:
            return None
        ranked.sort(key=itemgetter(0))
        (best, chosen), others = ranked[0], [each.text for _, each in ranked[1:]]
        if others and ranked[1][0] == best:
            raise InputError(
                f"both '{chosen.text}' and '{others[0]}' could be the {role}. Rename one."
            )
        if others and not chosen.mapped:
            self.note(
                f"took '{chosen.text}' as the {role}, not {listing(map(repr, others))}. "
                f"Give `columns: {{{role}: …}}` for another."
            )
        return chosen

    def need(self, role: str) -> Header:
        """Return the column for a role, and refuse the table if it has none.

        As a last resort, a column that is headed by a symbol, such as V for a speed, is taken.
        """
        if found := self.find(role):
            return found
        symbols = [each for each in self.headers if plain(each.stem) in SYMBOLS.get(role, ())]
        if len(symbols) == 1:
            self.note(f"took '{symbols[0].text}' as the {role}.")
            return symbols[0]
        if not self.headers:
            raise InputError("it has no header row that names its columns.")
        raise InputError(
            f"no column holds the {role}. The columns are "
            f"{listing(repr(each.text) for each in self.headers if each.text)}. Add a header row, "
            f"or name the column with `columns: {{{role}: …}}`."
        )

    def per_turbine(self, role: str) -> dict[str, Header]:
        """Return a wide table's columns for a role, by the turbine that each header names."""
        found: dict[str, Header] = {}
        for header in self.headers:
            if (turbine := header.turbine(role)) is not None and header.rank(role) is None:
                if turbine in found:
                    raise InputError(
                        f"both '{found[turbine].text}' and '{header.text}' hold one "
                        f"turbine's {role}."
                    )
                found[turbine] = header
        numbered = all(map(str.isdecimal, found))
        return {name: found[name] for name in sorted(found, key=int)} if numbered else found

    def numbered(self, role: str) -> dict[str, Header]:
        """Return a role's columns whose turbine ends in a number: ws_007, but not ws_007_std."""
        columns = self.per_turbine(role).items()
        return {name: each for name, each in columns if re.fullmatch(r"[A-Za-z_ -]*\d+", name)}

    def farm_or_turbines(self, role: str) -> list[Header]:
        """Return the whole farm's column for a role, or else the numbered turbines' columns."""
        return [found] if (found := self.find(role)) else list(self.numbered(role).values())

    def unlabelled(self) -> list[Header]:
        """Return the columns that hold values but have no header, and name each "column N".

        Call this before `load`.
        """
        if (grid := self._grid) is None:
            return []
        filled = {index for row in grid.sample for index, cell in enumerate(row) if cell}
        named = {header.index for header in self.headers if header.text}
        found = sorted(index for index in filled - named if index < grid.width)
        for index in found:
            self.headers += [Header(k, "", "", None) for k in range(len(self.headers), index + 1)]
            self.headers[index] = Header(index, f"column {index + 1}", "", None)
        if found:
            names = [header.text for header in self.headers]
            self._grid = replace(grid, header=names + grid.header[len(names) :])
        return [self.headers[index] for index in found]

    def first_cell(self, header: Header) -> str:
        """Return the text of a column's first value. This works before `load`.

        Empty cells are passed over, except in a Parquet file.
        """
        if self._grid is None:
            return first_parquet_cell(self._file, header.index)
        rows = self._grid.sample[self._first_line - self._grid.header_line - 1 :]
        return next(
            (row[header.index] for row in rows if len(row) > header.index and row[header.index]), ""
        )

    def load(self, headers: Iterable[Header | None]) -> None:
        """Read these columns, without the empty rows and the comments."""
        wanted = sorted({header.index for header in headers if header})
        if self._grid:
            self.lines, columns, comments = read_cells(
                self._grid, wanted, self._first_line, self._most_rows
            )
            if comments:
                self.note(f"skipped as comments or totals: line {listing(comments)}.")
        else:
            self.lines, columns = read_parquet(self._file, wanted, self._most_rows)
        self._cells = dict(zip(wanted, columns, strict=True))
        if not len(self.lines):
            raise InputError("it has a header but no rows.")

    def keep(self, rows: NDArray[np.bool_]) -> None:
        """Keep only the loaded rows for which the mask `rows` is true."""
        self._cells = {index: cells.filter(rows) for index, cells in self._cells.items()}
        self.lines = self.lines[rows]

    def same_rows(self, rows: Ints, others: Ints) -> bool:
        """Return whether each of `rows` equals its partner in `others`, in every loaded column."""
        return all(cells.take(rows).equals(cells.take(others)) for cells in self._cells.values())

    def numbers(
        self,
        header: Header,
        units: Mapping[str, float] | None = None,
        gaps: bool = False,
        junk: bool = False,
    ) -> Floats:
        """Return a loaded column as numbers, converted from the unit in its header.

        `units` gives the factor from each known unit to windzfo's. A cell that is not a number is
        refused, with two exceptions, which become NaN. `gaps` allows missing values. `junk` allows
        those and a logger's stray words too, as long as the words fill at most half of the column.
        """
        cells = self._cells[header.index]
        if pa.types.is_string(cells.type):
            values, wrong = parse_numbers(
                cells, lambda proven, text: self._decimal(header, proven, text)
            )
            percent_signs = pc.any(pc.ends_with(cells, "%")).as_py()
        else:
            values = pc.cast(cells, pa.float64(), safe=False).to_numpy().copy()
            wrong, percent_signs = np.zeros(len(values), dtype=bool), False
        values[np.isinf(values)] = np.nan
        if not junk or wrong.mean() > 0.5:
            self.refuse(header, wrong if gaps or junk else np.isnan(values), "a number")
        if units and header.unit and not percent_signs:
            if header.unit in units:
                return values * units[header.unit]
            self.note(
                f"'{header.text}' has no unit that is known for it, and was read as "
                f"{next(iter(units))}."
            )
        return values

    def arrays(self, header: Header) -> Floats:
        """Return a column whose cells are lists of numbers, as an array (rows, values).

        A cell may be written as `[20. 12.5 0.]` or `[20.0, 12.5, 0.0]`.
        """
        rows = []
        for line, text in zip(self.lines, self.texts(header), strict=True):
            words = re.sub(r"np\.\w+|array|dtype=\w+|[\[\](),;]", " ", text).split()
            try:
                rows.append(np.array(words, dtype=float))
            except ValueError:
                cut = " It was cut short when it was saved: use Parquet." * ("..." in words)
                raise InputError(
                    f"line {line}: {header.text} is not a list of numbers.{cut}"
                ) from None
            if len(rows[-1]) != len(rows[0]) or not words:
                raise InputError(
                    f"line {line}: {header.text} has {len(words)} values, but needs one for each "
                    "turbine in every row."
                )
        return np.array(rows)

    def labels(self, header: Header) -> tuple[Ints, list[str]]:
        """Return each row's index into a column's distinct texts, and the list of those texts.

        The texts are in the order of their first appearance.
        """
        cells = self._cells[header.index]
        if pa.types.is_temporal(cells.type):
            coded = cells.combine_chunks().dictionary_encode(null_encoding="encode")
            texts = ["" if value is None else str(value) for value in coded.dictionary.to_pylist()]
        else:
            coded = (
                pc.fill_null(pc.cast(cells, pa.string()), "").combine_chunks().dictionary_encode()
            )
            texts = coded.dictionary.to_pylist()
        return np.array(coded.indices, dtype=np.int64), texts

    def texts(self, header: Header) -> list[str]:
        """Return the text of each loaded row in a column."""
        places, distinct = self.labels(header)
        # The apostrophe that keeps a spreadsheet from running a name is not part of it.
        distinct = [
            text[1:] if text[:1] == "'" and text[1:2] in tuple("=+-@") else text
            for text in distinct
        ]
        return [distinct[place].replace("\N{NO-BREAK SPACE}", " ") for place in places]

    def refuse(self, header: Header, wrong: NDArray[np.bool_], expected: str) -> None:
        """Raise an InputError for the first row in the mask `wrong`, if there is one.

        The message gives the line and the value, and ends "but must be `expected`".
        """
        for row in np.flatnonzero(wrong)[:1]:
            value = self._cells[header.index][int(row)].as_py()
            shown = "is empty" if value in ("", None) else f"is '{value}'"
            raise InputError(
                f"line {self.lines[row]}: {header.text} {shown}, but must be {expected}."
            )

    def note(self, message: str) -> None:
        """Tell the user of a choice that was made in reading this table, under its file's name."""
        note(f"{self.path.name}: {message}")

    def _open(self) -> Grid | None:
        """Return how a text file or workbook is cut into cells, or None for a Parquet file."""
        start = first_bytes(self._file)
        if not start.strip():
            raise InputError("the file is empty.")
        if start.startswith(b"PAR1"):
            return None
        for mark, advice in _NOT_TABLES.items():
            if start.startswith(mark) and (b"\0" in start or not mark.isascii()):
                raise InputError(advice)
        if start.startswith(b"PK\x03\x04"):
            return workbook_grid(self._file, self._options.sheet, self._recognise)
        return text_grid(self._file, start, self._options.encoding, self._recognise)

    def _parse(self, names: Sequence[str]) -> list[Header]:
        return [
            Header.parse(index, name, self._options.columns) for index, name in enumerate(names)
        ]

    def _recognise(self, names: list[str]) -> int:
        """Return how many of a row's cells name a wanted column, or 0 if most are values."""
        if sum(bool(_VALUE.fullmatch(name)) for name in names) > len(names) / 2:
            return 0
        return sum(
            header.mapped
            or any(header.rank(role) is not None for role in self._roles)
            or any(header.turbine(role) or header.height(role) for role in self._wide)
            or self._recognises(header)
            for header in self._parse(names)
        )

    def _take_unit_row(self) -> None:
        """Take the columns' units from the row under the header, if a logger has put them there."""
        below = self._grid.sample[0] if self._grid and self._grid.sample else []
        units = [known_unit(cell) for cell in below]
        if any(units) and not any(cell.lstrip("-+.")[:1].isdigit() for cell in below):
            self._first_line += 1
            for header, unit in zip(self.headers, units, strict=False):
                self.headers[header.index] = replace(header, unit=header.unit or unit)
            self._take_height_row()

    def _take_height_row(self) -> None:
        """Add each column's height to its name, if the table is a wind file of NREL's SAM.

        Such a file names a quantity once for each height, with the heights in a row under the
        units.
        """
        names = [header.text.casefold()[:3] for header in self.headers]
        heights = self._grid.sample[1] if self._grid and self._grid.sample[1:] else []
        if not {"spe", "dir"} <= set(names) <= {"spe", "dir", "tem", "pre"}:
            return
        of_wind = {own for name, own in zip(names, heights, strict=False) if name in ("spe", "dir")}
        if len(of_wind) > 1 and len(set(names)) == len(names) and self.path.suffix != ".srw":
            return
        self._first_line, self.hourly = self._first_line + 1, True
        for header, height in zip(self.headers, heights, strict=False):
            name = f"{header.text} {height.replace(',', '.')}m"
            self.headers[header.index] = replace(header, text=name, stem=name)

    def _check_mapping(self) -> None:
        """Refuse an entry of the user's `columns` that names an unknown role or column."""
        for role, name in self._options.columns.items():
            if role not in self._roles and role.split("_")[0] not in self._wide:
                raise InputError(
                    f"columns: '{role}' is no role of this table. {choices(role, self._roles)}"
                )
            if not (self._partial or any(own.mapped and own.stem == role for own in self.headers)):
                texts = [header.text for header in self.headers]
                raise InputError(
                    f"columns.{role}: there is no column '{name}'. {choices(name, texts)}"
                )

    def _decimal(self, header: Header, proven: set[str], example: str) -> str:
        """Return a column's decimal mark, and refuse the column if the mark is ambiguous.

        `proven` are the marks that the column's own numbers prove, and `example` is one of its
        cells.
        """
        if self._options.decimal:
            return self._options.decimal
        if len(proven) > 1:
            raise InputError(f"'{header.text}' mixes decimal points and decimal commas.")
        delimiter = self._grid.delimiter if self._grid else None
        if not proven and self._grid:
            proven = proven_marks(
                pa.array([cell for row in self._grid.sample for cell in row], pa.string())
            )
        if len(proven) == 1:
            return next(iter(proven))
        if "." in example and delimiter != ";":
            if delimiter not in (",", None):
                self.note(
                    f"read the point in '{example}' as the decimal mark. Give `decimal` if not."
                )
            return "."
        raise InputError(
            f"'{example}' in '{header.text}' could have a decimal mark or a thousands mark. "
            'Say which is the decimal mark, with `decimal: ","` or `decimal: "."`.'
        )
