"""The wind that each rotor meets, from the layout, the turbines' curves and the setpoints alone.

The loads have these simple Gaussian wakes of their own, because a plant need give only power, and
because the load model's measured error then holds whichever plant it is used with.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.jit import inner, kernel, spread
from ..farm.curves import STEP, Curves
from ..farm.derating import Derating, nearness_to_rated
from ..farm.layout import Farm, wind_frame
from ..farm.wake_geometry import BASIS_WIDTH, TurbinePairs, nearby_pairs
from ..farm.wind import Wind

# IEC 61400-1 counts no wake beyond `FARTHEST_BY_IEC` diameters. From there on the turbulence that
# our wakes add fades out, and beyond `_FARTHEST` diameters they move no load.
_FARTHEST, FARTHEST_BY_IEC = 15.0, 10.0
# A wake is followed to this many diameters from the line behind its rotor, and more downwind.
_WIDEST, _WIDENING = 1.5, 0.15


class Wakes(NamedTuple):
    """The fitted constants that shape the load model's wakes. Lengths are in rotor diameters."""

    width: float
    """The standard deviation of the deficit as a whole rotor feels it, just behind the source."""
    growth: float
    """The growth of `width` for each diameter downwind, per unit of turbulence intensity."""
    depth: float
    """The deficit on the axis is this times the thrust coefficient, over the width squared."""
    deflection: float
    """The slope of a steered wake, over the thrust coefficient times the sine of the yaw."""
    drift: float
    """The slope at which even an unsteered wake moves to the right."""
    spreading: float
    """The standard deviation of wake-added turbulence about each of the two blade tips at which it
    starts, over the distance downwind."""


# benchmarks/load_fit.py fits these together with the constants in formula.py.
FITTED_WAKES = Wakes(0.49, 0.23, 0.107, 0.267, 0.012, 0.082)


class RotorWind(NamedTuple):
    """The wind that each rotor meets, and its thrust. Each array is (winds, probes, turbines)."""

    speed: Floats
    """The mean wind over the rotor, in m/s."""
    thrust: Floats
    """The thrust coefficient, with the turbine's derating and yaw."""
    added: Floats
    """The standard deviation that wakes add to the wind, in m/s."""
    lopsided: Floats
    """How much faster the wind is on the rotor's left than on its right, in m/s."""
    sine: Floats
    """The sine of the turbine's yaw."""


class _Pairs(NamedTuple):
    """The pairs of a wake's source turbine and a nearby target turbine, sorted by target.

    A target's pairs are those from `first[target]` up to `first[target + 1]`.
    """

    first: Ints
    source: Ints
    east: Floats
    """How far the target stands to the east of the source, in the source's diameters."""
    north: Floats


class Rotors:
    """A farm's rotors, and the wakes between them."""

    def __init__(self, farm: Farm, derating: Derating) -> None:
        self.farm, self.curves, self.wakes = farm, Curves(farm), FITTED_WAKES
        self.hub_heights = np.array([each.hub_height for each in farm.turbines])
        self._derating = derating
        self._nearness = np.clip([nearness_to_rated(each) for each in self.curves.powers], 0, 1)
        pairs = nearby_pairs(farm)
        near = np.flatnonzero(pairs.distance <= _FARTHEST)
        near = near[np.argsort(pairs.target[near], kind="stable")]
        self._near = TurbinePairs(pairs.source[near], pairs.target[near], pairs.apart[near])
        first = np.searchsorted(pairs.target[near], np.arange(len(farm.turbines) + 1))
        self._pairs = _Pairs(
            first, pairs.source[near].astype(np.int64), *pairs.apart[near].T.copy()
        )

    def wind(self, wind: Wind, yaw: Floats, induction: Floats) -> RotorWind:
        """Return what each rotor meets at these setpoints, which are (winds, probes, turbines)."""
        directions, place = np.unique(wind.direction, return_inverse=True)
        order = np.argsort(wind_frame(self.farm.layout.positions, directions)[0], axis=1)[place]
        given = yaw, *self._derating.thrust_fractions(induction)
        setpoints = tuple(np.require(each, float, ("C", "W")) for each in given)
        found = RotorWind(*np.zeros((len(RotorWind._fields), *yaw.shape)))
        winds = np.column_stack([_downwind_axes(wind), wind.speed, wind.turbulence])
        tables = self.curves.type, self.curves.thrusts, self._nearness
        work = (self._pairs, self.wakes, winds, order, *tables, setpoints, found)
        spread(_solve, len(wind), self._effort(yaw), *work)
        return found

    def largest_added(self, wind: Wind, thrust: Floats, width: float, slope: float) -> Floats:
        """Return IEC 61400-1's wake-added turbulence intensity, (winds, probes, turbines).

        It is the largest that any turbine within ten diameters adds. A wake goes straight downwind,
        and reaches to either side by `width` diameters, plus `slope` times the distance.
        """
        found, axes = np.zeros(thrust.shape), _downwind_axes(wind)
        work = (self._pairs, axes, np.ascontiguousarray(thrust), width, slope, found)
        spread(_largest_added, len(wind), self._effort(thrust), *work)
        return found

    def shading(self, direction: Floats) -> Floats:
        """Return how much each turbine's wake covers others: (directions, turbines). One rotor that
        stands squarely behind it counts 1."""
        pairs, (angles, place) = self._near, np.unique(direction, return_inverse=True)
        behind, aside = wind_frame(pairs.apart, angles)
        covered = np.exp(-((aside / BASIS_WIDTH.at(np.abs(behind))) ** 2) / 2) * (behind > 0)
        total = np.zeros((len(self.hub_heights), len(angles)))
        np.add.at(total, pairs.source, covered.T)
        return np.asarray(total.T[place])

    def _effort(self, setpoints: Floats) -> int:
        return len(self._pairs.source) * math.prod(setpoints.shape[:2])


def _downwind_axes(wind: Wind) -> Floats:
    """Return the unit vector along which each wind blows, as east and north: (winds, 2)."""
    angle = np.radians(wind.direction)
    return np.column_stack([-np.sin(angle), -np.cos(angle)])


@inner
def _frandsen(distance: float, thrust: float) -> float:
    """Return IEC 61400-1's added turbulence intensity, so many diameters behind a rotor."""
    root = math.sqrt(thrust)
    return root / (1.5 * root + 0.8 * distance)


@inner
def _bell(aside: float, width: float) -> float:
    return math.exp(-((aside / width) ** 2) / 2)


@inner
def _behind_the_tips(aside: float, width: float) -> float:
    """Return the share of the added turbulence that is met so many diameters off a wake's axis."""
    return (_bell(aside - 0.5, width) + _bell(aside + 0.5, width)) / 2


@inner
def _read(table: Floats, speed: float) -> float:
    """Interpolate a curve that has a value every `STEP` m/s."""
    place = min(speed / STEP, len(table) - 1.001)
    below = int(place)
    return float(table[below] + (place - below) * (table[below + 1] - table[below]))


@kernel
def _solve(
    first: int,
    stride: int,
    pairs: _Pairs,
    wakes: Wakes,
    winds: Floats,
    order: Ints,
    kind: Ints,
    thrusts: Floats,
    nearness: Floats,
    setpoints: tuple[Floats, Floats, Floats],
    found: RotorWind,
) -> None:
    """Write the wind at each rotor into `found`, for every `stride`-th wind from `first` on.

    The turbines are taken from upwind to downwind, so that each source's thrust is known.
    """
    yaw, below_rated, at_rated = setpoints
    speed, thrust, added, lopsided, sine = found
    for row in range(first, len(winds), stride):
        east, north, free, turbulence = winds[row, 0], winds[row, 1], winds[row, 2], winds[row, 3]
        for target in order[row]:
            for pair in range(pairs.first[target], pairs.first[target + 1]):
                behind = pairs.east[pair] * east + pairs.north[pair] * north
                left = pairs.north[pair] * east - pairs.east[pair] * north
                if behind < 0.5 or abs(left) > _WIDEST + _WIDENING * behind:
                    continue
                width = wakes.width + wakes.growth * turbulence * behind
                fading = min((_FARTHEST - behind) / (_FARTHEST - FARTHEST_BY_IEC), 1.0)
                for probe in range(speed.shape[1]):
                    source = row, probe, pairs.source[pair]
                    own = row, probe, target
                    slope = wakes.drift + wakes.deflection * thrust[source] * sine[source]
                    aside = left + slope * behind
                    deficit = wakes.depth * thrust[source] / width**2 * _bell(aside, width)
                    covered = fading * _behind_the_tips(aside, wakes.spreading * behind)
                    # Until the sources are all counted, `speed` sums the deficits' squares.
                    speed[own] += deficit**2
                    lopsided[own] += free * deficit * aside / width**2
                    added[own] = max(added[own], free * covered * _frandsen(behind, thrust[source]))
            for probe in range(speed.shape[1]):
                own = row, probe, target
                speed[own] = free * max(1 - math.sqrt(speed[own]), 0.0)
                rated = _read(nearness[kind[target]], speed[own])
                derated = below_rated[own] + rated * (at_rated[own] - below_rated[own])
                usual = min(_read(thrusts[kind[target]], speed[own]), 1.0)
                sine[own] = math.sin(math.radians(yaw[own])) if yaw[own] else 0.0
                thrust[own] = usual * derated * math.sqrt(1 - sine[own] ** 2)


@kernel
def _largest_added(
    first: int,
    stride: int,
    pairs: _Pairs,
    axes: Floats,
    thrust: Floats,
    width: float,
    slope: float,
    found: Floats,
) -> None:
    """Write the result of `Rotors.largest_added` into `found`, for every `stride`-th wind."""
    for row in range(first, len(axes), stride):
        for target in range(found.shape[2]):
            for pair in range(pairs.first[target], pairs.first[target + 1]):
                east, north = pairs.east[pair], pairs.north[pair]
                behind = east * axes[row, 0] + north * axes[row, 1]
                if behind <= 0 or abs(north * axes[row, 0] - east * axes[row, 1]) >= (
                    width + slope * behind
                ):
                    continue
                distance = math.sqrt(east**2 + north**2)
                for probe in range(found.shape[1] if distance < FARTHEST_BY_IEC else 0):
                    own = _frandsen(distance, thrust[row, probe, pairs.source[pair]])
                    found[row, probe, target] = max(found[row, probe, target], own)
