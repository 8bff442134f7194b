"""The supervisor on a thread of its own, so that no turbine ever waits for it."""

import queue
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..control.command import Command
from ..control.supervisor import Supervisor
from ..plant import Entry
from .events import EventLog
from .journal import EVENTS, Journal

# The most steps, and the most lines for the terminal, that may wait in their queues.
_MOST_WAITING = 2000
# The wall-clock seconds between saves of the state, and between status lines. Slow saves are spaced
# further apart, so that saving takes at most a twentieth of the time.
_SAVE_EVERY, _SHOW_EVERY = 10.0, 5.0
# Once a step has run for the first number of seconds, replies give normal operation. After the
# second, a server that is asked to end abandons the step. Compiling a kernel on a first run takes
# less than that.
_HUNG, _GIVEN_UP = 10.0, 20.0


class Service:
    """A supervisor and its journal, running on a thread of their own.

    A protocol hands in steps with `submit`, and answers the turbines with `command()`. `describe`
    makes a status line of the supervisor, and `show` prints a line.
    """

    def __init__(
        self,
        folder: Path,
        supervisor: Supervisor,
        describe: Callable[[Supervisor], str],
        show: Callable[[str], None],
    ) -> None:
        self._describe, self._show = describe, show
        self._events = EventLog(folder / EVENTS, self._queue_line)
        # The journal replays earlier steps, whose faults have been logged already.
        supervisor.alert = lambda text: None
        self._journal = Journal(folder, supervisor)
        supervisor.try_again()
        supervisor.alert = self.event
        self.setup, self.period = supervisor.setup, supervisor.operation.period
        self.resumed_at = supervisor.time
        self._command = supervisor.command()
        self._steps: deque[Entry] = deque(maxlen=_MOST_WAITING)
        self._closing = False
        self._taking: Entry | None = None
        self._changed, self._busy_since = threading.Condition(), 0.0
        self._lines: queue.Queue[str | None] = queue.Queue(_MOST_WAITING)
        self._threads = [
            threading.Thread(target=each, daemon=True) for each in (self._work, self._show_lines)
        ]
        for thread in self._threads:
            thread.start()

    def submit(self, arguments: Entry, patience: float) -> None:
        """Queue the arguments of a step, and wait at most `patience` seconds for it to be taken."""
        with self._changed:
            if len(self._steps) == _MOST_WAITING:
                self.event("Steps come faster than they can be taken. The oldest are dropped.")
            self._steps.append(arguments)
            self._changed.notify_all()
            if self._busy_for() <= _HUNG:
                self._changed.wait_for(lambda: not (self._steps or self._busy_since), patience)

    def event(self, text: str, kind: str = "other") -> None:
        """Log a fault. Each `kind` of fault has its own limit on the rate of lines."""
        self._events.add(text, kind)

    def command(self) -> Command:
        """Return the newest command. While a step hangs, after an error, or without a recent wind,
        it is normal operation within the last limits on power."""
        if self._busy_for() > _HUNG:
            self.event("The controller does not answer. Setpoints are neutral meanwhile.")
            return self._command.neutral()
        return self._command

    def close(self) -> None:
        """Take the steps that are waiting, and save the state. If a step hangs, abandon it and
        raise `TimeoutError`. A failure to write the journal is raised here too."""
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        worker, journal = self._threads[0], self._journal
        while worker.is_alive() and self._busy_for() <= _GIVEN_UP:
            worker.join(0.05)
        if worker.is_alive():
            failure: Exception | None = self._give_up(worker)
        else:
            journal.close()
            self._queue_line(self._describe(journal.supervisor))
            failure = journal.failure
        self._events.close()
        with suppress(queue.Full):
            self._lines.put_nowait(None)
        self._threads[1].join(2)
        if failure:
            raise failure

    def _busy_for(self) -> float:
        """Return the seconds for which the present step has run, or 0 between steps."""
        since = self._busy_since
        return since and time.monotonic() - since

    def _give_up(self, worker: threading.Thread) -> TimeoutError:
        with self._changed:
            not_taken = [*([self._taking] if self._taking else []), *self._steps]
            self._steps.clear()
        self._journal.abandon(not_taken)
        text = (
            f"The controller has not answered for {self._busy_for():.0f} s, so the server ends "
            f"without it. The last {len(not_taken):,} steps were not taken. With --resume, it goes "
            "on from the step before them."
        )
        frame = sys._current_frames().get(worker.ident or 0)
        self._events.add(text, "hung", "".join(traceback.format_stack(frame)) if frame else "")
        return TimeoutError(text)

    def _queue_line(self, line: str) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(line)

    def _show_lines(self) -> None:
        """Show the queued lines. This has its own thread, so a blocked terminal holds up nothing
        else."""
        while (line := self._lines.get()) is not None:
            with suppress(OSError):
                self._show(line)

    def _work(self) -> None:
        """Take the queued steps until the service closes, and show the status and save at
        intervals."""
        journal, next_save, next_show = self._journal, 0.0, 0.0
        while True:
            with self._changed:
                self._busy_since = 0.0
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._steps or self._closing)
                if not self._steps:
                    return
                arguments = self._taking = self._steps.popleft()
                self._busy_since = time.monotonic()
            self._take(arguments)
            self._taking = None
            try:
                if (now := time.monotonic()) >= next_show:
                    next_show = now + _SHOW_EVERY
                    self._queue_line(self._describe(journal.supervisor))
                if now >= next_save:
                    journal.save()
                    next_save = now + max(_SAVE_EVERY, 20 * (time.monotonic() - now))
            except Exception as error:
                self._log_error(error, "The status could not be shown or saved.")
            if journal.failure:
                self.event(f"The run folder cannot be written: {journal.failure}")

    def _take(self, arguments: Entry) -> None:
        supervisor = self._journal.supervisor
        knew = supervisor.knows_wind
        try:
            command = self._journal.step(arguments)
        except (Exception, SystemExit) as error:
            self._command = supervisor.command().neutral()
            self._log_error(error, "Setpoints are neutral until the next period.")
            return
        self._command = command if supervisor.knows_wind else command.neutral()
        # Frozen sensors have had an event of their own.
        if knew and not supervisor.knows_wind and not supervisor.sensors.blind:
            self.event(f"The wind is stale at {arguments['time']:g} s. Setpoints are neutral.")

    def _log_error(self, error: BaseException, outcome: str) -> None:
        source = self._journal.supervisor.harness.source_of(error)
        whose = f"An error in the controller, in {source}" if source else "An error of ours"
        text = f"{whose}: {type(error).__name__}: {str(error).rstrip('.')}. {outcome}"
        self._events.add(text, "error", "".join(traceback.format_exception(error)))
