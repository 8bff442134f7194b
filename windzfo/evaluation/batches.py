"""Solving normal operation and several tables in many winds, a batch of winds at a time."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.jit import on_all_cores
from ..farm.controls import NORMAL
from ..farm.plants import WindPlant

Setpoints = Mapping[str, Floats]
"""A table's setpoints by the name of the control, each as (conditions, turbines)."""
Reader = Callable[[Ints], Sequence[Setpoints]]
"""A function that takes row numbers of a wind, and returns each table's setpoints in those rows."""
Solver = Callable[[Ints, Floats, Floats], Floats]
"""A function that takes row numbers of a wind, and a yaw and an induction (rows, tables, turbines).
It returns some quantity, such as the turbines' powers, as (rows, tables, …)."""

WINDS_AT_ONCE = 500


def in_each_wind(plant: WindPlant, count: int, read: Reader, solve: Solver) -> Floats:
    """Return the quantity that `solve` gives in each of `count` winds: (winds, 1 + tables, …).

    The second axis has normal operation, and then each table that `read` gives.
    """
    return np.concatenate(_by_batch(plant, count, lambda rows: _solved(plant, rows, read, solve)))


def summed_over_winds(plant: WindPlant, weights: Floats, read: Reader, solve: Solver) -> Floats:
    """Return weighted sums of what `in_each_wind` gives, without holding all winds in memory.

    `weights` is (…, winds). The result has its leading axes, then 1 + tables, and then the
    quantity's own axes.
    """

    def summed(rows: Ints) -> Floats:
        return np.tensordot(weights[..., rows], _solved(plant, rows, read, solve), 1)

    return np.asarray(np.sum(_by_batch(plant, weights.shape[-1], summed), axis=0))


def _by_batch(plant: WindPlant, count: int, work: Callable[[Ints], Floats]) -> list[Floats]:
    """Return the results of `work` on each batch of the row numbers up to `count`."""
    batches = np.split(np.arange(count), range(WINDS_AT_ONCE, count, WINDS_AT_ONCE))
    return on_all_cores(work, batches, plant.threaded)


def _solved(plant: WindPlant, rows: Ints, read: Reader, solve: Solver) -> Floats:
    """Return the quantity in one batch of winds, with 0 for NaN: (rows, 1 + tables, …)."""
    tables, shape = ({}, *read(rows)), (len(rows), len(plant.agents))
    yaw, induction = (
        np.stack([each.get(name, np.full(shape, normal)) for each in tables], axis=1)
        * ~plant.controls.stopped
        for name, normal in NORMAL.items()
    )
    moved = ((yaw != yaw[:, :1]) | (induction != induction[:, :1])).any(axis=(1, 2))
    # Where every table is in normal operation, one solution serves for all.
    parts = [
        (own, solve(rows[own], yaw[own, :probes], induction[own, :probes]))
        for own, probes in ((moved, None), (~moved, 1))
        if own.any()
    ]
    values = np.empty((len(rows), len(tables), *parts[0][1].shape[2:]))
    for own, part in parts:
        values[own] = part
    return np.nan_to_num(values, copy=False)
