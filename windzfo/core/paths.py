"""The best closed path through a lattice with a limit on each step, by dynamic programming.

`best_loop` finds the path. The other functions bound what a stack of such lattices can yield.
"""

import numpy as np

from .arrays import Bools, Floats, Ints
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
    work = (np.full(shape, -np.inf), np.zeros(shape, np.int64), np.empty(shape[1]), path)
    _loop(nodes[order], between[order], reach[order], level, *work)
    return np.roll(path, start)


@inner
def _add_way(between: Floats, jump: int, first: int, values: Floats) -> None:
    """Add to `values` the value of the way to the next node, for paths that `jump` by so many
    levels. They leave from one level after another, beginning with level `first`."""
    steps = 2 * len(between)
    for part in range(len(between)):
        # In the middle of this part, each path has risen by `whole` levels and `share` of the next.
        whole, rest = divmod(jump * (2 * part + 1), steps)
        share, row = rest / steps, between[part]
        below, above = np.uint64(first + whole), np.uint64(first + whole + (rest > 0))
        for k in range(np.uint64(len(values))):
            values[k] += row[below + k] + share * (row[above + k] - row[below + k])


@kernel
def _loop(
    nodes: Floats,
    between: Floats,
    reach: Ints,
    level: int,
    best: Floats,
    came_from: Ints,
    scratch: Floats,
    path: Ints,
) -> None:
    """Write into `path` the best loop that starts and ends at `level` of the first node.

    All paths with the same jump are tried in one loop, which the compiler runs on vectors.
    """
    count, levels = nodes.shape
    best[0, level] = 0.0
    for node in range(count):
        (lowest, highest), own = _allowed(best[node]), nodes[(node + 1) % count]
        least, most = _allowed(own)
        widest = min(reach[node], most - lowest)
        for jump in range(widest, max(-reach[node], least - highest) - 1, -1):
            first, end = max(lowest, least - jump), min(highest, most - jump) + 1
            values, here = scratch[: end - first], best[node, first:end]
            there, origin = best[node + 1, first + jump :], came_from[node + 1, first + jump :]
            for k in range(np.uint64(len(values))):
                values[k] = here[k]
            _add_way(between[node], jump, first, values)
            for k in range(np.uint64(len(values))):
                better = values[k] > there[k]
                there[k] = values[k] if better else there[k]
                origin[k] = first + np.int64(k) if better else origin[k]
        for each in range(levels):
            best[node + 1, each] += own[each]
    for node in range(count, 0, -1):
        level = path[node - 1] = came_from[node, level]


@inner
def _allowed(values: Floats) -> tuple[int, int]:
    """Return the lowest and the highest level whose value is not −inf."""
    lowest, highest = len(values), -1
    for level in range(len(values)):
        if values[level] > -np.inf:
            lowest, highest = min(lowest, level), level
    return lowest, highest


def summed_best_within(values: Floats, allowed: Bools, zero: int) -> Floats:
    """Return for each level the best value from level `zero` up to it, summed over the layers.

    `values` is (nodes, layers, parts, levels), and only the levels that are `allowed` (nodes,
    layers, levels) count. The result is (nodes, parts, levels).
    """
    sums = np.zeros((len(values), *values.shape[2:]))
    _sum_best_within(np.ascontiguousarray(values), np.ascontiguousarray(allowed), zero, sums)
    return sums


@kernel
def _sum_best_within(values: Floats, allowed: Bools, zero: int, sums: Floats) -> None:
    """Add the result of `summed_best_within` to `sums`."""
    for node in range(values.shape[0]):
        for layer in range(values.shape[1]):
            for part in range(values.shape[2]):
                own, kept, total = values[node, layer, part], allowed[node, layer], sums[node, part]
                below = above = own[zero]
                total[zero] += own[zero]
                for away in range(1, zero + 1):
                    low, high = np.uint64(zero - away), np.uint64(zero + away)
                    below = own[low] if kept[low] & (own[low] > below) else below
                    above = own[high] if kept[high] & (own[high] > above) else above
                    total[low] += below
                    total[high] += above


def look_ahead(values: Floats, reach: Ints, penalty: Floats, ahead: Floats) -> None:
    """Add to `ahead` a bound on what a path from each level can collect in all later layers.

    `values` and `ahead` are (nodes, layers, levels), and `ahead` comes with −inf at the forbidden
    levels. From one layer to the next a path moves by at most that layer's `reach`, and pays its
    node's `penalty` for each level that it moves.
    """
    _look_ahead(values, reach, penalty, ahead, np.empty((2, values.shape[2])))


@kernel
def _look_ahead(
    values: Floats, reach: Ints, penalty: Floats, ahead: Floats, scratch: Floats
) -> None:
    """Do the work of `look_ahead`. `scratch` is (2, levels), since a kernel can make no array."""
    levels, following, best = values.shape[2], scratch[0], scratch[1]
    for node in range(len(values)):
        for layer in range(len(reach) - 1, -1, -1):
            from_below = from_above = -np.inf
            for level in range(levels):
                following[level] = ahead[node, layer + 1, level] + values[node, layer + 1, level]
                from_below = best[level] = max(following[level], from_below - penalty[node])
            for level in range(levels - 1, -1, -1):
                from_above = max(following[level], from_above - penalty[node])
                most = max(best[level], from_above)
                if reach[layer] < levels - 1:
                    near = -np.inf
                    for other in range(
                        max(level - reach[layer], 0), min(level + reach[layer] + 1, levels)
                    ):
                        near = max(near, following[other])
                    most = min(most, near)
                ahead[node, layer, level] += most
