"""Layouts, in metres or in latitude and longitude."""

from pathlib import Path

import numpy as np

from ..core.arrays import Floats
from ..errors import InputError
from ..farm.layout import MOST_TURBINES, Layout, numbered
from ..farm.wind import mean_direction
from ..files.settings import TableOptions
from ..files.source import blamed_on
from ..files.tables.headers import ANGLE, LENGTH, Header
from ..files.tables.table import Table

_ROLES = ("name", "x", "y", "latitude", "longitude")
# Beyond this from the farm's middle, the projection would stretch distances by over 0.1%.
_FARTHEST_M = 400_000


def read_layout(path: Path, options: TableOptions) -> Layout:
    with blamed_on(path):
        table = Table(path, options, _ROLES, most_rows=10 * MOST_TURBINES)
        degrees = table.find("latitude") or table.find("longitude")
        metres = table.find("x") and table.find("y")
        in_degrees = degrees is not None and (degrees.mapped or not metres)
        if degrees and not in_degrees:
            table.note("took the positions from x and y, not from latitude and longitude.")
        first, second = map(table.need, _ROLES[3:] if in_degrees else _ROLES[1:3])
        name = table.find("name")
        spare = (
            [each for each in table.headers if each not in (first, second)][:1] if not name else []
        )
        table.load([first, second, name, *spare])
        if in_degrees:
            x, y = _project(table, first, second)
        else:
            x, y = table.numbers(first, LENGTH), table.numbers(second, LENGTH)
        return Layout(_names(table, name, spare), x, y)


def _names(table: Table, header: Header | None, spare: list[Header]) -> tuple[str, ...]:
    if header:
        names = table.texts(header)
        table.refuse(header, np.array(names) == "", "a name")
        return tuple(names)
    for other in spare:
        names = table.texts(other)
        if len(set(names)) == len(names) and all(any(map(str.isalpha, name)) for name in names):
            table.note(f"took '{other.text}' as the name. Give `columns: {{name: …}}` for another.")
            return tuple(names)
    table.note("no column of names was found, so the turbines are numbered in the file's order.")
    return numbered(len(table.lines))


def _project(table: Table, north: Header, east: Header) -> tuple[Floats, Floats]:
    """Azimuthal equidistant about the farm's middle, where the y axis is true north."""
    from pyproj import Proj

    latitude, longitude = table.numbers(north, ANGLE), table.numbers(east, ANGLE)
    table.refuse(north, np.abs(latitude) > 90, "a latitude from −90 to 90")
    table.refuse(east, np.abs(longitude) > 360, "a longitude from −180 to 360")
    middle = float(mean_direction(longitude, np.zeros(len(longitude), dtype=np.int64))[0])
    x, y = Proj(proj="aeqd", lat_0=latitude.mean(), lon_0=middle, ellps="WGS84")(
        longitude, latitude
    )
    distance = np.hypot(x - np.median(x), y - np.median(y))
    if distance.max() > _FARTHEST_M:
        raise InputError(
            f"line {table.lines[distance.argmax()]}: this turbine stands "
            f"{distance.max() / 1000:,.0f} km "
            "from the others. Check its latitude and longitude."
        )
    return x, y
