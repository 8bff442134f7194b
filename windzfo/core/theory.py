"""The parameters for which the paper's four theorems guarantee an accuracy ε.

G, L, u and η are in scaled actions, in which a box is [−1, 1] in each coordinate and a ball has
radius 1. G, L, σ and ε are in the plant's own unit of cost.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ..errors import InputError
from .network import Network
from .space import ActionSpace


@dataclass(frozen=True)
class Delays:
    """How old a network's entries are, in rounds."""

    mean: float
    """b̄, the root mean square over all pairs of agents."""
    weighted: float
    """The same, weighted by the agents' dimensions."""
    longest: int
    """B."""


@dataclass(frozen=True)
class Parameters:
    """Settings for `zfo`, whose `step_size` is `step` times the plant's cost scale."""

    shrink: float
    """δ."""
    radius: float
    """u."""
    step: float
    """η."""
    iterations: int
    """T. An iteration is two evaluations."""


def delays(network: Network, space: ActionSpace) -> Delays:
    """b̄, its weighted form and B. Δ is the extra delay summed along the longest path."""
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
    """Theorems 1 and 2: E f(x̄(T)) − f* ≤ ε for convex f on compact sets.

    `interior` says that the optimum is known to lie inside X, the second case of Theorem 2.
    `divergence` bounds D_ψ(x* | x); the default, 2 R̄², holds for the Euclidean mirror.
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
    radius = float(brentq(excess, widest * 1e-6, widest * 2, xtol=widest * 1e-15))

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
    """Theorems 3 and 4: the mean of E‖∇f‖² is at most ε, without constraints.

    `initial_gap` bounds f(x(0)) − f*. These parameters do not depend on G.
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
