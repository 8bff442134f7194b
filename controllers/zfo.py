"""The `zfo` controller: Algorithm 1 of Tang, Ren and Li (arXiv 2011.09728), to the letter."""

from typing import Literal

import numpy as np
from pydantic import Field

from windzfo.controller import Controller, Setup
from windzfo.core.arrays import Floats
from windzfo.core.draws import Draws
from windzfo.core.estimator import partial_gradients, perturbation
from windzfo.core.mirror import MIRROR_STEPS
from windzfo.core.tables import Tables
from windzfo.plant import Entry
from windzfo.plugins import ControllerSettings


class ZfoSettings(ControllerSettings):
    """The paper's Algorithm 1, with a fixed step and radius."""

    step_size: float | None = Field(
        None, gt=0, description="η times the cost scale. By default, the plant's suggestion."
    )
    radius: float = Field(0.02, gt=0, description="u, in half ranges, or in shares of a simplex.")
    shrink: float = Field(0.03, ge=0, lt=1, description="δ: iterates stay within (1 − δ) X.")
    dependence: Literal["all", "known"] = Field(
        "known", description="Whether an agent uses every cost, or only those that it can affect."
    )
    mirror: Literal["euclidean", "entropic"] = Field(
        "euclidean", description="The mirror map. Only a simplex has an entropic one."
    )
    average: bool = Field(False, description="Recommend the averaged iterate, not the last.")

    def build(self, setup: Setup) -> Controller:
        return Zfo(setup, self)


class Zfo(Controller):
    """Zeroth-order Feedback Optimization. Line numbers are those of the paper's Algorithm 1."""

    stored = ("x", "tables", "_quotients", "_perturbations", "_sum", "_summed")

    def __init__(self, setup: Setup, settings: ZfoSettings) -> None:
        super().__init__(setup)
        problem, runs = setup.problem, setup.runs
        self._settings, self._space = settings, problem.space
        self._step = settings.step_size or problem.descent_step
        self._needed = (problem.affects(runs) > 0) | (settings.dependence == "all")
        self._gaussian = Draws(setup.seeds, "perturbation", self._space.dim)

        # Line 1. On the boundary S_i is the single point 0, so x(0) starts in the shrunk set.
        self.x = self._space.project(setup.normal, settings.shrink)
        self.tables = Tables(setup.network, self._needed, setup.seeds)
        self._quotients = np.zeros((runs, self.tables.memory, len(problem.agents)))
        self._perturbations = np.zeros((runs, self.tables.memory, self._space.dim))

        self._first_averaged = int(setup.network.distance.max()) * (1 + setup.network.extra_delay)
        self._sum, self._summed = np.zeros_like(self.x), 0
        self._add_to_average()

    def propose(self) -> Floats:
        """Return the two probes x + u z and x − u z, for a fresh perturbation z (lines 3 to 5)."""
        t, radius = self.tables.round, self._settings.radius
        z = perturbation(self._space, self.x, radius, self._gaussian.at(t))
        self._perturbations[:, t % self.tables.memory] = z
        offset = radius * self._space.scale * z
        # The projection only removes round-off.
        return self._space.project(np.stack([self.x + offset, self.x - offset], axis=1))

    def learn(self, costs: Floats, readings: Floats | None) -> None:
        """Form the difference quotients, exchange the tables, and take a step (lines 6 to 9)."""
        settings, space, tables = self._settings, self._space, self.tables
        # Line 6. A missing measurement gives the quotient 0, which moves nobody.
        quotient = np.nan_to_num((costs[:, 0] - costs[:, 1]) / (2 * settings.radius))
        self._quotients[:, tables.round % tables.memory] = quotient
        # Lines 7 and 8.
        tables.exchange(self.evaluations)
        # Line 9.
        gradient = partial_gradients(
            space, tables, self._needed, self._quotients, self._perturbations
        )
        mirror_step = MIRROR_STEPS[settings.mirror]
        self.x = space.apply(
            lambda each, x, step: mirror_step(each, x, step, settings.shrink),
            self.x,
            self._step * space.scale * gradient,
        )
        self._add_to_average()

    def recommend(self) -> Floats:
        if self._settings.average and self._summed:
            return self._space.project(self._sum / self._summed)
        return self.x.copy()

    def details(self) -> list[Entry]:
        messages, numbers = self.tables.traffic(np.ones(self._needed.shape[:2], dtype=np.int64))
        return [
            {"messages_sent": int(count), "numbers_sent": int(size)}
            for count, size in zip(messages, numbers, strict=True)
        ]

    def _add_to_average(self) -> None:
        """Add the iterate to the sum for x̄(T), which is the mean of x(B) … x(T)."""
        if self.tables.round >= self._first_averaged:
            self._sum += self.x
            self._summed += 1
