"""Which columns of the table each agent must keep when dependence is known (section 6)."""

import numpy as np

from .arrays import Bools, Ints
from .jit import kernel
from .network import Network


def kept_columns(network: Network, needed: Bools) -> tuple[Bools, int]:
    """The columns to keep, (runs, agent, column), and the most hops that an entry travels.

    Where the agents that need column j reach j through each other, the condition of the paper's
    communication theorem, only they keep it. Otherwise the agents on a shortest path relay it
    too. The theorem assumes that no link fails, so on an unreliable network all keep everything.
    """
    if not network.reliable or needed.all():
        return np.ones(needed.shape, dtype=bool), int(network.distance.max())
    kept = np.ascontiguousarray(needed | np.eye(network.size, dtype=bool))
    return kept, _add_relays(kept, network.first_link, network.sender, network.towards)


@kernel
def _add_relays(kept: Bools, first_link: Ints, sender: Ints, towards: Ints) -> int:
    longest = 0
    for run in range(kept.shape[0]):
        for j in range(kept.shape[2]):
            keepers = kept[run, :, j]
            hops = _hops_among(keepers, j, first_link, sender)
            for i in range(len(keepers)):
                relay = i
                while keepers[i] and hops[i] < 0 and relay != j:
                    relay = towards[j, relay]
                    if not keepers[relay]:
                        keepers[relay] = True
                        hops[relay] = 0
            for count in _hops_among(keepers, j, first_link, sender):
                longest = max(longest, count)
    return longest


@kernel
def _hops_among(members: Bools, origin: int, first_link: Ints, sender: Ints) -> Ints:
    """Breadth-first distances from `origin` through `members` alone; −1 where there is no way."""
    hops = np.full(len(members), -1)
    queue = np.full(len(members), origin)
    hops[origin] = 0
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
    return hops
