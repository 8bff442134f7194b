"""Solving a farm whose turbines derate to keep caps on their own power, and on the farm's."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, ratio
from .controls import NORMAL, Controls, power_fraction
from .restrictions import Rules
from .storms import Model
from .wind import Wind

Solver = Callable[[Ints, Floats], Floats]
"""A function that takes the indices of some winds and the inductions in them, and returns the
turbines' watts. The inductions and the watts are (winds, probes, turbines)."""
Sharing = Callable[[Wind, Floats, Floats], Floats]
"""A function that shares a curtailment among the turbines, and returns the watts that each is to
make. It takes some winds, the watts (winds, probes, turbines) that could be made in them, and the
share (winds, probes, 1) of their sum that is allowed."""

# The table from which `induction_for` reads. It starts above 0, because a capped turbine still
# runs, however low the cap is.
_INDUCTIONS = np.linspace(1e-4, NORMAL["induction"], 2000)
_FRACTIONS = power_fraction(_INDUCTIONS)
# The wakes have settled once no turbine's share of its available power moves by more than this.
_SETTLED, _MOST_ROUNDS = 1e-3, 12


class Held(NamedTuple):
    """The power and setpoints that the turbines really have under the farm's rules. Each array is
    (winds, probes, turbines)."""

    watts: Floats
    yaw: Floats
    induction: Floats
    """The axial induction, which is below its setpoint where a turbine is capped, and 0 where a
    turbine is stopped."""


def induction_for(fraction: Floats) -> Floats:
    """Return the induction at which an ideal rotor makes this share of its power."""
    return np.interp(fraction, _FRACTIONS, _INDUCTIONS)


def obeying(
    rules: Rules,
    controls: Controls,
    model: Model,
    wind: Wind,
    yaw: Floats,
    induction: Floats,
    sharing: Sharing | None = None,
) -> Held:
    """Return what a farm does under the rules, at these setpoints on this `model` of its power.

    Without a way of `sharing`, the grid's cap takes the same share of every turbine's power.
    """
    least, most, caps = rules.bounds(wind)
    limit, weights = rules.limit_in(wind), controls.weights
    yaw, caps = yaw.clip(least[:, None], most[:, None]), caps.copy()
    caps[np.outer(limit <= 0, weights > 0)] = 0

    def within_the_cap(rows: Ints, watts: Floats) -> Floats:
        share = ratio(limit[rows, None], watts @ weights, 1.0).clip(None, 1)[..., None]
        if len(over := np.flatnonzero((share < 1).any(axis=(1, 2)))):
            own = watts[over]
            kept = (
                sharing(wind.take(rows[over]), own, share[over]) if sharing else own * share[over]
            )
            watts[over] = np.where(weights > 0, kept, own)
        return watts

    def solve(rows: Ints, held: Floats) -> Floats:
        return model(wind.take(rows), yaw[rows], held)

    watts, held = capped(solve, controls, induction, caps, within_the_cap)
    return Held(watts, yaw * (held > 0), held)


def capped(
    solve: Solver,
    controls: Controls,
    induction: Floats,
    caps: Floats,
    then: Solver = lambda rows, watts: watts,
    start: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Return the watts and the inductions under each turbine's `caps` (winds, turbines). A cap of 0
    stops a turbine. `then` may lower the watts in some of the winds further.

    A turbine that derates leaves more wind to those behind it, which may then reach their own caps.
    So the farm is solved again until that has settled. `start` is a first guess at the induction.
    """
    wanted, derates = induction * (caps[:, None] > 0), "induction" not in controls.unsupported
    held = (
        wanted.copy() if start is None else np.where(start > 0, np.minimum(start, wanted), wanted)
    )
    watts, rows = np.empty(wanted.shape), np.arange(len(wanted))
    for _ in range(_MOST_ROUNDS):
        tried = (held if derates else wanted)[rows]
        made, fraction = solve(rows, tried), power_fraction(tried)
        available = ratio(made, fraction)
        free = np.where(tried == wanted[rows], made, available * power_fraction(wanted[rows]))
        watts[rows] = own = then(rows, np.minimum(free, caps[rows, None]))
        held[rows] = np.where(own < free, induction_for(ratio(own, available)), wanted[rows])
        moved = np.abs(power_fraction(held[rows]) - fraction).max(axis=(1, 2))
        if not derates or not len(rows := rows[moved > _SETTLED]):
            break
    return watts, held
