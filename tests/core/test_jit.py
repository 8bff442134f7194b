import os

import pytest

from support import python, write

KERNEL = """
from windzfo.core.jit import {0}
{1}
@{0}
def {2}(x):
    return {3}
"""

FORKING = """
import multiprocessing, time
from windzfo.core.jit import spread

def share():
    spread(lambda first, stride: time.sleep(0.01), 2, 10**9)

share()
child = multiprocessing.get_context("fork").Process(target=share, daemon=True)
child.start()
child.join(30)
print(child.exitcode)
"""


def test_the_cache_follows_a_called_file(tmp_path):
    write(tmp_path / "caller.py", KERNEL.format("kernel", "from called import f", "g", "f(x)"))
    printed = []
    for body in ("x + 1", "x + 1", "x + 200"):
        write(tmp_path / "called.py", KERNEL.format("inner", "", "f", body))
        done = python("-c", "import caller; print(caller.g(1))", cwd=tmp_path)
        printed.append((done.stdout.strip(), "Compiling" in done.stderr))
    assert printed == [("2", True), ("2", False), ("201", True)]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_has_threads_of_its_own(tmp_path):
    assert python("-c", FORKING, cwd=tmp_path, NUMBA_NUM_THREADS="2").stdout.strip() == "0"


@pytest.mark.parametrize(
    "change", ["del Cache._load_overload", "Cache._load_overload = lambda self: None"]
)
def test_a_kernel_still_loads_if_numba_changes_its_private_method(change, tmp_path):
    write(tmp_path / "own.py", KERNEL.format("kernel", "", "g", "x + 1"))
    python("-c", "import own; own.g(1)", cwd=tmp_path)
    script = f"""
from numba.core.caching import Cache
private = Cache._load_overload
Cache.load_overload = lambda self, key, context: context.refresh() or private(self, key, context)
{change}
import own
print(own.g(1))
"""
    done = python("-c", script, cwd=tmp_path)
    assert (done.stdout.strip(), "Compiling" in done.stderr) == ("2", False)
