"""The parameters for which the paper's four theorems guarantee an accuracy ε.

G, L, u and η are in scaled actions, in which a box is [−1, 1] in each coordinate and a ball has
radius 1. G, L, σ and ε are in the plant's own unit of cost.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ..errors import InputError
from .network import Network
from .space import ActionSpace


@dataclass(frozen=True)
class Delays:
    """How old the entries of the agents' tables are on a network, in rounds. `delays` returns it.

    Args:
        mean: The paper's b̄, the root mean square of the age over all pairs of agents.
        weighted: The same mean, weighted by the number of each agent's coordinates.
        longest: The paper's B, the greatest age.

    >>> from windzfo import Box, ActionSpace, Network, theory
    >>> theory.delays(Network("ab", [(0, 1)]), ActionSpace([Box([-1], [1])] * 2)).longest
    1
    """

    mean: float
    weighted: float
    longest: int


@dataclass(frozen=True)
class Parameters:
    """The settings of the `zfo` controller for which a theorem guarantees an accuracy.

    Args:
        shrink: The paper's δ, the share by which each agent's set is shrunk.
        radius: The paper's u, the probes' radius in scaled actions.
        step: The paper's η. The controller's `step_size` is this times the plant's cost scale.
        iterations: The paper's T, the number of iterations. An iteration is two evaluations.

    >>> from windzfo import theory
    >>> found = theory.Parameters(shrink=0.03, radius=0.02, step=0.01, iterations=100)
    >>> {"kind": "zfo", "shrink": found.shrink, "radius": found.radius}
    {'kind': 'zfo', 'shrink': 0.03, 'radius': 0.02}
    """

    shrink: float
    radius: float
    step: float
    iterations: int


def delays(network: Network, space: ActionSpace) -> Delays:
    """Return how old the entries of the agents' tables are on a network.

    An entry's age is the hops that it travels plus Δ, the extra delay summed along the longest
    path.

    Args:
        network: The agents' network, which must have no loss and no blackouts.
        space: The agents' sets of actions.

    Returns:
        The paper's b̄, its weighted form and B, in rounds.

    >>> from windzfo import Box, ActionSpace, Network, theory
    >>> line = Network("abc", [(0, 1), (1, 2)])
    >>> theory.delays(line, ActionSpace([Box([-1], [1])] * 3)).longest
    2
    """
    if not network.reliable:
        raise InputError("The theorems need bounded delays, which a network with loss lacks.")
    age = network.distance + network.extra_delay * network.distance.max()
    weighted = np.average((age**2).mean(axis=1), weights=space.dims)
    return Delays(math.sqrt((age**2).mean()), math.sqrt(weighted), int(age.max()))


def convex_parameters(
    network: Network,
    space: ActionSpace,
    *,
    lipschitz: float,
    smoothness: float,
    accuracy: float,
    noise: float = 0.0,
    interior: bool = False,
    divergence: float | None = None,
) -> Parameters:
    """Return the settings for which Theorems 1 and 2 guarantee E f(x̄(T)) − f* ≤ ε.

    The theorems hold for a convex cost f on bounded sets. Costs are in the plant's own unit, and
    actions are scaled so that a box is [−1, 1] in each coordinate.

    Args:
        network: The agents' network, which must have no loss and no blackouts.
        space: The agents' sets of actions.
        lipschitz: G, the Lipschitz constant of the costs.
        smoothness: L, the Lipschitz constant of their gradients.
        accuracy: ε, the expected excess over the least cost that is allowed.
        noise: σ, the standard deviation of a measured cost. Above 0, Theorem 2 applies.
        interior: Whether the optimum is known to lie inside X, the second case of Theorem 2.
        divergence: A bound on D_ψ(x* | x). The default, 2 R̄², holds for the Euclidean mirror.

    Returns:
        The shrinkage, radius, step and number of iterations.

    >>> from windzfo import Box, ActionSpace, Network, theory
    >>> pair, space = Network("ab", [(0, 1)]), ActionSpace([Box([-1], [1])] * 2)
    >>> found = theory.convex_parameters(pair, space, lipschitz=1, smoothness=1, accuracy=0.1)
    >>> round(found.shrink, 3)
    0.014
    """
    _check(noise, lipschitz=lipschitz, smoothness=smoothness, accuracy=accuracy)
    inner = min(each.radii[0] for each in space.sets)
    outer = math.hypot(*(each.radii[1] for each in space.sets))
    if math.isinf(outer):
        raise InputError("The convex theorems need bounded sets: use nonconvex_parameters.")
    age = delays(network, space)

    if noise and interior:
        shrink = math.sqrt(accuracy) / (outer * math.sqrt(2 * smoothness))
    else:
        shrink = accuracy / (5 * lipschitz * outer)
    if shrink >= 1:
        raise InputError(f"accuracy {accuracy} is too coarse for the theorem: it gives δ ≥ 1.")

    def excess(u: float) -> float:
        tail = math.log(20 * lipschitz * outer**2 * math.sqrt(network.size) / (u * accuracy))
        return u * math.sqrt(space.dim + 4 / 9 * max(tail, 0)) - shrink * inner / 3

    widest = shrink * inner / (3 * math.sqrt(space.dim))
    radius = float(scipy.optimize.brentq(excess, widest * 1e-6, widest * 2, xtol=widest * 1e-15))

    size = (age.weighted + 0.5) * (math.sqrt(space.dim) + 1) ** 2
    if noise:
        step = 3 * radius**2 * accuracy / (8 * noise**2 * size)
    else:
        step = accuracy / (32 * (lipschitz**2 + (smoothness * outer / 4) ** 2) * size)
    reach = 2 * outer**2 if divergence is None else divergence
    averaged = math.ceil(15 * reach / (2 * step * accuracy))
    return Parameters(shrink, radius, step, averaged + age.longest - 1)


def nonconvex_parameters(
    network: Network,
    space: ActionSpace,
    *,
    smoothness: float,
    accuracy: float,
    initial_gap: float,
    noise: float = 0.0,
) -> Parameters:
    """Return the settings for which Theorems 3 and 4 guarantee a mean E‖∇f‖² of at most ε.

    The theorems hold without constraints. These settings do not depend on the Lipschitz constant G.

    Args:
        network: The network of two or more agents, which must have no loss and no blackouts.
        space: The agents' sets of actions.
        smoothness: L, the Lipschitz constant of the costs' gradients.
        accuracy: ε, the mean squared gradient that is allowed.
        initial_gap: A bound on f(x(0)) − f*, the excess of the starting cost over the least.
        noise: σ, the standard deviation of a measured cost. Above 0, Theorem 4 applies.

    Returns:
        The radius, step and number of iterations, with a shrinkage of 0.

    >>> from windzfo import ActionSpace, Network, Unconstrained, theory
    >>> pair, space = Network("ab", [(0, 1)]), ActionSpace([Unconstrained(1)] * 2)
    >>> found = theory.nonconvex_parameters(pair, space, smoothness=1, accuracy=0.1, initial_gap=1)
    >>> round(found.radius, 3)
    0.056
    """
    _check(noise, smoothness=smoothness, accuracy=accuracy)
    age = delays(network, space)
    if not age.mean:
        raise InputError("The nonconvex theorems need at least two agents.")
    radius = math.sqrt(accuracy) / (4 * smoothness * math.sqrt(space.dim))
    size = smoothness * age.mean * math.sqrt(network.size) * space.dim
    step = accuracy * (radius / noise) ** 2 / (2 * size) if noise else accuracy / (48 * size)
    averaged = math.ceil(6 / (step * accuracy) * max(initial_gap, 1))
    return Parameters(0.0, radius, step, averaged + age.longest - 1)


def _check(noise: float, **positive: float) -> None:
    if not 0 <= noise < math.inf:
        raise InputError(f"noise is {noise}, but must be 0 or more.")
    for name, value in positive.items():
        if not 0 < value < math.inf:
            raise InputError(f"{name} is {value}, but must be positive.")
