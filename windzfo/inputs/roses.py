"""Reading wind roses: a row for each direction and speed, a Weibull for each sector, or a
matrix."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.arrays import Floats
from ..errors import InputError, listing
from ..farm.wind import DEFAULT_TURBULENCE, FASTEST, MOST_CONDITIONS, Wind, nearest_condition
from ..files.packed import only_file
from ..files.settings import TableOptions
from ..files.source import blamed_on
from ..files.tables.headers import ANGLE, SPEED, Header
from ..files.tables.table import Table
from .climates import Climate, Place, of_weibull
from .columns import price_column, prices, stated_turbulence, turbulence_shares
from .labels import label_values
from .matrices import is_matrix, read_matrix
from .wasp import is_tab, read_grid, read_tab, refuse_lib

_ROLES = (
    *("direction", "speed", "frequency", "turbulence", "price"),
    *("weibull_a", "weibull_k", "sector"),
)


def read_rose(given: Path, options: TableOptions, place: Place) -> Climate:
    """Read a wind rose from a table in any of these forms, or from WAsP's .tab, .wrg or .rsf."""
    with blamed_on(given):
        path = only_file(given)
        if path.suffix.lower() in (".wrg", ".rsf"):
            return read_grid(path, place)
        refuse_lib(path)
        if is_tab(path):
            return read_tab(path, place)
        table = Table(path, options, _ROLES, most_rows=MOST_CONDITIONS)
        if is_matrix(table):
            return read_matrix(table, place)
        # Beside a k, a column A is the Weibull's scale even where `columns` calls it the speed.
        speed, k = table.find("speed"), table.find("weibull_k")
        named = (
            each
            for each in table.headers
            if Header.parse(0, each.text, {}).rank("weibull_a") is not None
        )
        if k and (a := table.find("weibull_a") or next(named, None) or speed):
            return _sectors(table, a, k, place)
        return _bins(table, place.turbulence)


def _sectors(table: Table, a: Header, k: Header, place: Place) -> Climate:
    """Return the climate in a table with a row for each sector, whose Weibull is `a` and `k`."""
    direction = table.find("direction") or table.find("sector")
    used = [
        direction,
        a,
        table.find("frequency"),
        table.find("turbulence"),
        k,
        table.find("sector"),
        price_column(table),
    ]
    table.load(used)
    if direction:
        table.keep(np.array([text.casefold() != "all" for text in table.texts(direction)]))
        directions = label_values(table, direction, ANGLE)
        if direction.rank("sector") is not None and (np.diff(directions) == 1).all():
            table.note("its sectors are numbered, so the first is taken to be centred on north.")
            directions = np.arange(len(directions)) * 360 / len(directions)
    elif len(table.lines) > 1:
        table.need("direction")
    else:
        directions = np.zeros(1)
    if len(np.unique(directions % 360)) < len(directions):
        raise InputError(
            "a sector comes more than once. Give the Weibulls of one height and place."
        )
    table.note(f"read '{a.text}' and '{k.text}' as each sector's Weibull distribution of speeds.")
    column = stated_turbulence(table, used[3], place.turbulence)
    shares = turbulence_shares(table, column, junk=False) if column else None
    weights = _weights(table, used) if direction else np.ones(1)
    found = of_weibull(
        directions, weights, table.numbers(a, SPEED), table.numbers(k), place, shares
    )
    if not used[-1] or (price := prices(table, used[-1], gaps=False)) is None:
        return found
    sector = nearest_condition(found.wind, directions, 0 * directions)
    return replace(found, wind=replace(found.wind, price=price[sector]))


def _bins(table: Table, turbulence: float | None) -> Climate:
    """Return the climate in a table with a row for each direction and speed.

    A given `turbulence` intensity overrides the file's.
    """
    direction, speed = table.need("direction"), table.need("speed")
    used = [direction, speed, *map(table.find, _ROLES[2:4]), price_column(table)]
    table.load(used)
    directions, speeds = label_values(table, direction, ANGLE), label_values(table, speed, SPEED)
    table.refuse(direction, np.abs(directions) > 360, "a direction from 0 to 360")
    table.refuse(speed, (speeds < 0) | (speeds > FASTEST), f"a speed from 0 to {FASTEST:g} m/s")

    intensities = np.full(len(speeds), DEFAULT_TURBULENCE if turbulence is None else turbulence)
    if column := stated_turbulence(table, used[3], turbulence):
        intensities = turbulence_shares(table, column, junk=False)
        table.refuse(column, (intensities < 0) | (intensities > 1), "a share from 0 to 1")
    weights = _weights(table, used)

    cells = np.column_stack([directions % 360, speeds, intensities])
    _, first, place = np.unique(cells, axis=0, return_index=True, return_inverse=True)
    if len(first) < len(cells):
        again = np.delete(table.lines, first)
        table.note(f"added up the weights of bins that come again, on line {listing(again)}.")
    order = np.argsort(first)
    rows, shares = first[order], np.bincount(place.ravel(), weights)[order] / weights.sum()
    price = prices(table, used[-1], gaps=False) if used[-1] else None
    price = Wind(directions, speeds, intensities, weights, price).mean_price(place.ravel())
    wind = Wind(directions[rows] % 360, speeds[rows], intensities[rows], shares)
    wind = replace(wind, price=None if price is None else price[order])
    return Climate(wind, column is not None or turbulence is not None)


def _weights(table: Table, used: list[Header | None]) -> Floats:
    """Return each row's frequency, or equal weights if the table has no column for it.

    `used` are the columns that are read, of which the third is the frequency's.
    """
    if (column := used[2]) is None:
        if others := [each.text for each in table.headers if each.text and each not in used]:
            raise InputError(
                f"no column is named as the frequency. If {listing(map(repr, others))} "
                "holds it, say so "
                "with `columns: {frequency: …}`. For equal weights, remove the column."
            )
        table.note("it has no frequency column, so all its rows weigh the same.")
        return np.ones(len(table.lines))
    weights = table.numbers(column)
    table.refuse(column, weights < 0, "0 or more")
    if not weights.any():
        raise InputError(f"every {column.text} is 0.")
    if weights.sum() < 0.99:
        table.note(
            f"its frequencies sum to {weights.sum():.3g}, and were scaled up to a whole year."
        )
    return weights
