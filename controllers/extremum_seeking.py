"""The `extremum-seeking` controller."""

import numpy as np
from pydantic import Field

from windzfo.controller import Controller, Setup
from windzfo.core.arrays import Floats, ratio
from windzfo.core.draws import Draws
from windzfo.plugins import ControllerSettings

# The dither's frequencies, in radians for each evaluation: well above the high-pass filter, and
# below Nyquist's π.
_BAND = (1.0, 3.0)
# The share of its error by which each cost's running mean moves in an evaluation.
_HIGH_PASS = 0.3
# The forgetting factor of the filtered cost's mean square.
_MEMORY = 0.95


class ExtremumSeekingSettings(ControllerSettings):
    """A sine dither on each setpoint, demodulated from the sum of all costs."""

    step_size: float = Field(0.07, gt=0, description="The integrator's first gain, in half ranges.")
    radius: float = Field(0.5, gt=0, description="The dither's first amplitude, in half ranges.")

    def build(self, setup: Setup) -> Controller:
        return ExtremumSeeking(setup, self)


class ExtremumSeeking(Controller):
    """Extremum-seeking control, in which each setpoint is dithered at its own frequency.

    The high-pass filtered cost is divided by its recent RMS, so that one gain suits any farm. The
    gain and the dither's amplitude fall over the budget.
    """

    stored = ("x", "_mean", "_seen", "_square", "_weight")

    def __init__(self, setup: Setup, settings: ExtremumSeekingSettings) -> None:
        super().__init__(setup)
        self._settings, self._space = settings, setup.problem.space
        draws = Draws(setup.seeds, "dither", self._space.dim, "uniform")
        self._frequency = np.linspace(*_BAND, self._space.dim)[draws.at(0).argsort()]
        self._phase = 2 * np.pi * draws.at(1)
        self.x = setup.normal
        self._mean = np.zeros((setup.runs, len(setup.problem.agents)))
        self._seen = np.zeros(self._mean.shape, dtype=bool)
        self._square, self._weight = np.zeros(setup.runs), 0.0

    def propose(self) -> Floats:
        amplitude = self._settings.radius * (0.1 + 0.9 * self.budget_left)
        return self._space.project(self.x + amplitude * self._dither())[:, None]

    def learn(self, costs: Floats, readings: Floats | None) -> None:
        known = ~np.isnan(costs[:, 0])
        self._mean = np.where(known & ~self._seen, costs[:, 0], self._mean)
        self._seen |= known
        ripple = np.where(known, costs[:, 0] - self._mean, 0.0)
        self._mean += _HIGH_PASS * ripple
        total = ripple.sum(axis=-1)
        self._square = _MEMORY * self._square + total**2
        self._weight = _MEMORY * self._weight + 1
        relative = ratio(total, np.sqrt(self._square / self._weight))
        step = self._settings.step_size * self.budget_left * relative[:, None] * self._dither()
        self.x = self._space.project(self.x - step)

    def recommend(self) -> Floats:
        return self.x.copy()

    def _dither(self) -> Floats:
        return np.asarray(
            self._space.scale * np.sin(self._frequency * self.evaluations + self._phase)
        )
