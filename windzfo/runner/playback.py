"""Exact playback: a recorded run gives its own measurements again, without its plant."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self, cast

import numpy as np

from ..controller import Controller
from ..core.arrays import Floats, Ints
from ..errors import InputError
from ..loop import optimize
from ..plant import Condition, Plant, Problem
from ..store.finished import RunRecord, Tape, read_records
from .job import Job, Part, Tick

KIND = "recording"
_ADVICE = "Playback needs the controller, seed, network and evaluations of the recorded run."


class Playback(Plant):
    """A plant that answers with recorded measurements, and refuses any other action than the
    recorded one.

    Its conditions are the recorded runs, trials included. `measure` plays the first of them, so
    `select` a run before playing it.
    """

    def __init__(
        self, name: str, records: Sequence[RunRecord], conditions: Sequence[Condition]
    ) -> None:
        self._name, self.records, self._conditions = name, records, conditions
        self._step = 0

    @classmethod
    def read(cls, path: Path) -> Self:
        """Return the plant that plays back the recording in this file."""
        records, header = read_records(path, KIND)
        if not any(record.tape for record in records):
            raise InputError(f"{path} holds no measurements: its study had nothing to tune.")
        return cls(path.name, records, header["conditions"])

    @property
    def tape(self) -> Tape:
        """The recorded actions and measurements of the first run that has any."""
        return next(record.tape for record in self.records if record.tape)

    @property
    def problem(self) -> Problem:
        return self.tape.problem

    @property
    def conditions(self) -> Sequence[Condition]:
        return self._conditions

    @property
    def batch_size(self) -> int:
        return 1

    def select(self, runs: Ints) -> "Playback":
        return Playback(
            self._name, [self.records[run] for run in runs], [self._conditions[run] for run in runs]
        )

    def measure(self, actions: Floats) -> Floats:
        tape, first = self.tape, self._step
        for action in actions[0]:
            where = f"{self._name}, step {self._step + 1}"
            if self._step >= len(tape.actions):
                raise InputError(
                    f"{where}: the recording ends after {self._step} evaluations. {_ADVICE}"
                )
            self._compare(action, tape.actions[self._step], f"{where}: the controller asks for")
            self._step += 1
        if tape.readings is not None:
            self.readings = tape.readings[None, first : self._step]
        return tape.costs[None, first : self._step].copy()

    def play(self, controller: Controller, budget: int) -> RunRecord:
        """Run the controller on the first recorded run, and return that run's record.

        An `InputError` is raised if the controller asks for other actions than the recorded ones,
        stops at another step, or ends at another recommendation.
        """
        record, length = self.records[0], len(self.tape.actions)
        trace = optimize(self, controller, [length if self.tape.endless else budget])
        where = f"{self._name}, step {self._step + 1}"
        if self._step < length:
            raise InputError(
                f"{where}: the controller stops, but {length} evaluations were recorded. {_ADVICE}"
            )
        self._compare(trace.path[0, -1], record.action, f"{where}: the controller recommends")
        return replace(record, outcome=record.outcome.with_report(controller.details()[0]))

    def _compare(self, action: Floats, recorded: Floats, opening: str) -> None:
        """Raise an `InputError` that begins with `opening` if the two actions differ."""
        # Another machine's arithmetic may differ in the last digits.
        space = self.problem.space
        for place in np.flatnonzero(
            np.abs(action - recorded) > 1e-9 * np.maximum(space.scale, 1e-3)
        ):
            raise InputError(
                f"{opening} {action[place]:.10g} for agent "
                f"{self.problem.agents[space.owner[place]]}, "
                f"but {recorded[place]:.10g} was recorded. {_ADVICE}"
            )


class PlayedBack(Job):
    """A job that runs the controller again on a recording's measurements. The controller must ask
    for the same actions as were recorded."""

    title = "Playing back"

    def run(self, runs: Sequence[int], tick: Tick) -> Part:
        return {run: self._play(run) for run in runs}

    def _play(self, run: int) -> RunRecord:
        """Play back one run and return its record. A run without measurements is kept as it is."""
        plant = cast(Playback, self.plant).select(np.array([run]))
        if not (tape := plant.records[0].tape):
            return plant.records[0]
        controller = self.start(tape.problem, self.seeds([run]), tape.endless)
        return plant.play(controller, self.budget or 0)
