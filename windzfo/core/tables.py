"""Each agent's table of its newest entry from every agent (lines 6 to 8 of Algorithm 1)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .arrays import Bools, Ints
from .draws import Draws
from .jit import kernel, spread
from .network import Network
from .relays import kept_columns
from .state import Stateful

Stamps = NDArray[np.int32]


class Tables(Stateful):
    """The timestamps τ^i_j of all agents, merged round by round as messages arrive.

    An entry never changes on its way: D^i_j(t) = D^j_j(τ^i_j(t)). So only stamps are passed here,
    and a controller looks an entry up by its stamp in a ring of the last `memory` rounds.
    """

    stored = ("round", "_sent")

    def __init__(
        self, network: Network, needed: Bools, seeds: Sequence[int], purpose: str = "loss"
    ) -> None:
        """`needed[run, i, j]` says whether agent i uses agent j's entries."""
        self.network = network
        self.kept, hops = kept_columns(network, needed)
        self.memory = network.rounds_to_cross(hops) + 1
        self.round = 0
        self._sent = np.full((network.extra_delay + 2, *needed.shape), -1, dtype=np.int32)
        self._loss_draws = Draws(seeds, purpose, len(network.sender), "uniform")
        self._always = np.ones((len(seeds), len(network.sender)), dtype=bool)

    @property
    def stamps(self) -> Stamps:
        """The timestamps τ after the last round, (runs, agent, column), with −1 where nothing has
        arrived."""
        return np.asarray(self._sent[(self.round - 1) % len(self._sent)])

    def exchange(self, evaluation: int) -> None:
        """Run one round: each agent stamps its own entry, takes in newer ones, and sends its table.
        `evaluation` tells which blackouts apply."""
        network, delivered = self.network, self._always
        if not network.reliable:
            delivered = (self._loss_draws.at(self.round) >= network.loss) & network.links_up(
                evaluation
            )
        arriving = self._sent[(self.round - 1 - network.extra_delay) % len(self._sent)]
        merged = self._sent[self.round % len(self._sent)]
        links = (network.first_link, network.sender, delivered)
        tables = (self.stamps, arriving, merged, self.kept)
        spread(_merge, len(merged), merged.size // 16, *links, *tables, self.round)
        self.round += 1

    def traffic(self, numbers: Ints) -> tuple[Ints, Ints]:
        """Return how many messages and numbers each run has sent, lost ones included.

        `numbers[run, j]` is the size of agent j's entry. Its timestamp is one number more.
        """
        messages, total = np.zeros((2, len(self.kept)), dtype=np.int64)
        for run, kept in enumerate(self.kept):
            shared = kept[self.network.sender] & kept[self.network.receiver]
            messages[run], total[run] = shared.any(1).sum(), shared.sum(0) @ (numbers[run] + 1)
        return messages * self.round, total * self.round


@kernel
def _merge(
    first: int,
    stride: int,
    first_link: Ints,
    sender: Ints,
    delivered: Bools,
    own: Stamps,
    arriving: Stamps,
    merged: Stamps,
    kept: Bools,
    now: int,
) -> None:
    """Write into `merged` the newest of each agent's own stamps and those delivered to it."""
    size = own.shape[1]
    for run in range(first, len(own), stride):
        for i in range(size):
            table = merged[run, i]
            for j in range(size):
                table[j] = own[run, i, j]
            for link in range(first_link[i], first_link[i + 1]):
                if delivered[run, link]:
                    message = arriving[run, sender[link]]
                    for j in range(size):
                        table[j] = max(table[j], message[j])
            for j in range(size):
                table[j] = table[j] if kept[run, i, j] else -1
            table[i] = now
