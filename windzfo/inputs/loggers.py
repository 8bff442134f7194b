"""One file of a wind series: SCADA, a mast, or a weather model."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.arrays import Floats, Ints
from ..errors import listing
from ..farm.wind import FASTEST, turn_between
from ..files.settings import TableOptions
from ..files.source import note_height, warn
from ..files.tables.headers import ANGLE, SPEED, Header
from ..files.tables.heights import nearest_height
from ..files.tables.table import Table
from ..files.tables.times import clock_seconds, find_clock
from .columns import stated_turbulence, turbulence_shares, warn_of_values

_WIDE = ("direction", "speed", "turbulence", "east", "north")
_ROLES = ("time", "date", "turbine", "heading", "vane", *_WIDE)


@dataclass(frozen=True)
class Wishes:
    """What the study says of its series."""

    options: TableOptions
    turbulence: float | None
    day_first: bool | None
    hub: float
    height: float | None


@dataclass(frozen=True)
class Rows:
    """Values are (columns, rows), with NaN for what is missing. A wide file has several columns."""

    path: Path
    lines: Ints
    seconds: Floats
    timed: bool
    turbine: Ints
    names: list[str]
    """Of the rows' turbines, or else of the columns of directions."""
    direction: Floats
    speed: Floats
    turbulence: Floats


def read_rows(path: Path, wishes: Wishes) -> Rows:
    table = Table(path, wishes.options, _ROLES, _WIDE)
    clock, turbine = find_clock(table), table.find("turbine")
    if turbine and not clock:
        table.need("time")
    speeds, directions, intensities, east, north = (
        _columns(table, role, wishes)
        for role in ("speed", "direction", "turbulence", "east", "north")
    )
    by_components = len(east) == len(north) == 1 and not (speeds and directions)
    heading, vane = table.find("heading"), table.find("vane")
    if by_components:
        speeds = directions = [*east, *north]
    speeds = speeds or [table.need("speed")]
    directions = directions or [vane or heading or table.need("direction")]
    if not stated_turbulence(table, next(iter(intensities), None), wishes.turbulence):
        intensities = []
    table.load([*clock.values(), turbine, heading, *directions, *speeds, *intensities])
    warn_of_values(table)

    speed = np.array([table.numbers(each, SPEED, junk=True) for each in speeds])
    if by_components:
        table.note(f"took the wind from its components '{east[0].text}' and '{north[0].text}'.")
        direction, speed = (
            np.degrees(np.arctan2(*-speed))[None].round(9) % 360,
            np.hypot(*speed)[None],
        )
    else:
        direction = _within(
            [table.numbers(each, ANGLE, junk=True) for each in directions], -360, 720
        )
        direction = _on_the_compass(table, direction, directions[0], heading, vane)
    if turbine or len(speed) > 1:
        table.note("the wind is the mean over the turbines, whose wakes make it a little slow.")
    shares = _within([turbulence_shares(table, each, junk=True) for each in intensities], 0, 1)
    owner, names = np.zeros(len(table.lines), dtype=np.int64), [each.text for each in directions]
    if turbine:
        owner, names = table.labels(turbine)
    elif len(direction) == 1:
        names = [path.name]
    return Rows(
        path,
        table.lines,
        clock_seconds(table, clock, wishes.day_first),
        bool(clock),
        owner,
        names,
        direction,
        _within(list(speed), 0, FASTEST),
        shares.reshape(-1, len(table.lines)),
    )


def _columns(table: Table, role: str, wishes: Wishes) -> list[Header]:
    """The farm's own, or that of the nearest height, or one for each turbine."""
    plain, wanted = table.find(role), wishes.height or wishes.hub
    if plain and (plain.mapped or not wishes.height):
        return [plain]
    if not (found := nearest_height(table, role, wanted)):
        return table.farm_or_turbines(role)
    header, height, heights = found
    if role in ("speed", "east"):
        table.note(
            f"took the wind at {height:g} m ('{header.text}'), of "
            f"{listing(f'{each:g}' for each in heights)} m. Give `wind.height` for another."
        )
        note_height(table.path, height, wishes.hub)
    return [header]


def _on_the_compass(
    table: Table, direction: Floats, column: Header, heading: Header | None, vane: Header | None
) -> Floats:
    """A vane on the nacelle reads near zero wherever the wind comes from."""
    if column == heading:
        table.note(f"it has no wind direction, so the nacelle's '{column.text}' stands in for it.")
        return direction
    known = direction[~np.isnan(direction)]
    hugs_zero = len(known) and (np.abs(turn_between(0, known)) < 45).mean() > 0.7
    if heading:
        nacelle = _within([table.numbers(heading, ANGLE, junk=True)], -1080, 1080)
        apart = np.abs(turn_between(direction, nacelle))
        if (hugs_zero or column == vane) and (apart > 30).sum() > (apart <= 30).sum():
            table.note(f"'{column.text}' is relative to the nacelle, so added '{heading.text}'.")
            return np.asarray((direction + nacelle) % 360)
    elif hugs_zero and (column == vane or known.min() < 0 or len(known) > 1000):
        warn(
            f"{table.path.name}: '{column.text}' hugs 0°, as a vane relative to the nacelle does. "
            "If it is one, name the nacelle's direction with `columns: {heading: …}`."
        )
    return direction


def _within(columns: list[Floats], low: float, high: float) -> Floats:
    """(columns, rows), with NaN for loggers' error codes such as −999."""
    values = np.array(columns)
    values[(values < low) | (values > high)] = np.nan
    return values
