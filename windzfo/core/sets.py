"""The sets X_i from which an agent chooses, with their exact projections.

Every method takes arrays of shape (..., dim) in the set's own units.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .arrays import Floats, ratio


class ActionSet(ABC):
    """The closed convex set of one agent's actions. It shrinks towards `centre`, which is the
    paper's origin."""

    @property
    @abstractmethod
    def centre(self) -> Floats: ...

    @property
    def dim(self) -> int:
        return len(self.centre)

    @property
    def scale(self) -> Floats:
        """The length, per coordinate, that counts as 1 in a radius or a step."""
        return np.ones(self.dim)

    @property
    @abstractmethod
    def radii(self) -> tuple[float, float]:
        """The radii r_i of the largest ball inside the set and R_i of the smallest ball around it,
        in scaled units."""

    @abstractmethod
    def project(self, x: Floats, shrink: float = 0.0) -> Floats:
        """Return the nearest point of (1 − δ) X_i, the set shrunk by the share `shrink`."""

    @abstractmethod
    def project_offset(self, x: Floats, offset: Floats) -> Floats:
        """Return the nearest offset that fits on both sides of x. The paper calls the set of such
        offsets u S_i(x, u)."""


@dataclass(frozen=True)
class Box(ActionSet):
    """An agent's set of actions with a range for each coordinate, such as its yaw offset.

    Args:
        low: The least value of each coordinate.
        high: The greatest value of each coordinate. Equal bounds pin a coordinate.

    >>> import numpy as np, windzfo
    >>> windzfo.Box([-25], [25]).project(np.array([30.0])).tolist()
    [25.0]
    """

    low: Sequence[float]
    high: Sequence[float]

    def __post_init__(self) -> None:
        low, high = np.ravel(self.low).astype(float), np.ravel(self.high).astype(float)
        if low.shape != high.shape or not np.all((low <= high) & np.isfinite(high - low)):
            raise InputError(f"A box needs finite bounds with low ≤ high, not {low} and {high}.")
        object.__setattr__(self, "low", low)
        object.__setattr__(self, "high", high)

    @property
    def centre(self) -> Floats:
        return np.asarray(np.add(self.low, self.high) / 2)

    @property
    def scale(self) -> Floats:
        return np.asarray(np.subtract(self.high, self.low) / 2)

    @property
    def radii(self) -> tuple[float, float]:
        return 1.0, math.sqrt(np.count_nonzero(self.scale))

    def project(self, x: Floats, shrink: float = 0.0) -> Floats:
        low, high = np.asarray(self.low), np.asarray(self.high)
        if shrink:
            low, high = low + shrink * self.scale, high - shrink * self.scale
        return np.asarray(np.minimum(np.maximum(x, low), high))

    def project_offset(self, x: Floats, offset: Floats) -> Floats:
        room = np.minimum(x - np.asarray(self.low), np.asarray(self.high) - x)
        return np.asarray(np.clip(offset, -room, room))


@dataclass(frozen=True)
class Simplex(ActionSet):
    """An agent's set of actions that are shares of several options, and sum to 1.

    Args:
        choices: The number of options. The last share is implied, so an action has one coordinate
            fewer.

    >>> import windzfo
    >>> windzfo.Simplex(4).centre.tolist()
    [0.25, 0.25, 0.25]
    """

    choices: int

    def __post_init__(self) -> None:
        if self.choices < 1:
            raise InputError(f"A simplex needs at least 1 choice, not {self.choices}.")

    @property
    def centre(self) -> Floats:
        return np.full(self.choices - 1, 1 / self.choices)

    @property
    def radii(self) -> tuple[float, float]:
        m = self.choices
        if m == 1:
            return math.inf, 0.0
        return 1 / (m * math.sqrt(m - 1)), math.sqrt((m - 1) ** 2 + m - 2) / m

    @staticmethod
    def shares(x: Floats) -> Floats:
        """Return all the shares of the actions x, with the implied one last."""
        return np.concatenate([x, np.maximum(1 - x.sum(-1, keepdims=True), 0)], axis=-1)

    def project(self, x: Floats, shrink: float = 0.0) -> Floats:
        floor = shrink / self.choices
        most = np.full(x.shape[:-1], 1 - floor)
        return _clip_with_sum(x, np.full_like(x, floor), np.ones_like(x), most)

    def project_offset(self, x: Floats, offset: Floats) -> Floats:
        # A box cut by a slab. By symmetry only the face on the side of the sum can bind.
        x = np.broadcast_to(x, offset.shape)
        side = np.where(_total(np.clip(offset, -x, x))[..., None] < 0, -1.0, 1.0)
        return side * _clip_with_sum(side * offset, -x, x, np.maximum(1 - _total(x), 0))


@dataclass(frozen=True)
class Ball(ActionSet):
    """An agent's set of actions that lie within a distance of a point.

    Args:
        middle: The coordinates of the ball's centre.
        radius: The greatest Euclidean distance from the centre.

    >>> import numpy as np, windzfo
    >>> windzfo.Ball([0, 0], 1).project(np.array([2.0, 0.0])).tolist()
    [1.0, 0.0]
    """

    middle: Sequence[float]
    radius: float

    def __post_init__(self) -> None:
        if not 0 < self.radius < math.inf:
            raise InputError(f"A ball needs a positive, finite radius, not {self.radius}.")
        object.__setattr__(self, "middle", tuple(map(float, self.middle)))

    @property
    def centre(self) -> Floats:
        return np.array(self.middle)

    @property
    def scale(self) -> Floats:
        return np.full(self.dim, float(self.radius))

    @property
    def radii(self) -> tuple[float, float]:
        return 1.0, 1.0

    def project(self, x: Floats, shrink: float = 0.0) -> Floats:
        return self.centre + _shorten(x - self.centre, (1 - shrink) * self.radius)

    def project_offset(self, x: Floats, offset: Floats) -> Floats:
        # A lens: the nearest point lies on the cap that faces the offset, or else on the rim.
        away = x - self.centre
        away = away * np.where(_dot(offset, away) < 0, -1.0, 1.0)
        on_cap = _shorten(offset + away, self.radius) - away
        across = offset - away * ratio(_dot(offset, away), _dot(away, away))
        rim = np.sqrt(np.maximum(self.radius**2 - _dot(away, away), 0))
        return np.where(_dot(on_cap, away) >= 0, on_cap, _shorten(across, rim))


@dataclass(frozen=True)
class Unconstrained(ActionSet):
    """An agent's set of actions without any bounds.

    Args:
        size: The number of coordinates.

    >>> import numpy as np, windzfo
    >>> windzfo.Unconstrained(1).project(np.array([1000.0])).tolist()
    [1000.0]
    """

    size: int

    @property
    def centre(self) -> Floats:
        return np.zeros(self.size)

    @property
    def radii(self) -> tuple[float, float]:
        return math.inf, math.inf

    def project(self, x: Floats, shrink: float = 0.0) -> Floats:
        return x

    def project_offset(self, x: Floats, offset: Floats) -> Floats:
        return offset


def _total(x: Floats) -> Floats:
    """Return the sum over the last axis, several times faster than `sum` if that axis is short."""
    return np.asarray(np.einsum("...k->...", x))


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray((a * b).sum(-1, keepdims=True))


def _shorten(vector: Floats, length: Floats | float) -> Floats:
    """Return the vectors, with those that are longer than `length` scaled down to it."""
    return vector * np.minimum(ratio(length, np.sqrt(_dot(vector, vector)), 1.0), 1.0)


def _clip_with_sum(v: Floats, low: Floats, high: Floats, most: Floats) -> Floats:
    """Project onto {low ≤ y ≤ high, Σy ≤ most}.

    The answer is clip(v − λ). Its sum falls piecewise linearly in λ, with a kink wherever a
    coordinate meets a bound, so λ follows exactly from the two kinks around `most`.
    """
    result = np.clip(v, low, high)
    over = _total(result) > most
    if over.any():
        v, low, high, most = v[over], low[over], high[over], most[over][:, None]
        kinks = np.sort(np.concatenate([v - high, v - low], axis=-1))
        sums = np.clip(v[:, None] - kinks[..., None], low[:, None], high[:, None]).sum(-1)
        after = np.clip((sums > most).sum(-1, keepdims=True), 1, kinks.shape[1] - 1)
        k0, k1 = (np.take_along_axis(kinks, at, 1) for at in (after - 1, after))
        s0, s1 = (np.take_along_axis(sums, at, 1) for at in (after - 1, after))
        result[over] = np.clip(v - k0 - (k1 - k0) * ratio(s0 - most, s0 - s1), low, high)
    return result
