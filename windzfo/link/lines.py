"""The `json` protocol: each input line has a step's arguments, and each reply line its command."""

import json
import math
from typing import IO

import numpy as np

from ..control.command import Command
from ..errors import InputError, choices
from ..plant import Entry
from ..sensing.report import check_power_limit, each_turbine
from .service import Service

# The longest request line that is accepted.
MOST_BYTES = 2**20
# The seconds for which a reply waits for its step. That is long enough for the reply to be the
# step's own, unless a large farm's schedule is being refitted.
_PATIENCE = 0.5
_NEEDED = ("time", "power", "wind_direction", "wind_speed")
_ONE = ("time", "turbulence_intensity", "power_limit", "price")
_ONE_OR_EACH = ("wind_direction", "wind_speed", "curtailed")
_KEYS = (*_NEEDED, "yaw", "available", "curtailed", *_ONE[1:])
# The journal is JSON too, so an infinite limit is passed on as one that no farm reaches.
_NO_LIMIT = 1e15


def serve_lines(service: Service, requests: IO[bytes], replies: IO[bytes]) -> None:
    """Answer each request line with a command line, until the requests end. A malformed line is
    answered with normal operation and an `error`."""
    count = len(service.setup.farm.turbines)
    number = 0
    while line := requests.readline(MOST_BYTES + 1):
        number += 1
        try:
            if len(line) > MOST_BYTES:
                while line and not line.endswith(b"\n"):
                    line = requests.readline(MOST_BYTES)
                raise InputError(f"it is longer than the limit of {MOST_BYTES:,} bytes.")
            service.submit(_arguments(line, count), _PATIENCE)
            reply = _reply(service.command())
        except (ValueError, RecursionError) as error:
            reply = _reply(service.command().neutral()) | {"error": str(error)[:300]}
            service.event(f"Line {number} is malformed: {reply['error']}", "malformed request")
        replies.write(json.dumps(reply).encode() + b"\n")
        replies.flush()


def _reply(command: Command) -> Entry:
    """Return a command as plain data. JSON has no infinity, so a turbine that is not capped has
    null as its power setpoint."""
    watts = [None if math.isinf(each) else each for each in command.power_setpoint.tolist()]
    reply: Entry = {name: values.tolist() for name, values in vars(command).items()}
    return reply | {"power_setpoint": watts}


def _arguments(line: bytes, count: int) -> Entry:
    """Return the checked arguments of `Supervisor.step` on a request line, for `count` turbines."""
    given = json.loads(line)
    if not isinstance(given, dict):
        raise InputError("give one JSON object on each line.")
    for key in given.keys() - _KEYS:
        raise InputError(f"unknown key '{key[:40]}'. {choices(key[:40], _KEYS)}")
    arguments = {}
    for key in _KEYS:
        if key in _NEEDED and key not in given:
            raise InputError(f"{key} is missing.")
        if key in _NEEDED or given.get(key) is not None:
            one = key in _ONE or key in _ONE_OR_EACH
            values = each_turbine(key, given[key], 1 if key in _ONE else count, one or count == 1)
            if key == "power_limit":
                check_power_limit((values := np.minimum(values, _NO_LIMIT)).item())
            plain = np.where(np.isfinite(values), values, np.nan).ravel().tolist()
            arguments[key] = plain[0] if one and len(plain) == 1 else plain
    return arguments
