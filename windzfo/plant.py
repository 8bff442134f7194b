"""What a plant offers: a description of its problem, and measurements."""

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
    """All that a controller may know beforehand. An axis of runs may have length 1 for all."""

    agents: tuple[str, ...]
    space: ActionSpace
    normal: Floats
    """The joint action without any tuning, within the allowed sets: (dim,)."""
    cost_scale: Floats
    """The size of a typical local cost: (runs,)."""
    dependence: Floats | None = None
    """How much agent i's action may move agent j's cost, from 0 (never) to 1: (runs, i, j).
    None means that anything may affect anything."""
    positions: Floats | None = None
    """Where the agents stand, (agents, 2), for a network of nearest neighbours."""
    edges: Ints | None = None
    """The problem's own network, (edges, 2)."""
    conditions: Sequence[Condition] = ({},)
    """What sets each run apart, such as its wind direction."""
    controls: tuple[str, ...] = ()
    """The names of each agent's coordinates, where all agents have the same."""
    normal_is_greedy: bool = False
    """Whether each agent's normal action is the best for its own cost."""
    descent_step: float = 0.03
    """A step (η times the cost scale) at which plain gradient descent is stable."""
    weights: Floats | None = None
    """How much each agent's cost counts: (agents,). None means that all count alike."""
    stopped: Floats | None = None
    """Each agent's action at standstill, (dim,), with NaN for an agent that may not stop. It is
    given only where a stop can pay although small steps towards it lose."""

    def mean_cost(self, costs: Floats) -> Floats:
        """The objective, from local costs (..., agents)."""
        return np.asarray((costs if self.weights is None else costs * self.weights).mean(axis=-1))

    def affects(self, runs: int) -> Floats:
        """`dependence` for every run, in which an agent always affects itself."""
        size = len(self.agents)
        known = np.full(
            (runs, size, size), 1.0 if self.dependence is None else self.dependence, float
        )
        own = (slice(None), np.arange(size), np.arange(size))
        known[own] = np.maximum(known[own], 1.0)
        return known


@dataclass
class Review:
    """What a plant has to say on a finished study."""

    details: Entry = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    scene: Entry = field(default_factory=dict)
    """For the report's plots, and not for the summary."""


class Plant(ABC):
    """A batch of independent runs that can be measured. It must survive pickling."""

    readings: Floats | None = None
    """Signals from the last measurement that all agents can read and no action moves, such as a
    gust: (runs, probes, signals)."""
    runs_on: bool = False
    """Whether time passes, so that the plant goes on when the controller has finished."""
    threaded: bool = False
    """Whether several batches may be measured at once on threads, and would gain by it."""

    @property
    @abstractmethod
    def problem(self) -> Problem: ...

    @abstractmethod
    def measure(self, actions: Floats) -> Floats:
        """Local costs (runs, probes, agents) of joint actions (runs, probes, dim)."""

    @property
    def agents(self) -> tuple[str, ...]:
        return self.problem.agents

    @property
    def conditions(self) -> Sequence[Condition]:
        """One mapping for each run, which its entry in the summary starts with."""
        return ({},)

    @property
    def batch_size(self) -> int:
        """The most runs to hold at once. Tables and wake geometry grow as agents²."""
        return min(max(120_000 // len(self.agents) ** 2, 1), 34)

    def select(self, runs: Ints) -> "Plant":
        """The plant for these of its runs, in this order. A run may repeat."""
        return self

    def score(self, actions: Floats) -> Floats:
        """Noise-free local costs, for the result. The controller is never told them."""
        return self.measure(actions)

    def idle(self) -> Bools:
        """The runs on which a study need not spend any evaluation."""
        return np.zeros(len(self.conditions), dtype=bool)

    def outcome(self, actions: Floats) -> list[Entry]:
        """Each run's entry in the summary, for its final joint action: (runs, dim)."""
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
        """The model in a few words, where its kind does not say it all."""
        return None

    def review(self, runs: Ints, actions: Floats) -> Review:
        """Check a finished study, in which condition `runs[k]` ended at `actions[k]`."""
        return Review()


class FunctionPlant(Plant):
    """A user's own problem: `costs(actions)` takes one array per agent and gives one cost each.

    `edges` are pairs of agent numbers from 0. `affects[i][j]` says whether agent i's action can
    move agent j's cost. `start` has one action per agent, and defaults to the sets' centres.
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
    """Adds independent Gaussian noise, with a std of `noise` times the cost scale."""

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
