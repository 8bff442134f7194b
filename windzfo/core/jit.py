"""Compiling hot loops with numba, and sharing their work among the cores."""

import hashlib
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Value = TypeVar("Value")

# Waking a thread costs as much as about this many pair interactions.
_LEAST_COST_FOR_THREADS = 100_000
_threads: ContextVar[int] = ContextVar("threads", default=numba.config.NUMBA_NUM_THREADS)
_kernels: set[object] = set()
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER = {"forceinline": True}


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, and cache it where some folder is writable.

    It can make no array, and so does without numba's costly reference counts.
    """
    # numba files a cached kernel under its name, and checks only the one file that defines it.
    function.__qualname__ += f"_{_source_digest(Path(function.__code__.co_filename).parent)}"
    try:
        compiled = numba.njit(**_OPTIONS, cache=True)(function)
    except RuntimeError:
        # numba has found no folder to write to.
        compiled = numba.njit(**_OPTIONS)(function)
    _load_without_the_compiler(getattr(compiled, "_cache", None))
    _kernels.add(compiled)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Make `function` a part of a kernel. Python cannot call it compiled, which halves the time to
    compile it."""
    return cast(Function, register_jitable(**_OPTIONS, **_INNER, fastmath=False)(function))


def fused(function: Function) -> Function:
    """Do as `inner`, and let products and sums be fused, which can change their last digit."""
    return cast(Function, register_jitable(**_OPTIONS, **_INNER, fastmath={"contract"})(function))


def _load_without_the_compiler(store: Any) -> None:
    """Have a kernel's cache load its machine code without first importing the whole compiler.

    That saves about a second, and needs a private method of numba's. Wherever that is missing or
    fails, numba's own way of loading serves.
    """
    if not (usual := getattr(store, "load_overload", None)):
        return

    def load(*arguments: Any, **keywords: Any) -> Any:
        with suppress(Exception):
            if (found := store._load_overload(*arguments, **keywords)) is not None:
                return found
        return usual(*arguments, **keywords)

    with suppress(AttributeError):
        store.load_overload = load


@cache
def _source_digest(folder: Path) -> str:
    """Return a hash of all that a kernel may call or read: the modules in its folder, and those
    beside this one."""
    paths = [*sorted(folder.glob("*.py")), *sorted(Path(__file__).parent.glob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:10]


def spread(work: Callable[..., None], items: int, cost: int, *arguments: object) -> None:
    """Call `work(first, stride, *arguments)` on each thread, to cover `items` between them.

    `cost` is the size of the whole job in pair interactions. Plain threads serve here because
    numba's own pool aborts the process when two callers enter it at once, as on a Dask worker.
    """
    count = min(_threads.get(), items) if cost >= _LEAST_COST_FOR_THREADS else 1
    count = max(count, 1)
    helpers = [_pool().submit(work, first, count, *arguments) for first in range(1, count)]
    work(0, count, *arguments)
    for helper in helpers:
        helper.result()


def on_all_cores(
    work: Callable[[Item], Value], items: Sequence[Item], threaded: bool = True
) -> list[Value]:
    """Return the results of `work` on each item, with the items spread over threads.

    This pays only for work that is mostly kernels, which release Python's lock. Unless `threaded`,
    the items are done in turn. A single item keeps all cores for its own kernels.
    """
    if not threaded or len(items) < 2:
        return [work(item) for item in items]

    def alone(item: Item) -> Value:
        with one_thread():
            return work(item)

    pool = ThreadPoolExecutor(cores())
    try:
        return list(pool.map(alone, items))
    finally:
        pool.shutdown(cancel_futures=True)


def cores() -> int:
    """Return how many threads the kernels may use here: NUMBA_NUM_THREADS, or else every core."""
    return _threads.get()


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep the kernels on the calling thread, for a worker that owns one core."""
    token = _threads.set(1)
    try:
        yield
    finally:
        _threads.reset(token)


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, thread_name_prefix="windzfo")


if hasattr(os, "register_at_fork"):
    # A forked child has the pool but none of its threads, and would wait on it for ever.
    os.register_at_fork(after_in_child=_pool.cache_clear)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the pause of a first compile. A kernel loaded from the cache raises no event."""

    announced = False

    def on_start(self, compile_event: Any) -> None:
        if not self.announced and compile_event.data["dispatcher"] in _kernels:
            self.announced = True
            logging.getLogger("windzfo").warning(
                "Compiling for this machine. It takes some seconds, and later runs reuse it."
            )

    def on_end(self, compile_event: Any) -> None:
        """Nothing to add: the run goes on."""


event.register("numba:compile", _Announcer())
