"""Ask, measure, tell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .controller import Controller
from .core.arrays import Floats, Ints
from .plant import Plant

DEFAULT_HISTORY = 25

Listener = Callable[[Floats, Floats, Floats | None], None]
"""Hears the actions, costs and readings of each step."""


@dataclass(frozen=True)
class Trace:
    """The way that a batch of runs took."""

    evaluations: Ints
    """The measurements that each run was told: (runs,)."""
    path: Floats
    """The recommendation at each mark: (runs, marks, dim). The last is the final one."""


def history_marks(budget: int, points: int) -> list[int]:
    """Evenly spaced counts of evaluations, from 0 to the budget."""
    return sorted({budget * point // points for point in range(points + 1)})


def optimize(
    plant: Plant, controller: Controller, marks: Sequence[int], listeners: Sequence[Listener] = ()
) -> Trace:
    """Run until the next step would pass the last mark, noting the recommendation at each."""
    told = np.zeros(controller.setup.runs, dtype=np.int64)
    path = []
    for mark in marks:
        while controller.evaluations < mark:
            active = ~controller.finished()
            if not (active.any() or plant.runs_on):
                break
            actions = controller.ask()
            if controller.evaluations + actions.shape[1] > mark:
                break
            costs = plant.measure(actions)
            controller.tell(costs, plant.readings)
            told += active * actions.shape[1]
            for listener in listeners:
                listener(actions, costs, plant.readings)
        path.append(controller.recommend())
    return Trace(told, np.stack(path, axis=1))
