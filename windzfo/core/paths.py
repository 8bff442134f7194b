"""The best closed path through a lattice with a limit on each step, by dynamic programming."""

import numpy as np

from .arrays import Floats, Ints
from .jit import inner, kernel


def best_loop(nodes: Floats, between: Floats, reach: Ints, start: int, level: int) -> Ints:
    """The level at each node, for the loop of greatest worth that has `level` at node `start`.

    `nodes` (nodes, levels) is the worth of each level, and −inf where it is not allowed. The path
    runs straight to the next node, by at most `reach` levels. `between` (nodes, parts, levels) is
    the worth of its level in the middle of each equal part of that way.
    """
    order = np.roll(np.arange(len(nodes)), -start)
    shape, path = (len(nodes) + 1, nodes.shape[1]), np.empty(len(nodes), np.int64)
    work = (np.full(shape, -np.inf), np.zeros(shape, np.int64), path)
    _loop(nodes[order], between[order], reach[order], level, *work)
    return np.roll(path, start)


@inner
def _on_the_way(between: Floats, node: int, here: int, there: int) -> float:
    parts, worth = between.shape[1], 0.0
    for part in range(parts):
        level = here + (there - here) * (part + 0.5) / parts
        below = min(int(level), between.shape[2] - 2)
        low = between[node, part, below]
        worth += low + (level - below) * (between[node, part, below + 1] - low)
    return worth


@kernel
def _loop(
    nodes: Floats,
    between: Floats,
    reach: Ints,
    level: int,
    best: Floats,
    came_from: Ints,
    path: Ints,
) -> None:
    count, levels = nodes.shape
    best[0, level] = 0.0
    for node in range(count):
        for there in range(levels):
            own = nodes[(node + 1) % count, there]
            if own == -np.inf:
                continue
            for here in range(max(there - reach[node], 0), min(there + reach[node] + 1, levels)):
                if best[node, here] > -np.inf:
                    worth = best[node, here] + own + _on_the_way(between, node, here, there)
                    if worth > best[node + 1, there]:
                        best[node + 1, there], came_from[node + 1, there] = worth, here
    for node in range(count, 0, -1):
        level = path[node - 1] = came_from[node, level]
