"""Which pairs of turbines are alike, from the layout alone.

A pair is known by how far its target stands behind its source and to the side, by its share of all
the wakes on the target, and by whether the source is waked itself. What a source does to its target
is some smooth function of these, the same for all pairs. This module gives the basis for it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermevander

from windzfo.core.arrays import Bools, Floats, Ints
from windzfo.farm.layout import Farm
from windzfo.farm.wake_geometry import BASIS_WIDTH, FARTHEST_D, nearby_pairs

# Six Hermite functions draw a wake that is both moved and narrowed.
ORDERS = 6
# A source takes under 1% of a target's wind if its wake passes this many widths to the side, or if
# this many other sources take more.
_WIDEST, _MOST_SOURCES = 4.0, 12


class Pairs(NamedTuple):
    """The pairs of a source turbine and a target in its wake, for each whole degree of direction.
    Those of a degree lie from `first[degree]` up to `first[degree + 1]` in the arrays of pairs."""

    first: Ints
    source: Ints
    target: Ints
    across: Floats
    """Hermite functions of the distance to the side, which fade downstream: (pairs, ORDERS)."""
    kind: Floats
    """Products of functions of the distance downstream and of the pair's place among the other
    wakes: (pairs, kinds)."""
    closeness: Floats
    """How strongly each source wakes its target. Straight behind at 5 diameters it is 1."""
    overlap: Floats
    """The root of the summed squares of closeness at each rotor: (360, turbines)."""

    def at(self, degree: int) -> slice:
        """Return the slice of the arrays of pairs that belongs to a whole degree of direction."""
        return slice(*self.first[degree : degree + 2])

    def rotated_by_terrain(self, turns: Ints) -> "Pairs":
        """Return the pairs as they are if the wind at each target is turned from the farm's
        direction by `turns`, in whole degrees: (360, turbines)."""
        if not turns.any():
            return self
        count = turns.shape[1]
        cells = np.repeat(np.arange(360), np.diff(self.first)) * count + self.target
        starts = np.searchsorted(cells, np.arange(360 * count + 1))
        taken = (((np.arange(360)[:, None] + turns) % 360) * count + np.arange(count)).ravel()
        sizes = np.diff(starts)[taken]
        ends = np.cumsum(sizes)
        rows = np.repeat(starts[taken] - ends + sizes, sizes) + np.arange(ends[-1])
        return Pairs(
            np.append(0, ends)[::count].copy(),
            *(self.source[rows], self.target[rows], self.across[rows], self.kind[rows]),
            *(self.closeness[rows], self.overlap.ravel()[taken].reshape(turns.shape)),
        )


# The prior's standard deviation for each column of `Pairs.kind`, relative to the first's.
KINDS = np.outer([1.0, 0.6, 0.4], [1.0, 0.6, 0.3]).ravel()


def find_pairs(farm: Farm, stopped: Bools) -> Pairs:
    """Return the pairs whose target stands in the source's wake, without the `stopped` turbines."""
    nearby, count = nearby_pairs(farm, stopped), len(farm.turbines)
    sources, targets = nearby.source, nearby.target
    parts, overlap = [], np.zeros((360, count))
    for degree in range(360):
        behind, aside = nearby.in_wind(degree)
        side = aside / BASIS_WIDTH.at(np.abs(behind))
        kept = np.flatnonzero((behind > 1) & (behind < FARTHEST_D) & (np.abs(side) < _WIDEST))
        closeness = 5 / np.maximum(behind[kept], 2.5) * np.exp(-(side[kept] ** 2) / 2)
        order = np.lexsort((-closeness, targets[kept]))
        rank = np.arange(len(order)) - np.searchsorted(targets[kept][order], targets[kept][order])
        strongest = order[rank < _MOST_SOURCES]
        kept, closeness = kept[strongest], closeness[strongest]
        source, target = sources[kept], targets[kept]
        overlap[degree] = np.sqrt(np.bincount(target, closeness**2, count))
        share = _share(closeness, overlap[degree, target])
        place = np.column_stack([share, 1 - share, share * np.tanh(2 * overlap[degree, source])])
        distance = np.vander(np.log(behind[kept] / 7), 3, increasing=True)
        kind = (place[:, :, None] * distance[:, None]).reshape(len(kept), len(KINDS))
        across = hermevander(side[kept], ORDERS - 1) * closeness[:, None]
        across /= np.sqrt([math.factorial(k) for k in range(ORDERS)])
        parts.append((source, target, across, kind, closeness))
    first = np.cumsum([0, *(len(each[0]) for each in parts)])
    source, target, across, kind, closeness = map(np.concatenate, zip(*parts, strict=True))
    return Pairs(first, source, target, across, kind, closeness, overlap)


def _share(closeness: Floats, overlap: Floats) -> Floats:
    """Return a source's share of the wakes on its target. It tends to 1 where all are faint."""
    return np.asarray(np.sqrt(closeness**2 + 0.01) / np.sqrt(overlap**2 + 0.01))
