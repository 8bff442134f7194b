"""Reading an operator's workbook back, as people have edited it, and naming what is left out."""

import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..errors import InputError, listing
from ..farm.controls import NORMAL
from ..farm.wind import Wind
from ..files.source import first_bytes, note, warn
from ..files.tables.headers import plain
from ..tables.grid import SetpointGrid
from ..tables.lookup import LookupTable
from ..tables.workbook import ABOUT, LOADS, TITLES
from .sheet_cells import Sheet, number_in, read_sheets
from .sheet_norths import is_by_own_direction, take_north, turn_to_true_north
from .turbine_sheets import Condition, TurbineSheet
from .yaw_signs import Statement, sign_statements

_AXES = ("wind directions", "wind speeds", "turbulence intensities")
_Setpoints = dict[str, dict[Condition, float]]


class _Turbine(NamedTuple):
    """One turbine's sheet, and the setpoints that were read from it."""

    layout: TurbineSheet
    setpoints: _Setpoints


def read_workbook(path: Path) -> tuple[LookupTable | None, Statement | None]:
    """Return the look-up table in an operator's workbook, and its statement of the sign of yaw.

    The table's yaw keeps the workbook's sign. Sheets that list directions as their turbines report
    them are rotated to true north. The table is None for any other kind of file, and the statement
    is None if the file makes none.
    """
    first_bytes(path)
    if not zipfile.is_zipfile(path) or path.suffix.lower() not in (".xlsx", ".xlsm"):
        return None, None
    sheets = read_sheets(path)
    statements, by_own_direction = sign_statements(sheets), is_by_own_direction(sheets)
    norths = {each.title: take_north(each) for each in sheets}
    layouts = [TurbineSheet(each) for each in sheets]
    stated = statements[0] if statements else None
    if not any(each.in_our_layout for each in layouts):
        return None, stated

    turbines: dict[str, _Turbine] = {}
    controls = {control for each in layouts for control in each.headed_controls()}
    remarks = []
    for layout in layouts:
        title = layout.sheet.title
        if not layout.is_turbine_sheet:
            if not _is_explanatory(layout.sheet):
                remarks.append(f"sheet '{title}' holds no turbine's table, and is left out.")
            continue
        turn = turn_to_true_north(layout.sheet, norths[title], by_own_direction)
        name, own = layout.name(), _Turbine(layout, _rotated(layout.read(controls), turn))
        first = turbines.setdefault(name, own)
        if first is not own:
            both = f"the sheets '{first.layout.sheet.title}' and '{title}' are both for {name}"
            if first.setpoints != own.setpoints:
                raise InputError(f"{both}, and they differ. Remove one, or correct its turbine.")
            remarks.append(f"{both}. They agree, and the second is left out.")
    for name, (layout, _) in turbines.items():
        remarks += [*layout.warnings, *_cells_left_out(path, layout, statements)]
        if (title := layout.sheet.title) != name and title in turbines:
            remarks.append(f"sheet '{title}' names the turbine {name}, and is read as {name}'s.")
    remarks += _without_own_sign(turbines, statements)
    table, gaps = _joined(path.name, turbines)
    for remark in (*remarks, *gaps):
        warn(f"{path.name}: {remark}")
    offsets = {
        name: north.offset
        for name, own in turbines.items()
        if (north := norths[own.layout.sheet.title])
    }
    return replace(table, north_offsets=offsets or None), stated


def _rotated(setpoints: _Setpoints, degrees: float) -> _Setpoints:
    """Return a sheet's setpoints with these degrees added to each wind direction."""
    if not degrees:
        return setpoints
    return {
        control: {
            wind._replace(direction=round((wind.direction + degrees) % 360, 6) % 360): value
            for wind, value in cells.items()
        }
        for control, cells in setpoints.items()
    }


def _is_explanatory(sheet: Sheet) -> bool:
    """Return whether this is windzfo's sheet about the table or its loads, under whatever title."""
    texts = {plain(text) for row in sheet.rows for text in sheet.texts(row).values()}
    return plain(ABOUT) in texts or plain(LOADS) in texts


def _cells_left_out(
    path: Path, layout: TurbineSheet, statements: Sequence[Statement]
) -> Iterator[str]:
    """Yield warnings of empty cells and of stray numbers. Stray words get only a note."""
    sheet = layout.sheet
    known = layout.used | {each.place for each in statements if each.sheet is sheet}
    others = {
        (row, column): number_in(value) is None
        for row, cells in sheet.rows.items()
        for column, value in cells.items()
        if (row, column) not in known
    }
    if words := [place for place, is_text in others.items() if is_text]:
        note(f"{path.name}: {sheet.where(*words)}: the text there is taken as a remark.")
    if numbers := [place for place, is_text in others.items() if not is_text]:
        yield (
            f"{sheet.where(*numbers)}: a number that does not stand under a wind speed and beside "
            "a wind direction is left out."
        )
    if layout.empty:
        yield f"{sheet.where(*layout.empty)}: an empty cell is read as normal operation."


def _without_own_sign(
    turbines: dict[str, _Turbine], statements: Sequence[Statement]
) -> Iterator[str]:
    """Yield a warning if some sheets lack the sign of yaw that other turbines' sheets state.

    Such sheets may have been copied from another workbook. There is no warning if no turbine's
    sheet states the sign, as in a workbook of release 1.2.
    """
    steered = [own.layout.sheet.title for own in turbines.values() if "yaw" in own.setpoints]
    stating = {each.sheet.title for each in statements}
    silent = [f"'{title}'" for title in steered if title not in stating]
    if 0 < len(silent) < len(steered):
        yield (
            f"the sign of yaw is not stated on {listing(silent)}. There too, positive yaw is read "
            f"as {statements[0]}."
        )


def _joined(file: str, turbines: dict[str, _Turbine]) -> tuple[LookupTable, list[str]]:
    """Return one table of all turbines on the same winds, and warnings of what a sheet lacks.

    A sheet is interpolated at the winds that only other sheets have.
    """
    tables = {
        (name, control): _as_arrays(own.layout, control, cells)
        for name, own in turbines.items()
        for control, cells in own.setpoints.items()
    }
    if not tables:
        raise InputError(
            f"no sheet has a table headed '{TITLES['yaw']}' or '{TITLES['induction']}'."
        )
    classed = [own for own, _ in tables.values() if own[:, 2].any()]
    levels = np.unique(np.vstack(classed)[:, 2]) if classed else np.zeros(1)
    pairs = np.unique(np.vstack([own[:, :2] for own, _ in tables.values()]), axis=0)
    winds = np.column_stack([np.repeat(pairs, len(levels), axis=0), np.tile(levels, len(pairs))])

    setpoints, gaps = {}, []
    for control in (each for each in TITLES if any(each == kind for _, kind in tables)):
        setpoints[control] = np.full((len(winds), len(turbines)), NORMAL[control])
        for place, (name, turbine) in enumerate(turbines.items()):
            sheet = f"sheet '{turbine.layout.sheet.title}'"
            if (name, control) not in tables:
                gaps.append(f"{sheet} has no table of {control}, which stays at normal operation.")
                continue
            own, values = tables[name, control]
            if not np.array_equal(own, winds):
                grid = SetpointGrid.of(Wind(*own.T.copy()), {control: values[:, None]})
                values = grid.at(Wind(*winds.T.copy()))[control][:, 0]
            setpoints[control][:, place] = values
            gaps += [
                f"{sheet} has no {control} for the {axis} {listing(f'{x:g}' for x in lacking)}, "
                "which other tables have. There its own table is interpolated."
                for axis, every, given in zip(_AXES, winds.T, own.T, strict=True)
                if len(lacking := np.setdiff1d(every, given))
            ]
    if not classed:
        winds[:, 2] = np.nan
    return LookupTable(file, winds, list(turbines), setpoints, by_sheet=True), gaps


def _as_arrays(
    layout: TurbineSheet, control: str, cells: dict[Condition, float]
) -> tuple[Floats, Floats]:
    """Return a control's winds in ascending order, and their setpoints.

    The winds are (rows, 3): direction, speed and turbulence intensity. The last is 0 unless the
    sheet has several turbulence intensities.
    """
    classed, winds = layout.by_turbulence(control, list(cells)), sorted(cells)
    rows = [(wind.direction, wind.speed, wind.turbulence if classed else 0.0) for wind in winds]
    return np.array(rows), np.array([cells[wind] for wind in winds])
