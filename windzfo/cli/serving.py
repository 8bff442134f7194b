"""The work of `windzfo serve`, which runs a supervisor on a live link to turbines."""

import os
import signal
import sys
import threading
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import IO

from ..control.supervisor import Supervisor
from ..errors import InputError, choices
from ..jobs.options import Options
from ..link.lines import serve_lines
from ..link.rosco import NEEDS, Host, listening, serve_rosco
from ..link.service import Service
from ..report.words import link_status
from ..results.folder import Folder
from ..results.live import claiming_live
from ..study.build.supervising import prepare_supervisor
from .display import show_remarks
from .process import resume_garbage_collection

_CHOICES = {"--protocol": ("rosco", "json"), "--yaw-sign": ("compass", "anticlockwise")}


def check_choice(flag: str, value: str) -> str:
    """Return the value of this command-line flag, or raise an `InputError` if it is not allowed."""
    if value not in _CHOICES[flag]:
        raise InputError(f"{flag} is '{value}'. {choices(value, _CHOICES[flag])}")
    return value


def serve_study(
    study: Path, overrides: Sequence[str], options: Options, address: str | None, host: Host
) -> None:
    """Serve the study's supervisor until the process is told to stop or its input ends.

    With an `address`, it answers ROSCO controllers over ZeroMQ there, and `host` says how they
    count angles. Without one, it exchanges lines of JSON on standard input and output.
    """
    assert options.out
    replies = None if address else _take_standard_output()
    supervision, folder = prepare_supervisor(study, overrides), Folder(options.out)
    show_remarks(supervision.warnings, supervision.log.notes)
    resume_garbage_collection()
    with ExitStack() as stack:
        stack.enter_context(folder.held())
        with claiming_live(folder, supervision, options.resume, options.overwrite):
            socket = stack.enter_context(listening(address)) if address else None
        service = Service(folder.path, supervision.supervisor, _describe, _show)
        stack.enter_context(closing(service))
        if replies:
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            with suppress(KeyboardInterrupt, BrokenPipeError):
                serve_lines(service, sys.stdin.buffer, replies)
        elif socket:
            # A signal only sets a flag, so that a request that has been received is still answered.
            stop = threading.Event()
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, lambda *_: stop.set())
            _show(NEEDS)
            _show(f"Listening on {socket.last_endpoint.decode()}")
            serve_rosco(service, socket, host, stop.is_set)


def _take_standard_output() -> IO[bytes]:
    """Return a stream to the real standard output, which is then reserved for the replies.

    From here on, whatever any library prints goes to standard error.
    """
    sys.stdout.flush()
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb", buffering=0)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    return replies


def _describe(supervisor: Supervisor) -> str:
    """Return the supervisor's status in words, with the last period's wind if that is known."""
    ended = supervisor.ended if supervisor.knows_wind else None
    wind = (ended.wind_direction, ended.wind_speed) if ended else None
    return link_status(supervisor.status(), wind)


def _show(line: str) -> None:
    """Write a line to standard error."""
    # This avoids `sys.stderr`'s lock, which a blocked thread would hold as the interpreter ends.
    os.write(sys.stderr.fileno(), f"{line}\n".encode(sys.stderr.encoding, "replace"))
