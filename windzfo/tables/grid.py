"""Setpoints on a full grid of winds, read between its rows as a turbine's controller reads them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from ..core.arrays import Bools, Floats, Ints, ratio
from ..farm.controls import NORMAL
from ..farm.sectors import Sectors, on_compass
from ..farm.wind import Wind
from .schedule import Schedule

# The search for an even step of directions ends at this many, which is a step of 0.1°.
_MOST_DIRECTIONS = 3600


@dataclass(frozen=True)
class SetpointGrid:
    """A look-up table of setpoints for every wind direction, speed and turbulence intensity.

    Each axis ascends, and the directions wrap round the compass.
    """

    directions: Floats
    speeds: Floats
    turbulences: Floats
    setpoints: dict[str, Floats]
    """Each control's setpoints: (directions, speeds, turbulences, turbines)."""
    source: Ints
    """For each cell, the index of the given row that it holds, or −1 if it was filled in."""

    @classmethod
    def of(
        cls, wind: Wind, setpoints: Mapping[str, Floats], schedule: Schedule | None = None
    ) -> Self:
        """Return the grid made from rows of setpoints, each control's as (conditions, turbines).

        Cells that are near no row get normal operation.
        """
        sectors = Sectors.of(wind)
        open_after = ~sectors.joined
        ends = [
            (sectors.directions + sectors.reach[:, 1])[open_after],
            (sectors.directions - sectors.reach[:, 0])[np.roll(open_after, 1)],
        ]
        directions = np.unique(on_compass(np.concatenate([sectors.directions, *ends])))
        speeds, column = np.unique(wind.speed, return_inverse=True)
        cell = np.searchsorted(directions, on_compass(wind.direction)) * len(speeds) + column
        turbulences, rows = _turbulence_classes(wind, cell)

        shape = (len(directions), len(speeds), len(turbulences))
        low, high = np.full((2, shape[0] * shape[1], shape[2]), -1)
        share = np.zeros(low.shape)
        low[cell[rows]] = high[cell[rows]] = rows[:, None]
        if shape[2] > 1:
            for own in np.split(rows, np.flatnonzero(np.diff(cell[rows])) + 1):
                below, above, share[cell[own[0]]] = between(turbulences, wind.turbulence[own])
                low[cell[own[0]]], high[cell[own[0]]] = own[below], own[above]
        nearest = np.where(share > 0.5, high, low)
        exact = (wind.turbulence[nearest] == turbulences) | (shape[2] == 1)
        source = np.where(exact, nearest, -1).reshape(shape)

        grids = {}
        for name, values in setpoints.items():
            padded = np.vstack([values, np.full(values.shape[1], NORMAL[name])])
            grid = _mix(padded[low], padded[high], share[..., None]).reshape(*shape, -1)
            grids[name] = _across_own_speeds(grid, speeds, low.reshape(shape)[..., 0] >= 0)
        return cls(directions, speeds, turbulences, grids, source).closed(schedule)

    def at(self, wind: Wind) -> dict[str, Floats]:
        """Return each control's setpoints in these winds, as (conditions, turbines).

        They are interpolated linearly along each axis, and held beyond the last speed.
        """
        axes = (
            self._around(wind.direction),
            between(wind.speed, self.speeds),
            between(wind.turbulence, self.turbulences),
        )
        found = {}
        for name, grid in self.setpoints.items():
            corners = [grid[corner] for corner in product(*(axis[:2] for axis in axes))]
            for *_, share in reversed(axes):
                pairs = zip(corners[::2], corners[1::2], strict=True)
                corners = [_mix(low, high, share[:, None]) for low, high in pairs]
            found[name] = corners[0]
        return found

    def closed(self, schedule: Schedule | None) -> Self:
        """Return the grid with rows of normal operation beyond the schedule's range of speeds."""
        if not (speeds := schedule.closing_speeds(self.speeds) if schedule else []):
            return self
        places = np.searchsorted(self.speeds, speeds)
        return replace(
            self,
            speeds=np.insert(self.speeds, places, speeds),
            setpoints={
                name: np.insert(grid, places, NORMAL[name], axis=1)
                for name, grid in self.setpoints.items()
            },
            source=np.insert(self.source, places, -1, axis=1),
        )

    def on_speeds(self, speeds: Floats) -> Self:
        """Return the same table with interpolated rows at these speeds as well."""
        speeds = np.union1d(self.speeds, speeds)
        low, high, share = between(speeds, self.speeds)
        setpoints = {
            name: _mix(grid[:, low], grid[:, high], share[:, None, None])
            for name, grid in self.setpoints.items()
        }
        return replace(self, speeds=speeds, setpoints=setpoints, source=self.source[:, low])

    def evenly_from_north(self) -> Self:
        """Return the same table on the widest even step from 0° that meets all its directions."""
        for count in range(len(self.directions), _MOST_DIRECTIONS + 1):
            steps = self.directions * count / 360
            if np.abs(steps - steps.round()).max() * 360 / count < 0.006:
                break
        else:
            count = max(_MOST_DIRECTIONS, len(self.directions))
        directions = (np.arange(count) * 360 / count).round(9)
        met = np.round(self.directions * count / 360).astype(np.int64) % count
        low, high, share = self._around(directions)
        source = np.full((count, *self.source.shape[1:]), -1)
        source[met] = self.source
        setpoints = {}
        for name, grid in self.setpoints.items():
            setpoints[name] = _mix(grid[low], grid[high], share[:, None, None, None])
            setpoints[name][met] = grid
        return replace(self, directions=directions, setpoints=setpoints, source=source)

    def _around(self, directions: Floats) -> tuple[Ints, Ints, Floats]:
        """Return what `between` does, for directions, whose axis wraps round the compass."""
        first = self.directions[0]
        circle = np.append(self.directions, first + 360)
        low, high, share = between(first + on_compass(directions - first), circle)
        return low % len(self.directions), high % len(self.directions), share


def between(values: Floats, axis: Floats) -> tuple[Ints, Ints, Floats]:
    """Return the indices below and above each value on an ascending axis, and the share of the way
    from the one to the other. Values beyond the axis are held at its ends."""
    low = np.clip(np.searchsorted(axis, values + 1e-9, "right") - 1, 0, len(axis) - 1)
    high = np.minimum(low + 1, len(axis) - 1)
    share = np.clip(ratio(values - axis[low], axis[high] - axis[low]), 0, 1)
    return low, high, np.where(share < 1e-9, 0.0, share)


def _mix(low: Floats, high: Floats, share: Floats) -> Floats:
    return low + share * (high - low)


def _turbulence_classes(wind: Wind, cell: Ints) -> tuple[Floats, Ints]:
    """Return the grid's axis of turbulence, and the rows to use in order of cell and turbulence.

    `cell` numbers each row's pair of direction and speed. Where rows would share a place, as 0° and
    360° do, the most frequent one is used.
    """
    order = np.argsort(-wind.weights, kind="stable")
    distinct = np.unique(np.column_stack([cell, wind.turbulence])[order], axis=0, return_index=True)
    rows, levels = order[distinct[1]], np.unique(wind.turbulence)
    classes = np.unique(cell[rows], return_counts=True)[1]
    doubled = np.unique(on_compass(wind.direction[rows][np.repeat(classes > 1, classes)]))
    if len(levels) > classes.max() and not doubled.any():
        first = order[np.unique(cell[order], return_index=True)[1]]
        return np.median(wind.turbulence[first], keepdims=True), first
    # Turbulence classes that differ from speed to speed all fit on one axis. With more levels than
    # that, the grid would grow with the square of the rows, so quantiles stand in for them.
    most = max(classes.max() * len(np.unique(wind.speed)), 4 * classes.max())
    if len(levels) > most:
        levels = np.unique(np.quantile(levels, np.linspace(0, 1, 4 * classes.max())))
    return levels, rows


def _across_own_speeds(grid: Floats, speeds: Floats, given: Bools) -> Floats:
    """Return the grid interpolated along the speeds, if each direction has its own wind speeds.

    That is taken to be so if all directions have equally many speeds, but less than half of the
    grid's. `given` (directions, speeds) marks the cells that have a row.
    """
    counts = given.sum(axis=1)
    if len(set(counts.tolist()) - {0}) == 1 and len(speeds) > 2 * counts.max():
        for direction in np.flatnonzero(counts):
            own = grid[direction, given[direction]]
            low, high, share = between(speeds, speeds[given[direction]])
            grid[direction] = _mix(own[low], own[high], share[:, None, None])
    return grid
