"""Keeping the solutions of normal operation, which a study needs in the same winds again and again.

Normal operation is every search's start and every gain's baseline. With a spread of directions,
neighbouring bins also ask for the same winds.
"""

from collections.abc import Callable

import numpy as np

from windzfo.core.arrays import Bools, Floats
from windzfo.farm.controls import NORMAL
from windzfo.farm.wind import Wind

# A farm of fewer turbines is solved about as quickly as a solution is looked up.
_FEWEST_TURBINES = 30
# Once the kept solutions hold this many numbers (16 MB), they are all dropped.
_MOST_NUMBERS = 2_000_000


class NormalSolutions:
    """One engine's solutions of normal operation, by wind. None is kept through pickling."""

    def __init__(self) -> None:
        self._kept: dict[tuple[float, ...], Floats] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return NormalSolutions, ()

    def solve(
        self, solver: Callable[[Bools], Floats], wind: Wind, yaw: Floats, induction: Floats
    ) -> Floats:
        """Return the solution of every case, and solve normal operation only in new winds.

        `solver` is told which cases (conditions, probes) are wanted, and returns an array
        (conditions, probes, …) in which those are filled in.
        """
        wanted = np.ones(yaw.shape[:2], bool)
        if yaw.shape[2] < _FEWEST_TURBINES:
            return solver(wanted)
        normal = ~yaw.any(axis=2) & (induction == NORMAL["induction"]).all(axis=2)
        rows, probes = np.nonzero(normal)
        winds = np.column_stack([wind.direction, wind.speed, wind.turbulence])[rows]
        keys, kept = list(map(tuple, winds.tolist())), self._kept
        new = {key: place for place, key in enumerate(keys) if key not in kept}
        wanted[normal] = False
        places = list(new.values())
        first = rows[places], probes[places]
        wanted[first] = True
        results = solver(wanted)
        if keys:
            kept.update(zip(new, results[first], strict=True))
            results[normal] = [kept[key] for key in keys]
            if len(kept) * results[0, 0].size > _MOST_NUMBERS:
                # Another thread may still be reading the old dict, so it is not emptied in place.
                self._kept = {}
        return results
