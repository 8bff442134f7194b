"""Running an outside program so that it can neither hang unnoticed nor outlive this process."""

import os
import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from .install import last_lines

# A shell wrapper that kills the program's process group when the pipe on its standard input closes.
# That pipe closes when this process ends, however it ends.
_LIFELINE = ["sh", "-c", 'exec 3<&0; (read _ <&3; kill -9 0) & exec "$@" </dev/null', "sh"]
# The seconds between two checks on a running program.
_LOOK_EVERY = 0.05
# The factor on the timeout for TurbSim, which writes nothing for long, above all on a large grid.
_MORE_PATIENT = 10


@dataclass(frozen=True)
class Watch:
    """The two reasons to stop a running program: `timeout` seconds without new output, or another
    thread setting `abandoned`."""

    timeout: float
    abandoned: threading.Event = field(default_factory=threading.Event)


def run(
    program: Path,
    deck: str,
    folder: Path,
    watch: Watch,
    meanwhile: Callable[[], object] | None = None,
    patient: bool = False,
) -> None:
    """Run a program on the input file `deck` in the folder, with its output in log.txt.

    A program that fails or hangs raises `ChildProcessError`. While it runs, `meanwhile` is called
    over and over, and must itself wait a little. `patient` lengthens the timeout.
    """
    log, posix = folder / "log.txt", os.name == "posix"
    timeout = watch.timeout * (_MORE_PATIENT if patient else 1)
    variables = os.environ | {"GFORTRAN_UNBUFFERED_PRECONNECTED": "y", "OMP_NUM_THREADS": "1"}
    with log.open("wb") as stream:
        process = subprocess.Popen(
            [*_LIFELINE * posix, str(program), deck],
            cwd=folder,
            env=variables,
            stdin=subprocess.PIPE,
            stdout=stream,
            stderr=stream,
            start_new_session=posix,
        )
    written, since = -1, time.monotonic()
    try:
        while process.poll() is None:
            if watch.abandoned.wait(0 if meanwhile else _LOOK_EVERY):
                raise InterruptedError
            if meanwhile:
                meanwhile()
            if time.monotonic() - since > timeout:
                size = sum(each.stat().st_size for each in (log, *folder.glob("*.out")))
                if size == written:
                    raise failure(
                        program, folder, f"made no progress for {timeout:g} s (plant.timeout)"
                    )
                written, since = size, time.monotonic()
    finally:
        with suppress(OSError):
            process.stdin and process.stdin.close()
            process.kill()
        process.wait()
    if process.returncode:
        raise failure(program, folder, f"stopped with status {process.returncode}")


def failure(program: Path, folder: Path, what: str) -> ChildProcessError:
    """Return an error that says `what` the program did, with the last lines of its log."""
    return ChildProcessError(
        f"{program.name} {what}. Its last lines:\n{last_lines(folder / 'log.txt')}"
    )
