"""Reading a study's `farm` and `wind` blocks, and their files, into a `Site`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...farm.controls import ControlWishes
from ...farm.derating import NAMED, Derating
from ...farm.layout import Layout, Turbine, numbered
from ...farm.sectors import Sectors
from ...farm.site import Site, Surroundings
from ...farm.wind import DEFAULT_TURBULENCE, Series, Wind
from ...files.documents import read_document
from ...files.settings import TableOptions
from ...files.source import blamed_on, note, warn
from ...inputs import deratings, windio
from ...inputs.climates import Climate, Place
from ...inputs.layouts import read_layout
from ...inputs.roses import read_rose
from ...inputs.series import History
from ...inputs.turbines import DEFAULT_TURBINE, load_turbine, load_turbines, turbine_of_curve
from ...plugins import DEFAULT_KIND, PlantSettings
from ..schema.farm_block import CurveBlock, FarmBlock, InlineDerating, InlineLayout, RegularLayout
from ..schema.study import Study
from ..schema.wind_block import WindBlock
from . import heights
from .turbine_types import turbines_of_layout

# By default a rose's wide sectors are spread over directions this many degrees apart.
_FINE_STEP = 2.0
# A series that is given as `wind.rose` is not binned if it has at most this many rows.
_FEW_ROWS = 500
# A series of fewer days gets a warning that its annual energy is not a year's.
_DAYS_FOR_A_YEAR = 180
# A typical rated power per square metre of rotor, for a rough estimate of the farm's capacity.
_WATTS_A_SQUARE_METRE = 350.0


def read_farm(study: Study) -> Site:
    """Return the study's site with its layout, turbines and controls, but without any wind."""
    farm = study.farm or FarmBlock()
    around, default = surroundings(study), load_turbine(DEFAULT_TURBINE)
    with blamed_on("farm.turbine"):
        turbines = _turbines(farm, around.air_density)
    diameter = max(each.diameter for each in turbines or around.turbines or (default,))
    if layout := _layout(farm, diameter):
        turbines = turbines_of_layout(layout, turbines, around.turbines or (default,))
    return Site(
        layout=layout,
        turbines=turbines or None,
        default_turbine=default,
        wind_height=around.wind_height,
        derating=read_derating(farm),
        controls=ControlWishes(
            study.controls, farm.ranges, farm.fixed, farm.unavailable, farm.weights
        ),
    )


def read_site(study: Study) -> tuple[Site, Series | None]:
    """Return the study's site with its wind, and the series that the wind was binned from, if
    any."""
    site, wind = read_farm(study), study.wind or WindBlock()
    given = wind.turbulence_intensity
    classes, turbulence = (given, given[0]) if isinstance(given, list) else ([], given)
    site = replace(site, turbulence=turbulence, turbulence_classes=tuple(classes))
    site = replace(site, direction_std=wind.direction_std, refine=wind.refine)
    around = surroundings(study)
    place = _place(wind, site, around, None if classes and wind.series else turbulence)
    if not wind.height:
        heights.warn_of_other_turbines(site, around)
    if wind.directions and wind.speeds:
        intensity = DEFAULT_TURBULENCE if turbulence is None else turbulence
        grid = Wind.grid(wind.directions, wind.speeds, intensity)
        grid = heights.scaled(grid, place.to_hub(Path("wind.speeds")))
        return replace(site, wind=grid, turbulence_stated=turbulence is not None), None

    files = wind.series_files or ([wind.rose] if wind.rose else _system_file(study))
    if not files and study.scada and not getattr(study.plant, "input", None):
        raise InputError(
            "wind is missing. `windzfo calibrate` makes it from the scada, and writes fitted.yaml "
            "to run."
        )
    if not files:
        return heights.with_the_plants_wind(site, around, wind.height), None
    found: Climate | History
    if files[0].suffix.lower() in windio.SUFFIXES:
        with blamed_on(files[0]):
            found, air = windio.resource(files[0], read_document(files[0], includes=True), place)
        site = replace(site, rotor_equivalent=True, air=air)
        if air.shear is not None:
            # The speeds have been scaled to this height, whatever another model's input states.
            site = replace(site, wind_height=place.hub)
    elif wind.series:
        found = heights.read_series_at_hub(files, wind, place, _capacity(site, around))
    else:
        found = read_rose(files[0], wind, place)
        if not found.at_hub:
            found = replace(found, wind=heights.scaled(found.wind, place.to_hub(files[0])))
    site = replace(site, turbulence_stated=found.turbulence_stated)
    if isinstance(found, History):
        return _site_with_series(site, found, wind, files[0])
    if (
        found.in_sectors
        and not wind.refine
        and Sectors.of(found.wind).half_width.max() > _FINE_STEP / 2
    ):
        note(
            f"{files[0].name}: spread its sectors over directions {_FINE_STEP:g}° apart. Give "
            "`wind.refine` for another step."
        )
        site = replace(site, refine=_FINE_STEP)
    return replace(site, wind=found.wind), None


def _site_with_series(
    site: Site, found: History, wind: WindBlock, path: Path
) -> tuple[Site, Series | None]:
    """Return the site with a time series as its wind, and that series if it was binned."""
    rows, classes = found.wind, site.turbulence_classes
    if (days := len(rows) * found.step_s / 86_400) < _DAYS_FOR_A_YEAR:
        warn(
            f"{path.name}: the wind holds {days:.3g} days of data, so an annual energy from it is "
            "not a year's."
        )
    if not wind.series and len(rows) <= _FEW_ROWS:
        shares = rows.weights / rows.weights.sum()
        return replace(site, wind=replace(rows, frequency=shares, hour=None)), None
    if classes and not found.turbulence_stated:
        raise InputError(
            f"wind.turbulence_intensity is a list of classes, but {path.name} has no turbulence "
            "by which to sort its rows into them. Give one value."
        )
    series = Series.binned(rows, found.step_s, wind.direction_step, wind.speed_step, classes)
    return replace(site, wind=series.rose, turbulence_classes=(), refine=None), series


def surroundings(study: Study) -> Surroundings:
    """Return what the study's plant, or else the default one, says of the air and the farm."""
    kind = DEFAULT_KIND["plant"]
    return (study.plant or PlantSettings.find(kind)(kind=kind)).surroundings()


def _place(wind: WindBlock, site: Site, around: Surroundings, turbulence: float | None) -> Place:
    hub = heights.plant_height(site, around)
    centre = (site.layout.x.mean(), site.layout.y.mean()) if site.layout else around.centre
    return Place(hub, wind.height, centre, wind.speed_step, turbulence, around.shear)


def _capacity(site: Site, around: Surroundings) -> float:
    """Return the farm's rated watts within a factor of two, from the size of its rotors."""
    turbines = site.turbines or around.turbines or (site.default_turbine,)
    count = len(site.layout.names) if site.layout else len(turbines)
    return count * _WATTS_A_SQUARE_METRE * np.pi * turbines[0].diameter ** 2 / 4


def _windio_farm(farm: FarmBlock | None) -> Path | None:
    path = farm.layout if farm else None
    return path if isinstance(path, Path) and path.suffix.lower() in windio.SUFFIXES else None


def _system_file(study: Study) -> list[Path]:
    """Return the farm's file in a list if it is a windIO system with a wind, or an empty list."""
    path = _windio_farm(study.farm)
    return [path] if path and windio.has_wind(read_document(path, includes=True)) else []


def _turbines(farm: FarmBlock, air_density: float) -> tuple[Turbine, ...]:
    """Return the turbine types that the study's `farm` gives, which may be none."""

    def load(source: str | CurveBlock) -> tuple[Turbine, ...]:
        if isinstance(source, CurveBlock):
            return (
                turbine_of_curve(
                    source.curve, source, air_density, source.diameter, source.hub_height
                ),
            )
        if not (path := Path(source)).is_absolute():
            return (load_turbine(source),)
        if path.suffix.lower() in windio.SUFFIXES:
            return load_turbines(path)
        return (turbine_of_curve(path, TableOptions(), air_density),)

    if not farm.turbine:
        turbines = load_turbines(path) if (path := _windio_farm(farm)) else ()
        if path and not turbines:
            warn(f"{path.name} has no turbine, so the plant's is used. Give `farm.turbine`.")
        return turbines
    sources = farm.turbine if isinstance(farm.turbine, list) else [farm.turbine]
    loaded = {key: load(each) for key, each in {repr(each): each for each in sources}.items()}
    if not all(loaded.values()):
        raise InputError("this windIO farm has no turbines.")
    return tuple(turbine for each in sources for turbine in loaded[repr(each)])


def read_derating(farm: FarmBlock) -> Derating:
    """Return how thrust falls with power, from the name, lists or file in `farm.derating`."""
    given = farm.derating
    if isinstance(given, str):
        return NAMED[given]
    if isinstance(given, InlineDerating):
        with blamed_on("farm.derating"):
            return deratings.tabled_derating(np.array(given.power), np.array(given.thrust))
    columns = {role: name for role, name in farm.columns.items() if role in deratings.ROLES}
    options = TableOptions(columns=columns, encoding=farm.encoding, decimal=farm.decimal)
    return deratings.read_derating(given, options)


def _layout(farm: FarmBlock, diameter: float) -> Layout | None:
    """Return the study's layout, if it gives one. A row or a grid is spaced in this `diameter`."""
    if farm.layout is None:
        return None
    if isinstance(farm.layout, RegularLayout):
        block = farm.layout
        in_a_row, rows = block.grid or (block.row or 1, 1)
        row, place = np.divmod(np.arange(in_a_row * rows), in_a_row)
        north = row * (block.row_spacing or block.spacing) + place * block.offset
        with blamed_on("farm.layout"):
            return Layout(numbered(len(row)), diameter * block.spacing * place, diameter * north)
    if not isinstance(farm.layout, InlineLayout):
        columns = {role: name for role, name in farm.columns.items() if role not in deratings.ROLES}
        return read_layout(farm.layout, farm.model_copy(update={"columns": columns}))
    x, y, names = farm.layout.x, farm.layout.y, farm.layout.names
    with blamed_on("farm.layout"):
        return Layout(tuple(names or numbered(len(x))), np.array(x), np.array(y))
