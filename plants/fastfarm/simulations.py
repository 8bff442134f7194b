"""Running FAST.Farm cases in parallel, each only once. Results are kept in the user's cache."""

import json
import shutil
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout

from windzfo.core.jit import cores
from windzfo.farm.simulator import simulation_resources
from windzfo.files.writing import write_text
from windzfo.plant import Entry

from .case import Case
from .install import home
from .loads import loads_of, yaw_travel_per_second
from .program import Watch, run


@dataclass(frozen=True)
class Task:
    """A case to simulate, with a name for its folder and the intervals over which to take
    results."""

    case: Case
    name: str
    edges: tuple[float, ...]
    """The simulated times, in seconds, that bound the intervals over which results are taken."""


@dataclass(frozen=True)
class Simulations:
    """The runner of FAST.Farm cases.

    A case's result has an entry for each turbine. It holds the mean `power` in watts and the yaw
    `travel` in degrees in each of the task's intervals, and in turbulent inflow the `loads`.
    """

    timeout: float
    keep_cases: bool

    def results(self, tasks: Sequence[Task]) -> list[list[Entry]]:
        """Return each task's result. Equal cases are simulated only once."""
        distinct = {task.case.key: task for task in tasks}
        found = self.side_by_side([partial(self.result, task) for task in distinct.values()])
        by_key = dict(zip(distinct, found, strict=True))
        return [by_key[task.case.key] for task in tasks]

    def side_by_side(
        self, calls: Sequence[Callable[[Watch, Path | None], list[Entry]]]
    ) -> list[list[Entry]]:
        """Run the calls in parallel threads, and return their results in order. The first failure
        stops the others."""
        watch, where = Watch(self.timeout), simulation_resources()
        kept = where.folder / "cases" if where.folder and self.keep_cases else None
        with ThreadPoolExecutor(where.at_once or cores()) as pool:
            futures = [pool.submit(each, watch, kept) for each in calls]
            try:
                for future in as_completed(futures):
                    future.result()
            finally:
                watch.abandoned.set()
                pool.shutdown(cancel_futures=True)
        return [future.result() for future in futures]

    def result(self, task: Task, watch: Watch, kept: Path | None) -> list[Entry]:
        """Return the task's result from the cache, and simulate it first if it is not there. `kept`
        is the folder in which cases are kept, if they are."""
        (path := home() / "results" / f"{task.case.key}.json").parent.mkdir(
            parents=True, exist_ok=True
        )
        with FileLock(path.with_suffix(".lock")):
            try:
                found: list[Entry] = json.loads(path.read_bytes())
            except (OSError, ValueError):
                found = self.simulate(task, watch, kept)
                write_text(path, json.dumps(found))
        if kept and not (folder := _folder_of(task, kept)).exists():
            folder.mkdir(parents=True, exist_ok=True)
            task.case.write(folder, watch)
        return found

    def simulate(
        self,
        task: Task,
        watch: Watch,
        kept: Path | None,
        meanwhile: Callable[[], object] | None = None,
    ) -> list[Entry]:
        """Run the task's case in FAST.Farm and return its result, without the cache of results.
        `meanwhile` is called over and over while the program runs."""
        case, edges, found = task.case, np.array(task.edges), []
        with _case_folder(task, kept) as folder:
            case.write(folder, watch)
            run(case.rig.program, "farm.fstf", folder, watch, meanwhile)
            tables = case.read(folder)
        for table, place in zip(tables, case.places, strict=True):
            table = table[(table.index >= edges[0]) & (table.index < edges[-1])]
            power, travel = (
                each.groupby(np.searchsorted(edges, each.index, "right"))
                for each in (1e3 * table["GenPwr"], yaw_travel_per_second(table))
            )
            loads = loads_of(table, place.model.hub_height) if case.rig.turbsim else {}
            found.append(
                {"power": power.mean().tolist(), "travel": travel.sum().tolist(), "loads": loads}
            )
        return found


def _folder_of(task: Task, kept: Path) -> Path:
    return kept / f"{task.name}-{task.case.key[:8]}"


@contextmanager
def _case_folder(task: Task, kept: Path | None) -> Iterator[Path]:
    """Yield the folder in which to run a case. If the case fails, its files are kept for
    inspection, and the error says where. Unless cases are kept anyway, only the last failure's
    files stay."""
    with nullcontext(_folder_of(task, kept)) if kept else _scratch() as folder:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            yield folder
        except ChildProcessError as error:
            failed = folder if kept else home() / "failed"
            if not kept:
                shutil.rmtree(failed, ignore_errors=True)
                shutil.copytree(folder, failed, dirs_exist_ok=True)
            raise type(error)(f"{error}\nThe case is in {failed}.") from error


@contextmanager
def _scratch() -> Iterator[Path]:
    """Yield the path of a scratch folder, which is locked while in use and removed afterwards.

    Any unlocked scratch folder was left by a run that was killed, and is removed first.
    """
    (running := home() / "running").mkdir(parents=True, exist_ok=True)
    for other in filter(Path.is_dir, running.iterdir()):
        with suppress(Timeout), _locked_then_removed(other):
            pass
    with _locked_then_removed(folder := running / uuid.uuid4().hex):
        yield folder


@contextmanager
def _locked_then_removed(folder: Path) -> Iterator[None]:
    """Hold a folder's lock, and remove the folder afterwards. A lock in use raises `Timeout`."""
    with FileLock(lock := folder.with_suffix(".lock"), timeout=0):
        try:
            yield
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    lock.unlink(missing_ok=True)
