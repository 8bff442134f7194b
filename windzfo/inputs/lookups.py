"""Reading look-up tables of setpoints: windzfo's own export, a plain table, or FLORIS's
`df_opt`."""

from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from ..core.arrays import Floats, Ints
from ..errors import InputError
from ..farm.controls import NORMAL, WIDEST_RANGE
from ..files.settings import TableOptions
from ..files.source import blamed_on, note
from ..files.tables.headers import ANGLE, SHARE, SPEED, Header
from ..files.tables.table import Table
from ..tables.lookup import LookupTable
from ..tables.workbook import SIGN, yaw_factor
from .workbooks import read_workbook
from .yaw_signs import Statement

_WIND = {"direction": ANGLE, "speed": SPEED, "turbulence": SHARE}
_UNITS = {"yaw": ANGLE, "induction": SHARE}
_ROLES = (*_WIND, "turbine", *NORMAL, *(f"{control}_array" for control in NORMAL))

Cells = dict[str, tuple[Floats, Ints]]
"""For each control, its setpoints as (rows, columns), and the index of each setpoint's turbine."""


class LookupOptions(TableOptions):
    """The options for reading a look-up table: those of any table, and its sign of yaw."""

    yaw_sign: Literal["anticlockwise", "clockwise", "compass"] | None = Field(
        None,
        description="The table's positive yaw, from above. A plain table's is by default "
        "anticlockwise.",
    )


def read_lookup(path: Path, options: LookupOptions) -> LookupTable:
    """Read a look-up table, and turn its yaw to FLORIS's sign, which is anticlockwise."""
    with blamed_on(path):
        table, stated = read_workbook(path)
        table = table or _read_rows(path, options)
        if "yaw" in table.setpoints:
            factor = yaw_factor(_yaw_sign(table, stated, options.yaw_sign))
            table.setpoints["yaw"] = factor * table.setpoints["yaw"] + 0.0
    for control, values in table.setpoints.items():
        # A file has only so many digits of 1/3.
        values[np.abs(values - NORMAL[control]) < 5e-7] = NORMAL[control]
    return table


def _yaw_sign(table: LookupTable, stated: Statement | None, given: str | None) -> str:
    """Return the sense of the table's positive yaw, from the file or from the user's option."""
    if stated and given and yaw_factor(given) != yaw_factor(stated.sign):
        raise InputError(f"it states that positive yaw is {stated}, and not {given}.")
    if sign := stated.sign if stated else given:
        return sign
    if table.by_sheet:
        raise InputError(
            f"no sheet says which way a positive yaw turns the rotor. Write '{SIGN} clockwise' or "
            f"'{SIGN} anticlockwise', as seen from above, on any sheet, or give `yaw_sign`."
        )
    note(
        f"{table.name}: its positive yaw is read as anticlockwise from above, as in FLORIS. If it "
        "is clockwise, give `yaw_sign` (`--yaw-sign`)."
    )
    return "anticlockwise"


def _read_rows(path: Path, options: TableOptions) -> LookupTable:
    """Read a look-up table that is a plain table of rows.

    It has a row for each wind condition and turbine, or a row for each wind condition. In the
    second form the setpoints are in columns such as yaw_NAME, or are an array in one cell.
    """
    with blamed_on(path):
        table = Table(path, options, _ROLES, tuple(NORMAL))
        wind_columns = [table.find(role) for role in _WIND]
        arrays = {name: column for name in NORMAL if (column := table.find(f"{name}_array"))}
        turbine = table.find("turbine")
        if by_order := bool(arrays and not turbine):
            names, cells = _in_arrays(table, wind_columns, arrays)
        elif turbine:
            names, cells = _long(table, wind_columns, turbine, arrays)
        else:
            names, cells = _wide(table, wind_columns)

        wind = np.full((len(table.lines), 3), np.inf)
        for place, (column, units) in enumerate(zip(wind_columns, _WIND.values(), strict=True)):
            if column:
                wind[:, place] = table.numbers(column, units)
        winds, row = np.unique(wind, axis=0, return_inverse=True)
        setpoints = {}
        for control, (values, owners) in cells.items():
            setpoints[control] = grid = np.full((len(winds), len(names)), np.nan)
            places, first = np.unique(row.reshape(-1, 1) * len(names) + owners, return_index=True)
            grid.flat[places] = values.flat[first]
            if len(places) < values.size:
                table.need("direction")
                table.note("where a wind and turbine come more than once, took the first row.")
        winds[np.isinf(winds)] = np.nan
        return LookupTable(path.name, winds, names, setpoints, by_order)


def _in_arrays(
    table: Table, wind: list[Header | None], columns: dict[str, Header]
) -> tuple[list[str], Cells]:
    """Return the turbines' numbers and the setpoints, from cells that each hold an array."""
    table.load([*wind, *columns.values()])
    values = {
        name: _checked_setpoints(table, each, name, table.arrays(each))
        for name, each in columns.items()
    }
    count = max(own.shape[1] for own in values.values())
    cells = {name: (own, np.arange(own.shape[1])) for name, own in values.items()}
    return [str(place) for place in range(count)], cells


def _long(
    table: Table, wind: list[Header | None], turbine: Header, plurals: dict[str, Header]
) -> tuple[list[str], Cells]:
    """Return the turbines' names and the setpoints, from a row for each wind and turbine."""
    columns = plurals | {control: column for control in NORMAL if (column := table.find(control))}
    columns = columns or {"yaw": table.need("yaw")}
    table.load([*wind, turbine, *columns.values()])
    owners = table.texts(turbine)
    places = {name: place for place, name in enumerate(dict.fromkeys(owners))}
    own = np.array([[places[name]] for name in owners])
    return list(places), {
        name: (_numbers(table, [each], name), own) for name, each in columns.items()
    }


def _wide(table: Table, wind: list[Header | None]) -> tuple[list[str], Cells]:
    """Return the turbines' names and the setpoints, from a column for each turbine."""
    columns = {control: own for control in NORMAL if (own := table.per_turbine(control))}
    if not columns:
        table.need("direction")
        table.note("read the columns after the wind as each turbine's yaw.")
        others = {each.stem: each for each in table.headers if each.text and each not in wind}
        columns = {"yaw": others or {"": table.need("yaw")}}
    table.load([*wind, *(each for own in columns.values() for each in own.values())])
    names = list(dict.fromkeys(name for own in columns.values() for name in own))
    return names, {
        control: (_numbers(table, [*own.values()], control), np.array([*map(names.index, own)]))
        for control, own in columns.items()
    }


def _numbers(table: Table, columns: list[Header], control: str) -> Floats:
    values = ((each, table.numbers(each, _UNITS[control])[:, None]) for each in columns)
    return np.hstack([_checked_setpoints(table, column, control, own) for column, own in values])


def _checked_setpoints(table: Table, column: Header, control: str, values: Floats) -> Floats:
    """Return a control's setpoints unchanged, and refuse any outside its widest range."""
    low, high = WIDEST_RANGE[control]
    within = (values >= low) & (values <= high)
    table.refuse(column, np.asarray(~within.all(axis=1)), f"from {low:g} to {high:g}")
    return values
