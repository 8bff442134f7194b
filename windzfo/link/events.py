"""The log of a link's faults, limited in rate so that a flood of faults cannot fill the disk."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

# Each kind of fault gets this many lines at once, and then one for each interval of seconds.
_BURST, _INTERVAL = 10, 60.0


@dataclass
class _RateLimit:
    """The rate limit of one kind of fault: the lines still `allowed` as of the time `at`, when each
    recent line was `said`, and how many lines were `left_out`."""

    allowed: float = _BURST
    at: float = field(default_factory=time.monotonic)
    said: dict[str, float] = field(default_factory=dict)
    left_out: int = 0


class EventLog:
    """A log that appends each fault to a file with its time, and also passes it to `show`."""

    def __init__(self, path: Path, show: Callable[[str], None]) -> None:
        self._path, self._show, self._lock = path, show, threading.Lock()
        self._kinds: dict[str, _RateLimit] = {}

    def add(self, text: str, kind: str = "other", traceback: str = "") -> None:
        """Log one line, with any `traceback` indented below it. The same line comes at most once
        in an interval."""
        with self._lock:
            own, now = self._kinds.setdefault(kind, _RateLimit()), time.monotonic()
            own.allowed, own.at = min(own.allowed + (now - own.at) / _INTERVAL, _BURST), now
            own.said = {line: at for line, at in own.said.items() if now - at < _INTERVAL}
            if text in own.said:
                return
            if own.allowed < 1:
                own.left_out += 1
                return
            own.allowed, own.said[text] = own.allowed - 1, now
            self._report_left_out(kind)
            self._write(text, traceback)

    def close(self) -> None:
        """Log how many lines of each kind have been left out and not yet counted."""
        for kind in self._kinds:
            self._report_left_out(kind)

    def _report_left_out(self, kind: str) -> None:
        if count := self._kinds[kind].left_out:
            self._kinds[kind].left_out = 0
            self._write(f"{count:,} more lines were left out, of the kind '{kind}'.")

    def _write(self, text: str, traceback: str = "") -> None:
        line = "\n    ".join([" ".join(text.split()), *traceback.splitlines()])
        with suppress(OSError), self._path.open("a", encoding="utf-8") as log:
            log.write(f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} {line}\n")
        self._show(line)
