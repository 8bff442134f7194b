"""The `rosco` protocol, in which ROSCO's turbine controllers are ZeroMQ clients.

A client has no time-out and checks nothing, so every request is answered at once with eight numbers
and a NUL byte.
"""

import ipaddress
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from time import monotonic
from typing import Any, Protocol

from ..control.command import Command
from ..control.farm_controller import FarmSetup
from ..errors import InputError, need_extra
from ..plant import Entry
from .service import Service
from .slots import Slots

# The reply that leaves a turbine in normal operation.
NEUTRAL = b"0,0,0,0,0,1,1,1\0"
NEEDS = (
    "This needs ROSCO 2.10 or later. Version 2.9 has room for five of a reply's eight numbers, and "
    "the rest overwrite its memory."
)
MOST_BYTES = 1024
# ZeroMQ drops the connection that sends more than this, before it is in memory.
_MOST_RECEIVED = 2**20
# The count of numbers in a request.
_NUMBERS = 17
# The values of a request's status while the turbine runs, and in its last message.
_RUNNING, _LAST = 1, -1
# Seconds for which the server stays after the last turbine has left, for one that comes back.
_GRACE = 2.0
# The seconds for which a reply waits for the supervisor to take a step.
_PATIENCE = 0.002
# The seconds after which Python lets another thread run.
_SWITCH_INTERVAL = 0.0005
# ROSCO's R_Pitch derates only below rated power, and R_Torque only at rated power. Between these
# shares of the rated wind speed, both are sent.
_TORQUE_FROM, _PITCH_UNTIL = 0.85, 1.15
# A turbine that is ordered to stop is pitched down to this share of its rated rotor speed.
_IDLING = 0.05


@dataclass(frozen=True)
class Host:
    """The conventions for angles and time of the host, which is the simulator that runs ROSCO."""

    anticlockwise: bool = False
    """Whether the host's angles are positive anticlockwise, seen from above."""
    zero_direction: float | None = None
    """The compass direction that the wind comes from when the host calls it 0, or None if the host
    gives compass directions."""
    start: float = 0.0
    """The host's time in seconds at which the supervisor's time begins. Until then the farm runs on
    its own."""

    def direction(self, angle: float) -> float:
        """Return the compass direction of one of the host's angles, in degrees."""
        if self.zero_direction is None:
            return angle
        return self.zero_direction + (-angle if self.anticlockwise else angle)


class Supervising(Protocol):
    """The interface that a `Link` needs of whatever runs the supervisor, such as a `Service`."""

    setup: FarmSetup
    period: float
    resumed_at: float

    def submit(self, arguments: Entry, patience: float) -> None: ...

    def command(self) -> Command: ...

    def event(self, text: str, kind: str = ...) -> None: ...


class Link:
    """The translator between ROSCO's messages and the supervisor's steps and commands.

    It answers every request, and a faulty one with normal operation. A `strict` link raises the
    error instead.
    """

    def __init__(self, service: Supervising, host: Host, strict: bool = False) -> None:
        self._strict = strict
        self._service, self._host, setup = service, host, service.setup
        self._names, self._sign = setup.farm.layout.names, 1 if host.anticlockwise else -1
        self._rated = setup.curves.speed_for(0.99).tolist()
        self.slots = Slots(
            self._names, service.period, service.resumed_at, partial(service.event, kind="clock")
        )
        self.running = {place for place, out in enumerate(setup.controls.stopped) if not out}
        """The turbines that have not yet sent their last message."""

    def answer(self, request: bytes) -> bytes:
        """Pass one turbine's measurements on to the supervisor, and return its setpoints as a
        reply."""
        if self._strict:
            return self._answer(request)
        try:
            return self._answer(request)
        except InputError as error:
            self._service.event(str(error), "malformed request")
        except Exception as error:
            self._service.event(f"An error of ours: {type(error).__name__}: {error}.")
        return NEUTRAL

    def _answer(self, request: bytes) -> bytes:
        """Take in one turbine's measurements, and return the reply with its setpoints."""
        number, status, time, _, power, _, _, _, heading, vane, speed, *_ = _numbers(request)
        if not (number.is_integer() and 1 <= number <= len(self._names)):
            raise InputError(
                f"Unknown id {number:g}: set ZMQ_ID from 1 to {len(self._names)}, in the "
                "layout's order."
            )
        turbine = int(number) - 1
        if status == _LAST:
            self.running.discard(turbine)
            return NEUTRAL
        self.running.add(turbine)
        time -= self._host.start
        if status != _RUNNING or (self._host.start and time < 0):
            # At a start, or a restart from a checkpoint, a turbine's values may be placeholders.
            return NEUTRAL
        report = (
            power,
            self._host.direction(heading + vane),
            speed,
            -self._sign * ((vane + 180) % 360 - 180),
        )
        for step in self.slots.add(turbine, time, report):
            self._service.submit(step, _PATIENCE)
        return self._reply(turbine, speed)

    def _reply(self, turbine: int, speed: float) -> bytes:
        command = self._service.command()
        offset, load = self._sign * command.yaw[turbine] + 0.0, speed / self._rated[turbine]
        torque, pitch = derating_shares(min(command.power_fraction[turbine], 1), load)
        # R_Torque caps the generator's power in any wind. The rotor then speeds up and pitches.
        share = command.power_setpoint[turbine] / self._service.setup.curves.rated[turbine]
        spin = _IDLING if share == 0 else 1.0
        return b"0,%.6g,0,0,0,%.6g,%.6g,%.6g\0" % (offset, spin, min(torque, share), pitch)


def derating_shares(fraction: float, load: float) -> tuple[float, float]:
    """Return ROSCO's R_Torque and R_Pitch for derating to this `fraction` of the power, where
    `load` is the wind speed divided by the rated wind speed."""
    return 1.0 if load < _TORQUE_FROM else fraction, 1.0 if load > _PITCH_UNTIL else fraction


def _numbers(request: bytes) -> list[float]:
    """Return the numbers in one of ROSCO's requests, or raise `InputError` if it is malformed."""
    if len(request) > MOST_BYTES:
        raise InputError(
            f"Malformed request: {len(request):,} bytes pass the limit of {MOST_BYTES:,}."
        )
    text = request.partition(b"\0")[0]
    try:
        numbers = [float(word) for word in text.split(b",")]
        if len(numbers) == _NUMBERS and math.isfinite(sum(numbers[:3])) and abs(numbers[2]) < 1e15:
            return numbers
    except ValueError:
        pass
    raise InputError(f"Malformed request, not {_NUMBERS} numbers: {text[:60]!r}")


def check_address(address: str, allow_remote: bool) -> str:
    """Return a `--bind` address in the form that ZeroMQ takes. A TCP address that is not loopback
    is refused unless `allow_remote` is set."""
    scheme, _, rest = address.rpartition("://")
    if scheme == "ipc":
        return address
    host, _, port = rest.rpartition(":")
    if (
        scheme not in ("tcp", "")
        or not host
        or not (port == "*" or (port.isdecimal() and int(port) < 65536))
    ):
        raise InputError(f"--bind is '{address}', but must be like tcp://127.0.0.1:5555.")
    host = "127.0.0.1" if host == "localhost" else host
    try:
        loopback = ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        loopback = False
    if not (loopback or allow_remote):
        raise InputError(
            f"--bind {address} is not loopback. The protocol has no authentication: whoever "
            "reaches the port can steer the turbines. Give --allow-remote to accept that."
        )
    return f"tcp://{host}:{port}"


@contextmanager
def listening(address: str) -> Iterator[Any]:
    """Yield a ZeroMQ socket that is bound to the address. It is a ROUTER socket, which unlike REP
    is never left waiting to answer a peer that has gone."""
    need_extra("link", "The rosco protocol", "zmq")
    import zmq

    with zmq.Context() as context, context.socket(zmq.ROUTER) as socket:
        socket.maxmsgsize, socket.linger, socket.ipv6 = _MOST_RECEIVED, 2000, "[" in address
        # A wait without end cannot be interrupted on Windows.
        socket.rcvtimeo = 200
        try:
            socket.bind(address)
        except zmq.ZMQError as error:
            raise InputError(f"{address} cannot be bound: {error}.") from error
        yield socket


def serve_request(link: Link, socket: Any) -> bool:
    """Answer one request, and return whether one came before the socket's time-out."""
    import zmq

    try:
        parts = socket.recv_multipart()
    except zmq.Again:
        return False
    body = parts.index(b"", 1) + 1 if b"" in parts[1:] else 1
    socket.send_multipart([*parts[:body], link.answer(b"|".join(parts[body:]))])
    return True


def serve_rosco(service: Service, socket: Any, host: Host, stopped: Callable[[], bool]) -> None:
    """Answer requests until every turbine has sent its last message, or `stopped()` is true."""
    link = Link(service, host)
    # Make the supervisor's thread hand the interpreter back soon, so that replies stay quick.
    sys.setswitchinterval(_SWITCH_INTERVAL)
    last = monotonic()
    while (link.running or monotonic() - last < _GRACE) and not stopped():
        if serve_request(link, socket):
            last = monotonic()
    for step in link.slots.rest():
        service.submit(step, 0)
