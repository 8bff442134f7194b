"""The `serial-refine` controller: Fleming et al. (2022), J. Phys.: Conf. Ser. 2265, 032109."""

from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from windzfo.controller import Controller, Setup
from windzfo.core.arrays import Bools, Floats, Ints
from windzfo.errors import InputError
from windzfo.farm.layout import wind_frame
from windzfo.plugins import ControllerSettings


class SerialRefineSettings(ControllerSettings):
    """FLORIS's Serial-Refine as ask/tell: centralised, one setpoint at a time, upstream first."""

    passes: list[Annotated[int, Field(ge=2, le=99)]] = Field(
        [5, 4], min_length=1, description="Candidates in each pass. Even after the first."
    )

    @field_validator("passes")
    @classmethod
    def _even_refinements(cls, passes: list[int]) -> list[int]:
        if any(count % 2 for count in passes[1:]):
            raise ValueError("passes after the first need an even number of candidates")
        return passes

    def build(self, setup: Setup) -> Controller:
        if not setup.problem.space.in_box.all():
            raise InputError("controller: serial-refine needs actions that are ranges (boxes).")
        return SerialRefine(setup, self.passes)


class SerialRefine(Controller):
    """A search in which each setpoint in turn tries a grid of values over a window of its range. A
    value that lowers the total cost is kept, and the window narrows around it."""

    stored = ("x", "_cost", "_low", "_high", "_turn", "_tried", "_costs")

    def __init__(self, setup: Setup, passes: list[int]) -> None:
        super().__init__(setup)
        space = setup.problem.space
        self._order = _upstream_first(setup)
        self._passes = passes
        self._turns = len(passes) * self._order.shape[1]
        self._bounds = tuple(space.project(np.full(space.dim, end)) for end in (-np.inf, np.inf))
        self.x = setup.normal
        self._cost = np.full(setup.runs, np.inf)
        self._low, self._high = (np.tile(bound, (setup.runs, 1)) for bound in self._bounds)
        self._turn, self._tried = np.zeros((2, setup.runs), dtype=np.int64)
        self._costs = np.full((setup.runs, max(passes)), np.inf)

    def propose(self) -> Floats:
        actions = self.x.copy()
        if self.evaluations:
            for run in np.flatnonzero(~self.finished()).tolist():
                coordinate, values, _ = self._candidates(run)
                actions[run, coordinate] = values[self._tried[run]]
        return actions[:, None]

    def learn(self, costs: Floats, readings: Floats | None) -> None:
        total = np.nan_to_num(costs[:, 0].sum(axis=-1), nan=np.inf)
        if not self.evaluations:
            self._cost = total
            return
        for run in np.flatnonzero(~self.finished()).tolist():
            coordinate, values, spacing = self._candidates(run)
            self._costs[run, self._tried[run]] = total[run]
            self._tried[run] += 1
            if self._tried[run] < len(values):
                continue
            best = self._costs[run, : len(values)].argmin()
            if self._costs[run, best] < self._cost[run]:
                self._cost[run], self.x[run, coordinate] = self._costs[run, best], values[best]
                self._low[run, coordinate] = max(
                    values[best] - spacing / 2, self._bounds[0][coordinate]
                )
                self._high[run, coordinate] = min(
                    values[best] + spacing / 2, self._bounds[1][coordinate]
                )
            self._turn[run] += 1
            self._tried[run] = 0

    def recommend(self) -> Floats:
        return self.x.copy()

    def finished(self) -> Bools:
        return np.asarray(self._turn >= self._turns)

    def _candidates(self, run: int) -> tuple[int, Floats, float]:
        """Return the coordinate whose turn it is, the values of its grid other than the present
        one, and the grid's spacing."""
        number, place = divmod(self._turn[run], self._order.shape[1])
        coordinate, count = self._order[run, place], self._passes[number]
        low, high = self._low[run, coordinate], self._high[run, coordinate]
        grid = np.linspace(low, high, count + (number > 0))
        if number:
            grid = np.delete(grid, count // 2)
        fresh = np.abs(grid - self.x[run, coordinate]) > 1e-9 * (high - low)
        return coordinate, grid[fresh], grid[1] - grid[0]


def _upstream_first(setup: Setup) -> Ints:
    """Return each run's coordinates that are free to move: (runs, coordinates). Where the problem
    has a wind direction, they are sorted from upstream to downstream."""
    problem = setup.problem
    free = np.flatnonzero(problem.space.scale > 0)
    if problem.positions is None or "wind_direction" not in problem.conditions[0]:
        return np.tile(free, (setup.runs, 1))
    directions = np.array([condition["wind_direction"] for condition in problem.conditions])
    along = wind_frame(problem.positions, np.broadcast_to(directions, setup.runs))[0]
    return np.asarray(free[np.argsort(along[:, problem.space.owner[free]], axis=1)])
