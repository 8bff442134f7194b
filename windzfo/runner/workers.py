"""Spreading a job's batches over threads, local processes or a Dask cluster.

The results do not depend on which of these is used.
"""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    Executor,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    as_completed,
    wait,
)
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from ..core.jit import cores, one_thread
from ..errors import InputError, need_extra
from .job import Job, Part, Tick

Value = TypeVar("Value")
Parts = Generator[Part, None, None]

# A cluster may lose or gain workers, so each gets several smaller batches.
_BATCHES_PER_CLUSTER_THREAD = 4
_CONNECT_TIMEOUT_S = 15
# The progress of worker processes is read at intervals of this many seconds.
_POLL_S = 0.5
_shared: dict[str, Any] = {}
"""A worker process's state. Under "worked" is the work done on each batch, as an array in shared
memory that the parent process reads."""


@dataclass(frozen=True)
class Resources:
    """The processors on which a job runs.

    By default the work stays in this process, and uses all cores if the plant allows threads.
    """

    workers: int | None = None
    """The number of local processes, each of which uses one core."""
    scheduler: str | None = None
    """The address of a Dask cluster's scheduler."""

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"workers is {self.workers}, but must be 1 or more.")
        if self.workers and self.scheduler:
            raise InputError("Give workers or a scheduler, not both.")

    def check(self) -> None:
        """Raise an `InputError` if the cluster cannot be reached, before anything is
        overwritten."""
        if self.scheduler:
            _connect(self.scheduler).close()

    def run(self, job: Job, runs: Sequence[int], tick: Tick) -> Parts:
        """Do these runs of the job, and yield each batch's records as the batch finishes."""
        if self.scheduler:
            yield from _on_cluster(job, runs, self.scheduler)
        elif job.simulator:
            # A simulator starts processes of its own, which run side by side within a batch.
            yield from (job.run(batch, tick) for batch in job.batches(runs, 1))
        elif self.workers == 1:
            for batch in job.batches(runs, 1):
                yield _on_one_core(job, batch, tick)
        elif self.workers:
            yield from _in_processes(job, job.batches(runs, self.workers), self.workers, tick)
        elif job.plant.threaded and len(batches := job.batches(runs, cores())) > 1:
            yield from _on_threads(job, batches, tick)
        else:
            for batch in job.batches(runs, 1):
                yield job.run(batch, tick)

    @contextmanager
    def pool(self) -> Iterator[tuple[Executor, int] | None]:
        """Yield an executor and the number of calls that it works on at a time.

        None is yielded if all work stays in this process. For N local workers the executor has N −
        1 processes, because the caller, which needs no time to start, counts as one.
        """
        if self.scheduler:
            with _connect(self.scheduler) as client:
                yield client.get_executor(pure=False), max(sum(client.nthreads().values()), 1)
        elif self.workers and self.workers > 1:
            with _processes(self.workers - 1, None) as pool:
                yield pool, self.workers - 1
        else:
            yield None

    def each(self, calls: Sequence[Callable[[], Value]]) -> Generator[Value, None, None]:
        """Run calls that can be pickled on the workers, and yield their results in order."""
        if self.scheduler:
            with _connect(self.scheduler) as client:
                futures = [client.submit(_call_on_one_core, each, pure=False) for each in calls]
                yield from (future.result() for future in futures)
        elif self.workers and self.workers > 1:
            with _processes(min(self.workers, len(calls)), None) as pool:
                yield from pool.map(_call_on_one_core, calls)
        else:
            yield from (_call_on_one_core(each) if self.workers else each() for each in calls)


def _call_on_one_core(call: Callable[[], Value]) -> Value:
    with one_thread():
        return call()


def _on_one_core(job: Job, batch: list[int], tick: Tick) -> Part:
    return _call_on_one_core(partial(job.run, batch, tick))


def _on_threads(job: Job, batches: list[list[int]], tick: Tick) -> Parts:
    """Run the batches on a thread for each core, and yield each batch's records as it finishes.

    If the caller stops early, the running batches end at their next report of progress.
    """
    abandoned = threading.Event()

    def tick_or_stop(work: float) -> None:
        if abandoned.is_set():
            raise InterruptedError
        tick(work)

    pool = ThreadPoolExecutor(cores())
    try:
        for future in as_completed(
            [pool.submit(_on_one_core, job, batch, tick_or_stop) for batch in batches]
        ):
            yield future.result()
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def _in_processes(job: Job, batches: list[list[int]], workers: int, tick: Tick) -> Parts:
    """Run the batches in worker processes, and yield each batch's records as it finishes."""
    pickled, worked, reported = _pickled(job), multiprocessing.RawArray("d", len(batches) or 1), 0.0
    with _processes(min(workers, len(batches)), worked) as pool:
        waiting = {pool.submit(_run_pickled, pickled, *each) for each in zip(batches, count())}
        while waiting:
            done, waiting = wait(waiting, _POLL_S, FIRST_COMPLETED)
            tick((total := sum(worked)) - reported)
            reported = total
            yield from (future.result() for future in done)


@contextmanager
def _processes(workers: int, worked: Any) -> Iterator[ProcessPoolExecutor]:
    """Yield a pool of new processes, which all end when the `with` block does.

    `worked` is the shared array in which the workers count their progress, or None.
    """
    context = multiprocessing.get_context("spawn")
    lifeline, ours = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers or 1, context, _start_worker, (lifeline, worked))
    try:
        yield pool
    except BrokenProcessPool as error:
        raise ChildProcessError(
            "A worker process died. It may have run out of memory; or, in a script, the call "
            'must stand under `if __name__ == "__main__":`.'
        ) from error
    finally:
        ours.close()
        pool.shutdown(cancel_futures=True)


def _start_worker(lifeline: Connection, worked: Any) -> None:
    """Set up a worker process to ignore Ctrl-C, and to exit when its parent's end of the `lifeline`
    pipe closes. That happens even if the parent is killed outright."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    _shared["worked"] = worked
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _connect(address: str) -> Any:
    """Return a Dask client that is connected to the scheduler at this address."""
    need_extra("cluster", "A scheduler", "dask", "distributed")
    import distributed

    try:
        return distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from error


def _on_cluster(job: Job, runs: Sequence[int], address: str) -> Parts:
    """Do the runs on a Dask cluster, and yield each batch's records as it finishes."""
    import distributed

    with _connect(address) as client:
        threads = max(sum(client.nthreads().values()), 1)
        # As a task and not scattered data, the job can be sent again when a worker is lost.
        pickled = client.submit(bytes, _pickled(job), pure=False)
        batches = job.batches(runs, _BATCHES_PER_CLUSTER_THREAD * threads)
        futures = [client.submit(_run_pickled, pickled, batch, pure=False) for batch in batches]
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()
            future.release()


def _pickled(job: Job) -> bytes:
    """Return the job as a pickle, or raise an `InputError` that says why it cannot be pickled."""
    try:
        return pickle.dumps(job)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"The plant or controller cannot be sent to workers: {error}. Define its functions "
            "at the top of a module, or run without workers."
        ) from error


def _run_pickled(pickled: bytes, batch: list[int], number: int | None = None) -> Part:
    """Run one batch of a pickled job in a worker, and return its records.

    `number` is the batch's place in the shared array of progress, if there is such an array.
    """

    def tick(work: float) -> None:
        if number is not None:
            _shared["worked"][number] += work

    return _on_one_core(pickle.loads(pickled), batch, tick)
