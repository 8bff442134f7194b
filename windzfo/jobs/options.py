"""How a job is run: its folder, its workers and who hears of its progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError
from ..farm.simulator import SimulationResources, working_in
from ..results.folder import Folder
from ..runner.workers import Resources

Progress = Callable[[str, float], None]
"""Hears what is running, and the share of it that is done."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to run, none of which changes the result."""

    out: Path | None = None
    resources: Resources = field(default_factory=Resources)
    resume: bool = False
    overwrite: bool = False
    progress: Progress = lambda label, share: None

    def __post_init__(self) -> None:
        if self.resume and self.overwrite:
            raise InputError("Give --resume or --overwrite, not both.")

    @property
    def release(self) -> str:
        """The release that started the run to resume, or nothing."""
        if not (self.resume and self.out and (self.out / "run.json").is_file()):
            return ""
        return str(Folder(self.out).manifest()["versions"]["windzfo"])

    @contextmanager
    def reserved(self) -> Iterator[None]:
        """For all the time in which a run and its report are written."""
        self.resources.check()
        held = Folder(self.out).held() if self.out else nullcontext()
        with held, working_in(SimulationResources(self.resources.workers, self.out)):
            yield
