"""The loop that asks a controller for actions, measures them on a plant, and tells it the costs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .controller import Controller
from .core.arrays import Floats, Ints
from .plant import Plant

DEFAULT_HISTORY = 25

Listener = Callable[[Floats, Floats, Floats | None], None]
"""A function that is called with the actions, costs and readings of each step."""


@dataclass(frozen=True)
class Trace:
    """The history of a batch of runs: how their recommendations changed as they searched."""

    evaluations: Ints
    """The number of measurements that each run was told: (runs,)."""
    path: Floats
    """The recommendation at each mark: (runs, marks, dim). The last is the final one."""


def history_marks(budget: int, points: int) -> list[int]:
    """Return the marks at which to note the recommendation: evenly spaced counts of evaluations,
    from 0 to the budget in `points` steps."""
    return sorted({budget * point // points for point in range(points + 1)})


def optimize(
    plant: Plant, controller: Controller, marks: Sequence[int], listeners: Sequence[Listener] = ()
) -> Trace:
    """Run the controller on the plant, and return its recommendation at each mark.

    A mark is a count of evaluations. The search ends when its next step would pass the last mark.
    """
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
