import gc
import os
import signal

import pytest

# A shell starts a background job with SIGINT ignored, which the commands under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)
# Tests run side by side, and idle BLAS threads would spin on each other's cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True, scope="session")
def _no_notice_of_compiling():
    """The notice would land in the log of whichever test happens to compile first."""
    from windzfo.core.jit import _Announcer

    _Announcer.announced = True


def pytest_collection_finish():
    """Spare the garbage collector from searching all imported modules again and again."""
    gc.freeze()
