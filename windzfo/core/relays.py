"""Which columns of the table each agent must keep when it is known who affects whom (section 6 of
the paper)."""

import numpy as np

from .arrays import Bools, Ints
from .jit import inner, kernel
from .network import Network


def kept_columns(network: Network, needed: Bools) -> tuple[Bools, int]:
    """Return the columns to keep, (runs, agent, column), and the most hops that an entry travels.

    Where the agents that need column j reach j through each other, the condition of the paper's
    communication theorem, only they keep it. Otherwise the agents on a shortest path relay it
    too. The theorem assumes that no link fails, so on an unreliable network all keep everything.
    """
    if not network.reliable or needed.all():
        return np.ones(needed.shape, dtype=bool), int(network.distance.max())
    kept = np.ascontiguousarray(needed | np.eye(network.size, dtype=bool))
    hops, queue = np.empty((2, network.size), np.int64)
    return kept, _add_relays(kept, network.first_link, network.sender, network.towards, hops, queue)


@kernel
def _add_relays(
    kept: Bools, first_link: Ints, sender: Ints, towards: Ints, hops: Ints, queue: Ints
) -> int:
    """Mark in `kept` the agents that must relay a column, and return an entry's most hops."""
    longest = 0
    for run in range(kept.shape[0]):
        for j in range(kept.shape[2]):
            keepers = kept[run, :, j]
            _count_hops(keepers, j, first_link, sender, hops, queue)
            for i in range(len(keepers)):
                relay = i
                while keepers[i] and hops[i] < 0 and relay != j:
                    relay = towards[j, relay]
                    if not keepers[relay]:
                        keepers[relay] = True
                        hops[relay] = 0
            longest = max(longest, _count_hops(keepers, j, first_link, sender, hops, queue))
    return longest


@inner
def _count_hops(
    members: Bools, origin: int, first_link: Ints, sender: Ints, hops: Ints, queue: Ints
) -> int:
    """Write into `hops` each agent's distance from `origin` through `members` alone, or −1 where
    there is no way. Return the longest distance."""
    for agent in range(len(hops)):
        hops[agent] = -1
    hops[origin], queue[0] = 0, origin
    head, tail = 0, 1
    while head < tail:
        here = queue[head]
        head += 1
        for link in range(first_link[here], first_link[here + 1]):
            there = sender[link]
            if members[there] and hops[there] < 0:
                hops[there] = hops[here] + 1
                queue[tail] = there
                tail += 1
    return int(hops[queue[tail - 1]])
