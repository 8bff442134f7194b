"""Whether the tuned setpoints beat the starting ones by more than the noise."""

import numpy as np

from windzfo.controller import Setup
from windzfo.core.arrays import Bools, Floats, Ints
from windzfo.core.state import Stateful
from windzfo.core.tables import Tables

# Standard errors by which a gain must clear each sensor's own noise, and the scatter that all
# agents share. The second bar is lower because shared scatter comes mostly from wandering wakes,
# and where there are wakes a gain is likely.
SENSOR_ERRORS = 3.0
WIND_ERRORS = 1.5
_ROUND_OFF = 1e-9


class Verdict(Stateful):
    """The last `size` checks, each a pair of measurements at the start and at the tuned action.

    Every agent passes its own savings through the network and sums those that reach it, so all
    decide alike unless the network cuts some off. These rounds need no measurements.
    """

    stored = ("keep", "checks", "_savings", "_tables")

    def __init__(self, setup: Setup, size: int) -> None:
        shape = (setup.runs, len(setup.problem.agents))
        self.keep = np.zeros(shape, dtype=bool)
        self.checks = 0
        self._savings = np.zeros((shape[0], size, shape[1]))
        everything = np.ones((*shape, shape[1]), dtype=bool)
        self._tables = Tables(setup.network, everything, setup.seeds, "verdict")

    def note(self, saving: Floats, noisy: Bools) -> None:
        """An exact sensor's newest check stands for all its earlier ones."""
        saving = np.nan_to_num(saving)
        self._savings[:, self.checks % self._savings.shape[1]] = saving
        self._savings = np.where(noisy[:, None], self._savings, saving[:, None])
        self.checks += 1

    def decide(self, evaluation: int, noisy: Bools) -> None:
        first = self._tables.round
        for _ in range(self._tables.memory):
            self._tables.exchange(evaluation)
        savings = self._savings[:, : self.checks]
        for run, heard in enumerate(self._tables.stamps >= first):
            views, view = (
                (heard[:1], 0) if heard.all() else np.unique(heard, axis=0, return_inverse=True)
            )
            keeps = [
                _significant(savings[run][:, known], noisy[run, known].any()) for known in views
            ]
            self.keep[run] = np.array(keeps)[view]

    def traffic(self) -> tuple[Ints, Ints]:
        return self._tables.traffic(np.full(self.keep.shape, self._savings.shape[1]))


def _significant(savings: Floats, noisy: bool) -> bool:
    """For savings (checks, agents)."""
    checks, totals = len(savings), savings.sum(axis=1)
    if checks == 1:
        return not noisy and bool(totals[0] > _ROUND_OFF)
    own, shared = savings.var(axis=0, ddof=1).sum(), totals.var(ddof=1)
    doubt = max(SENSOR_ERRORS * np.sqrt(own / checks), WIND_ERRORS * np.sqrt(shared / checks))
    return bool(totals.mean() > doubt + _ROUND_OFF)
