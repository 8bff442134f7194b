"""Watching that the turbines follow their yaw orders, and that they produce."""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.state import Stateful
from ..errors import listing
from .farm_controller import FarmSetup

# A nacelle has missed its order if it is more than this many degrees off. ROSCO ignores orders
# within 8° by default, so only a wider miss is a fault.
_MISS = 9.0
# A fault must show in this many periods running. A nacelle may still be turning in the first.
_PERIODS = 3
# A turbine is reported as not producing after this long without power in a good wind.
_IDLE_SECONDS = 2 * 3600.0
# A wrong yaw sign pauses steering for this long. Steering is then tried again, since the sign may
# have been corrected.
_RETRY_SECONDS = 24 * 3600.0

_WORDS = {
    "opposite_sign": "The yaw offset held by {} has the opposite sign of its order. The farm is in "
    "normal operation for a day. Check the sign: positive is anticlockwise seen from above, and "
    "for ROSCO see --yaw-sign.",
    "not_following": "The yaw orders are not followed by {}.",
    "not_producing": "No power has come from {} for two hours, in wind that should give some.",
}


class Watch(Stateful):
    """The check for turbines that yaw the wrong way, do not follow their orders, or make no
    power."""

    stored = ("_missed", "_opposed", "_idle", "_last_order", "_pause")

    def __init__(self, setup: FarmSetup) -> None:
        self._names, self._out = np.array(setup.farm.layout.names), setup.controls.stopped
        self._missed, self._opposed, self._idle, self._last_order = np.zeros((4, len(self._names)))
        self._pause = 0.0

    @property
    def paused(self) -> bool:
        """Whether steering is paused, because a turbine has yawed opposite to its orders."""
        return self._pause > 0

    def try_again(self) -> None:
        """End the pause in steering."""
        self._pause = 0.0

    def add(
        self, seconds: float, order: Floats, held: Floats, idle: Bools, producing: Bools
    ) -> list[str]:
        """Check one period, and return a sentence for each kind of fault that is newly found.

        `order` and `held` are the ordered and the reported yaw offsets in degrees, and `held` is
        NaN where it is not reported. `idle` marks the turbines that made no power in a good wind.
        """
        self._pause = max(self._pause - seconds, 0.0)
        if np.isnan(held).all() and not (idle.any() or self._idle.any()):
            self._last_order = order
            return []
        before = self._flags()
        self._idle = np.where(producing, 0.0, self._idle + seconds * (idle & ~self._out))
        missed = (np.abs(order - held) > _MISS) & producing
        opposed = missed & (np.abs(order + held) < 0.5 * np.abs(order))
        # When an order changes sign, the nacelle is rightly on the opposite side for a while.
        changed_sides = order * self._last_order < 0
        # A small order, or none, tells nothing of whether orders are followed.
        followed = (np.abs(order - held) <= _MISS) & (np.abs(order) > _MISS)
        agreed = (np.abs(order - held) < 0.5 * np.abs(order)) & (2 * np.abs(order) > _MISS)
        self._missed = np.where(
            followed, 0.0, self._missed + (missed & ~changed_sides & (order != 0))
        )
        self._opposed = np.where(followed | agreed, 0.0, self._opposed + (opposed & ~changed_sides))
        if (opposed & ~changed_sides & (self._opposed >= _PERIODS)).any():
            self._pause = _RETRY_SECONDS
        self._last_order = order
        new = self._flags() & ~before
        return list(in_words(self._named(new))) if new.any() else []

    def faults(self) -> dict[str, list[str]]:
        """Return, for each kind of fault, the names of the turbines that have it at present."""
        return self._named(self._flags())

    def _flags(self) -> Bools:
        opposed = self._opposed >= _PERIODS
        return np.array(
            [opposed, (self._missed >= _PERIODS) & ~opposed, self._idle >= _IDLE_SECONDS]
        )

    def _named(self, flags: Bools) -> dict[str, list[str]]:
        return {key: self._names[own].tolist() for key, own in zip(_WORDS, flags, strict=True)}


def in_words(faults: dict[str, list[str]]) -> Iterator[str]:
    """Return a sentence for each kind of fault that any turbine has."""
    return (_WORDS[key].format(listing(names)) for key, names in faults.items() if names)
