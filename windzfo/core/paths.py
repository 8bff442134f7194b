"""The best closed path through a lattice with a limit on each step, by dynamic programming."""

import numpy as np

from .arrays import Floats, Ints
from .jit import inner, kernel


def best_loop(nodes: Floats, between: Floats, reach: Ints, start: int, level: int) -> Ints:
    """Return the level at each node, for the closed path of greatest value that has `level` at node
    `start`.

    In a look-up table, the nodes are wind directions and the levels are setpoints. `nodes` (nodes,
    levels) is the value of each level, and −inf where it is not allowed. The path runs straight to
    the next node, by at most `reach` levels. `between` (nodes, parts, levels) is the value of each
    level in the middle of each equal part of that way.
    """
    order = np.roll(np.arange(len(nodes)), -start)
    shape, path = (len(nodes) + 1, nodes.shape[1]), np.empty(len(nodes), np.int64)
    fine = np.empty((between.shape[1], 2 * between.shape[1] * shape[1]))
    work = (np.full(shape, -np.inf), np.zeros(shape, np.int64), fine, path)
    _loop(nodes[order], between[order], reach[order], level, *work)
    return np.roll(path, start)


@inner
def _refine(between: Floats, node: int, fine: Floats) -> None:
    """Interpolate the values after one node onto the finer lattice `fine`. The path always meets
    the middle of a part on that lattice, so each value is interpolated only once."""
    steps = 2 * len(fine)
    for part in range(len(fine)):
        for level in range(between.shape[2]):
            low = between[node, part, level]
            rise = (between[node, part, min(level + 1, between.shape[2] - 1)] - low) / steps
            for step in range(steps):
                fine[part, level * steps + step] = low + step * rise


@kernel
def _loop(
    nodes: Floats,
    between: Floats,
    reach: Ints,
    level: int,
    best: Floats,
    came_from: Ints,
    fine: Floats,
    path: Ints,
) -> None:
    """Write into `path` the best loop that starts and ends at `level` of the first node."""
    count, levels = nodes.shape
    best[0, level] = 0.0
    for node in range(count):
        _refine(between, node, fine)
        lowest, highest = levels, -1
        for here in range(levels):
            if best[node, here] > -np.inf:
                lowest, highest = min(lowest, here), here
        for there in range(levels):
            own, most, origin = nodes[(node + 1) % count, there], -np.inf, 0
            if own == -np.inf:
                continue
            for here in range(
                max(there - reach[node], lowest), min(there + reach[node], highest) + 1
            ):
                value = best[node, here]
                for part in range(len(fine)):
                    place = 2 * len(fine) * here + (there - here) * (2 * part + 1)
                    value += fine[part, np.uint64(place)]
                if value > most:
                    most, origin = value, here
            best[node + 1, there], came_from[node + 1, there] = most + own, origin
    for node in range(count, 0, -1):
        level = path[node - 1] = came_from[node, level]
