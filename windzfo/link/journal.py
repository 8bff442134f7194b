"""The files that a live link writes as it goes, so that nothing is lost if it is killed.

steps.jsonl holds every step, also one that raised an error. state.npz is saved at intervals, with
the other files' sizes at that time. On resuming, the steps after that save are replayed, which also
writes the later lines of recording.csv and course.jsonl anew.
"""

import csv
import io
import json
import math
import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..control.command import Command
from ..control.farm_controller import FarmSetup
from ..control.findings import course_point
from ..control.supervisor import Supervisor
from ..control.uplift import BLOCK_PERIODS
from ..errors import InputError
from ..farm.controls import NORMAL
from ..files.writing import json_ready
from ..plant import Entry
from ..store.archive import read_archive, write_archive
from ..store.checkpoint import restore_from
from ..store.steps import OF_A_TURBINE, Steps

STEPS, RECORDING, COURSE = "steps.jsonl", "recording.csv", "course.jsonl"
STATE, EVENTS = "state.npz", "events.log"
FILES = (STEPS, RECORDING, COURSE, STATE, EVENTS)
_DECIMALS = {"yaw": 2, "induction": 6}


def recover(folder: Path, supervisor: Supervisor) -> dict[str, int]:
    """Restore the supervisor's saved state, and return the sizes in bytes that the journal's files
    had when it was saved. Without a saved state, all sizes are 0."""
    if not (folder / STATE).is_file():
        return dict.fromkeys((STEPS, RECORDING, COURSE), 0)
    header, arrays = read_archive(folder / STATE, "checkpoint")
    restore_from(supervisor, folder / STATE, header, arrays)
    return dict(header["sizes"])


def whole_lines(path: Path, start: int = 0) -> Iterator[tuple[Entry, int]]:
    """Yield each JSON object in the file from byte `start` on, with the byte at which its line
    ends. A line that is incomplete or damaged is left out."""
    if not path.is_file():
        return
    with path.open("rb") as stream:
        stream.seek(start)
        for line in stream:
            start += len(line)
            try:
                if line.endswith(b"\n"):
                    yield json.loads(line), start
            except ValueError:
                continue


def take_again(supervisor: Supervisor, line: Entry) -> None:
    """Replay the step on one line of steps.jsonl. The step ends in the command that the farm really
    got, whether or not the controller raises the same errors as it did then."""
    if line.get("not_taken"):
        return
    with supervisor.as_recorded(line.get("command")):
        with suppress(Exception, SystemExit):
            supervisor.step(**line["step"])
        if "error" in line:
            supervisor.stand_down()


def recorded_steps(folder: Path, setup: FarmSetup) -> Steps:
    """Return the periods in the complete rows of a folder's recording.csv. Their turbulence
    intensity is NaN, since the file does not hold it."""
    count, names, path = len(setup.normal), setup.controls.names, folder / RECORDING
    width, text = 3 + count * (1 + len(names)), path.read_bytes() if path.is_file() else b""
    lines = text[: text.rfind(b"\n") + 1].splitlines()[1:]
    cells = (line.split(b",") for line in lines)
    whole = ([float(each or "nan") for each in row] for row in cells if len(row) == width)
    rows = np.fromiter(whole, (float, width))
    steps = Steps.room_for(len(rows), count)
    steps.farm[:] = np.insert(rows[:, :3], 3, np.nan, axis=1)
    steps.turbines[:, :2] = np.array(list(NORMAL.values()))[:, None]
    places = [OF_A_TURBINE.index(name) for name in (*names, "power")]
    steps.turbines[:, places] = rows[:, 3:].reshape(len(rows), len(places), count)
    return steps


class Journal:
    """A wrapper that steps the supervisor, and records each step's measurements and command.

    If the folder holds an earlier journal, the supervisor is first brought to where that one ended.
    """

    def __init__(self, folder: Path, supervisor: Supervisor) -> None:
        self._folder, self.supervisor = folder, supervisor
        self._abandoned, self._writing = False, threading.RLock()
        sizes = recover(folder, supervisor)
        self._files = {name: (folder / name).open("ab", buffering=0) for name in sizes}
        for name in (RECORDING, COURSE):
            self._files[name].truncate(min(sizes[name], (folder / name).stat().st_size))
        if not sizes[RECORDING]:
            names, controls = supervisor.setup.farm.layout.names, supervisor.setup.controls.names
            held = (f"{control}_{name}" for control in controls for name in names)
            powers = (f"power_{name} (W)" for name in names)
            self._add_row(["time (s)", "wind_direction", "wind_speed", *held, *powers])
        self.failure: Exception | None = None
        """The error of the last write that failed. The farm is served in spite of it."""
        self._commanded: bytes | None = None
        end = min(sizes[STEPS], (folder / STEPS).stat().st_size)
        for line, after in whole_lines(folder / STEPS, sizes[STEPS]):
            periods = supervisor.periods
            take_again(supervisor, line)
            self._note_period(periods)
            end = after
        self._files[STEPS].truncate(end)

    def step(self, arguments: Entry) -> Command:
        """Take a step and write it down. If it raises an error, the farm goes to normal operation,
        and the step is written down with that error before it is raised here."""
        supervisor, periods, line = self.supervisor, self.supervisor.periods, {"step": arguments}
        failed: dict[str, str] = {}
        try:
            return supervisor.step(**arguments)
        except (Exception, SystemExit) as error:
            supervisor.stand_down()
            failed["error"] = f"{type(error).__name__}: {error}"
            raise
        finally:
            action = supervisor.action.tobytes() + supervisor.limits.setpoints.tobytes()
            if action != self._commanded:
                self._commanded, command = action, vars(supervisor.command())
                line["command"] = {name: each.round(6).tolist() for name, each in command.items()}
            self._add_line(line | failed)
            self._note_period(periods)

    def save(self) -> None:
        """Save the state. If that fails, the last one stays, and the steps since then are kept."""
        try:
            state = self.supervisor.state()
            with self._writing:
                if self._abandoned:
                    return
                for stream in self._files.values():
                    os.fsync(stream.fileno())
                sizes = {name: os.fstat(own.fileno()).st_size for name, own in self._files.items()}
                header = self.supervisor.identity() | {"sizes": sizes}
                write_archive(self._folder / STATE, "checkpoint", header, state)
        except (OSError, InputError) as error:
            self.failure = error

    def abandon(self, not_taken: Iterable[Entry]) -> None:
        """Close the files while a step hangs. A state in the middle of a step is not saved. The
        steps that were `not_taken` are marked as such, so that a resumed link passes over them.
        """
        with self._writing:
            for arguments in not_taken:
                self._add_line({"step": arguments, "not_taken": True})
            self._abandoned = True
            for stream in self._files.values():
                stream.close()

    def close(self) -> None:
        self.save()
        for stream in self._files.values():
            stream.close()

    def _note_period(self, periods_before: int) -> None:
        """If a period has ended, add its row to recording.csv, and at the end of a block add the
        status to course.jsonl."""
        supervisor, ended = self.supervisor, self.supervisor.ended
        if supervisor.periods == periods_before:
            return
        if ended and ended.number == supervisor.periods:
            places = (_DECIMALS[name] for name in supervisor.setup.controls.names)
            held = np.concatenate([*map(np.round, supervisor.setup.held(ended).T, places)]) + 0.0
            wind = (round(each, 2) for each in (ended.time, ended.wind_direction, ended.wind_speed))
            self._add_row([*wind, *held.tolist(), *ended.power.round().tolist()])
        if not supervisor.periods % BLOCK_PERIODS:
            self._add(COURSE, json.dumps(course_point(supervisor.status())) + "\n")

    def _add_line(self, line: Entry) -> None:
        self._add(STEPS, json.dumps(json_ready(line), separators=(",", ":")) + "\n")

    def _add_row(self, cells: list[Any]) -> None:
        known = ("" if isinstance(each, float) and math.isnan(each) else each for each in cells)
        csv.writer(text := io.StringIO()).writerow(known)
        self._add(RECORDING, text.getvalue())

    def _add(self, name: str, text: str) -> None:
        try:
            with self._writing:
                if not self._abandoned:
                    self._files[name].write(text.encode())
        except OSError as error:
            self.failure = error
