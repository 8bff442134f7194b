"""Passing one report from every agent to every other, in rounds that need no measurement."""

import numpy as np

from windzfo.controller import Setup
from windzfo.core.arrays import Bools, Ints
from windzfo.core.state import Stateful
from windzfo.core.tables import Tables


class Flood(Stateful):
    """Passes a report from every agent to all others, and tells who has heard whom. The reports use
    the same links as the slopes, with the same loss, delay and blackouts."""

    stored = ("_tables",)

    def __init__(self, setup: Setup) -> None:
        agents = len(setup.problem.agents)
        everything = np.ones((setup.runs, agents, agents), dtype=bool)
        self._tables = Tables(setup.network, everything, setup.seeds, "flood")

    def heard(self, evaluation: int) -> Bools:
        """Return who has heard whose report, after enough rounds for the reports to cross the
        network: (runs, hearer, reporter). `evaluation` tells which blackouts apply."""
        first = self._tables.round
        for _ in range(self._tables.memory):
            self._tables.exchange(evaluation)
        return self._tables.stamps >= first

    def traffic(self, numbers: int) -> tuple[Ints, Ints]:
        """Return each run's counts of messages and numbers sent, if a report holds `numbers`."""
        return self._tables.traffic(np.full(self._tables.kept.shape[:2], numbers))
