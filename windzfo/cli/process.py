"""Settings for a process that is ours alone. A script's process is left as it is."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def own_process() -> Iterator[None]:
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe has an old code page, which lacks some of our symbols and of users' names.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # Arrow's own allocator reserves a gigabyte of addresses, which counts against `ulimit -v`.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # FLORIS's arrays are too small to pay for waking numexpr's threads.
    os.environ.setdefault("NUMEXPR_NUM_THREADS", "1")
    try:
        yield
    finally:
        # Collecting numba's and FLORIS's objects on the way out would take a second.
        gc.freeze()


def leave_garbage() -> None:
    """Looking for it among what is imported takes a fifth of the time, and finds none."""
    gc.disable()


def collect_garbage_again() -> None:
    """For when all is loaded, and long work begins."""
    gc.freeze()
    gc.set_threshold(5000)
    gc.enable()
