"""Which agents' sums get through the network in a period.

Sums are added up along the shortest paths to the network's middle, and the totals go back the same
way. A lost message is sent again. An agent that is not in touch by the end of the period is left
out of it, and keeps the table that it has.
"""

import numpy as np
from scipy.sparse import csgraph, csr_array

from windzfo.core.arrays import Bools, Floats, Ints
from windzfo.core.draws import Draws
from windzfo.core.network import Network

# The rounds of messages for which one period has time.
ROUNDS = 600
# Messages go to the middle and back for the period's shared errors, and again for the fit's sums.
_CROSSINGS = 4


class Relay:
    """Works out which agents can reach the network's central agent and hear back within a period,
    under losses, delays and blackouts, and how many messages that takes. No message is really
    passed."""

    def __init__(self, network: Network, seed: int) -> None:
        self._network, self._loss_draws = network, Draws([seed], "relay", network.size, "uniform")
        self._up = np.ones(len(network.sender), dtype=bool)
        self._steady: tuple[Bools, int] | None = None
        self._route(self._up)

    def in_touch(self, period: int) -> tuple[Bools, int]:
        """Return which agents reached the network's middle and heard back in this period, and how
        many messages that needed."""
        network = self._network
        if network.blackouts and ((up := network.links_up(period)) != self._up).any():
            self._route(up)
        tries: Floats | float = 1.0
        if network.loss:
            tries = 1 + np.floor(np.log1p(-self._loss_draws.at(period)[0]) / np.log(network.loss))
        elif self._steady:
            return self._steady
        rounds = _CROSSINGS * (self._ways @ (tries + np.full(network.size, network.extra_delay)))
        messages = _CROSSINGS * np.sum(tries * (self._ways.diagonal() > 0))
        found = self._joined & (rounds <= ROUNDS), int(messages)
        self._steady = None if network.loss else found
        return found

    def _route(self, up: Bools) -> None:
        """Choose the middle, and each agent's path to it, over the links that are `up`."""
        network, size = self._network, self._network.size
        ends: tuple[Ints, Ints] = network.receiver[up], network.sender[up]
        graph = csr_array(
            (np.ones(up.sum()), tuple(each.astype(np.int32) for each in ends)), (size, size)
        )
        hops, towards = csgraph.shortest_path(graph, unweighted=True, return_predecessors=True)
        joined = np.isfinite(hops)
        middle = np.lexsort((np.where(joined, hops, 0).max(axis=1), -joined.sum(axis=1)))[0]
        # [i, k] says whether agent i's messages take the link from k towards the middle.
        ways = np.zeros((size, size))
        for agent in np.argsort(hops[middle], kind="stable")[1 : joined[middle].sum()]:
            ways[agent] = ways[towards[middle, agent]]
            ways[agent, agent] = 1
        self._up, self._joined, self._ways = up, joined[middle], csr_array(ways)
        self._steady = None
