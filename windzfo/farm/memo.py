"""A cache of one value, for what was computed for the last wind."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from ..core.arrays import Floats

Value = TypeVar("Value")


class Memo(Generic[Value]):
    """A cache of the last value that each thread made. It is empty after pickling, as on a
    worker."""

    def __init__(self) -> None:
        self._last = threading.local()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Memo, ()

    def get(self, key: Floats, make: Callable[[], Value]) -> Value:
        """Return the last value if it was made for this key, and otherwise a new one from
        `make`."""
        same = getattr(self._last, "key", None) == key.tobytes()
        value = self.get_if(lambda last: same, make)
        self._last.key = key.tobytes()
        return value

    def get_if(self, serves: Callable[[Value], bool], make: Callable[[], Value]) -> Value:
        """Return the last value if `serves` accepts it, and otherwise a new one from `make`."""
        if getattr(self._last, "value", None) is None or not serves(self._last.value):
            # The old value goes first, so that the two are never in memory together.
            self._last.value = None
            self._last.value = make()
        value: Value = self._last.value
        return value
