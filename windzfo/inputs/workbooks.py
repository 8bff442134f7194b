"""Reading an operator's workbook back: a sheet for each turbine, directions by speeds."""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..farm.controls import WIDEST_RANGE
from ..files.source import first_bytes
from ..files.tables.rows import opened_workbook
from ..tables.lookup import LookupTable
from ..tables.workbook import SIGN, TITLES, TURBINE

_CONTROLS = {title: control for control, title in TITLES.items()}


def read_workbook(path: Path) -> tuple[LookupTable, str | None] | None:
    """With the sign of yaw that it states. None for any other file."""
    first_bytes(path)
    if not zipfile.is_zipfile(path) or path.suffix.lower() not in (".xlsx", ".xlsm"):
        return None
    names: list[str] = []
    sign, cells = None, []
    with opened_workbook(path) as book:
        for sheet in book.worksheets:
            start = [(*row, None, None) for row in sheet.iter_rows(max_row=12, values_only=True)]
            sign = next((str(row[1]).strip().lower() for row in start if row[0] == SIGN), sign)
            if len(start) > 2 and start[0][0] == TURBINE and start[1][0] in _CONTROLS:
                if (name := str(start[0][1])) in names:
                    raise InputError(f"two sheets are for the turbine {name}.")
                cells += [(len(names), *each) for each in _cells(sheet)]
                names.append(name)
    if not names:
        return None
    turbine, control, *wind, values = np.array(cells).T
    winds, row = np.unique(np.column_stack(wind), axis=0, return_inverse=True)
    setpoints = {}
    for place, name in enumerate(TITLES):
        if (own := control == place).any():
            setpoints[name] = np.full((len(winds), len(names)), np.nan)
            setpoints[name][row.ravel()[own], turbine[own].astype(int)] = values[own]
    winds[np.isinf(winds)] = np.nan
    return LookupTable(path.name, winds, names, setpoints), sign


def _cells(sheet: Any) -> Iterator[tuple[float, ...]]:
    """The control's place, direction, speed, turbulence and value. An empty cell is left out."""
    control, speeds, turbulence = None, None, np.inf
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        first, *rest = row or (None,)

        def figure(cell: Any, low: float = 0, high: float = 360, number: int = number) -> float:
            if (
                isinstance(cell, bool)
                or not isinstance(cell, int | float)
                or not low <= cell <= high
            ):
                raise InputError(
                    f"sheet '{sheet.title}', row {number}: '{cell}' must be a number "
                    f"from {low:g} to {high:g}."
                )
            return float(cell)

        if first in _CONTROLS:
            control, speeds = _CONTROLS[first], None
            turbulence = next((each for each in rest if isinstance(each, int | float)), np.inf)
        elif control and speeds is None:
            speeds = [each if each is None else figure(each) for each in rest]
        elif not any(each is not None for each in row):
            control = None
        elif control and speeds:
            place, direction = list(TITLES).index(control), figure(first)
            for speed, cell in zip(speeds, rest, strict=False):
                if speed is not None and cell is not None:
                    yield place, direction, speed, turbulence, figure(cell, *WIDEST_RANGE[control])
