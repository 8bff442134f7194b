"""What a study hands to a plant plugin."""

from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from .controls import ControlWishes
from .derating import PITCH, Derating
from .layout import Farm, Layout, Turbine, numbered
from .sectors import refined
from .wind import Wind


@dataclass(frozen=True)
class Surroundings:
    """What a plant's own input files say of the air and the farm. The study's files are read with
    these values."""

    air_density: float = 1.225
    centre: tuple[float, float] | None = None
    """The mean position in metres of the turbines in the plant's file."""
    turbines: tuple[Turbine, ...] = ()
    shear: float | None = None
    """The exponent of the power law by which the plant's wind grows with height, if it has one."""
    reference_height: float | None = None
    """The height in metres that the plant's file states for the wind's speeds."""

    @property
    def wind_height(self) -> float | None:
        """The reference height, unless it only repeats the hub height of the file's turbines."""
        hubs = {each.hub_height for each in self.turbines}
        return None if hubs == {self.reference_height} else self.reference_height


@dataclass(frozen=True)
class Air:
    """The air density in kg/m³ and the wind shear, as far as the wind's file states them."""

    density: float | None = None
    shear: float | None = None
    """The exponent of the power law by which the wind speed grows with height."""


@dataclass(frozen=True, kw_only=True)
class Site:
    """A study's farm, wind and controls, with every file read, as a plant plugin receives them.

    windzfo makes the site and passes it to `PlantSettings.build`. A study may leave out the layout
    or the wind, so a plant that needs them calls `need_farm` and `need_wind`.

    Args:
        layout: The turbines' names and positions, or None.
        turbines: One turbine type for all positions, or one for each, or None.
        default_turbine: The turbine type to use if `turbines` is None.
        wind: The wind conditions, or None.
        turbulence: The study's own turbulence intensity, for a plant that brings the wind.
        turbulence_classes: Turbulence intensities at each of which every condition is repeated.
        turbulence_stated: False if the wind's turbulence is only the default.
        direction_std: The standard deviation of the wind direction, in degrees.
        rotor_equivalent: Whether a wind speed is that over the whole rotor, and not at its hub.
        air: The air density and the shear that the wind's file states.
        wind_height: The height in metres at which the speeds hold, if not the mean hub height.
        refine: The step in degrees to which the wind's sectors are refined, or None.
        derating: How a turbine's thrust falls when it gives up power.
        controls: The controls and their ranges, as the study states them.

    >>> import windzfo
    >>> from windzfo_plants.park import ParkSettings
    >>> class Shown(ParkSettings):
    ...     def build(self, site: windzfo.Site):
    ...         print(site.need_farm().layout.names, site.need_wind().speed)
    ...         return super().build(site)
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270], "speeds": [8]}
    >>> plant = windzfo.build_plant({"farm": farm, "wind": wind, "plant": Shown()})
    ('T01', 'T02') [8.]
    """

    layout: Layout | None = None
    turbines: tuple[Turbine, ...] | None = None
    """One turbine type for all positions, or one for each. It is None if the study names no
    turbine."""
    default_turbine: Turbine
    wind: Wind | None = None
    turbulence: float | None = None
    """The study's own turbulence intensity, for a plant that brings the wind."""
    turbulence_classes: tuple[float, ...] = ()
    """The turbulence intensities at each of which `need_wind` repeats every wind condition."""
    turbulence_stated: bool = True
    """Whether the wind's turbulence was stated. If not, it is only the default, which a plant may
    replace with its own."""
    direction_std: float = 0.0
    """The spread of directions, in degrees, over which each condition is averaged."""
    rotor_equivalent: bool = False
    """Whether a speed is that over the whole rotor, and not at its hub in a sheared wind."""
    air: Air = Air()
    wind_height: float | None = None
    """The height in metres at which the wind's speeds hold, where that is not `hub_height()`."""
    refine: float | None = None
    """The step, in degrees, of the directions over which `need_wind` spreads each sector."""
    derating: Derating = PITCH
    controls: ControlWishes = field(default_factory=ControlWishes)

    def need_farm(self) -> Farm:
        """Return the farm with a turbine type at each position, or raise `InputError` if the study
        has no layout."""
        if self.layout is None:
            raise InputError("farm.layout is missing: this plant needs the turbines' positions.")
        turbines = self._turbine_at_each(self.layout.names)
        return Farm(self.layout, turbines, self.wind_height or self.hub_height())

    def hub_height(self) -> float:
        """Return the mean hub height in metres of the turbines whose power counts.

        A neighbouring farm's turbines, which have a weight of 0, are left out, so that adding them
        does not change the farm's wind.
        """
        hubs = [each.hub_height for each in self.turbines or (self.default_turbine,)]
        if len(set(hubs)) > 1:
            names = self.layout.names if self.layout else numbered(len(hubs))
            weights = ControlWishes(weights=self.controls.weights).resolve(names, ["yaw"]).weights
            placed = zip(self._turbine_at_each(names), weights, strict=True)
            hubs = [turbine.hub_height for turbine, weight in placed if weight > 0]
        # A mean of equal numbers can differ from them in its last digit.
        return float(np.mean(hubs)) if len(set(hubs)) > 1 else hubs[0]

    def _turbine_at_each(self, names: tuple[str, ...]) -> tuple[Turbine, ...]:
        turbines = self.turbines or (self.default_turbine,)
        if len(turbines) not in (1, len(names)):
            raise InputError(
                f"farm.turbine gives {len(turbines)} turbine types for {len(names)} positions. "
                "Give one for all, or one for each."
            )
        return turbines * (len(names) // len(turbines))

    def need_wind(self) -> Wind:
        """Return the wind conditions, refined and repeated at each turbulence class if the study
        asks for that. Raise `InputError` if the study has no wind."""
        if self.wind is None:
            raise InputError("wind is missing: give directions and speeds, a rose or a series.")
        wind = refined(self.wind, self.refine) if self.refine else self.wind
        return wind.at_each(self.turbulence_classes) if self.turbulence_classes else wind
