"""A controller's state in a file."""

import hashlib
import json
from pathlib import Path

from ..controller import Controller
from ..errors import InputError
from ..files.source import blamed_on
from .archive import read_archive, write_archive


def save_state(controller: Controller, path: str | Path) -> None:
    """Write all that the controller has learnt. An older file stays whole until the new one is."""
    write_archive(Path(path), "checkpoint", _identity(controller), controller.state())


def load_state(controller: Controller, path: str | Path) -> None:
    """Make a controller continue exactly where one built from the same study was saved."""
    header, arrays = read_archive(Path(path), "checkpoint")
    with blamed_on(path):
        for key, ours in _identity(controller).items():
            if header.get(key) != ours:
                raise InputError(
                    f"it was saved with other {key}. Build the controller from the same study."
                )
        controller.restore(arrays)


def _identity(controller: Controller) -> dict[str, object]:
    setup = controller.setup
    space = setup.problem.space
    return {
        "agents": list(setup.problem.agents),
        "seeds or wind": hashlib.sha256(json.dumps(list(setup.seeds)).encode()).hexdigest(),
        "evaluations": setup.budget,
        "weights": None if setup.problem.weights is None else setup.problem.weights.tolist(),
        "ranges": [space.centre.round(9).tolist(), space.scale.round(9).tolist()],
    }
