"""The run folder of a live link, in which the supervisor serves a real farm or a simulator."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..control.findings import course_point
from ..control.supervisor import Supervisor
from ..farm.controls import NORMAL, power_fraction
from ..files.writing import json_ready
from ..link.journal import (
    COURSE,
    EVENTS,
    STEPS,
    recorded_steps,
    recover,
    take_again,
    whole_lines,
)
from ..plant import Entry
from ..store.archive import FORMAT
from ..study.build.assumptions import supervisor_assumptions
from ..study.build.prepare import fingerprint_of
from ..study.build.supervising import Supervision, prepare_supervisor
from .folder import Folder
from .result import Content, Result

# The supervisor's course over time is thinned to about this many points for the charts.
_MOST_POINTS = 400
# This many of the latest logged events are shown as warnings.
_MOST_EVENTS = 20


@contextmanager
def claiming_live(
    folder: Folder, supervision: Supervision, resume: bool, overwrite: bool
) -> Iterator[None]:
    """Check a live link's run folder before the `with` block, and claim it only after the block.

    A failure within the block thus leaves the folder unchanged. The folder gets its own copy of the
    study's files, because `open_live` has to read them again.
    """
    study = supervision.study
    # A plant's input or a turbine's file that refers to files beside it is not copied.
    keep = {path for path in supervision.log.files if not _refers_to_other_files(path)}
    fingerprint = fingerprint_of(study, supervision.log)
    folder.check(study.resolved(), fingerprint, resume, overwrite, "live")
    yield
    folder.claim(study.resolved(), fingerprint, resume, overwrite, keep, live=True)


def open_live(folder: Folder) -> Result:
    """Return the result of a live link as of its latest step. The link may still be running."""
    supervision = prepare_supervisor(folder.path / "study.yaml")
    supervisor, layout = supervision.supervisor, supervision.supervisor.setup.farm.layout
    supervisor.alert = lambda text: None
    for line, _ in whole_lines(folder.path / STEPS, recover(folder.path, supervisor)[STEPS]):
        take_again(supervisor, line)
    status = supervisor.status()
    course = [line for line, _ in whole_lines(folder.path / COURSE)]
    course = [*course[:: len(course) // _MOST_POINTS + 1], course_point(status)]
    runs = table_as_runs(supervisor)
    summary = {
        "format": FORMAT,
        "agents": list(layout.names),
        "runs": runs,
        "live": True,
        "supervisor": status | {"course": course},
        "assumptions": supervisor_assumptions(supervisor),
        "warnings": [
            *supervision.warnings,
            *status["incidents"],
            *_last_events(folder.path / EVENTS),
        ],
        "notes": supervision.log.notes,
    }
    moved = [
        sum(np.abs(np.subtract(own, NORMAL[name])).sum() for name, own in run["setpoints"].items())
        for run in runs
    ]
    edges, positions = supervisor.setup.network.edges.tolist(), layout.positions.tolist()
    scene = {"run": int(np.argmax(moved)), "edges": edges, "positions": positions}
    scene["date"] = folder.last_written("run.json", STEPS)
    scene["stopped"] = np.flatnonzero(supervisor.setup.controls.stopped).tolist()
    versions, nothing = folder.manifest()["versions"], (np.empty((0, 3)), np.empty((0, 4)))
    steps = [recorded_steps(folder.path, supervisor.setup)]
    return Result(Content(folder.study(), versions, json_ready(summary), *nothing, scene, steps))


def table_as_runs(supervisor: Supervisor) -> list[Entry]:
    """Return the supervisor's look-up table as a summary's runs, with one run for each wind bin.

    A supervisor has no wake model, so these runs have setpoints but no powers.
    """
    wind, setpoints = supervisor.table()
    count = len(supervisor.setup.farm.turbines)
    induction = setpoints.get("induction", np.full((len(wind), count), NORMAL["induction"]))
    return [
        {
            **condition,
            "trial": 0,
            "setpoints": {name: values[row].tolist() for name, values in setpoints.items()},
            "power_fraction": power_fraction(induction[row]).tolist(),
        }
        for row, condition in enumerate(wind.conditions())
    ]


def _refers_to_other_files(path: Path) -> bool:
    """Return whether a file is YAML that may refer to other files, which a copy would not find."""
    marks = (b"!include", b"power_thrust_data_file", b"layout_x")
    return path.suffix.lower() in (".yaml", ".yml") and any(map(path.read_bytes().count, marks))


def _last_events(path: Path) -> list[str]:
    """Return the latest events of a live link's log, without their tracebacks."""
    if not path.is_file():
        return []
    with path.open(encoding="utf-8", errors="replace") as lines:
        # The indented lines are the traceback of the event above them.
        events = (line.strip() for line in lines if not line.startswith(" "))
        return list(deque(events, _MOST_EVENTS))
