"""Trying a stop for each turbine, which a search by small steps would never reach."""

from dataclasses import replace

import numpy as np

from windzfo.controller import Setup
from windzfo.core.arrays import Bools, Floats, Ints

from .controller import AdaptiveZfo

# The trials come this far through the search. By then the other setpoints are roughly right, and
# enough rounds are left to adjust them to the stops.
_PROGRESS = 0.6
# A stop is kept if it saves more than this many standard deviations of the measurements' noise.
_STANDARD_ERRORS = 3.0
# The trials are made only if they take no more than this share of the budget.
_MOST_OF_THE_BUDGET = 1 / 3


def agents_to_stop(setup: Setup) -> Ints:
    """Return the agents that get a trial, or none if the budget has no room for all of them."""
    problem = setup.problem
    if problem.stopped is None or setup.budget is None:
        return np.empty(0, np.int64)
    agents = np.unique(problem.space.owner[~np.isnan(problem.stopped)])
    return agents if len(agents) + 1 <= _MOST_OF_THE_BUDGET * setup.budget else agents[:0]


class WithStopTrials(AdaptiveZfo):
    """An adaptive search that pauses once, to try stopping each turbine.

    The setpoints are measured as they are, and then the agents stop one at a time. Each agent
    passes on what a stop saved it, and a stop is kept if the sum of the savings stands out of the
    noise.
    """

    stored = ("_trials_done", "_reference")

    def __init__(self, setup: Setup, start: Floats, in_table: Bools | None, check: bool) -> None:
        assert setup.budget
        self._agents = agents_to_stop(setup)
        searching = setup.budget - len(self._agents) - 1
        super().__init__(replace(setup, budget=searching), start, in_table=in_table, check=check)
        self.setup, self._pause = setup, round(_PROGRESS * (searching // 2))
        self._trials_done = 0
        self._reference = np.zeros((setup.runs, len(setup.problem.agents)))
        """Each agent's cost at the present setpoints."""

    @property
    def _now(self) -> int:
        return (self.evaluations - self._trials_done) // 2

    @property
    def _paused(self) -> bool:
        return self._now == self._pause and self._trials_done <= len(self._agents)

    def propose(self) -> Floats:
        if not self._paused:
            return super().propose()
        return (self._with_next_stop() if self._trials_done else self.x.copy())[:, None]

    def learn(self, costs: Floats, readings: Floats | None) -> None:
        if not self._paused:
            super().learn(costs, readings)
            return
        measured, kept = costs[:, 0], np.ones(self._reference.shape, bool)
        if self._trials_done:
            heard = self._flood.heard(self.evaluations)
            saving = (heard * np.nan_to_num(self._reference - measured)[:, None]).sum(axis=-1)
            kept = saving > _STANDARD_ERRORS * self._sensors.noise * np.sqrt(2 * heard.sum(axis=-1))
            self.x = np.where(kept[:, self._space.owner], self._with_next_stop(), self.x)
        self._reference = np.where(kept & ~np.isnan(measured), measured, self._reference)
        self._trials_done += 1

    def _with_next_stop(self) -> Floats:
        stopped = self.setup.problem.stopped
        assert stopped is not None
        return np.where(self._space.owner == self._agents[self._trials_done - 1], stopped, self.x)
