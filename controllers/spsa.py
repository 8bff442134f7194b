"""The `spsa` controller: Spall (1992), IEEE Transactions on Automatic Control 37, 332."""

import numpy as np
from pydantic import Field

from windzfo.controller import Controller, Setup
from windzfo.core.arrays import Floats, ratio
from windzfo.core.draws import Draws
from windzfo.plugins import ControllerSettings

# The forgetting factor of the cost differences' mean square.
_MEMORY = 0.9


class SpsaSettings(ControllerSettings):
    """Centralised simultaneous perturbation, on the sum of all costs."""

    step_size: float = Field(0.1, gt=0, description="The first step, in half ranges.")
    radius: float = Field(0.3, gt=0, description="The first probe's size, in half ranges.")

    def build(self, setup: Setup) -> Controller:
        return Spsa(setup, self)


class Spsa(Controller):
    """Simultaneous perturbation stochastic approximation (SPSA) on the sum of all costs.

    The step is divided by the recent RMS of the cost differences, so that one setting suits any
    farm. Over the budget the step falls linearly to nothing and the radius to a tenth, which beats
    Spall's power laws here.
    """

    stored = ("x", "_square", "_weight")

    def __init__(self, setup: Setup, settings: SpsaSettings) -> None:
        super().__init__(setup)
        self._settings, self._space = settings, setup.problem.space
        self._signs = Draws(setup.seeds, "signs", self._space.dim, "uniform")
        self.x = setup.normal
        self._square, self._weight = np.zeros(setup.runs), 0.0

    def propose(self) -> Floats:
        offset = self._settings.radius * (0.1 + 0.9 * self.budget_left) * self._direction()
        return self._space.project(np.stack([self.x + offset, self.x - offset], axis=1))

    def learn(self, costs: Floats, readings: Floats | None) -> None:
        difference = np.nansum(costs[:, 0] - costs[:, 1], axis=-1)
        self._square = _MEMORY * self._square + difference**2
        self._weight = _MEMORY * self._weight + 1
        relative = ratio(difference, np.sqrt(self._square / self._weight))
        step = self._settings.step_size * self.budget_left * relative[:, None] * self._direction()
        self.x = self._space.project(self.x - step)

    def recommend(self) -> Floats:
        return self.x.copy()

    def _direction(self) -> Floats:
        return self._space.scale * self._signs.signs(self.evaluations // 2)
