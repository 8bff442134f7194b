"""Recording a controller's actions and the measurements that it was told, for playback."""

import numpy as np

from ..core.arrays import Floats
from ..plant import Problem
from ..store.finished import Tape


class Recorder:
    """A listener for `loop.optimize` that keeps the actions, costs and readings of every step."""

    def __init__(self) -> None:
        self._steps: list[tuple[Floats, Floats, Floats | None]] = []

    def __call__(self, actions: Floats, costs: Floats, readings: Floats | None) -> None:
        self._steps.append((actions, costs, readings))

    def tape(self, run: int, evaluations: int, problem: Problem, endless: bool) -> Tape:
        """Return the first `evaluations` measurements of the run at place `run` in the batch."""

        def joined(part: int, width: int) -> Floats:
            steps = (step[part] for step in self._steps)
            return np.concatenate(
                [np.empty((0, width)), *(each[run] for each in steps if each is not None)]
            )[:evaluations]

        first = self._steps[0][2] if self._steps else None
        readings = None if first is None else joined(2, first.shape[2])
        return Tape(
            problem, endless, joined(0, problem.space.dim), joined(1, len(problem.agents)), readings
        )
