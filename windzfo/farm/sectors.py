"""The arcs of the compass that a set of wind directions stand for."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..errors import InputError
from .wind import Wind, check_condition_count

# Directions up to this far apart are always neighbours, and evenly spaced ones up to _WIDEST.
_NEAR = 10.0
_WIDEST = 30.0
# The degrees over which a table fades to normal operation beside a direction without neighbours,
# where the wind has no regular bins.
_LONE = 5.0
# The tolerance in degrees on the spacing of directions, because files round 360/7 to a few digits.
_SLACK = 0.011


def on_compass(directions: Floats) -> Floats:
    """Return the directions from 0 up to 360 degrees, rounded so that round-off does not tell equal
    ones apart."""
    return np.asarray(np.round(directions % 360, 9) % 360)


@dataclass(frozen=True)
class Sectors:
    """A wind's distinct directions in ascending order, with the bin that each stands for, and how a
    look-up table is read in the gaps between them."""

    directions: Floats
    joined: Bools
    """Whether a table is interpolated from each direction to the next. If not, the table returns to
    normal operation between the two."""
    reach: Floats
    """The degrees from each direction to its neighbour where the two are joined, and otherwise to
    where a table is back at normal operation: (directions, before | after)."""
    half_width: Floats
    """The degrees that each direction's bin extends: (directions, before | after)."""
    round_the_circle: bool
    """Whether the directions stand for the whole compass, and not for only a part of it."""

    @classmethod
    def of(cls, wind: Wind) -> Self:
        """Return the sectors of this wind, judged from the spacing of its directions."""
        directions = np.unique(on_compass(wind.direction))
        after = np.diff(directions, append=directions[0] + 360)
        gaps = np.column_stack([np.roll(after, 1), after])
        alike = np.searchsorted(ordered := np.sort(after), ordered + _SLACK) - np.arange(len(after))
        usual = ordered[alike.argmax()] if alike.max() > 1 else 0.0
        bins = usual if usual <= _WIDEST + _SLACK else 0.0
        dense = after.max() <= _WIDEST + _SLACK
        joined = dense | (gaps <= max(_NEAR, bins) + _SLACK)
        reach = np.where(joined[:, ::-1], gaps[:, ::-1], min(bins, _NEAR) or _LONE)
        reach = np.where(joined, gaps, np.minimum(reach, gaps / 2))

        # A rose may leave out the directions that never occur.
        needed = 359 if wind.frequency is None else 180
        coarse = len(after) >= 4 and usual * alike.max() >= needed
        sectors = coarse or bins or (usual and wind.frequency is not None)
        width = np.where(joined, gaps, np.minimum(gaps, usual) if sectors else reach)
        return cls(directions, joined[:, 1], reach, width / 2, bool(dense or coarse))

    def place(self, directions: Floats) -> Ints:
        """Return the index of each of these directions, which must be among the sectors' own."""
        return np.searchsorted(self.directions, on_compass(directions))


def across_bins(wind: Wind, step: float) -> Wind:
    """Return the wind with each condition spread over its bin of directions.

    Each bin is cut into two or more equal parts at most `step` degrees wide, with a condition at
    the middle of each. The parts share the condition's frequency, or a weight of 1.
    """
    sectors = Sectors.of(wind)
    before, after = sectors.half_width[sectors.place(wind.direction)].T
    parts = np.maximum(np.ceil((before + after) / step - 1e-6), 2).astype(np.int64)
    source, part = _numbered(parts)
    offset = (part + 0.5) * ((before + after) / parts)[source] - before[source]
    weights = wind.weights / parts
    spread = wind.take(source)
    return replace(
        spread, direction=on_compass(spread.direction + offset), frequency=weights[source]
    )


def refined(wind: Wind, step: float) -> Wind:
    """Return the wind on directions that are multiples of `step` degrees. Each new direction takes
    the part of each old sector that falls into its bin."""
    sectors = Sectors.of(wind)
    widest = sectors.half_width.sum(axis=1).max()
    if step > widest + _SLACK:
        raise InputError(
            f"wind.refine is {step:g}°, but the wind's bins are only {widest:g}° wide. "
            "Give a smaller step, or none."
        )
    before, after = sectors.half_width[sectors.place(wind.direction)].T
    start, end = (wind.direction - before) / step + 0.5, (wind.direction + after) / step + 0.5
    first = np.floor(start + 1e-6)
    source, part = _numbered(np.maximum(np.ceil(end - 1e-6) - first, 1).astype(np.int64))
    cell, spread = first[source] + part, wind.take(source)
    share = np.minimum(end[source], cell + 1) - np.maximum(start[source], cell)
    share /= np.bincount(source, share)[source]

    # Where two sectors meet in one bin, their turbulence is averaged unless it comes in classes.
    cells = np.column_stack([wind.direction, wind.speed])
    classes = len(np.unique(cells, axis=0)) < 0.9 * len(wind)
    keys = np.column_stack([on_compass(cell * step), spread.speed, spread.turbulence * classes])
    bins, place = np.unique(keys, axis=0, return_inverse=True)
    check_condition_count(len(bins))
    place = place.ravel()
    turbulence = np.bincount(place, share * spread.turbulence) / np.bincount(place, share)
    weights = np.bincount(place, share * spread.weights).astype(float)
    frequency = None if wind.frequency is None else weights
    price = replace(spread, frequency=share * spread.weights).mean_price(place)
    return Wind(bins[:, 0].copy(), bins[:, 1].copy(), turbulence.round(9), frequency, price)


def _numbered(counts: Ints) -> tuple[Ints, Ints]:
    """Return each item's group and its number within that group, for groups of these sizes. Counts
    of 2 and 3 give the groups 0 0 1 1 1 and the numbers 0 1 0 1 2."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
