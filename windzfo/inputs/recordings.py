"""Reading recorded setpoints and powers, with a row for each case or for each case and turbine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..errors import InputError, listing
from ..farm.controls import NORMAL, WIDEST_RANGE
from ..farm.wind import mean_direction
from ..files.settings import TableOptions
from ..files.source import blamed_on, note_dropped
from ..files.tables.headers import ANGLE, LENGTH, POWER, SHARE, SPEED, Header
from ..files.tables.selection import Selection, refuse_mixtures, select_rows
from ..files.tables.table import Table
from .columns import turbulence_shares

_QUANTITIES = {"yaw": ANGLE, "induction": SHARE, "power": None}
_ROLES = ("case", "time", "turbine", "x", "y", "direction", "speed", "turbulence", *_QUANTITIES)
# The limit on the number of cases times the number of turbines, which bounds the memory.
_MOST_CELLS = 200_000_000
# Powers without a unit are watts if any exceeds this, and otherwise kilowatts. No turbine yet gives
# 30 MW, and few that matter give under 30 kW.
_MOST_KILOWATTS = 30_000
# The end of each message that refuses a recording because it shows no varied setpoints.
NO_CONTROL = (
    "so it says nothing about control: a recording must show how power answers different yaw "
    "offsets or inductions. To use SCADA for its wind, give it as `wind.series`."
)


@dataclass(frozen=True)
class Recording:
    """The complete cases of an experiment on one layout.

    Each control's `setpoints`, and the `power` in watts, are arrays (cases, turbines).
    """

    turbines: tuple[str, ...]
    setpoints: dict[str, Floats]
    power: Floats
    wind: dict[str, Floats]
    """Each case's direction, speed and turbulence, where recorded, under the summary's keys."""
    positions: Floats | None
    """The turbines' x and y in metres as (turbines, 2), or None if the file lacks them."""


def read_recording(
    path: Path, options: TableOptions, select: Mapping[str, Selection], power_unit: str | None
) -> Recording:
    """Read the rows of a recording that match `select`, and leave out incomplete cases.

    `power_unit` is W, kW or MW, or None to take the unit from the headers or the values.
    """
    with blamed_on(path):
        table = Table(path, options, _ROLES, tuple(_QUANTITIES))
        turbine = table.find("turbine") if table.find("power") else None
        columns = _long_columns(table) if turbine else _wide_columns(table)
        if len(columns) == 1:
            raise InputError(
                f"it has power but no column of yaw or induction setpoints, {NO_CONTROL}"
            )
        table.load(table.headers)
        select_rows(table, select)

        rows = len(table.lines)
        case_column = table.find("case") or table.find("time")
        case, owner, names = np.arange(rows), np.zeros(rows, dtype=np.int64), list(columns["power"])
        if turbine:
            case, owner = (
                table.labels(case_column or table.need("case"))[0],
                table.labels(turbine)[0],
            )
            names = list(dict.fromkeys(table.texts(turbine)))
        if (case.max() + 1) * len(names) > _MOST_CELLS:
            raise InputError(f"its cases times its turbines pass the limit of {_MOST_CELLS:,}.")

        def by_case(values: Sequence[Floats]) -> Floats:
            if not turbine:
                return np.column_stack(values)
            grid = np.full((case.max() + 1, len(names)), np.nan)
            grid[case, owner] = values[0]
            return grid

        place_columns = [each for each in map(table.find, "xy") if each and turbine]
        places = [by_case([table.numbers(each, LENGTH)]) for each in place_columns]
        wind, wind_columns = _wind(table, case)
        read = [each for own in columns.values() for each in own.values()]
        refuse_mixtures(
            table,
            case,
            case_column,
            places,
            [turbine, *place_columns, *wind_columns, *read],
            select,
        )
        if turbine:
            again = np.ones(rows, dtype=bool)
            again[np.unique(case * len(names) + owner, return_index=True)[1]] = False
            table.refuse(
                turbine,
                again,
                "given once in each case. Name the column that tells cases apart with "
                "`columns: {case: …}`",
            )

        factors = _watts(table, list(columns["power"].values()), power_unit)
        power = (
            by_case([table.numbers(each, gaps=True) for each in columns.pop("power").values()])
            * factors
        )
        setpoints = {
            control: by_case(
                [_setpoints(table, control, own.get(name)) for name in (own if turbine else names)]
            )
            for control, own in columns.items()
        }
        whole = ~np.isnan(np.column_stack([power, *setpoints.values(), *wind.values()])).any(axis=1)
        note_dropped(
            path, int((~whole[case]).sum()), rows, "of cases that lack a setpoint, power or wind"
        )
        if not whole.any():
            raise InputError("no case has a setpoint and a power for every turbine.")
        return Recording(
            tuple(names),
            {control: values[whole] for control, values in setpoints.items()},
            power[whole],
            {key: values[whole] for key, values in wind.items()},
            np.column_stack([each[whole][0] for each in places]) if len(places) == 2 else None,
        )


def _long_columns(table: Table) -> dict[str, dict[str, Header]]:
    """Return the column of each quantity, under an empty name in place of a turbine's."""
    return {role: {"": column} for role in _QUANTITIES if (column := table.find(role))}


def _wide_columns(table: Table) -> dict[str, dict[str, Header]]:
    """Return each quantity's columns by turbine, without those of the farm's total power."""
    columns = {role: own for role in _QUANTITIES if (own := table.per_turbine(role))}
    if "power" not in columns:
        table.need("turbine" if table.find("power") else "power")
    set_turbines = {name for control in NORMAL for name in columns.get(control, ())}
    if lacking := set_turbines - set(columns["power"]):
        raise InputError(
            f"turbine {listing(sorted(lacking))} has a setpoint but no column of power."
        )
    for name in [name for name in columns["power"] if name not in set_turbines and set_turbines]:
        text = columns["power"][name].text
        if name.casefold() in ("total", "farm", "sum", "all", "mean", "ref", "baseline"):
            del columns["power"][name]
        else:
            table.note(f"took '{text}' as a turbine that stayed in normal operation.")
    return columns


def _setpoints(table: Table, control: str, column: Header | None) -> Floats:
    """Return a recording's column of setpoints, or normal operation if it has none. A value beyond
    the control's widest range is refused."""
    if column is None:
        return np.full(len(table.lines), NORMAL[control])
    values, (low, high) = (
        table.numbers(column, _QUANTITIES[control], gaps=True),
        WIDEST_RANGE[control],
    )
    wrong: Bools = (values < low) | (values > high)
    if control == "yaw" and (np.abs(values) > 90).any():
        raise InputError(
            f"'{column.text}' is a compass heading, not an offset from the wind, {NO_CONTROL}"
        )
    table.refuse(column, wrong, f"from {low:g} to {high:g}")
    return values


def _watts(table: Table, columns: list[Header], stated: str | None) -> Floats:
    """Return the factor from each column's unit to watts. `stated` is the user's `power_unit`."""
    for column in columns:
        if column.unit and column.unit not in POWER and not stated:
            raise InputError(f"the unit of '{column.text}' is not W, kW or MW. Give `power_unit`.")
        if stated and column.unit in POWER and column.unit != stated.lower():
            raise InputError(f"power_unit is {stated}, but the header says '{column.text}'.")
    unit = (stated or "").lower() or next((each.unit for each in columns if each.unit), None)
    if unit is None and all(each.stem.casefold().startswith("pow_") for each in columns):
        unit = "kw"
    if unit is None:
        large = any((table.numbers(each, gaps=True) > _MOST_KILOWATTS).any() for each in columns)
        unit = "w" if large else "kw"
        table.note(
            f"power has no unit, and was assumed to be in {'W' if large else 'kW'}. Give "
            "`power_unit` if not."
        )
    return np.array([POWER.get(column.unit or unit, POWER[unit]) for column in columns])


def _wind(table: Table, case: Ints) -> tuple[dict[str, Floats], list[Header | None]]:
    """Return each case's wind, and the columns that describe the wind.

    Where each turbine measures its own speed, the highest is taken as the free wind's.
    """
    directions, speeds = (table.farm_or_turbines(role) for role in ("direction", "speed"))
    turbulence = table.find("turbulence")

    def largest(values: Floats) -> Floats:
        result = np.full(case.max() + 1, np.nan)
        np.fmax.at(result, case, values)
        return result

    wind = {}
    if directions:
        degrees = np.concatenate([table.numbers(each, ANGLE, gaps=True) for each in directions])
        wind["wind_direction"] = mean_direction(degrees, np.tile(case, len(directions)))
    if speeds:
        wind["wind_speed"] = largest(
            np.fmax.reduce([table.numbers(each, SPEED, gaps=True) for each in speeds])
        )
    if turbulence:
        values = turbulence_shares(table, turbulence, junk=True)
        # Turbulence that differs within a case is each turbine's own, and follows the setpoints.
        if (largest(values)[case] == values).all():
            wind["turbulence_intensity"] = largest(values)
    return wind, [*directions, *speeds, turbulence, *table.per_turbine("turbulence").values()]
