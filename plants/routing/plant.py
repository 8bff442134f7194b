"""The routing problem as a plant.

Agent i sends the share v_ir of its traffic Q_i along route r, whose delay is c_r. Its cost is f_i =
Σ_r v_ir Q_i c_r(q_r), where q_r = Σ_j v_jr Q_j is the route's whole traffic.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array

from windzfo.core.arrays import Floats
from windzfo.core.network import Network
from windzfo.core.sets import Simplex
from windzfo.core.space import ActionSpace
from windzfo.errors import InputError
from windzfo.plant import Entry, Plant, Problem

from .instance import Instance

# The relative error within which the optimal cost must be proved, and the most tries to do so.
_SOLVER_TOLERANCE = 1e-7
_SOLVER_RESTARTS = 20


class Routing(Plant):
    """A plant whose agents each divide their traffic among routes, and pay for the congestion.

    An option is one agent's use of one route. Arrays over options have the option as their first
    axis.
    """

    def __init__(self, instance: Instance) -> None:
        counts = [len(routes) for routes in instance.routes]
        agents = tuple(str(agent) for agent in range(len(counts)))
        network = Network(agents, instance.edges)
        space = ActionSpace([Simplex(count) for count in counts])
        self._agent = np.repeat(np.arange(len(counts)), counts)
        self._route = np.concatenate(instance.routes)
        self._traffic = np.array(instance.traffic)[self._agent, None]
        self._congestion = np.array(instance.congestion).T[..., None]

        options, self._ends = np.arange(len(self._agent)), np.cumsum(counts)
        ones = np.ones(len(options))
        self._of_agent = csr_array((ones, (self._agent, options)))
        self._on_route = csr_array(
            (ones, (self._route, options)), shape=(len(instance.congestion), len(ones))
        )
        self._stated = np.setdiff1d(options, self._ends - 1)

        self.optimal_cost = self._solve()
        if not self.optimal_cost > 0:
            raise InputError("The optimal cost is 0, so no gap can be measured against it.")
        uses = self._of_agent @ self._on_route.T
        self._problem = Problem(
            agents=agents,
            space=space,
            normal=space.centre,
            cost_scale=np.array([self.optimal_cost]),
            dependence=((uses @ uses.T).toarray() > 0).astype(float)[None],
            edges=network.edges,
        )

    @property
    def problem(self) -> Problem:
        return self._problem

    def measure(self, actions: Floats) -> Floats:
        flow = self._shares(actions) * self._traffic
        costs = self._of_agent @ (flow * self._delay(self._on_route @ flow)[self._route])
        return np.ascontiguousarray(costs.T).reshape(*actions.shape[:-1], -1)

    def outcome(self, actions: Floats) -> list[Entry]:
        entries = super().outcome(actions)
        for entry, shares in zip(entries, self._shares(actions).T, strict=True):
            entry["setpoints"] = {
                "shares": [part.tolist() for part in np.split(shares, self._ends[:-1])]
            }
            entry["optimal_cost"] = self.optimal_cost
            entry["gap"] = entry["cost"] / self.optimal_cost - 1
        return entries

    def _shares(self, actions: Floats) -> Floats:
        """Return each option's share of its agent's traffic: (options, actions). An action leaves
        out each agent's last share, which is filled in here so that the shares sum to 1."""
        shares = np.zeros((len(self._agent), int(np.prod(actions.shape[:-1]))))
        shares[self._stated] = actions.reshape(shares.shape[1], -1).T
        shares[self._ends - 1] = np.maximum(1 - self._of_agent @ shares, 0)
        return shares

    def _delay(self, load: Floats) -> Floats:
        a, b, c = self._congestion
        return np.asarray((a * load + b) * load + c)

    def _cost_and_slope(self, shares: Floats) -> tuple[float, Floats]:
        """Return the agents' mean cost at these shares, and its gradient."""
        load, (a, b, c) = self._on_route @ (shares[:, None] * self._traffic), self._congestion
        marginal = (3 * a * load + 2 * b) * load + c
        slope = (marginal[self._route] * self._traffic)[:, 0]
        return float((load * self._delay(load)).sum()) / len(self._ends), slope / len(self._ends)

    def _solve(self) -> float:
        """Return the optimal mean cost f*. L-BFGS-B searches over unnormalised shares, and is
        restarted until convexity proves the result close enough, or the restarts run out."""
        shares = 1 / (self._of_agent @ np.ones(len(self._agent)))[self._agent]
        unit = self._cost_and_slope(shares)[0] or 1.0

        def objective(weights: Floats) -> tuple[float, Floats]:
            total = np.maximum(self._of_agent @ weights, 1e-12)[self._agent]
            cost, slope = self._cost_and_slope(weights / total)
            mean = (self._of_agent @ (slope * weights / total))[self._agent]
            return cost / unit, (slope - mean) / total / unit

        for _ in range(_SOLVER_RESTARTS):
            limits = {"ftol": 1e-16, "gtol": 1e-13}
            bounds = [(0, None)] * len(shares)
            weights = (
                minimize(objective, shares + 1e-12, jac=True, bounds=bounds, options=limits).x
                + 1e-300
            )
            shares = weights / (self._of_agent @ weights)[self._agent]
            cost, slope = self._cost_and_slope(shares)
            best_slopes = np.minimum.reduceat(slope, np.concatenate([[0], self._ends[:-1]]))
            if slope @ shares - best_slopes.sum() <= _SOLVER_TOLERANCE * cost:
                break
        return cost
