"""The perturbations and the delayed gradient estimate (lines 3 and 9)."""

import numpy as np

from .arrays import Bools, Floats, Ints, ratio
from .jit import inner, spread
from .space import ActionSpace
from .tables import Stamps, Tables


def perturbation(space: ActionSpace, x: Floats, radius: float, gaussian: Floats) -> Floats:
    """z = P_S(x, u)[z̃], in scaled units."""
    reach = radius * space.scale
    return ratio(space.project_offset(x, reach * gaussian), reach)


def partial_gradients(
    space: ActionSpace, tables: Tables, needed: Bools, quotients: Floats, perturbations: Floats
) -> Floats:
    """G^i = (1/n) Σ_{j ∈ A_i} D^i_j z^i(τ^i_j), joined over the agents: (runs, dim).

    `quotients` (runs, memory, agents) and `perturbations` (runs, memory, dim) are rings in which
    round t has the place t mod memory.
    """
    total = np.zeros((len(needed), space.dim))
    history = (quotients, perturbations, tables.round - 1)
    spread(_pair, len(needed), needed.size, space.offsets, tables.stamps, needed, *history, total)
    return total / len(space.sets)


@inner
def _pair(
    first: int,
    stride: int,
    offsets: Ints,
    stamps: Stamps,
    needed: Bools,
    quotients: Floats,
    perturbations: Floats,
    now: int,
    total: Floats,
) -> None:
    memory = quotients.shape[1]
    newest = now % memory
    for run in range(first, len(stamps), stride):
        for i in range(stamps.shape[1]):
            for j in range(stamps.shape[2]):
                age = now - stamps[run, i, j]
                if needed[run, i, j] and age <= now and age < memory:
                    place = newest - age if age <= newest else newest - age + memory
                    quotient = quotients[run, place, j]
                    for k in range(offsets[i], offsets[i + 1]):
                        total[run, k] += quotient * perturbations[run, place, k]
