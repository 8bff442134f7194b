"""Reading one file of a wind series, which may come from SCADA, a mast or a weather model."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..core.arrays import Floats, Ints
from ..errors import InputError, listing
from ..files.settings import TableOptions
from ..files.source import note_height, warn
from ..files.tables.headers import ANGLE, POWER, SHARE, SPEED, Header, likeliest_power_unit
from ..files.tables.heights import by_height
from ..files.tables.table import Table
from ..sensing import signals
from .columns import price_column, prices, stated_turbulence, turbulence_shares
from .logs import Log, hugs_zero, vane_plus_heading

# The roles that may have a column for each turbine or for each height.
_WIDE = ("direction", "speed", "turbulence", "east", "north")
_SIGNALS = {
    **dict.fromkeys(("speed", "east", "north"), signals.SPEED),
    "direction": signals.DIRECTION,
    # The turbulence intensity may still be in per cent when it is checked.
    "turbulence": replace(signals.TURBULENCE, possible=(0, 100)),
}
# A height with less than this share of the fullest one's data would give a biased climate.
_ENOUGH = 0.5
_ROLES = ("heading", "vane", "price", "power_limit", *_WIDE)


@dataclass(frozen=True)
class SeriesSettings:
    """The study's settings for reading a wind series."""

    options: TableOptions
    turbulence: float | None
    """The study's turbulence intensity, which replaces the file's, if it gives one."""
    day_first: bool | None
    """Whether a date gives the day before the month, or None to infer that."""
    hub: float
    """The hub height in metres."""
    height: float | None
    """The study's `wind.height` in metres, if it gives one."""
    capacity: float = 1e7
    """The farm's rough rated power in watts, which shows the unit of a power limit that has
    none."""


@dataclass(frozen=True)
class Rows:
    """The readings in one file of a wind series.

    Each quantity is an array (columns, rows), with NaN for a missing value. A wide file has a
    column for each turbine, and any other has one. Directions are in degrees, and speeds in m/s.
    """

    path: Path
    lines: Ints
    """The line of the file that each row came from."""
    seconds: Floats
    timed: bool
    """Whether the file gives times. If it does not, `seconds` are evenly spaced."""
    turbine: Ints
    """Each row's index into `names`, which is 0 in a file without a column of turbines."""
    names: list[str]
    """The names of the rows' turbines, or else of the columns of directions, or else of the
    file."""
    anemometers: list[str]
    """The names of the rows' turbines, or else of the columns of speeds, or else of the file."""
    direction: Floats
    speed: Floats
    turbulence: Floats
    speed_unit: float = 1.0
    """The factor that converted the file's unit of speed to m/s."""
    by_heading: bool = False
    """Whether the nacelle's direction stands in for the wind's."""
    price: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """The price of energy. The array has no column if the file has no prices."""
    power_limit: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """The farm's power limit in watts. The array has no column if the file has no limits."""


@dataclass(frozen=True)
class Choice:
    """One possible source of a quantity: its columns, and their height in metres if they have
    one."""

    columns: list[Header]
    height: float | None = None


def read_rows(path: Path, settings: SeriesSettings) -> Rows:
    """Read the wind's speed, direction and turbulence in each row of one file."""
    log = Log(path, settings.options, _ROLES, _WIDE)
    table = log.table
    choices = {role: _choices(log, role, settings) for role in _WIDE}
    by_components = bool(
        choices["east"] and choices["north"] and not (choices["speed"] and choices["direction"])
    )
    heading, vane = log.column("heading"), log.column("vane")
    if by_components:
        choices["speed"] = choices["direction"] = []
    else:
        choices["east"] = choices["north"] = []
        choices["speed"] = choices["speed"] or [Choice([table.need("speed")])]
        choices["direction"] = choices["direction"] or [
            Choice([vane or heading or table.need("direction")])
        ]
    offered = choices["turbulence"][0].columns[0] if choices["turbulence"] else None
    if not stated_turbulence(table, offered, settings.turbulence):
        choices["turbulence"] = []
    columns = [each for own in choices.values() for choice in own for each in choice.columns]
    priced, limited = price_column(table), table.find("power_limit")
    log.load([heading, priced, limited, *columns], settings.day_first)
    limits = [_limits_in_watts(table, limited, settings.capacity)] if limited else []
    price = prices(table, priced, gaps=True) if priced else None
    speeds, directions, intensities, east, north = (
        _first_with_enough_data(table, role, choices[role], log.seconds, settings)
        for role in ("speed", "direction", "turbulence", "east", "north")
    )

    unit = 1.0
    if by_components:
        table.note(f"took the wind from its components '{east[0].text}' and '{north[0].text}'.")
        u, v = (
            np.array([table.numbers(each, SPEED, junk=True) for each in own])
            for own in (east, north)
        )
        direction, speed = np.degrees(np.arctan2(-u, -v)).round(9) % 360, np.hypot(u, v)
        speeds = directions = east
    else:
        speed = np.array([table.numbers(each, SPEED, junk=True) for each in speeds])
        direction = np.array([table.numbers(each, ANGLE, junk=True) for each in directions])
        unit = SPEED.get(speeds[0].unit or "", 1.0)
        direction = _on_the_compass(table, direction, directions[0], heading, vane)
    if log.names or len(speed) > 1:
        table.note("the wind is the mean over the turbines, whose wakes make it a little slow.")
    shares = np.array([turbulence_shares(table, each, junk=True) for each in intensities])
    shares[~signals.TURBULENCE.within(shares)] = np.nan

    def sensors(columns: list[Header]) -> list[str]:
        return log.names or ([each.text for each in columns] if columns[1:] else [path.name])

    return Rows(
        path=path,
        lines=table.lines,
        seconds=log.seconds,
        timed=bool(log.clock),
        turbine=log.turbine,
        names=sensors(directions),
        anemometers=sensors(speeds),
        direction=direction,
        speed=speed,
        turbulence=shares.reshape(-1, len(table.lines)),
        speed_unit=unit,
        by_heading=directions[0] == heading,
        price=np.reshape([] if price is None else price, (-1, len(table.lines))),
        power_limit=np.reshape(limits, (-1, len(table.lines))),
    )


def _limits_in_watts(table: Table, column: Header, capacity: float) -> Floats:
    """Return the farm's power limits, with NaN for an empty cell."""
    limits = table.numbers(column, POWER if column.unit in POWER else None, gaps=True)
    table.refuse(column, limits < 0, "0 or more, or empty where there is no limit")
    if column.unit in POWER or not (limits > 0).any():
        return limits
    if column.unit in SHARE:
        raise InputError(f"'{column.text}' is a share. Give the farm's power limit in W, kW or MW.")
    unit, watts = likeliest_power_unit(float(np.median(limits[limits > 0])) / capacity)
    table.note(f"'{column.text}' has no unit, and was read as {unit}, which suits this farm.")
    return limits * watts


def _choices(log: Log, role: str, settings: SeriesSettings) -> list[Choice]:
    """Return the possible sources of a quantity, the best first.

    They are the whole farm's column, or each height's column with the nearest to the wanted height
    first, or the turbines' columns together.
    """
    plain = log.column(role)
    if plain and (plain.mapped or not settings.height):
        return [Choice([plain])]
    if found := by_height(log.table, role, settings.height or settings.hub):
        return [Choice([header], height) for header, height in found]
    columns = [plain] if plain else list(log.turbine_columns(role).values())
    return [Choice(columns)] if columns else []


def _first_with_enough_data(
    table: Table, role: str, choices: list[Choice], seconds: Floats, settings: SeriesSettings
) -> list[Header]:
    """Return the columns of the first choice that has enough valid readings.

    Only heights are compared. Enough is the fraction `_ENOUGH` of the fullest height's readings.
    """
    if not choices or choices[0].height is None:
        return choices[0].columns if choices else []
    signal, order = _SIGNALS[role], np.argsort(seconds, kind="stable")

    def valid_fraction(choice: Choice) -> float:
        try:
            values = np.abs(table.numbers(choice.columns[0], junk=True)[order])
        except InputError:
            return 0.0
        if not values[signal.within(values)].any():
            return 0.0
        return float(np.mean(signal.judge(values, seconds[order]) == signals.Verdict.SOUND))

    shares = [valid_fraction(each) for each in choices] if len(choices) > 1 else [1.0]
    place = next(k for k, share in enumerate(shares) if share >= _ENOUGH * max(shares))
    (header,), height = choices[place].columns, choices[place].height or 0.0
    if place:
        lacking = (f"'{choices[k].columns[0].text}' ({shares[k]:.0%})" for k in range(place))
        warn(
            f"{table.path.name}: too few rows are sound in {listing(lacking)}, "
            f"so took '{header.text}'."
        )
    if role in ("speed", "east"):
        heights = sorted({each.height or 0.0 for each in choices})
        others = (
            f", of {listing(f'{each:g}' for each in heights)} m. Give `wind.height` for another"
        )
        table.note(f"took the wind at {height:g} m ('{header.text}'){others * (len(heights) > 1)}.")
        note_height(table.path, height, settings.hub)
    return [header]


def _on_the_compass(
    table: Table, direction: Floats, column: Header, heading: Header | None, vane: Header | None
) -> Floats:
    """Return the wind directions in degrees from north.

    If the column is a vane's angle relative to the nacelle, the nacelle's heading is added.
    """
    if column == heading:
        table.note(f"it has no wind direction, so the nacelle's '{column.text}' stands in for it.")
        return direction
    known = direction[signals.DIRECTION.within(direction)]
    if heading:
        nacelle = table.numbers(heading, ANGLE, junk=True)
        if (added := vane_plus_heading(direction, nacelle, column == vane)) is not None:
            table.note(f"'{column.text}' is relative to the nacelle, so added '{heading.text}'.")
            return added
    elif hugs_zero(direction) and (column == vane or known.min() < 0 or len(known) > 1000):
        warn(
            f"{table.path.name}: '{column.text}' hugs 0°, as a vane relative to the nacelle does. "
            "If it is one, name the nacelle's direction with `columns: {heading: …}`."
        )
    return direction
