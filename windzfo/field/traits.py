"""The imperfections of a real farm that a simulated one can be given, and their effect on its wind,
rotors and power."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.draws import Draws
from ..farm.controls import NORMAL, power_fraction
from ..farm.layout import Farm, pair_offsets
from ..farm.wind import Wind, harmonics

Solver = Callable[[Wind, Floats, Floats], Floats]

DAY = 86_400.0
# Terrain changes over tens of degrees of direction, which three harmonics give.
_ORDER = 3
# A steered wake turns the wind across a Gaussian width of this many diameters. The turn is in full
# up to this many diameters downstream, and fades beyond.
_TURNED_WIDTH, _TURNED_DISTANCE = 0.7, 7.0
# The grid curtails a farm for some hours at a time, to between these shares of rated power.
_CURTAILED_SECONDS, _FARM_CAPS = 4 * 3600.0, (0.15, 0.6)
# Noise limits cap a turbine at this share of its rated power, from 22:00 to 06:00.
_NIGHT_CAP, _NIGHT = 0.4, (22 * 3600.0, 6 * 3600.0)
_INDUCTIONS = np.linspace(0, NORMAL["induction"], 50)


@dataclass(frozen=True, kw_only=True)
class Traits:
    """The imperfections of sensors and operation that only a run over a time series can have.

    The fields are the keys of the same names in the study's `field` block, in degrees and shares.
    """

    daily_turbulence: tuple[float, float] | None = None
    turbulence_noise: float = 0.0
    north_std: float = 0.0
    north_faults: float = 0.0
    north_jumps: float = 0.0
    vane_gain: float = 1.0
    nacelle_anemometers: bool = False
    wake_turn: float = 0.0
    curtailment: float = 0.0
    night_curtailment: float = 0.0
    yaw_deadband: float = 0.0

    def turbulence(self, seconds: Floats, usual: Floats) -> Floats:
        """Return the turbulence intensity at these times, in seconds from a midnight.

        With `daily_turbulence` it has the day's value from about 08:00 to 20:00, and the night's
        value otherwise. Without that key, `usual` is returned.
        """
        if not self.daily_turbulence:
            return usual
        day = (1 + np.tanh(4 * np.cos(2 * np.pi * (seconds / DAY - 14 / 24)))) / 2
        return np.asarray(np.interp(day, (0, 1), self.daily_turbulence))

    def vane_turns(self, farm: Farm, direction: Floats, yaw: Floats) -> Floats:
        """Return the degrees by which steered wakes turn the wind at each vane. The result and
        `yaw` are (conditions, …, turbines)."""
        if not (self.wake_turn and yaw.any()):
            return 0 * yaw
        diameters = farm.diameters[:, None]
        behind, aside = (
            each / diameters for each in pair_offsets(farm.layout.positions, direction)
        )
        reach = np.exp(-((aside / _TURNED_WIDTH) ** 2) / 2) * (behind > 1)
        reach /= np.maximum(behind / _TURNED_DISTANCE, 1)
        reach /= np.maximum(reach.sum(axis=1, keepdims=True), 1)
        return np.asarray(self.wake_turn * np.einsum("c...i,cij->c...j", yaw, reach))

    def caps(self, seconds: Floats, turbines: int, seed: int) -> Floats | None:
        """Return the share of its rated power that each turbine may make at these times, as (rows,
        turbines), or None if the farm is never curtailed."""
        if not (self.curtailment or self.night_curtailment):
            return None
        spell = (seconds // _CURTAILED_SECONDS).astype(np.int64)
        uniform_draws = Draws([seed], "curtailment", 2, "uniform")
        chance, depth = np.concatenate(
            [uniform_draws.at(k) for k in range(spell[0], spell[-1] + 1)]
        )[spell - spell[0]].T
        of_farm = np.where(chance < self.curtailment, np.interp(depth, (0, 1), _FARM_CAPS), np.inf)
        night = (seconds % DAY >= _NIGHT[0]) | (seconds % DAY < _NIGHT[1])
        quiet = np.isin(range(turbines), some_of(turbines, self.night_curtailment, seed, "night"))
        return np.minimum(of_farm[:, None], np.where(night[:, None] & quiet, _NIGHT_CAP, np.inf))


def some_of(turbines: int, share: float, seed: int, purpose: str) -> Ints:
    """Return the indices of this share of the turbines, drawn at random."""
    return np.argsort(Draws([seed], purpose, turbines).at(0)[0])[: round(share * turbines)]


def curtailed(solve: Callable[[Floats], Floats], induction: Floats, caps: Floats | None) -> Floats:
    """Return the turbines' powers under `caps` in watts, where `solve` gives the powers at an
    induction. A capped turbine pitches, which weakens its wake."""
    power = solve(induction)
    if caps is None or not (power > caps).any():
        return power
    share = power_fraction(induction) * np.minimum(caps / np.maximum(power, 1), 1)
    pitched = np.interp(share, power_fraction(_INDUCTIONS), _INDUCTIONS)
    capped = power > caps
    return np.where(capped, caps, np.minimum(solve(np.where(capped, pitched, induction)), caps))


@dataclass(frozen=True)
class Ground:
    """The lasting errors of a simulated site: static yaw misalignment, and the terrain's effect."""

    misalignment: Floats
    """Each turbine's static yaw misalignment, in degrees."""
    terrain: Floats | None
    """The terrain's turn (degrees) and speed-up (a share) of each turbine's wind, as harmonics of
    the direction: (2, harmonics, turbines). It is None on flat ground."""
    sizes: tuple[tuple[float, float], float, float]
    """The last three arguments of `drawn`, with which another such farm can be drawn."""

    @classmethod
    def drawn(
        cls,
        turbines: int,
        seed: int,
        misalignment: tuple[float, float],
        turn: float,
        speed_up: float,
    ) -> "Ground":
        """Return a site drawn at random. `misalignment` is a mean and a standard deviation in
        degrees. `turn` (degrees) and `speed_up` (a share) are the RMS sizes of the terrain's
        effects."""
        mean, std = misalignment
        draws = Draws([seed], "terrain", 2 * (1 + 2 * _ORDER) * turbines).at(0)
        terrain = draws.reshape(2, -1, turbines) * np.reshape([turn, speed_up], (2, 1, 1))
        return cls(
            mean + std * Draws([seed], "misalignment", turbines).at(0)[0],
            terrain / np.sqrt(1 + _ORDER) if turn or speed_up else None,
            (misalignment, turn, speed_up),
        )

    def local(self, direction: Floats) -> Floats:
        """Return the terrain's turn of each turbine's wind in degrees, and its speed-up as a share:
        (2, conditions, turbines)."""
        if self.terrain is None:
            return np.zeros((2, len(direction), len(self.misalignment)))
        return np.asarray(harmonics(direction, _ORDER) @ self.terrain)

    def power(self, solve: Solver, wind: Wind, yaw: Floats, induction: Floats) -> Floats:
        """Return the turbines' watts with their misalignment and the terrain. Each turbine makes
        what it would if the whole farm stood in that turbine's local wind."""
        yaw, count = yaw + self.misalignment, yaw.shape[-1]
        if self.terrain is None:
            return solve(wind, yaw, induction)
        turn, speed_up = self.local(wind.direction)
        # Directions are rounded to quarter degrees, so that the plant meets the same ones again.
        own = Wind(
            (np.round(4 * (wind.direction[:, None] + turn)) / 4 % 360).ravel(),
            (wind.speed[:, None] * (1 + speed_up)).ravel(),
            np.repeat(wind.turbulence, count),
        )
        power = solve(own, *(np.repeat(each, count, axis=0) for each in (yaw, induction)))
        return np.asarray(np.einsum("cjpj->cpj", power.reshape(len(wind), count, -1, count)).copy())
