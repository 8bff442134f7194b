"""The troubles of a real farm: what they do to its wind, its rotors and its power."""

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
# A steered wake turns the wind within this many diameters of its line, in full up to the distance.
_TURNED_WIDTH, _TURNED_DISTANCE = 0.7, 7.0
# The grid curtails a farm for some hours at a time, to between these shares of rated power.
_CURTAILED_SECONDS, _FARM_CAPS = 4 * 3600.0, (0.15, 0.6)
# Noise limits hold from 22:00 to 06:00.
_NIGHT_CAP, _NIGHT = 0.4, (22 * 3600.0, 6 * 3600.0)
_INDUCTIONS = np.linspace(0, NORMAL["induction"], 50)


@dataclass(frozen=True, kw_only=True)
class Traits:
    """The keys of `field` that only a series can have, in degrees and shares."""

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
        """The air is mixed from about 08:00 to 20:00. The series starts at midnight."""
        if not self.daily_turbulence:
            return usual
        day = (1 + np.tanh(4 * np.cos(2 * np.pi * (seconds / DAY - 14 / 24)))) / 2
        return np.asarray(np.interp(day, (0, 1), self.daily_turbulence))

    def vane_turns(self, farm: Farm, direction: Floats, yaw: Floats) -> Floats:
        """How far steered wakes turn the wind at each vane. `yaw` is (conditions, …, turbines)."""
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
        """The share of its rated power that each turbine may make: (rows, turbines)."""
        if not (self.curtailment or self.night_curtailment):
            return None
        spell = (seconds // _CURTAILED_SECONDS).astype(np.int64)
        luck = Draws([seed], "curtailment", 2, "uniform")
        chance, depth = np.concatenate([luck.at(k) for k in range(spell[0], spell[-1] + 1)])[
            spell - spell[0]
        ].T
        of_farm = np.where(chance < self.curtailment, np.interp(depth, (0, 1), _FARM_CAPS), np.inf)
        night = (seconds % DAY >= _NIGHT[0]) | (seconds % DAY < _NIGHT[1])
        quiet = np.isin(range(turbines), some_of(turbines, self.night_curtailment, seed, "night"))
        return np.minimum(of_farm[:, None], np.where(night[:, None] & quiet, _NIGHT_CAP, np.inf))


def some_of(turbines: int, share: float, seed: int, purpose: str) -> Ints:
    """This share of the turbines, drawn at random."""
    return np.argsort(Draws([seed], purpose, turbines).at(0)[0])[: round(share * turbines)]


def curtailed(solve: Callable[[Floats], Floats], induction: Floats, caps: Floats | None) -> Floats:
    """Powers under `caps` in watts. A capped turbine pitches, which weakens its wake."""
    power = solve(induction)
    if caps is None or not (power > caps).any():
        return power
    share = power_fraction(induction) * np.minimum(caps / np.maximum(power, 1), 1)
    pitched = np.interp(share, power_fraction(_INDUCTIONS), _INDUCTIONS)
    capped = power > caps
    return np.where(capped, caps, np.minimum(solve(np.where(capped, pitched, induction)), caps))


@dataclass(frozen=True)
class Ground:
    """What lasts: each turbine's static yaw misalignment, and the terrain's turn and speed-up of
    its wind, as harmonics of the direction: (2, harmonics, turbines)."""

    misalignment: Floats
    terrain: Floats | None
    sizes: tuple[tuple[float, float], float, float]
    """The last three arguments of `drawn`, with which another such farm can be drawn."""

    @classmethod
    def drawn(
        cls, turbines: int, seed: int, misalignment: tuple[float, float], turn: float, gust: float
    ) -> "Ground":
        mean, std = misalignment
        draws = Draws([seed], "terrain", 2 * (1 + 2 * _ORDER) * turbines).at(0)
        terrain = draws.reshape(2, -1, turbines) * np.reshape([turn, gust], (2, 1, 1))
        return cls(
            mean + std * Draws([seed], "misalignment", turbines).at(0)[0],
            terrain / np.sqrt(1 + _ORDER) if turn or gust else None,
            (misalignment, turn, gust),
        )

    def local(self, direction: Floats) -> Floats:
        """Each turbine's turn in degrees and speed-up as a share: (2, conditions, turbines)."""
        if self.terrain is None:
            return np.zeros((2, len(direction), len(self.misalignment)))
        return np.asarray(harmonics(direction, _ORDER) @ self.terrain)

    def power(self, solve: Solver, wind: Wind, yaw: Floats, induction: Floats) -> Floats:
        """Each turbine makes what it would if the whole farm stood in its own wind."""
        yaw, count = yaw + self.misalignment, yaw.shape[-1]
        if self.terrain is None:
            return solve(wind, yaw, induction)
        turn, gust = self.local(wind.direction)
        # Whole quarters of a degree, so that the plant meets the same directions again.
        own = Wind(
            (np.round(4 * (wind.direction[:, None] + turn)) / 4 % 360).ravel(),
            (wind.speed[:, None] * (1 + gust)).ravel(),
            np.repeat(wind.turbulence, count),
        )
        power = solve(own, *(np.repeat(each, count, axis=0) for each in (yaw, induction)))
        return np.asarray(np.einsum("cjpj->cpj", power.reshape(len(wind), count, -1, count)).copy())
