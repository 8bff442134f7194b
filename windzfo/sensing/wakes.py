"""Where the wakes fall, from the layout alone: a plain Gaussian wake behind every turbine.

It serves to tell the waked turbines from the free ones and to find north, and never to give a gain.
"""

import numpy as np
from scipy.sparse import csr_array

from ..core.arrays import Bools, Floats, Ints, ratio
from ..farm.layout import Farm
from ..farm.wake_geometry import GAUSSIAN_WIDTH, nearby_pairs

# A usual thrust coefficient below rated power.
_THRUST = 0.8
# Deficits, as shares of the wind speed: the smallest that is kept, and the one above which a
# turbine counts as waked.
_FAINT, _WAKED = 0.001, 0.012


class Wakes:
    """The wind that each turbine loses to each other one, for each whole degree of direction.

    `spread` is the standard deviation of the direction within a period, in degrees.
    """

    def __init__(self, farm: Farm, spread: float = 4.0) -> None:
        self._count = count = len(farm.turbines)
        pairs = nearby_pairs(farm)
        distance, bearing = pairs.distance, pairs.bearing
        width = GAUSSIAN_WIDTH.at(distance)
        depth = 1 - np.sqrt(np.maximum(1 - _THRUST / (8 * width**2), 0.1))
        # The rotor averages over its disc, and the direction's scatter sweeps the wake across it.
        on_rotor = np.hypot(width, 0.25)
        swept = np.hypot(on_rotor, distance * np.radians(spread))
        depth, degrees = depth * width**2 / (on_rotor * swept), np.degrees(swept / distance)
        reach = np.minimum(np.ceil(3.5 * degrees), 60).astype(np.int64)
        pair = np.repeat(np.arange(len(reach)), 2 * reach + 1)
        first = np.cumsum(2 * reach + 1) - reach - 1
        degree = np.round(bearing[pair]).astype(np.int64) + np.arange(len(pair)) - first[pair]
        deficit = depth[pair] * np.exp(-(((degree - bearing[pair]) / degrees[pair]) ** 2) / 2)
        """The share of the wind speed that each turbine loses to all wakes: (360, turbines)."""
        kept = deficit > _FAINT
        cells = (degree % 360 * count + pairs.target[pair])[kept], pairs.source[pair][kept]
        self._deficits = csr_array((deficit[kept], cells), shape=(360 * count, count))
        self._targets = np.repeat(np.arange(360 * count) % count, np.diff(self._deficits.indptr))
        self.deficit: Floats = np.sqrt(self._deficits.power(2).sum(axis=1)).reshape(360, count)
        """The share of the wind that each turbine loses: (360, turbines)."""
        self.free: Bools = self.deficit <= np.maximum(self.deficit.min(1, keepdims=True), _WAKED)
        """Which turbines are unwaked in each direction: (360, turbines). At least one always is."""

    def on(self, degree: int) -> csr_array:
        """Return the share of the wind speed that each turbine (target) loses to each other one
        (source) in this direction: (targets, sources)."""
        return self._deficits[degree * self._count : (degree + 1) * self._count]

    def reaching(self, degree: int, amounts: Floats) -> Floats:
        """Return, for each turbine, the sum of the upstream turbines' `amounts`, such as their yaw,
        each weighted by the deficit that its wake causes there in this direction."""
        source, target, deficit = self._pairs(degree)
        return np.bincount(target, deficit * amounts[source], self._count).astype(float)

    def still_needed(self, degree: int, running: Bools, wanting: Bools) -> Floats:
        """Return the share of each turbine's steering that still pays, when only the `running`
        turbines cast wakes and only the `wanting` ones could use more wind.

        Behind a stopped turbine, the wake of the next one upstream counts for more.
        """
        source, target, deficit = self._pairs(degree)

        def cast(running: Bools, wanting: Bools) -> Floats:
            whole = np.sqrt(np.bincount(target, deficit**2 * running[source], self._count))
            taken = deficit**2 / np.maximum(whole[target], deficit) * wanting[target]
            return np.bincount(source, taken, self._count).astype(float)

        every = np.ones_like(running)
        return np.minimum(ratio(cast(running, wanting), cast(every, every), 1.0), 1)

    def _pairs(self, degree: int) -> tuple[Ints, Ints, Floats]:
        """Return the source, the target and the deficit of each wake in this direction. These are
        the entries of `on`, in a form that is quick enough for every period."""
        matrix = self._deficits
        own = slice(*matrix.indptr[[degree * self._count, (degree + 1) * self._count]])
        return matrix.indices[own], self._targets[own], matrix.data[own]

    def behind(self, degrees: Ints, sources: Bools) -> Bools:
        """Return which turbines' wind the `sources` would change markedly, at each time's direction
        in `degrees`. The result and `sources` are both (times, turbines)."""
        found, rows = np.zeros(sources.shape, bool), np.flatnonzero(sources.any(axis=1))
        rows = rows[np.argsort(degrees[rows], kind="stable")]
        for own in np.split(rows, np.flatnonzero(np.diff(degrees[rows])) + 1) if len(rows) else ():
            whole = self.deficit[degrees[own[0]]]
            theirs = (self.on(degrees[own[0]]).power(2) @ sources[own].T.astype(float)).T
            found[own] = whole - np.sqrt(np.maximum(whole**2 - theirs, 0)) > _WAKED / 2
        return found


def whole_degrees(direction: Floats) -> Ints:
    """Return the directions rounded to whole degrees from 0 to 359, with 0 for NaN."""
    return np.round(np.nan_to_num(direction)).astype(np.int64) % 360
