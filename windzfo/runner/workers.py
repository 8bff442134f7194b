"""Spreading batches over threads, local processes or a Dask cluster. Results are the same."""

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
_POLL_S = 0.5
_shared: dict[str, Any] = {}
"""In a worker process: the work done on each batch, in memory that its parent reads."""


@dataclass(frozen=True)
class Resources:
    """Where the work runs. By default it stays in this process, on all cores where it can."""

    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"workers is {self.workers}, but must be 1 or more.")
        if self.workers and self.scheduler:
            raise InputError("Give workers or a scheduler, not both.")

    def check(self) -> None:
        """Fail now, before anything is overwritten, if the cluster cannot be reached."""
        if self.scheduler:
            _connect(self.scheduler).close()

    def run(self, job: Job, runs: Sequence[int], tick: Tick) -> Parts:
        """Each batch's results, as it finishes."""
        if self.scheduler:
            yield from _on_cluster(job, runs, self.scheduler)
        elif job.simulator:
            # Its simulations are processes of their own, and go side by side within a batch.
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
        """Give an executor and the number of calls that it works on at a time, or None if all work
        stays in this process. Of N local workers the caller is one, since it needs no time to
        start."""
        if self.scheduler:
            with _connect(self.scheduler) as client:
                yield client.get_executor(pure=False), max(sum(client.nthreads().values()), 1)
        elif self.workers and self.workers > 1:
            with _processes(self.workers - 1, None) as pool:
                yield pool, self.workers - 1
        else:
            yield None

    def each(self, calls: Sequence[Callable[[], Value]]) -> Generator[Value, None, None]:
        """The results of any calls that can be pickled, in their order."""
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
    packed, worked, told = _packed(job), multiprocessing.RawArray("d", len(batches) or 1), 0.0
    with _processes(min(workers, len(batches)), worked) as pool:
        waiting = {pool.submit(_run_packed, packed, *each) for each in zip(batches, count())}
        while waiting:
            done, waiting = wait(waiting, _POLL_S, FIRST_COMPLETED)
            tick((total := sum(worked)) - told)
            told = total
            yield from (future.result() for future in done)


@contextmanager
def _processes(workers: int, worked: Any) -> Iterator[ProcessPoolExecutor]:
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
    """A worker ends with its parent's side of the pipe, even if the parent is killed outright."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    _shared["worked"] = worked
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _connect(address: str) -> Any:
    need_extra("cluster", "A scheduler", "dask", "distributed")
    import distributed

    try:
        return distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from error


def _on_cluster(job: Job, runs: Sequence[int], address: str) -> Parts:
    import distributed

    with _connect(address) as client:
        threads = max(sum(client.nthreads().values()), 1)
        # As a task and not scattered data, the job can be sent again when a worker is lost.
        packed = client.submit(bytes, _packed(job), pure=False)
        batches = job.batches(runs, _BATCHES_PER_CLUSTER_THREAD * threads)
        futures = [client.submit(_run_packed, packed, batch, pure=False) for batch in batches]
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()
            future.release()


def _packed(job: Job) -> bytes:
    try:
        return pickle.dumps(job)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"The plant or controller cannot be sent to workers: {error}. Define its functions "
            "at the top of a module, or run without workers."
        ) from error


def _run_packed(packed: bytes, batch: list[int], number: int | None = None) -> Part:
    def tick(work: float) -> None:
        if number is not None:
            _shared["worked"][number] += work

    return _on_one_core(pickle.loads(packed), batch, tick)
