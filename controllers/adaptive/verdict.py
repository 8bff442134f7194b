"""Whether the tuned setpoints beat the starting ones by more than the noise."""

import numpy as np
from scipy.special import stdtrit

from windzfo.core.arrays import Bools, Floats
from windzfo.core.state import Stateful

# The tuned setpoints are kept if the summed saving passes this many standard errors.
_STANDARD_ERRORS = 3.0
# A table may well be right already, so a change to it is never taken on trust.
_ERRORS_AGAINST_A_TABLE = 1.5
# The one-sided chance that noise alone makes some agent's own cost seem to have moved.
_FALSE_ALARMS = 0.0005
_ROUND_OFF = 1e-9


class Verdict(Stateful):
    """Each agent's decision whether to `keep` its tuned setpoints, from the last `size` checks.

    A check is a pair of measurements, at the starting and at the tuned setpoints.

    Every agent sums the savings of those that it hears from, so all decide alike unless the
    network cuts some off.
    """

    stored = ("keep", "_checks", "_savings")

    def __init__(self, from_table: Bools, agents: int, size: int) -> None:
        self._from_table, runs = from_table, len(from_table)
        self.keep = np.zeros((runs, agents), dtype=bool)
        self._checks = 0
        self._savings = np.zeros((runs, size, agents))

    def note(self, saving: Floats, noisy: Bools) -> None:
        """Record one check's `saving` (runs, agents), which is the starting cost minus the tuned.
        Without noise, the newest check stands for all the earlier ones."""
        saving = np.nan_to_num(saving)
        self._savings[:, self._checks % self._savings.shape[1]] = saving
        self._savings = np.where(noisy[:, None], self._savings, saving[:, None])
        self._checks += 1

    def decide(self, heard: Bools, noisy: Bools) -> None:
        """Set `keep` for each agent, from the savings of the agents that it has `heard`."""
        savings = self._savings[:, : self._checks]
        for run, own in enumerate(heard):
            views, view = (own[:1], 0) if own.all() else np.unique(own, axis=0, return_inverse=True)
            keeps = [
                _significant(savings[run][:, known], noisy[run, known].any(), self._from_table[run])
                for known in views
            ]
            self.keep[run] = np.array(keeps)[view]


def _significant(savings: Floats, noisy: bool, from_table: bool) -> bool:
    """Return whether the savings (checks, agents) show a gain that is not just noise."""
    checks, totals = len(savings), savings.sum(axis=1)
    if checks == 1:
        return not noisy and bool(totals[0] > _ROUND_OFF)
    # The first estimate holds when the wind moves all turbines together. The second has many
    # more degrees of freedom when each sensor has its own noise.
    own = savings.var(axis=0, ddof=1)
    error = np.sqrt(max(totals.var(ddof=1), own.sum()) / checks)
    # In wandering wakes a real gain can hide in the scatter. But where some agent's own cost has
    # plainly moved, the search has followed a real slope, and any net gain is accepted.
    bar = stdtrit(checks - 1, 1 - _FALSE_ALARMS / len(own)) * np.sqrt(own / checks)
    moved = (np.abs(savings.mean(axis=0)) > bar + _ROUND_OFF).any()
    errors = (_ERRORS_AGAINST_A_TABLE if from_table else 0) if moved else _STANDARD_ERRORS
    return bool(totals.mean() > errors * error + _ROUND_OFF)
