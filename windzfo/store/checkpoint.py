"""A controller's or a supervisor's state in a file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Protocol

from ..errors import InputError
from ..files.source import blamed_on
from .archive import Arrays, read_archive, write_archive


class Learner(Protocol):
    def identity(self) -> Mapping[str, object]: ...

    def state(self) -> Arrays: ...

    def restore(self, state: Arrays) -> None: ...


def save_state(controller: Learner, path: str | Path) -> None:
    """Write all that a controller or supervisor has learnt. An older file stays whole until the
    new one is."""
    write_archive(Path(path), "checkpoint", controller.identity(), controller.state())


def load_state(controller: Learner, path: str | Path) -> None:
    """Make it continue exactly where one built from the same study was saved."""
    restore_from(controller, Path(path), *read_archive(Path(path), "checkpoint"))


def restore_from(
    controller: Learner, path: Path, header: Mapping[str, object], arrays: Arrays
) -> None:
    with blamed_on(path):
        for key, ours in controller.identity().items():
            if header.get(key) != ours:
                raise InputError(
                    f"it was saved with other {key}. Build the controller from the same study."
                )
        controller.restore(arrays)
