"""The supervisor on a thread of its own, so that no turbine ever waits for it."""

import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..control.command import Command
from ..control.supervisor import Supervisor
from ..plant import Entry
from .events import EventLog
from .journal import EVENTS, Journal

_MOST_WAITING = 2000
# Seconds on the wall. Saving takes at most a twentieth of the time.
_SAVE_EVERY, _SHOW_EVERY, _HUNG = 10.0, 5.0, 10.0


class Service:
    """A protocol hands in steps, and answers with `command()`."""

    def __init__(
        self,
        folder: Path,
        supervisor: Supervisor,
        describe: Callable[[Supervisor], str],
        show: Callable[[str], None],
    ) -> None:
        self._describe, self._show = describe, show
        self._events = EventLog(folder / EVENTS, self._say)
        # The steps that are taken again have had their lines.
        supervisor.alert = lambda text: None
        self._journal = Journal(folder, supervisor)
        supervisor.try_again()
        supervisor.alert = self.event
        self.setup, self.period = supervisor.setup, supervisor.operation.period
        self.resumed_at = supervisor.time
        self._command: Command | None = supervisor.command()
        self._steps: deque[Entry | None] = deque(maxlen=_MOST_WAITING)
        self._changed, self._busy_since = threading.Condition(), 0.0
        self._lines: queue.Queue[str | None] = queue.Queue(_MOST_WAITING)
        self._threads = [
            threading.Thread(target=each, daemon=True) for each in (self._work, self._tell)
        ]
        for thread in self._threads:
            thread.start()

    def submit(self, arguments: Entry, patience: float) -> None:
        """Wait at most `patience` seconds for the step to be taken."""
        with self._changed:
            if len(self._steps) == _MOST_WAITING:
                self.event("Steps come faster than they can be taken. The oldest are dropped.")
            self._steps.append(arguments)
            self._changed.notify_all()
            self._changed.wait_for(lambda: not (self._steps or self._busy_since), patience)

    def event(self, text: str, kind: str = "other") -> None:
        self._events.add(text, kind)

    def command(self) -> Command | None:
        """The newest, or None for neutral setpoints."""
        if (since := self._busy_since) and time.monotonic() - since > _HUNG:
            self.event("The supervisor does not answer. Setpoints are neutral meanwhile.")
            return None
        return self._command

    def close(self) -> None:
        """Take the steps that wait, and save."""
        with self._changed:
            self._steps.append(None)
            self._changed.notify_all()
        self._threads[0].join()
        self._journal.close()
        self._events.close()
        self._say(self._describe(self._journal.supervisor))
        with suppress(queue.Full):
            self._lines.put_nowait(None)
        self._threads[1].join(2)
        if self._journal.failure:
            raise self._journal.failure

    def _say(self, line: str) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(line)

    def _tell(self) -> None:
        """A terminal that does not take its lines holds up this thread alone."""
        while (line := self._lines.get()) is not None:
            with suppress(OSError):
                self._show(line)

    def _work(self) -> None:
        journal, next_save, next_show = self._journal, 0.0, 0.0
        while True:
            with self._changed:
                self._busy_since = 0.0
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._steps)
                arguments, self._busy_since = self._steps.popleft(), time.monotonic()
            if arguments is None:
                return
            try:
                knew = journal.supervisor.knows_wind
                command = journal.step(arguments)
                self._command = command if journal.supervisor.knows_wind else None
                if knew and self._command is None:
                    self.event(
                        f"The wind is stale at {arguments['time']:g} s. Setpoints are neutral."
                    )
                if (now := time.monotonic()) >= next_show:
                    next_show = now + _SHOW_EVERY
                    self._say(self._describe(journal.supervisor))
                if now >= next_save:
                    journal.save()
                    next_save = now + max(_SAVE_EVERY, 20 * (time.monotonic() - now))
            except Exception as error:
                self._command = None
                self.event(
                    f"An error of ours: {type(error).__name__}: {error}. Setpoints are neutral."
                )
            if journal.failure:
                self.event(f"The run folder cannot be written: {journal.failure}")
