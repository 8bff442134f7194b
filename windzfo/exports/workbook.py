"""The operator's table: a workbook with a sheet for each turbine, and a first one that explains."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
from openpyxl.formatting.rule import ColorScaleRule
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from ..core.arrays import Floats
from ..farm.controls import power_fraction
from ..files.writing import atomic
from ..results.summary import POWER_FRACTION_OF
from ..tables.grid import SetpointGrid
from ..tables.workbook import (
    ABOUT,
    FRACTION,
    LOADS,
    NORTH_APPLIED,
    NORTH_TO_APPLY,
    OWN_DIRECTION,
    SIGN,
    TITLES,
    TURBINE,
    TURBULENCE,
    North,
    yaw_factor,
)

_BOLD, _WRAPPED = Font(bold=True), Alignment(wrap_text=True, vertical="top")
# The widths of the first sheet's two columns, in characters.
_WIDTHS = 24, 110


def write_workbook(
    path: Path,
    grid: SetpointGrid,
    names: Sequence[str],
    sign: str,
    origin: Mapping[str, str],
    north: North | None = None,
    loads: Mapping[str, Floats] | None = None,
) -> None:
    """Write a look-up table as a workbook, with a sheet for each turbine.

    `names` are the names of the grid's turbines, and `sign` is the sense of positive yaw. `origin`
    holds further rows for the first sheet: where the table came from, and its limits. `north` holds
    the turbines' north offsets, if the table is by true north. `loads` holds the columns of a last
    sheet, each with a share for every turbine.
    """
    book, factor = Workbook(write_only=True), yaw_factor(sign)
    first = _sheet(book, "About")
    for letter, width in zip("AB", _WIDTHS, strict=True):
        first.column_dimensions[letter].width = width
    about = [*_about(grid, factor, north), ("", ""), *origin.items()]
    for number, (name, text) in enumerate(about, 1):
        first.row_dimensions[number].height = 15 * (len(text) // _WIDTHS[1] + 1)
        first.append([_text_cell(first, name, bold=True), _text_cell(first, text, wrapped=True)])
    for place, name in enumerate(names):
        sheet = _sheet(book, _free_title(name, book.sheetnames))
        row = 3 if north else 2
        sheet.freeze_panes, sheet.print_title_rows = f"B{row + 2}", f"1:{row + 1}"
        sheet.column_dimensions["A"].width = 42 if north else 30
        for column in range(len(grid.speeds)):
            sheet.column_dimensions[get_column_letter(column + 2)].width = 7
        sheet.append([_text_cell(sheet, TURBINE, bold=True), _text_cell(sheet, name, bold=True)])
        axis, directions = "direction", grid.directions
        if north:
            offset = round(float(north.offsets[place]), 2) + 0.0
            sheet.append(_north_row(sheet, offset, north.applied))
            axis = OWN_DIRECTION if north.applied else "true direction"
            directions = (directions - offset * north.applied).round(6) % 360
        order = np.argsort(directions)
        for title, turbulence, values in _blocks(grid, place, factor):
            classed = [_text_cell(sheet, TURBULENCE), None, None, None, turbulence] * (
                len(grid.turbulences) > 1
            )
            stated = [
                _text_cell(sheet, (f"{SIGN} {_yaw_sense(factor)}, seen from above."), bold=True)
            ]
            sheet.append(
                [_text_cell(sheet, title, bold=True), *classed, *stated * (title == TITLES["yaw"])]
            )
            sheet.append(
                [
                    _text_cell(sheet, f"{axis} (°) ↓  speed (m/s) →", bold=True),
                    *_bold_cells(sheet, grid.speeds),
                ]
            )
            labels = _bold_cells(sheet, directions[order])
            for direction, own in zip(labels, values[order].tolist(), strict=True):
                sheet.append([direction, *own])
            sheet.append([])
            if title == TITLES["yaw"]:
                cells = (
                    f"B{row + 2}:{get_column_letter(len(grid.speeds) + 1)}{row + 1 + len(values)}"
                )
                colours = ColorScaleRule(
                    "num", -25, "7FB2DC", "num", 0, "FFFFFF", "num", 25, "EDA083"
                )
                sheet.conditional_formatting.add(cells, colours)
            row += len(values) + 3
    if loads:
        _write_loads(_sheet(book, _free_title(LOADS, book.sheetnames)), names, loads)
    with atomic(path) as stream:
        book.save(stream)


def _write_loads(sheet: Any, names: Sequence[str], loads: Mapping[str, Floats]) -> None:
    """Fill the sheet that gives each turbine's energy and fatigue loads, in per cent."""
    for column in range(len(loads) + 1):
        sheet.column_dimensions[get_column_letter(column + 1)].width = 22
    sheet.freeze_panes, sheet.row_dimensions[3].height = "B4", 32
    remark = "These hold for the table as it was written. Score an edited table to get its own."
    sheet.append([_text_cell(sheet, LOADS, bold=True), _text_cell(sheet, remark)])
    sheet.append([])
    sheet.append([_text_cell(sheet, each, bold=True, wrapped=True) for each in ("Name", *loads)])
    for name, shares in zip(names, np.transpose(list(loads.values())).tolist(), strict=True):
        cells = [WriteOnlyCell(sheet, None if np.isnan(each) else each) for each in shares]
        for cell in cells:
            cell.number_format = "0.00%"
        sheet.append([_text_cell(sheet, name), *cells])


def _yaw_sense(factor: float) -> str:
    """Return the sense of positive yaw as a word, from the factor that `yaw_factor` returned."""
    return "anticlockwise" if factor > 0 else "clockwise"


def _north_row(sheet: Any, offset: float, applied: bool) -> list[Any]:
    """Return the row of a turbine's sheet that gives its north offset, and what to do with it."""
    if applied:
        label, advice = NORTH_APPLIED, "Read this table at the direction that this turbine reports."
    else:
        label, advice = (
            NORTH_TO_APPLY,
            (
                "Add it to the direction that this turbine reports before reading this table: "
                f"a reported 270° is {(270 + offset) % 360:g}° here."
            ),
        )
    return [
        _text_cell(sheet, label, bold=True),
        *_bold_cells(sheet, np.array([offset])),
        _text_cell(sheet, advice, bold=True),
    ]


def _about_directions(north: North | None) -> Iterator[tuple[str, str]]:
    """Yield the first sheet's rows on what the wind directions mean, and on the north offsets."""
    if not north:
        yield "Wind direction", "Degrees clockwise from north, from where the free wind comes."
        return
    stated = (
        f"Each sheet gives its turbine's north offset, which is true minus reported direction, "
        f"here from {north.offsets.min():+.1f}° to {north.offsets.max():+.1f}°."
    )
    if north.applied:
        yield "Wind direction", f"{OWN_DIRECTION}: each sheet is by what its turbine reports."
        yield (
            "North offsets",
            f"ALREADY APPLIED: do not add them again. {stated} A sheet holds only until that "
            "turbine's north is reset or drifts.",
        )
    else:
        yield "Wind direction", "Degrees clockwise from true north, from where the free wind comes."
        yield (
            "North offsets",
            f"THEY HAVE TO BE APPLIED. {stated} Add it to the direction that the turbine reports "
            "before reading its table. Without that, the table steers in the wrong winds and can "
            "lose energy.",
        )


def _about(grid: SetpointGrid, factor: float, north: North | None) -> Iterator[tuple[str, str]]:
    """Yield the first sheet's rows that explain the table, each as a heading and a text."""
    yield (
        ABOUT,
        "Each turbine has a sheet, with wind directions down and wind speeds across.",
    )
    yield from _about_directions(north)
    yield "Wind speed", "Of the free wind, in m/s, at hub height unless Height says otherwise."
    if "yaw" in grid.setpoints:
        yaw = factor * grid.setpoints["yaw"] + 0.0
        yield "Yaw offset", f"Degrees from the wind, here from {yaw.min():.4g} to {yaw.max():.4g}."
        yield SIGN, _yaw_sense(factor)
        yield (
            "That means",
            f"From above, nacelle heading = wind direction {'−' if factor > 0 else '+'} offset. "
            f"In a wind from 270°, an offset of +20° points the nacelle at {270 - 20 * factor:g}°, "
            f"and sends the wake to the {'right' if factor > 0 else 'left'}, looking downwind.",
        )
    if "induction" in grid.setpoints:
        yield (
            "Axial induction",
            f"1/3 is normal operation. A power fraction is a share of {POWER_FRACTION_OF}.",
        )
    yield (
        "Between rows",
        "Interpolate linearly in direction and speed. Beyond the first and last speed, hold that "
        "column. Below cut-in and above cut-out, do not steer.",
    )


def _blocks(grid: SetpointGrid, turbine: int, factor: float) -> Iterator[tuple[str, float, Floats]]:
    """Yield the blocks of one turbine's sheet, each as its title, its turbulence intensity, and its
    values with the shape (directions, speeds)."""
    for level, turbulence in enumerate(grid.turbulences.tolist()):
        for control, table in grid.setpoints.items():
            values = table[:, :, level, turbine]
            if control == "yaw":
                yield TITLES[control], turbulence, (factor * values).round(2) + 0.0
            else:
                yield TITLES[control], turbulence, values.round(7)
                yield FRACTION, turbulence, power_fraction(values).round(3)


def _sheet(book: Any, title: str) -> Any:
    """Add a sheet that prints in landscape, one page wide, and return it."""
    sheet = book.create_sheet(title)
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    return sheet


def _free_title(name: str, taken: Sequence[str]) -> str:
    """Return a title for a sheet that is close to `name`, is valid in Excel and is not taken.

    Excel allows 31 characters, forbids some characters, and reserves the title "History". A
    turbine's full name stands in its sheet, so nothing is lost.
    """
    stem = re.sub(r"[][:*?/\\'\x00-\x1f]", "_", name)[:26].strip() or "_"
    used = {"history", *map(str.casefold, taken)}
    titles = (stem if k == 1 else f"{stem} {k}" for k in range(1, len(used) + 2))
    return next(each for each in titles if each.casefold() not in used)


def _text_cell(sheet: Any, text: str, bold: bool = False, wrapped: bool = False) -> Any:
    """Return a cell that Excel always treats as text."""
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", text))
    # A name that starts with = stays text.
    cell.data_type, cell.number_format = "s", "@"
    if bold:
        cell.font = _BOLD
    if wrapped:
        cell.alignment = _WRAPPED
    return cell


def _bold_cells(sheet: Any, numbers: Floats) -> list[Any]:
    """Return a bold cell for each number."""
    cells = [WriteOnlyCell(sheet, each) for each in np.round(numbers, 6).tolist()]
    for cell in cells:
        cell.font = _BOLD
    return cells
