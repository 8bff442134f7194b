"""The perturbations and the delayed gradient estimate (lines 3 and 9 of Algorithm 1)."""

import numpy as np

from .arrays import Bools, Floats, Ints, ratio
from .jit import kernel, spread
from .space import ActionSpace
from .tables import Stamps, Tables


def perturbation(space: ActionSpace, x: Floats, radius: float, gaussian: Floats) -> Floats:
    """Return the perturbation z = P_S(x, u)[z̃] in scaled units: the `gaussian` draws z̃, projected
    so that the probes x ± u z are both allowed. `radius` is u."""
    reach = radius * space.scale
    return ratio(space.project_offset(x, reach * gaussian), reach)


def partial_gradients(
    space: ActionSpace, tables: Tables, needed: Bools, quotients: Floats, perturbations: Floats
) -> Floats:
    """Return the agents' gradient estimates side by side: (runs, dim).

    Agent i's is G^i = (1/n) Σ_{j ∈ A_i} D^i_j z^i(τ^i_j), where `needed[run, i]` marks A_i.

    `quotients` (runs, memory, agents) and `perturbations` (runs, memory, dim) are rings in which
    round t has the place t mod memory.
    """
    total = np.zeros((len(needed), space.dim))
    history = (quotients, perturbations, tables.round - 1, np.empty(quotients.shape[:2]))
    spread(_pair, len(needed), needed.size, space.offsets, tables.stamps, needed, *history, total)
    return total / len(space.sets)


@kernel
def _pair(
    first: int,
    stride: int,
    offsets: Ints,
    stamps: Stamps,
    needed: Bools,
    quotients: Floats,
    perturbations: Floats,
    now: int,
    sums: Floats,
    total: Floats,
) -> None:
    """Add to `total` each quotient times the agent's own perturbation of the same round."""
    memory = quotients.shape[1]
    newest, known = now % memory, min(memory, now + 1)
    # A negative place counts from the ring's end.
    # Entries of one age share a perturbation, so their quotients are summed first.
    for run in range(first, len(stamps), stride):
        by_age = sums[run]
        for i in range(stamps.shape[1]):
            for age in range(known):
                by_age[age] = 0.0
            for j in range(np.uint64(stamps.shape[2])):
                age = now - stamps[run, i, j]
                if needed[run, i, j] and age < known:
                    by_age[np.uint64(age)] += quotients[run, newest - age, j]
            for age in range(known):
                for k in range(np.uint64(offsets[i]), np.uint64(offsets[i + 1])):
                    total[run, k] += by_age[age] * perturbations[run, newest - age, k]
