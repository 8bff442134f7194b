"""The agents' communication network: who talks to whom, and how reliably."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csgraph, csr_array

from ..errors import InputError, listing
from .arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Blackout:
    """A time in which some agents neither send nor receive: from evaluation `start` until `end`."""

    agents: tuple[int, ...]
    start: int
    end: float = math.inf


class Network:
    """The undirected, connected graph over which the agents send messages.

    Args:
        agents: The agents' names.
        edges: The links, as pairs of agent numbers from 0.
        loss: The chance that a message is lost on a link.
        extra_delay: The rounds that a message takes on each link, beyond the usual one.
        blackouts: The times in which some agents are cut off.

    Raises:
        InputError: An edge names an unknown agent, or the graph is not connected.

    >>> import windzfo
    >>> network = windzfo.Network(["T01", "T02", "T03"], [(0, 1), (1, 2)])
    >>> network.distance[0].tolist()
    [0, 1, 2]
    """

    def __init__(
        self,
        agents: Sequence[str],
        edges: ArrayLike,
        loss: float = 0.0,
        extra_delay: int = 0,
        blackouts: Sequence[Blackout] = (),
    ) -> None:
        self.size = size = len(agents)
        pairs = np.sort(np.asarray(edges, dtype=np.int64).reshape(-1, 2))
        for a, b in pairs[(pairs[:, 0] < 0) | (pairs[:, 1] >= size)]:
            raise InputError(f"The edge [{a}, {b}] names an unknown agent: use 0 to {size - 1}.")
        self.edges: Ints = np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)
        self.loss, self.extra_delay, self.blackouts = loss, extra_delay, tuple(blackouts)

        # Directed links, sorted by receiver: agent i's are first_link[i] to first_link[i + 1].
        links = np.unique(np.concatenate([self.edges, self.edges[:, ::-1]]), axis=0)
        self.receiver: Ints = links[:, 0].copy()
        self.sender: Ints = links[:, 1].copy()
        self.first_link: Ints = np.searchsorted(self.receiver, np.arange(size + 1))

        ends = (self.receiver.astype(np.int32), self.sender.astype(np.int32))
        graph = csr_array((np.ones(len(links)), ends), shape=(size, size))
        hops, towards = csgraph.shortest_path(graph, unweighted=True, return_predecessors=True)
        hub = int(np.isfinite(hops).sum(1).argmax())
        if cut_off := [agents[i] for i in np.flatnonzero(np.isinf(hops[hub])).tolist()]:
            raise InputError(
                f"The network is disconnected: no path leads from {agents[hub]} to "
                f"{listing(cut_off)}. Add edges that join them."
            )
        self.distance: Ints = hops.astype(np.int64)
        """The hops between each two agents, the paper's b_ij: (agents, agents)."""
        self.towards: Ints = towards.astype(np.int64)
        """`towards[j, i]` is the neighbour of i that is one hop nearer to j."""

    @property
    def reliable(self) -> bool:
        """Whether every message arrives: there is no loss and no blackout."""
        return self.loss == 0 and not self.blackouts

    def rounds_to_cross(self, hops: int) -> int:
        """Return the rounds that crossing `hops` links may take, but for a chance below 1e-9."""
        retries = 0.0
        if self.loss:
            # The mean and the tail of a sum of geometric waits.
            waits = (hops * self.loss + 7 * math.sqrt(hops * self.loss)) / (1 - self.loss)
            retries = waits + 21 / -math.log(self.loss)
        return hops * (1 + self.extra_delay) + math.ceil(retries)

    def links_up(self, evaluation: int) -> Bools:
        """Return which directed links are free of blackouts at this evaluation."""
        silent = np.zeros(self.size, dtype=bool)
        for blackout in self.blackouts:
            if blackout.start <= evaluation < blackout.end:
                silent[list(blackout.agents)] = True
        return ~(silent[self.sender] | silent[self.receiver])


def line_edges(size: int) -> Ints:
    return np.column_stack([np.arange(size - 1), np.arange(1, size)])


def ring_edges(size: int) -> Ints:
    return np.column_stack([np.arange(size), np.roll(np.arange(size), -1)])


def complete_edges(size: int) -> Ints:
    return np.column_stack(np.triu_indices(size, 1))


def nearest_edges(positions: Floats, neighbours: int) -> Ints:
    """Return edges from each agent to its nearest neighbours, and those of the minimum spanning
    tree, which connects all agents."""
    size = len(positions)
    # Rounding lets ties on a regular grid fall the same way wherever the origin is.
    apart = np.round(np.linalg.norm(positions[:, None] - positions, axis=-1), 6) + 1
    np.fill_diagonal(apart, 0)
    nearest = np.argsort(apart, kind="stable")[:, 1 : neighbours + 1]
    close = np.column_stack([np.repeat(np.arange(size), nearest.shape[1]), nearest.ravel()])
    tree = np.column_stack(csgraph.minimum_spanning_tree(apart).nonzero())
    return np.concatenate([close, tree]).astype(np.int64)
