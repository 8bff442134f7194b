"""Keeping Python objects on disk for the life of this process."""

import os
import pickle
import tempfile
import threading
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

Value = TypeVar("Value")


class Shelf:
    """A store of pickled objects in a nameless temporary file, which is deleted once nothing refers
    to its content.

    It unpickles only what this process has put on it.
    """

    def __init__(self) -> None:
        self._file, self._lock = tempfile.TemporaryFile(), threading.Lock()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self.size = 0
        """The number of bytes that the shelf holds."""

    def put(self, value: Value) -> Callable[[], Value]:
        """Store a value, and return the function that reads a copy of it back."""
        content = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        with self._lock:
            start = self._file.seek(0, os.SEEK_END)
            self.size += self._file.write(content)
        return partial(self._read, start)

    def _read(self, start: int) -> Any:
        with self._lock:
            self._file.seek(start)
            return pickle.load(self._file)
