"""Reading a table's wanted columns as Arrow arrays, which hold many cells in little memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import dropwhile, islice
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...core.arrays import Bools, Ints
from ...errors import InputError
from .rows import Grid

# About this many cells are held as Python strings before they are moved into Arrow arrays.
_CELLS_AT_ONCE = 20_000
# Matches the first cell of a row that is a comment or a total.
_COMMENT_OR_TOTAL = r"^(#|(grand )?(total|totals|sum|summe|gesamt|average|mean):?$)"
_SPREADSHEET_ERROR = r"^#([A-Z/0]+[!?]|N/A|NV)$"
_BLANKS = " \t\xa0\x1a\ufeff\u200b"


def read_cells(
    grid: Grid, wanted: list[int], first_line: int, most_rows: int
) -> tuple[Ints, list[Any], list[int]]:
    """Read the columns with the indices `wanted` from a text file or a workbook.

    Return the line numbers of the data rows, the columns as text, and the line numbers of the
    comments and totals that were skipped.
    """
    numbers, chunks, count = [np.empty(0, dtype=np.int64)], [], 0
    step = len(wanted) + 1
    for lines, texts in _batches(grid, wanted, first_line):
        _check_count(count := count + len(lines), most_rows)
        numbers.append(np.array(lines))
        chunks.append(
            [
                pc.utf8_trim(pa.array(texts[place::step], pa.string()), _BLANKS)
                for place in range(step)
            ]
        )
    first, *columns = (
        pa.chunked_array([chunk[place] for chunk in chunks], pa.string()) for place in range(step)
    )
    line = np.concatenate(numbers)

    # A header comes again where files were joined.
    filled, header = np.zeros(count, dtype=bool), np.ones(count, dtype=bool)
    for index, cells in zip(wanted, columns, strict=True):
        filled |= _flags(pc.not_equal(cells, ""))
        header &= _flags(pc.equal(cells, grid.header[index]))
    comment = _flags(pc.match_substring_regex(first, _COMMENT_OR_TOTAL, ignore_case=True)) & filled
    comment[comment] = ~_flags(pc.match_substring_regex(first.filter(comment), _SPREADSHEET_ERROR))
    if not (filled & ~comment).any():
        # If every row looks like a comment, the first cells are names, such as #1 and #2.
        comment[:] = False
    kept = filled & ~header & ~comment
    if not kept.all():
        columns = [cells.filter(kept) for cells in columns]
    return line[kept], columns, line[comment].tolist()


def _batches(
    grid: Grid, wanted: list[int], first_line: int
) -> Iterator[tuple[list[int], list[str]]]:
    """Yield the rows in batches, each as its line numbers and one flat list of cells.

    The list holds, for one row after another, the row's first cell and then its wanted cells. A
    flat list of texts gives the garbage collector nothing to walk through.
    """
    pick, size = itemgetter(0, *wanted), max(_CELLS_AT_ONCE // len(wanted), 2000)
    width = max(index for index, name in enumerate(grid.header) if name) + 1
    rows = dropwhile(lambda row: row[0] < first_line, grid.rows())
    while True:
        lines: list[int] = []
        texts: list[str] = []
        for line, cells in islice(rows, size):
            lines.append(line)
            texts += pick(cells if len(cells) == width else _padded_row(grid, cells, width, line))
        if not lines:
            return
        yield lines, texts


def _padded_row(grid: Grid, cells: list[str], width: int, line: int) -> list[str]:
    """Return a row padded to `width` cells, or refuse it if its cells cannot be put in columns."""
    if grid.delimiter and cells and not cells[0].lstrip().startswith("#"):
        too_many = any(cell.strip() for cell in cells[len(grid.header) :])
        # Between spaces there is no telling which value a short row lacks.
        if too_many or (grid.delimiter == " " and cells[0].strip(_BLANKS)):
            hint = " Decimal commas need another separator." if grid.delimiter == "," else ""
            raise InputError(f"line {line} has {len(cells)} values for {width} columns.{hint}")
    return cells + [""] * (width - len(cells))


def parquet_names(path: Path) -> list[str]:
    with _parquet(path) as source:
        return list(source.schema_arrow.names)


def first_parquet_cell(path: Path, index: int) -> str:
    with _parquet(path) as source:
        batches = source.iter_batches(1, columns=[source.schema_arrow.names[index]])
        return next((str(batch[0][0]) for batch in batches), "")


def read_parquet(path: Path, wanted: list[int], most_rows: int) -> tuple[Ints, list[Any]]:
    """Return a Parquet file's row numbers, and its wanted columns as numbers, times or text."""
    with _parquet(path) as source:
        _check_count(source.metadata.num_rows, most_rows)
        names = [source.schema_arrow.names[index] for index in wanted]
        table = source.read(names)
        return np.arange(1, table.num_rows + 1), [_plain(table[name]) for name in names]


@contextmanager
def _parquet(path: Path) -> Iterator[Any]:
    import pyarrow.parquet

    try:
        with pyarrow.parquet.ParquetFile(path) as source:
            yield source
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"this Parquet file cannot be read as a plain table: {error}") from error


def _plain(cells: Any) -> Any:
    """Return a Parquet column unchanged if it holds numbers or times, and otherwise as text."""
    if any(
        is_kind(cells.type)
        for is_kind in (pa.types.is_floating, pa.types.is_integer, pa.types.is_temporal)
    ):
        return cells
    if pa.types.is_nested(cells.type):
        return pa.chunked_array([[str(cell) for cell in cells.to_pylist()]], pa.string())
    return pc.utf8_trim(pc.fill_null(pc.cast(cells, pa.string()), ""), _BLANKS)


def _check_count(rows: int, most: int) -> None:
    if rows > most:
        raise InputError(f"it has more rows than the limit of {most:,}.")


def _flags(array: Any) -> Bools:
    return np.array(array, dtype=bool)
