"""The joint action set X = X_1 × … × X_n."""

from collections.abc import Callable, Sequence

import numpy as np

from .arrays import Floats, Ints
from .sets import ActionSet, Box


class ActionSpace:
    """The agents' sets side by side: a joint action is one flat vector, agent after agent."""

    def __init__(self, sets: Sequence[ActionSet]) -> None:
        self.sets = tuple(sets)
        self.dims: Ints = np.array([each.dim for each in sets])
        self.offsets: Ints = np.concatenate([[0], np.cumsum(self.dims)])
        self.dim = int(self.offsets[-1])
        self.owner: Ints = np.repeat(np.arange(len(sets)), self.dims)
        self.centre = np.concatenate([each.centre for each in sets])
        self.scale = np.concatenate([each.scale for each in sets])
        self.in_box = np.array([isinstance(each, Box) for each in sets])[self.owner]
        self._groups = self._group()

    def project(self, x: Floats, shrink: float = 0.0) -> Floats:
        """The nearest point of (1 − δ) X."""
        return self.apply(lambda each, part: each.project(part, shrink), x)

    def project_offset(self, x: Floats, offset: Floats) -> Floats:
        """The nearest offset for which x + offset and x − offset both lie in X."""
        return self.apply(lambda each, here, step: each.project_offset(here, step), x, offset)

    def apply(self, action: Callable[..., Floats], *vectors: Floats) -> Floats:
        """Join `action(set, *parts)` over the agents, with one call for all equal sets."""
        if len(self._groups) == 1:
            return action(self._groups[0][0], *vectors)
        result = np.empty_like(vectors[-1])
        for each, columns in self._groups:
            parts = (np.ascontiguousarray(vector[..., columns]) for vector in vectors)
            result[..., columns] = action(each, *parts)
        return result

    def split(self, x: Floats) -> list[Floats]:
        """Each agent's part of joint actions (..., dim)."""
        return np.split(x, self.offsets[1:-1], axis=-1)

    def _group(self) -> list[tuple[ActionSet, Ints]]:
        boxes = [each for each in self.sets if isinstance(each, Box)]
        joined = Box(
            [low for box in boxes for low in box.low], [top for box in boxes for top in box.high]
        )
        others: dict[ActionSet, list[range]] = {}
        for each, start in zip(self.sets, self.offsets, strict=False):
            if each.dim and not isinstance(each, Box):
                others.setdefault(each, []).append(range(start, start + each.dim))
        return [
            (joined, np.flatnonzero(self.in_box)),
            *((each, np.array(columns)) for each, columns in others.items()),
        ]
