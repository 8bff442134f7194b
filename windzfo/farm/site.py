"""What a study hands to a plant plugin."""

from dataclasses import dataclass, field

from ..errors import InputError
from .controls import ControlWishes
from .derating import PITCH, Derating
from .layout import Farm, Layout, Turbine
from .sectors import refined
from .wind import Wind


@dataclass(frozen=True)
class Surroundings:
    """What a plant's own files say, by which the study's files are read."""

    air_density: float = 1.225
    hub_height: float | None = None
    centre: tuple[float, float] | None = None


@dataclass(frozen=True)
class Air:
    """What the wind's file says of the air, if anything."""

    density: float | None = None
    shear: float | None = None
    """The exponent of the power law."""


@dataclass(frozen=True, kw_only=True)
class Site:
    """The study's farm, wind and controls, with every file read. Each may be absent."""

    layout: Layout | None = None
    turbines: tuple[Turbine, ...] | None = None
    """One type for all positions, or one for each. None if the study names no turbine."""
    default_turbine: Turbine
    wind: Wind | None = None
    turbulence: float | None = None
    """The study's own turbulence intensity, for a plant that brings the wind."""
    turbulence_classes: tuple[float, ...] = ()
    """Intensities of which `need_wind` makes a third axis."""
    turbulence_stated: bool = True
    """False where the wind's turbulence is only the default, which a plant's own may replace."""
    direction_std: float = 0.0
    """The spread of directions, in degrees, over which each condition is averaged."""
    rotor_equivalent: bool = False
    """Whether a speed is that over the whole rotor, and not at its hub in a sheared wind."""
    air: Air = Air()
    refine: float | None = None
    """The step, in degrees, of the directions over which `need_wind` spreads each sector."""
    derating: Derating = PITCH
    controls: ControlWishes = field(default_factory=ControlWishes)

    def need_farm(self) -> Farm:
        if self.layout is None:
            raise InputError("farm.layout is missing: this plant needs the turbines' positions.")
        count = len(self.layout.names)
        turbines = self.turbines or (self.default_turbine,)
        if len(turbines) not in (1, count):
            raise InputError(
                f"farm.turbine gives {len(turbines)} turbine types for {count} positions. "
                "Give one for all, or one for each."
            )
        return Farm(self.layout, turbines * (count // len(turbines)))

    def need_wind(self) -> Wind:
        if self.wind is None:
            raise InputError("wind is missing: give directions and speeds, a rose or a series.")
        wind = refined(self.wind, self.refine) if self.refine else self.wind
        return wind.at_each(self.turbulence_classes) if self.turbulence_classes else wind
