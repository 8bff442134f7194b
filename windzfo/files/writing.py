"""Writing files so that each is either whole or absent."""

import csv
import io
import json
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np

# A CSV file's rows are formatted in batches of this many.
_ROWS_AT_ONCE = 20_000
# The decimal places that a CSV file keeps, by the column's name.
_DECIMALS = {
    **dict.fromkeys(("baseline_power_w", "power_w"), 1),
    **dict.fromkeys(("power_setpoint_kw", "available_power_kw", "yaw"), 2),
    **dict.fromkeys(("power_fraction", "thrust_coefficient", "wind_direction", "wind_speed"), 4),
    **dict.fromkeys(("induction", "turbulence_intensity", "gain"), 6),
}


@contextmanager
def atomic(path: Path) -> Iterator[IO[bytes]]:
    """Yield a binary stream whose content replaces `path` only once it is all on disk."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic(path) as stream:
        stream.write(text.encode())


def json_ready(value: Any) -> Any:
    """Return a copy of nested data with None in place of NaN and infinity, which JSON lacks."""
    if isinstance(value, dict):
        return {key: json_ready(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        plain = set(map(type, value)) == {float} and math.isfinite(sum(value))
        return list(value) if plain else [json_ready(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_text(content: dict[str, Any]) -> str:
    """Return a mapping as JSON, with a line for each key and for each item of a list of
    mappings."""

    def lines(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n    " + ",\n    ".join(map(json.dumps, value)) + "\n  ]"
        return json.dumps(value)

    return (
        "{\n"
        + ",\n".join(f"  {json.dumps(key)}: {lines(value)}" for key, value in content.items())
        + "\n}\n"
    )


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a CSV file that a spreadsheet opens safely and in the right encoding.

    No text is taken for a formula, numbers are rounded, and NaN and infinity are empty cells.
    """
    decimals = [_DECIMALS.get(name) for name in header]
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(_escape_formula, header))
    rest = iter(rows)
    while block := list(islice(rest, _ROWS_AT_ONCE)):
        writer.writerows(zip(*map(_column, zip(*block, strict=True), decimals), strict=True))
    text = buffer.getvalue()
    write_text(path, text if text.isascii() else "\ufeff" + text)


def significant(number: float) -> float:
    """Return a number rounded to the ten significant digits that a CSV file keeps."""
    return float(f"{number:.10g}")


def _column(values: Sequence[Any], decimals: int | None) -> Sequence[object]:
    """Return a column's values as they are written to CSV, quickly if all are plain numbers."""
    kinds = set(map(type, values))
    if kinds == {int}:
        return values
    if kinds == {float} and decimals is not None and np.isfinite(numbers := np.array(values)).all():
        return list((numbers.round(decimals) + 0.0).tolist())
    return [_cell(value, decimals) for value in values]


def _cell(value: object, decimals: int | None) -> object:
    if not isinstance(value, float):
        return _escape_formula(value) if isinstance(value, str) else value
    if not math.isfinite(value):
        return None
    return (significant(value) if decimals is None else round(float(value), decimals)) + 0.0


def _escape_formula(text: str) -> str:
    """Return a text with an apostrophe before it if a spreadsheet would run it as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
