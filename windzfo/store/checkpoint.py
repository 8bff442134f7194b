"""Saving a controller's or a supervisor's state to a file, and loading it again."""

from collections.abc import Mapping
from pathlib import Path
from typing import Protocol

from ..errors import InputError
from ..files.source import blamed_on
from .archive import Arrays, read_archive, write_archive


class Learner(Protocol):
    """A controller or a supervisor whose state can be saved. A state loads only into a learner with
    the same `identity`."""

    def identity(self) -> Mapping[str, object]: ...

    def state(self) -> Arrays: ...

    def restore(self, state: Arrays) -> None: ...


def save_state(controller: Learner, path: str | Path) -> None:
    """Write all that a controller or a supervisor has learnt to a file, for `load_state` to read.

    Args:
        controller: A controller from `build_controller`, or a supervisor from `build_supervisor`.
        path: The file to write, usually named .npz. An older file there stays intact until the new
            one is complete.

    >>> import pathlib, tempfile, windzfo
    >>> study = {"farm": {"layout": {"row": 2, "spacing": 5}}, "controller": {"kind": "greedy"}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "state.npz")
    ...     windzfo.save_state(windzfo.build_supervisor(study), path)
    ...     path.is_file()
    True
    """
    write_archive(Path(path), "checkpoint", controller.identity(), controller.state())


def load_state(controller: Learner, path: str | Path) -> None:
    """Load a saved state into a controller or a supervisor, so that it continues exactly from
    there.

    Args:
        controller: A controller or a supervisor that was built from the same study as the saved
            one. It is changed in place.
        path: A file that `save_state` wrote.

    Raises:
        InputError: If the file is damaged, or was saved with another farm, controller or seed.

    >>> import tempfile, windzfo
    >>> study = {"farm": {"layout": {"row": 2, "spacing": 5}}, "controller": {"kind": "greedy"}}
    >>> first, second = windzfo.build_supervisor(study), windzfo.build_supervisor(study)
    >>> for time in (0, 600):
    ...     command = first.step(time, [1.7e6, 0.6e6], 270, 8)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     windzfo.save_state(first, f"{folder}/state.npz")
    ...     windzfo.load_state(second, f"{folder}/state.npz")
    >>> second.status()["energy_mwh"] == first.status()["energy_mwh"] > 0
    True
    """
    restore_from(controller, Path(path), *read_archive(Path(path), "checkpoint"))


def restore_from(
    controller: Learner, path: Path, header: Mapping[str, object], arrays: Arrays
) -> None:
    """Restore a checkpoint that has been read from `path`, if its header matches the controller's
    identity."""
    with blamed_on(path):
        for key, ours in controller.identity().items():
            if header.get(key) != ours:
                raise InputError(
                    f"it was saved with other {key}. Build the controller from the same study."
                )
        controller.restore(arrays)
