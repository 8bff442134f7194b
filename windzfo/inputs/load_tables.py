"""Reading a user's table of damage-equivalent loads (DELs), with a row for each load case."""

import math
from pathlib import Path

import numpy as np

from ..core.arrays import Floats
from ..errors import InputError, listing
from ..farm.wind import FASTEST
from ..fatigue.model import PARTS, LoadModel
from ..fatigue.tabled import LoadTable
from ..files.settings import TableOptions
from ..files.source import blamed_on, warn
from ..files.tables.headers import ANGLE, POWER, SHARE, SPEED, Header
from ..files.tables.table import Table
from .columns import turbulence_shares

_ROLES = ("speed", "turbulence", "yaw", "power_share", *PARTS)
# No load case differs by this factor from the table's median. A code such as 9999999 may.
_IMPOSSIBLY_LARGE = 100.0


def read_load_table(path: Path, options: TableOptions) -> LoadTable:
    """Read the blade's and tower's DELs by speed and turbulence, and by yaw and power if given."""
    with blamed_on(path):
        table = Table(path, options, _ROLES, most_rows=1_000_000)
        speed, turbulence = table.need("speed"), table.need("turbulence")
        yaw, power = table.find("yaw"), table.find("power_share")
        parts = [_part(table, name) for name in PARTS]
        table.load(used := [speed, turbulence, yaw, power, *parts])

        cases = {
            "speed": table.numbers(speed, SPEED),
            "turbulence": turbulence_shares(table, turbulence, junk=False),
        }
        speeds, shares = cases.values()
        table.refuse(speed, (speeds < 0) | (speeds > FASTEST), f"from 0 to {FASTEST:g} m/s")
        table.refuse(turbulence, (shares < 0) | (shares > 1), "a share from 0 to 1")
        if yaw:
            cases["yaw"] = table.numbers(yaw, ANGLE)
            table.refuse(yaw, np.abs(cases["yaw"]) > 90, "an offset from −90° to 90°")
        if power:
            cases["power"] = _power_shares(table, power)
        loads = np.column_stack([_loads(table, each) for each in parts])
        others = [each.text for each in table.headers if each not in used and each.text]
        return _on_a_grid(table, cases, loads, others)


def _part(table: Table, name: str) -> Header:
    """Return the column of loads for the part `name`, which is the blade or the tower.

    The column has a usual name, or is the only one with the part's name in its header.
    """
    named = [each for each in table.headers if name in each.text.casefold()]
    return table.find(name) or (named[0] if len(named) == 1 else table.need(name))


def _loads(table: Table, column: Header) -> Floats:
    loads = table.numbers(column)
    table.refuse(column, loads < 0, "0 or more, as any damage-equivalent load is")
    if not loads.any():
        raise InputError(f"every {column.text} is 0.")
    usual = np.median(loads[loads > 0])
    table.refuse(column, loads > _IMPOSSIBLY_LARGE * usual, f"near the others (about {usual:.3g})")
    return loads


def _power_shares(table: Table, column: Header) -> Floats:
    """Return each load case's power as a fraction of the available power."""
    shares = table.numbers(column, SHARE if column.unit in SHARE else None)
    if shares.max() == 100 and column.unit not in POWER:
        table.note(f"read '{column.text}' as per cent.")
        shares = shares / 100
    if column.unit in POWER or not math.isclose(shares.max(), 1) or shares.min() < 0:
        raise InputError(
            f"'{column.text}' runs from {shares.min():g} to {shares.max():g}, but must be the "
            "share of the available power that the turbine makes, with 1 for normal operation. "
            "If the column only lists each case's power, remove it."
        )
    return shares


def _on_a_grid(
    table: Table, cases: dict[str, Floats], loads: Floats, others: list[str]
) -> LoadTable:
    """Return the loads on a grid of the load cases' values, and refuse a grid with holes.

    `cases` has each row's value on each axis, and `loads` is (rows, parts). Rows of one load case,
    such as its seeds, are combined into the load that does their mean damage. `others` are the
    headers of the columns that were not read.
    """
    axes = {name: np.unique(values.round(9)) for name, values in cases.items()}
    for name in ("speed", "turbulence"):
        if len(axes[name]) < 2:
            raise InputError(
                f"it has only one {name}, {axes[name][0]:g}. A wake changes both the speed and "
                "the turbulence, so the table needs two or more of each."
            )
    axes = {name: axis for name, axis in axes.items() if len(axis) > 1}
    shape = tuple(len(axis) for axis in axes.values())
    if math.prod(shape) > 10 * len(loads):
        counts = listing(f"{len(axis):,} values of {name}" for name, axis in axes.items())
        raise InputError(
            f"its rows are not a grid: it has {counts}, but only {len(loads):,} rows. Give the "
            "same turbulence intensities at every speed, and a row for every combination."
        )
    places = [np.searchsorted(axis, cases[name].round(9)) for name, axis in axes.items()]
    cell = np.ravel_multi_index(places, shape)
    counts_in_cell = np.bincount(cell, minlength=math.prod(shape))
    for empty in np.argwhere(counts_in_cell.reshape(shape) == 0)[:1]:
        case = (f"{name} {axis[k]:g}" for (name, axis), k in zip(axes.items(), empty, strict=True))
        raise InputError(
            f"it has no row for {', '.join(case)}. It needs every combination of its values."
        )
    unknown = [f"'{each}'" for each in others if "seed" not in each.casefold()]
    if counts_in_cell.max() > 1 and unknown:
        warn(
            f"{table.path.name}: up to {counts_in_cell.max()} rows were taken for seeds of one "
            f"load case, since {listing(unknown)} was not read. If that is a yaw or a power, name "
            "it in `fatigue.columns`. If it is a Wöhler exponent, keep 10 for blades and 4 for "
            "towers."
        )
    elif counts_in_cell.max() > 1:
        table.note("rows of the same load case, such as its seeds, were added up by their damage.")
    damage = np.array([np.bincount(cell, each) for each in loads.T**LoadModel.exponents])
    combined = (damage / counts_in_cell) ** (1 / LoadModel.exponents)
    return LoadTable(table.path.name, axes, combined.T.reshape(*shape, len(PARTS)))
