"""The options for running a job: its output folder, its workers and its progress callback."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError
from ..farm.simulator import SimulationResources, using_resources
from ..results.folder import Folder
from ..runner.workers import Resources

Progress = Callable[[str, float], None]
"""A callback that is given the name of the current stage, and the share of it that is done."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """The choices of where and how to run a job. None of them changes the result."""

    out: Path | None = None
    """The run folder to write, or None to write nothing."""
    resources: Resources = field(default_factory=Resources)
    resume: bool = False
    overwrite: bool = False
    progress: Progress = lambda label, share: None

    def __post_init__(self) -> None:
        if self.resume and self.overwrite:
            raise InputError("Give --resume or --overwrite, not both.")

    @property
    def release(self) -> str:
        """The version of windzfo that started the run being resumed, or "" if none is resumed."""
        if not (self.resume and self.out and (self.out / "run.json").is_file()):
            return ""
        return str(Folder(self.out).manifest()["versions"]["windzfo"])

    @contextmanager
    def reserved(self) -> Iterator[None]:
        """Lock the run folder, and tell simulators their workers and folder, within a `with` block.

        The block should last for all the time in which a run and its report are written. A cluster
        that cannot be reached is refused first.
        """
        self.resources.check()
        held = Folder(self.out).held() if self.out else nullcontext()
        with held, using_resources(SimulationResources(self.resources.workers, self.out)):
            yield
