"""Starting `windzfo serve` on loopback."""

import re
import subprocess
import sys
import time
from contextlib import contextmanager

from support import environment, write


def wait_for(condition):
    deadline = time.monotonic() + 200
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


@contextmanager
def served(folder, study, protocol, *options):
    """The process, with its `address` if it has one. Its standard error is in terminal.txt."""
    write(folder / "study.yaml", study)
    words = [sys.executable, "-m", "windzfo", "serve", "study.yaml", "--protocol", protocol]
    words += ["--out", "out", "--bind", "tcp://127.0.0.1:*", *options]
    terminal, pipes = folder / "terminal.txt", dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    with (
        terminal.open("wb") as stream,
        subprocess.Popen(words, cwd=folder, env=environment(), stderr=stream, **pipes) as process,
    ):
        try:
            if protocol == "rosco":
                found = wait_for(
                    lambda: (
                        re.search(r"Listening on (\S+)\n", terminal.read_text()) or process.poll()
                    )
                )
                assert process.poll() is None, terminal.read_text()
                process.address = found[1]
            yield process
        finally:
            process.kill()
