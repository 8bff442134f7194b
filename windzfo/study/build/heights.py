"""The height at which a study's wind speeds hold, and carrying speeds from another height to it."""

from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...farm.site import Site, Surroundings
from ...farm.wind import Wind
from ...files.settings import TableOptions
from ...files.source import blamed_on, warn
from ...files.tables.heights import by_height
from ...files.tables.table import Table
from ...inputs.climates import SAME_METRES, Place
from ...inputs.loggers import SeriesSettings
from ...inputs.series import History, read_series
from ..schema.wind_block import WindBlock

_WIND_ROLES = ("direction", "speed", "turbulence", "east", "north")
_OTHER_ROLES = ("time", "date", "turbine", "heading", "vane", "price", "power_limit")


def plant_height(site: Site, around: Surroundings) -> float:
    """Return the height in metres at which the plant takes its wind speeds.

    That is the height in the plant's own input file, if it differs from the hubs'. Otherwise it is
    the hub height of the turbines whose power counts.
    """
    return around.wind_height or _hub_height(site, around)


def warn_of_other_turbines(site: Site, around: Surroundings) -> None:
    """Warn if the study replaces the turbines of the plant's input file with ones whose hubs are
    not at that file's reference height."""
    stated, hub = around.reference_height, _hub_height(site, around)
    ours, theirs = (
        {each.hub_height for each in turbines}
        for turbines in (site.turbines or (), around.turbines)
    )
    if not (stated and ours) or ours == theirs or abs(stated - hub) <= SAME_METRES:
        return
    if around.wind_height:
        warn(
            f"The wind's speeds hold at the input's reference height of {stated:g} m, but the "
            f"study's turbines have their hubs at {hub:g} m. For speeds at the hub, set the "
            "input's reference_wind_height to -1."
        )
    else:
        warn(
            f"The input's reference height of {stated:g} m is the hub height of its own turbine, "
            f"so the wind's speeds are taken at the study's hubs, at {hub:g} m. If they hold at "
            f"{stated:g} m, give `wind.height: {stated:g}`."
        )


def with_the_plants_wind(site: Site, around: Surroundings, height: float | None) -> Site:
    """Return the site of a study that uses the wind in the plant's own input file.

    `height` is `wind.height`, which then says at which height that wind's speeds hold.
    """
    if height and around.shear is None:
        raise InputError("wind.height has no wind to act on. Give the wind, or leave it out.")
    return replace(site, wind_height=height or site.wind_height)


def scaled(wind: Wind, factor: float) -> Wind:
    """Return the wind with its speeds multiplied by `factor`."""
    return replace(wind, speed=wind.speed * factor)


def read_series_at_hub(
    files: list[Path], wind: WindBlock, place: Place, capacity: float
) -> History:
    """Read a series, and apply `wind.height` to it as `Place.to_hub` describes."""
    settings = SeriesSettings(
        wind, place.turbulence, wind.day_first, place.hub, wind.height, capacity
    )
    heights = [_heights_of_speeds(path, wind) for path in files] if wind.height else []
    if not wind.height or any(len(own) > 1 for own in heights):
        return read_series(files, settings)
    # The reader would warn that speeds from another height than its `hub` are left unscaled.
    history = read_series(files, replace(settings, hub=wind.height))
    for path, own in zip(files, heights, strict=True):
        with blamed_on(path):
            place.check_against(min(own, default=None))
    return replace(history, wind=scaled(history.wind, place.to_hub(files[0])))


def _heights_of_speeds(path: Path, options: TableOptions) -> set[float]:
    """Return the heights in metres that the headings of a series' wind speed columns state.

    There are none if the study names the column itself.
    """
    if {"speed", "east"} & options.columns.keys():
        return set()
    with blamed_on(path):
        table = Table(path, options, (*_OTHER_ROLES, *_WIND_ROLES), _WIND_ROLES)
        columns = by_height(table, "speed", 0) or by_height(table, "east", 0)
    return {height for _, height in columns}


def _hub_height(site: Site, around: Surroundings) -> float:
    return replace(site, turbines=site.turbines or around.turbines).hub_height()
