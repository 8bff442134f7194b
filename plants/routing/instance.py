"""A routing problem, read from a file or made by the paper's recipe."""

from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from windzfo.errors import InputError
from windzfo.files.documents import read_document
from windzfo.files.settings import Settings, explain

Coefficient = Annotated[float, Field(ge=0)]

_GROUPS, _GROUP_SIZE, _ROUTES_EACH = 10, 6, 4
_MOST_NEIGHBOURS = 4
_MOST_AGENTS = 3000


class Instance(Settings):
    """The data of a routing problem: each agent's traffic and routes, each route's congestion, and
    the edges of the agents' network.

    Agents and routes are numbered from 0. Under traffic q, a route with the congestion coefficients
    (a, b, c) has the delay a q² + b q + c.
    """

    traffic: list[Coefficient] = Field(min_length=1, max_length=_MOST_AGENTS)
    routes: list[Annotated[list[int], Field(min_length=1)]]
    congestion: list[tuple[Coefficient, Coefficient, Coefficient]]
    edges: list[tuple[int, int]]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.routes) != len(self.traffic):
            raise ValueError(
                f"traffic has {len(self.traffic)} agents, but routes has {len(self.routes)}"
            )
        for agent, routes in enumerate(self.routes):
            for route in routes:
                if not 0 <= route < len(self.congestion):
                    raise ValueError(
                        f"routes[{agent}] names the unknown route {route}; congestion describes "
                        f"routes 0 to {len(self.congestion) - 1}"
                    )
            if len(set(routes)) < len(routes):
                raise ValueError(f"routes[{agent}] names a route twice: {routes}")
        return self

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            return cls.model_validate(read_document(path))
        except ValidationError as error:
            raise InputError(f"{path}: {explain(error, cls)}") from error

    @classmethod
    def generate(cls, seed: int) -> Self:
        """Return a random instance as in Section 7 of the paper: ten groups of six agents, each
        group sharing two routes with the next."""
        random = np.random.default_rng(seed)
        agents = _GROUPS * _GROUP_SIZE
        # The paper's N(1, 0.2) and N(0, 0.8) give variances.
        traffic = np.abs(random.normal(1, np.sqrt(0.2), agents))
        congestion = np.abs(random.normal(0, np.sqrt(0.8), (2 * _GROUPS + 2, 3)))
        routes = 2 * (np.arange(agents) // _GROUP_SIZE)[:, None] + np.arange(_ROUTES_EACH)
        return cls(
            traffic=traffic.tolist(),
            routes=routes.tolist(),
            congestion=congestion.tolist(),
            edges=_sparse_network(agents, random),
        )


def _sparse_network(agents: int, random: np.random.Generator) -> list[tuple[int, int]]:
    """Return the edges of a random ring with a chord for every fifth agent. This gives a mean delay
    b̄ near the paper's 6."""
    order = random.permutation(agents).tolist()
    edges = {(min(a, b), max(a, b)) for a, b in zip(order, order[1:] + order[:1], strict=True)}
    degree = np.full(agents, 2)
    while len(edges) < agents + agents // 5:
        a, b = sorted(
            random.choice(np.flatnonzero(degree < _MOST_NEIGHBOURS), 2, replace=False).tolist()
        )
        if (a, b) not in edges:
            edges.add((a, b))
            degree[[a, b]] += 1
    return sorted(edges)
