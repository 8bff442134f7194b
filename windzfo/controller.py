"""The contract of a controller that searches in steady conditions: ask, tell and recommend."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .core.arrays import Bools, Floats
from .core.network import Network
from .core.state import Stateful
from .errors import InputError
from .plant import Entry, Problem


@dataclass(frozen=True, kw_only=True)
class Setup:
    """All that an ask/tell controller is given. It never holds the plant.

    Args:
        problem: What may be known of the plant beforehand.
        network: The network over which the agents talk.
        seeds: A random seed for each run.
        budget: The evaluations that each run may use, or None to run without end.

    >>> import windzfo
    >>> study = {"plant": {"kind": "routing", "instance_seed": 0}, "evaluations": 20}
    >>> setup = windzfo.build_controller(study).setup
    >>> setup.runs, setup.budget
    (1, 20)
    """

    problem: Problem
    network: Network
    seeds: Sequence[int]
    budget: int | None

    @property
    def runs(self) -> int:
        return len(self.seeds)

    @property
    def normal(self) -> Floats:
        """The normal action of each run: (runs, dim)."""
        return np.tile(self.problem.normal, (self.runs, 1))


class Controller(Stateful, ABC):
    """A search for the best actions by ask and tell, in a batch of independent runs.

    A run is one condition, such as a steady wind, with one seed. A subclass writes `propose`,
    `learn` and `recommend`, and names the attributes that hold its state in `stored`.

    Args:
        setup: The problem, the network, the runs' seeds and the budget.

    >>> import windzfo
    >>> row, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270], "speeds": [8]}
    >>> study = {"farm": row, "wind": wind, "plant": "park", "evaluations": 20}
    >>> controller, plant = windzfo.build_controller(study), windzfo.build_plant(study)
    >>> while not controller.finished().all():
    ...     controller.tell(plant.measure(controller.ask()))
    >>> controller.recommend().shape
    (1, 2)
    """

    stored: ClassVar[tuple[str, ...]] = ("evaluations", "_awaited")

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.evaluations = 0
        """How many measurements each run has been told."""
        self._awaited = 0

    @property
    def budget_left(self) -> float:
        """The share of the budget not yet used. Without a budget it falls to a tenth and stays."""
        if self.setup.budget is None:
            return max(1 - self.evaluations / 1000, 0.1)
        return max(1 - self.evaluations / self.setup.budget, 0.0)

    def ask(self) -> Floats:
        """Return the joint actions to measure next. Asking again before `tell` gives the same.

        Returns:
            The actions (runs, probes, dim). A run's probes are applied one after the other.
        """
        actions = self.propose()
        self._awaited = actions.shape[1]
        return actions

    def tell(self, costs: ArrayLike, readings: ArrayLike | None = None) -> None:
        """Give the controller the measured costs of the actions last asked for.

        Args:
            costs: Each agent's own cost, (runs, probes, agents). A turbine's cost is minus its
                power in watts. NaN or None marks a missing measurement.
            readings: Optional signals (runs, probes, signals) that move the costs but that no
                action moves, such as the wind speed's departure from the run's nominal one.

        Raises:
            InputError: Nothing was asked for, or an array has the wrong shape.
        """
        problem = self.setup.problem
        if not self._awaited:
            raise InputError("tell() has no actions to answer: call ask() first.")
        told = np.asarray(costs, dtype=float)
        shape = (self.setup.runs, self._awaited, len(problem.agents))
        if told.shape != shape:
            raise InputError(f"tell() got shape {told.shape}, not (runs, probes, agents) {shape}.")
        signals = None if readings is None else np.asarray(readings, dtype=float)
        if signals is not None and (signals.ndim != 3 or signals.shape[:2] != shape[:2]):
            raise InputError(f"readings have shape {signals.shape}, not (runs, probes, signals).")
        scaled = told / problem.cost_scale[:, None, None]
        scaled[np.isinf(scaled)] = np.nan
        if problem.weights is not None:
            scaled = np.where(
                problem.weights > 0, scaled * problem.weights / problem.weights.max(), 0
            )
        self.learn(scaled, signals)
        self.evaluations += self._awaited
        self._awaited = 0

    @abstractmethod
    def propose(self) -> Floats:
        """Return the next joint actions, from the state alone. `ask` calls this.

        Returns:
            The actions (runs, probes, dim), which must be the same until `learn` is called.
        """

    @abstractmethod
    def learn(self, costs: Floats, readings: Floats | None) -> None:
        """Update the state with the costs of the actions last proposed. `tell` calls this.

        Args:
            costs: Each agent's weighted cost in units of the cost scale, (runs, probes, agents).
                NaN marks a missing measurement, and must stay out of the state.
            readings: The signals (runs, probes, signals) that `tell` was given, or None.
        """

    @abstractmethod
    def recommend(self) -> Floats:
        """Return the best joint action so far.

        Returns:
            An action for each run, (runs, dim).
        """

    def unchecked(self) -> Floats:
        """Return the joint actions (runs, dim) that the search arrived at, before any final check
        of its own turned them down. A controller without such a check need not write this."""
        return self.recommend()

    def finished(self) -> Bools:
        """Return which runs want no more measurements. They go on proposing their recommendation.

        Returns:
            True or False for each run.
        """
        return np.zeros(self.setup.runs, dtype=bool)

    def details(self) -> list[Entry]:
        """Return what the controller adds to the summary.

        Returns:
            A dict for each run, which joins that run's entry.
        """
        return [{} for _ in range(self.setup.runs)]

    def identity(self) -> dict[str, object]:
        """Return what a saved state must share with the controller that restores it."""
        setup, problem = self.setup, self.setup.problem
        return {
            "agents": list(problem.agents),
            "seeds or wind": hashlib.sha256(json.dumps(list(setup.seeds)).encode()).hexdigest(),
            "evaluations": setup.budget,
            "weights": None if problem.weights is None else problem.weights.tolist(),
            "ranges": [
                each.round(9).tolist() for each in (problem.space.centre, problem.space.scale)
            ],
        }


class FixedController(Controller):
    """Holds given joint actions, (runs, dim), and learns nothing."""

    def __init__(self, setup: Setup, actions: Floats) -> None:
        super().__init__(setup)
        self._actions = actions

    def propose(self) -> Floats:
        return self.recommend()[:, None]

    def learn(self, costs: Floats, readings: Floats | None) -> None:
        """Do nothing, since the actions do not depend on any measurement."""

    def recommend(self) -> Floats:
        return self._actions.copy()

    def finished(self) -> Bools:
        return np.ones(self.setup.runs, dtype=bool)
