"""The `compare` job for a sweep, which is a study whose `compare.over` lists values to try.

Each study of the sweep is a "cell". Only the cells' totals are kept in memory.
"""

import errno
import hashlib
import logging
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from dataclasses import replace

from ..core.jit import one_thread
from ..errors import InputError
from ..files.writing import write_csv
from ..results.comparison import Comparison, StoredResults, tidy_table
from ..results.folder import Folder, package_versions
from ..results.result import Result, content_of
from ..results.sweep import SweepTotals
from ..runner.workers import Resources
from ..store.shelf import Shelf
from ..study.build.prepare import Prepared
from ..study.build.sweep import Cell, Sweep
from .options import Options
from .run import run_prepared

_TITLE = "Sweeping"

Ending = tuple[Cell, Result | str]
"""A cell, with its result or with the cause of its failure."""


def run_sweep(sweep: Sweep, options: Options) -> Comparison:
    """Run every study of a sweep, and return their comparison.

    A study that fails is noted in the summary, and does not stop the others. Each full result is
    stored, and is opened again only when it is asked for.
    """
    study, folder = sweep.study.resolved(), Folder(options.out) if options.out else None
    names: dict[str, dict[str, str]] = {"plants": {}, "controllers": {}}
    for number, cell in enumerate(sweep.cells, 1):
        plain = re.sub(r"[^A-Za-z0-9_.-]+", "_", cell.name)[:60].rstrip(".")
        names[cell.group][cell.name] = f"{number}-{plain}"
    if folder:
        fingerprints = repr([(cell.name, cell.fingerprint) for cell in sweep.cells])
        fingerprint = hashlib.sha256(fingerprints.encode()).hexdigest()
        folder.claim(study, fingerprint, options.resume, options.overwrite, members=names)
        (folder.path / "summary.json").unlink(missing_ok=True)
    logging.getLogger("windzfo").warning(sweep.size())

    def folder_of(cell: Cell) -> Folder | None:
        return folder and Folder(folder.path.resolve() / names[cell.group][cell.name])

    totals, shelf = SweepTotals(sweep), Shelf()
    openers: dict[tuple[str, str], Callable[[], Result]] = {}
    options.progress(_TITLE, 0)
    for done, (cell, ending) in enumerate(_endings(sweep.cells, options, folder_of), 1):
        totals.add(cell, ending)
        if isinstance(ending, Result):
            own = folder_of(cell)
            openers[cell.group, cell.name] = own.open if own else shelf.put(ending)
        options.progress(_TITLE, done / len(sweep.cells))
    summary = totals.summary()
    if folder:
        table = tidy_table(summary)
        write_csv(folder.path / "table.csv", list(table.columns), table.itertuples(index=False))
        folder.save_summary(summary)
    plants, controllers = (
        StoredResults({name: openers[group, name] for name in own if (group, name) in openers})
        for group, own in names.items()
    )
    return Comparison(plants, controllers, summary, study, package_versions())


def _endings(
    cells: Sequence[Cell], options: Options, folder_of: Callable[[Cell], Folder | None]
) -> Iterator[Ending]:
    """Run every cell, and yield it with its result or the cause of its failure.

    A result is also saved in the cell's folder, if it has one. With enough cells, each worker takes
    whole cells. Otherwise the cells run in turn, and each spreads its own runs over the workers.
    """

    def is_new(cell: Cell) -> bool:
        own = folder_of(cell)
        return not (own and options.resume and own.runs_kept())

    for_workers, here = (
        [each for each in cells if is_new(each) and not each.stays_here],
        list(cells),
    )
    with options.resources.pool() as pool:
        if pool and len(for_workers) > pool[1]:
            sent = set(map(id, for_workers))
            here = [each for each in cells if id(each) not in sent]
            for cell, ending in _side_by_side(for_workers, *pool, not options.resources.scheduler):
                if isinstance(ending, Result) and (own := folder_of(cell)):
                    own.claim(content_of(ending).study, cell.fingerprint, False, True)
                    own.save(ending)
                yield cell, ending
    for done, cell in enumerate(here, len(cells) - len(here)):

        def progress(label: str, share: float, done: int = done) -> None:
            if label == _TITLE:
                options.progress(_TITLE, (done + 0.99 * share) / len(cells))

        own = folder_of(cell)
        its_options = replace(options, out=own.path if own else None, progress=progress)
        yield cell, _attempt(its_options, cell.prepared())


def _side_by_side(
    cells: Sequence[Cell], pool: Executor, workers: int, also_here: bool
) -> Iterator[Ending]:
    """Run the cells in the pool of workers, and yield each with its ending as it finishes.

    With `also_here`, this process runs cells too.
    """
    waiting: dict[Future[Result | str], Cell] = {}
    left = deque(cells)
    while left or waiting:
        # Each worker has a second cell queued, except near the end, when another worker may be free
        # sooner.
        while len(left) > also_here and len(waiting) < workers * (1 + (len(left) > 2 * workers)):
            cell = left.popleft()
            waiting[pool.submit(_attempt, None, cell.prepared())] = cell
        if busy := bool(also_here and left):
            cell = left.popleft()
            yield cell, _attempt(None, cell.prepared())
        for future in wait(waiting, 0 if busy else None, FIRST_COMPLETED).done:
            cell = waiting.pop(future)
            try:
                yield cell, future.result()
            except BrokenExecutor:
                raise
            except Exception as error:
                # A cluster gives up on a call that has killed several of its workers.
                yield cell, _cause(error)


def _attempt(options: Options | None, prepared: Prepared) -> Result | str:
    """Run a study, and return its result or the cause of its failure.

    Without `options`, the study runs on one core and is not saved.
    """
    try:
        if options:
            return run_prepared(prepared, options, _TITLE)
        with one_thread():
            return run_prepared(prepared, Options(resources=Resources(1)))
    except Exception as error:
        # A full disk would fail all the other studies too.
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        return _cause(error)


def _cause(error: Exception) -> str:
    """Return the text by which the summary explains a study's failure."""
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
