"""Finished runs in a file: the saved parts of a study, and recordings for exact playback."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.sets import ActionSet, Ball, Box, Simplex, Unconstrained
from ..core.space import ActionSpace
from ..errors import InputError
from ..plant import Problem
from .archive import Arrays, read_archive, write_archive
from .outcome import Outcome
from .steps import Steps

_SETS: dict[str, Any] = {kind.__name__: kind for kind in (Box, Simplex, Ball, Unconstrained)}
_PROBLEM_ARRAYS = ("normal", "cost_scale", "dependence", "positions", "edges", "weights", "stopped")
_TAPE_ARRAYS = ("actions", "costs", "readings")


@dataclass(frozen=True)
class Tape:
    """The recording of one run, for exact playback: the problem that its controller was given, and
    a row of actions, costs and readings for each evaluation."""

    problem: Problem
    endless: bool
    actions: Floats
    costs: Floats
    readings: Floats | None


@dataclass(frozen=True)
class RunRecord:
    """All that is kept of one finished run."""

    outcome: Outcome
    action: Floats
    """The final recommended setpoints, as one flat joint action."""
    history: Floats
    """The run's progress. Each row has a count of evaluations, and the mean noise-free cost of the
    recommendation at that count."""
    timeline: Floats | None = None
    """On a simulated farm, rows of cumulative hours, MWh made and MWh in normal operation."""
    tape: Tape | None = None
    """The run's recording, or None if the study did not record or spent no evaluation on this
    run."""
    steps: Steps | None = None
    """In closed loop, what the farm reported in each period. Only a trial's first run has it."""


def one_run(problem: Problem, run: int) -> Problem:
    """Return the problem of one run, from the problem of a batch of runs."""

    def own(values: Any) -> Any:
        return values if values is None or len(values) == 1 else values[run : run + 1]

    parts = {
        name: own(getattr(problem, name)) for name in ("cost_scale", "dependence", "conditions")
    }
    return replace(problem, **parts)


def write_records(path: Path, kind: str, records: Sequence[RunRecord], **header: object) -> None:
    """Write finished runs to an archive of this `kind`, with any further keys for its header."""
    runs = []
    arrays: dict[str, Any] = {}
    for number, record in enumerate(records):
        run: dict[str, Any] = {"entry": record.outcome.written()}
        own = {"action": record.action, "history": record.history, "timeline": record.timeline}
        own |= vars(record.steps) if record.steps else {}
        if tape := record.tape:
            run["tape"] = {"endless": tape.endless, **_problem_header(tape.problem)}
            own |= {name: getattr(tape, name) for name in _TAPE_ARRAYS}
            own |= {name: getattr(tape.problem, name) for name in _PROBLEM_ARRAYS}
        runs.append(run)
        arrays |= {f"{number}/{name}": array for name, array in own.items() if array is not None}
    write_archive(path, kind, {**header, "runs": runs}, arrays)


def read_records(path: Path, kind: str) -> tuple[list[RunRecord], dict[str, Any]]:
    """Return the finished runs in an archive of this `kind`, and the archive's header."""
    header, arrays = read_archive(path, kind)
    try:
        return [
            _record(run, f"{number}/", arrays) for number, run in enumerate(header["runs"])
        ], header
    except (KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error} is missing or wrong.") from error


def _record(run: dict[str, Any], prefix: str, arrays: Arrays) -> RunRecord:
    """Return one run's record from its stored header, and from the arrays named with `prefix`."""

    def part(name: str) -> Any:
        return arrays.get(prefix + name)

    tape = None
    if header := run.get("tape"):
        problem = Problem(
            agents=tuple(header["agents"]),
            space=ActionSpace([_SETS[kind](*values) for kind, *values in header["sets"]]),
            conditions=header["conditions"],
            controls=tuple(header["controls"]),
            normal_is_greedy=header["normal_is_greedy"],
            descent_step=header["descent_step"],
            **{name: part(name) for name in _PROBLEM_ARRAYS},
        )
        tape = Tape(problem, header["endless"], *map(part, _TAPE_ARRAYS))
    steps = None if part("farm") is None else Steps(part("farm"), part("turbines"))
    action, history = arrays[prefix + "action"], arrays[prefix + "history"]
    return RunRecord(Outcome.read(run["entry"]), action, history, part("timeline"), tape, steps)


def _problem_header(problem: Problem) -> dict[str, Any]:
    return {
        "agents": problem.agents,
        "sets": [_set_header(each) for each in problem.space.sets],
        "conditions": [dict(condition) for condition in problem.conditions],
        "controls": problem.controls,
        "normal_is_greedy": problem.normal_is_greedy,
        "descent_step": problem.descent_step,
    }


def _set_header(action_set: ActionSet) -> list[Any]:
    kind = type(action_set).__name__
    if kind not in _SETS:
        raise InputError(f"record: a problem with the action set {kind} cannot be recorded.")
    return [
        kind,
        *(np.asarray(getattr(action_set, each.name)).tolist() for each in fields(_SETS[kind])),
    ]
