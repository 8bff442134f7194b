"""Settings of the whole Python process, which only the command line makes.

A script that imports windzfo keeps its process as it is.
"""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def own_process() -> Iterator[None]:
    """Set up the output streams and the libraries' environment variables for one command.

    The garbage collector is off until a command with long work calls `resume_garbage_collection`.
    """
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe has an old code page, which lacks some of our symbols and of users' names.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # Arrow's own allocator reserves a gigabyte of addresses, which counts against `ulimit -v`.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # FLORIS's arrays are too small to pay for waking numexpr's threads.
    os.environ.setdefault("NUMEXPR_NUM_THREADS", "1")
    # Searching the imported libraries for garbage takes a fifth of a small command, and finds none.
    gc.disable()
    try:
        yield
    finally:
        # Collecting numba's and FLORIS's objects on the way out would take a second.
        gc.freeze()
        gc.enable()


def resume_garbage_collection() -> None:
    """Turn the garbage collector on again, once everything is loaded and the long work begins.

    The objects that exist by then are left out of all later collections.
    """
    gc.freeze()
    gc.set_threshold(5000)
    gc.enable()
