"""The joint action set X = X_1 × … × X_n."""

from collections.abc import Callable, Sequence

import numpy as np

from .arrays import Floats, Ints
from .sets import ActionSet, Box


class ActionSpace:
    """The actions that all agents together may take. A joint action is one flat vector of length
    `dim`, which holds the agents' actions one after the other.

    Args:
        sets: Each agent's set of allowed actions, such as a `Box`.

    >>> import numpy as np, windzfo
    >>> space = windzfo.ActionSpace([windzfo.Box([-25], [25]), windzfo.Box([0], [20])])
    >>> space.project(np.array([30.0, -5.0])).tolist()
    [25.0, 0.0]
    """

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
        """Return the nearest allowed joint actions.

        Args:
            x: Joint actions, (..., dim).
            shrink: The share δ by which each agent's set is first shrunk towards its centre.

        Returns:
            The nearest points of (1 − δ) X, shaped like `x`.
        """
        return self.apply(lambda each, part: each.project(part, shrink), x)

    def project_offset(self, x: Floats, offset: Floats) -> Floats:
        """Return the nearest offset for which x + offset and x − offset are both allowed.

        Args:
            x: Allowed joint actions, (..., dim).
            offset: The wanted offsets from them, (..., dim).

        Returns:
            The offsets that fit on both sides of `x`, (..., dim).
        """
        return self.apply(lambda each, here, step: each.project_offset(here, step), x, offset)

    def apply(self, action: Callable[..., Floats], *vectors: Floats) -> Floats:
        """Return `action(set, *parts)` of each agent's set and its parts of the vectors, joined
        into one vector. All boxes share one call, and so do other sets that are equal."""
        if len(self._groups) == 1:
            return action(self._groups[0][0], *vectors)
        result = np.empty_like(vectors[-1])
        for each, columns in self._groups:
            parts = (np.ascontiguousarray(vector[..., columns]) for vector in vectors)
            result[..., columns] = action(each, *parts)
        return result

    def split(self, x: Floats) -> list[Floats]:
        """Return each agent's part of joint actions.

        Args:
            x: Joint actions, (..., dim).

        Returns:
            An array for each agent, whose last axis has that agent's coordinates.
        """
        return np.split(x, self.offsets[1:-1], axis=-1)

    def _group(self) -> list[tuple[ActionSet, Ints]]:
        """Return the sets that `apply` calls, each with its columns of a joint action."""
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
