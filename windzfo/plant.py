"""The contract of a plant, the system that is controlled: a problem's description, and
measurements."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .core.arrays import Bools, Floats, Ints
from .core.draws import Draws
from .core.sets import ActionSet
from .core.space import ActionSpace
from .errors import InputError

Condition = Mapping[str, float]
Entry = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Problem:
    """All that a controller may know of a plant beforehand.

    An axis of runs may have length 1, which then holds for all runs.

    Args:
        agents: The agents' names. In a wind farm each turbine is an agent.
        space: The actions that the agents may take.
        normal: The joint action without any tuning, within the allowed sets: (dim,).
        cost_scale: The size of a typical agent's cost: (runs,).
        dependence: How much agent i's action may move agent j's cost, from 0 (never) to 1: (runs,
            i, j). None means that anything may affect anything.
        positions: Where the agents stand, (agents, 2), for a network of nearest neighbours.
        edges: The links of the problem's own network, as pairs of agent numbers: (edges, 2).
        conditions: What sets each run apart, such as its wind direction.
        controls: The names of each agent's coordinates, where all agents have the same.
        normal_is_greedy: Whether each agent's normal action is the best for its own cost.
        descent_step: A step (η times the cost scale) at which plain gradient descent is stable.
        weights: How much each agent's cost counts: (agents,). None means that all count alike.
        stopped: Each agent's action at standstill, (dim,), with NaN for an agent that may not stop.
            It is given only where a stop can pay although small steps towards it lose.

    >>> import numpy as np, windzfo
    >>> space = windzfo.ActionSpace([windzfo.Box([-25], [25])] * 2)
    >>> problem = windzfo.Problem(
    ...     agents=("T01", "T02"), space=space, normal=np.zeros(2), cost_scale=np.array([1e6])
    ... )
    >>> float(problem.mean_cost(np.array([-3.0, -1.0])))
    -2.0
    """

    agents: tuple[str, ...]
    space: ActionSpace
    normal: Floats
    cost_scale: Floats
    dependence: Floats | None = None
    positions: Floats | None = None
    edges: Ints | None = None
    conditions: Sequence[Condition] = ({},)
    controls: tuple[str, ...] = ()
    normal_is_greedy: bool = False
    descent_step: float = 0.03
    weights: Floats | None = None
    stopped: Floats | None = None

    def mean_cost(self, costs: Floats) -> Floats:
        """Return the objective: the mean of the agents' costs (..., agents) times their weights."""
        return np.asarray((costs if self.weights is None else costs * self.weights).mean(axis=-1))

    def affects(self, runs: int) -> Floats:
        """Return `dependence` as (runs, agents, agents), with each agent affecting itself."""
        size = len(self.agents)
        known = np.full(
            (runs, size, size), 1.0 if self.dependence is None else self.dependence, float
        )
        own = (slice(None), np.arange(size), np.arange(size))
        known[own] = np.maximum(known[own], 1.0)
        return known


@dataclass
class Review:
    """What a plant adds to a finished study: `details` and `warnings` for the summary."""

    details: Entry = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    scene: Entry = field(default_factory=dict)
    """Data for the report's plots, which stay out of the summary."""


class Plant(ABC):
    """The system that is controlled, as a batch of independent runs that can be measured.

    A subclass writes `problem` and `measure`. It must survive pickling, since it is sent to
    workers. For a wake model, subclass `WindPlant` instead.

    >>> import numpy as np, windzfo
    >>> class Bowl(windzfo.Plant):
    ...     problem = windzfo.Problem(
    ...         agents=("a", "b"),
    ...         space=windzfo.ActionSpace([windzfo.Box([-1], [1])] * 2),
    ...         normal=np.zeros(2),
    ...         cost_scale=np.ones(1),
    ...     )
    ...
    ...     def measure(self, actions):
    ...         return (actions - 0.5) ** 2
    >>> Bowl().outcome(np.array([[0.5, 0.5]]))[0]["cost"]
    0.0
    """

    readings: Floats | None = None
    """Signals from the last measurement that all agents can read and no action moves, such as a
    gust: (runs, probes, signals)."""
    runs_on: bool = False
    """Whether time passes, so that the plant goes on when the controller has finished."""
    threaded: bool = False
    """Whether several batches may be measured at once on threads, and would gain by it."""

    @property
    @abstractmethod
    def problem(self) -> Problem:
        """All that a controller may know of the plant beforehand."""

    @abstractmethod
    def measure(self, actions: Floats) -> Floats:
        """Apply joint actions, and return each agent's measured cost.

        Args:
            actions: The joint actions, (runs, probes, dim). They must not be changed.

        Returns:
            The costs, (runs, probes, agents). A turbine's cost is minus its power in watts.
        """

    @property
    def agents(self) -> tuple[str, ...]:
        """The agents' names."""
        return self.problem.agents

    @property
    def conditions(self) -> Sequence[Condition]:
        """What sets each run apart, such as its wind. The run's summary entry starts with it."""
        return ({},)

    @property
    def batch_size(self) -> int:
        """The most runs to hold at once. Tables and wake geometry grow as agents²."""
        return min(max(120_000 // len(self.agents) ** 2, 1), 34)

    def select(self, runs: Ints) -> "Plant":
        """Return the plant for some of its runs.

        Args:
            runs: The runs' numbers, in the order wanted. A run may repeat.

        Returns:
            A plant with those runs. By default it is this plant, which suits a single condition.
        """
        return self

    def score(self, actions: Floats) -> Floats:
        """Return the costs without noise, for the result. The controller is never told them.

        Args:
            actions: The joint actions, (runs, probes, dim).

        Returns:
            The costs, (runs, probes, agents). By default they are those of `measure`.
        """
        return self.measure(actions)

    def idle(self) -> Bools:
        """Return which runs a study need not spend any evaluation on."""
        return np.zeros(len(self.conditions), dtype=bool)

    def outcome(self, actions: Floats) -> list[Entry]:
        """Return each run's entry in the summary.

        Args:
            actions: Each run's final joint action, (runs, dim).

        Returns:
            A dict for each run, which must have `setpoints`. By default it also has the `cost`
            there, and the `baseline_cost` at the normal action.
        """
        normal = np.broadcast_to(self.problem.normal, actions.shape)
        costs = self.problem.mean_cost(self.score(np.stack([normal, actions], axis=1)))
        return [
            {
                "setpoints": {"actions": [part.tolist() for part in self.problem.space.split(x)]},
                "baseline_cost": float(before),
                "cost": float(after),
            }
            for x, (before, after) in zip(actions, costs, strict=True)
        ]

    def description(self) -> str | None:
        """Return the model in a few words, or None if the plant's kind says it all."""
        return None

    def review(self, runs: Ints, actions: Floats) -> Review:
        """Check a finished study, in which condition `runs[k]` ended at `actions[k]`."""
        return Review()


class FunctionPlant(Plant):
    """A plant made from your own cost function.

    Args:
        costs: A function that takes a list with each agent's action, and returns each agent's cost.
        sets: Each agent's set of allowed actions, such as a `Box`.
        edges: The links of the agents' network, as pairs of agent numbers from 0.
        affects: `affects[i][j]` says whether agent i's action can move agent j's cost. By default
            any action can move any cost.
        start: Each agent's first action. By default it is the centre of the agent's set.
        cost_scale: The size of a typical agent's cost.

    >>> import numpy as np, windzfo
    >>> def costs(actions):
    ...     return [(action[0] - 0.5) ** 2 for action in actions]
    >>> plant = windzfo.FunctionPlant(costs, [windzfo.Box([-1], [1])] * 2)
    >>> plant.measure(np.array([[[0.0, 0.5]]])).tolist()
    [[[0.25, 0.0]]]
    """

    def __init__(
        self,
        costs: Callable[[list[Floats]], ArrayLike],
        sets: Sequence[ActionSet],
        edges: ArrayLike | None = None,
        *,
        affects: ArrayLike | None = None,
        start: Sequence[ArrayLike] | None = None,
        cost_scale: float = 1.0,
    ) -> None:
        space, size = ActionSpace(sets), len(sets)
        if start is not None and [np.size(part) for part in start] != space.dims.tolist():
            raise InputError(f"start needs one action per agent, of sizes {space.dims.tolist()}.")
        if affects is not None and np.shape(affects) != (size, size):
            raise InputError(f"affects has shape {np.shape(affects)}, not ({size}, {size}).")
        if not 0 < cost_scale < np.inf:
            raise InputError(f"cost_scale is {cost_scale}, but must be positive.")
        normal = space.centre if start is None else np.hstack(start).astype(float)
        self._costs = costs
        self._problem = Problem(
            agents=tuple(str(agent) for agent in range(size)),
            space=space,
            normal=space.project(normal),
            cost_scale=np.array([float(cost_scale)]),
            dependence=None if affects is None else np.asarray(affects, dtype=float)[None],
            edges=None if edges is None else np.asarray(edges, dtype=np.int64),
        )

    @property
    def problem(self) -> Problem:
        return self._problem

    def measure(self, actions: Floats) -> Floats:
        size = len(self._problem.agents)
        result = np.empty((*actions.shape[:-1], size))
        for at in np.ndindex(actions.shape[:-1]):
            costs = np.asarray(self._costs(self._problem.space.split(actions[at].copy())), float)
            if costs.shape != (size,):
                raise InputError(f"The cost function gave shape {costs.shape}, not {size} costs.")
            result[at] = costs
        return result


class Wrapper(Plant):
    """A plant that changes another's measurements, for one batch of runs."""

    def __init__(self, inner: Plant) -> None:
        self.inner = inner
        self.runs_on = inner.runs_on

    @property
    def problem(self) -> Problem:
        return self.inner.problem

    @property
    def agents(self) -> tuple[str, ...]:
        return self.inner.agents

    def measure(self, actions: Floats) -> Floats:
        costs = self.inner.measure(actions)
        self.readings = self.inner.readings
        return costs

    def score(self, actions: Floats) -> Floats:
        return self.inner.score(actions)

    def outcome(self, actions: Floats) -> list[Entry]:
        return self.inner.outcome(actions)


class Noisy(Wrapper):
    """A plant that adds independent Gaussian noise to another's costs. The noise's standard
    deviation is `noise` times the cost scale."""

    def __init__(self, inner: Plant, noise: float, seeds: Sequence[int]) -> None:
        super().__init__(inner)
        self._noise = noise
        self._draws = Draws(seeds, "noise", len(inner.problem.agents))
        self._count = 0

    def measure(self, actions: Floats) -> Floats:
        std = self._noise * self.problem.cost_scale[:, None, None]
        first, self._count = self._count, self._count + actions.shape[1]
        errors = np.stack([self._draws.at(step) for step in range(first, self._count)], axis=1)
        return super().measure(actions) + std * errors
