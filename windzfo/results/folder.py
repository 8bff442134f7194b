"""A run folder: claiming it, saving work as it finishes, and opening it again.

run.json is written first, and says what the folder holds. summary.json is written last, so a
folder that has it is whole. Until then, finished batches wait in parts/.
"""

import json
import re
import shutil
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from platform import python_version
from typing import Any

import numpy as np
import pandas as pd
import yaml

from ..errors import InputError
from ..files.documents import read_document
from ..files.objects import kept
from ..files.writing import json_text, write_csv, write_text
from ..link import journal
from ..plant import Condition, Entry
from ..runner import playback
from ..runner.job import Part
from ..store.archive import FORMAT, check_format
from ..store.finished import RunRecord, read_records, write_records
from ..store.lock import LOCK_FILE, locked
from ..store.steps import read_steps, write_steps
from .result import Content, Result, content_of, setpoint_rows

_PACKAGES = ("windzfo", "floris", "numpy", "scipy", "numba", "pandas")
# The files that any run may write, and that --overwrite therefore removes.
_FILES = (
    *("summary.json", "study.yaml", "setpoints.csv", "history.csv", "energy.csv", "scene.json"),
    *("recording.npz", "steps.npz", "table.csv", "report.html"),
)
# The further files of each special kind of run.
_FILES_OF: dict[str | None, tuple[str, ...]] = {
    "live": journal.FILES,
    "uplift": (),
    "calibration": ("fitted.yaml", "layout.csv", "north_offsets.csv", "wind.csv", "scada.parquet"),
}


def _kind(manifest: Entry) -> str | None:
    """Return the special kind of run that run.json names, or None for a study or a comparison."""
    return next((kind for kind in _FILES_OF if kind and manifest.get(kind)), None)


@cache
def package_versions() -> dict[str, str]:
    """Return the versions of Python and of the packages on which a result depends."""
    versions = {"python": python_version()}
    for name in _PACKAGES:
        try:
            versions[name] = version(name)
        except PackageNotFoundError:
            versions[name] = "unknown"
    return versions


class Folder:
    """A run folder on disk, which holds one study's result or the work done towards it."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @property
    def finished(self) -> bool:
        return (self.path / "summary.json").is_file()

    def manifest(self) -> Entry:
        """Return the content of run.json: the format, the versions and the study's fingerprint."""
        if not (self.path / "run.json").is_file():
            raise InputError(f"{self.path} is not a run folder: it has no run.json.")
        manifest = self.read_json("run.json")
        check_format(self.path, manifest.get("format"))
        return manifest

    @contextmanager
    def held(self) -> Iterator[None]:
        """Lock the folder for the length of the `with` block, so that no other run writes into it.

        A folder that holds files but no run is refused, and is not touched.
        """
        self._holds_a_run()
        new = not self.path.exists()
        with locked(self.path):
            try:
                yield
            except InputError:
                # A run that is refused leaves no empty folder behind.
                if new and {each.name for each in self.path.iterdir()} <= {LOCK_FILE}:
                    shutil.rmtree(self.path, ignore_errors=True)
                raise

    def _holds_a_run(self) -> bool:
        """Return whether a run has been started here. Refuse a path that holds anything else."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file, not a folder. Choose another --out.")
        files = self.path.iterdir() if self.path.is_dir() else ()
        if all(each.suffix == ".partial" or each.name == LOCK_FILE for each in files):
            return False
        if not (self.path / "run.json").is_file():
            raise InputError(
                f"{self.path} already exists, and holds other files. Choose another --out."
            )
        return True

    def check(
        self, study: Entry, fingerprint: str, resume: bool, overwrite: bool, kind: str | None
    ) -> bool:
        """Return whether the folder already holds a run, without changing the folder.

        Raise `InputError` if that run may be neither resumed nor replaced.
        """
        if not self._holds_a_run():
            return False
        if resume:
            if _kind(self.manifest()) != kind:
                raise InputError(f"{self.path} holds another kind of run. Choose another --out.")
            self._check_unchanged(study, fingerprint)
        elif not overwrite:
            raise InputError(
                f"{self.path} already exists. Choose another --out, or give --resume to finish "
                "its run or --overwrite to replace it."
            )
        return True

    def claim(
        self,
        study: Entry,
        fingerprint: str,
        resume: bool,
        overwrite: bool,
        keep: Collection[Path] = (),
        **more: Any,
    ) -> None:
        """Make the folder ready for this study, or raise `InputError` without touching the folder.

        `keep` lists the files of the study to copy into the folder. `more` goes into run.json.
        """
        if self.check(study, fingerprint, resume, overwrite, _kind(more)):
            if resume:
                return
            self._clear()
        self.path.mkdir(parents=True, exist_ok=True)
        manifest = {
            "format": FORMAT,
            "fingerprint": fingerprint,
            "versions": package_versions(),
            **more,
        }
        write_text(self.path / "run.json", json_text(manifest))
        self._write_study(study, keep)

    def save_part(self, part: Part) -> None:
        """Save a finished batch of runs in parts/, so that --resume need not repeat it."""
        (self.path / "parts").mkdir(exist_ok=True)
        write_records(
            self.path / "parts" / f"{min(part)}.npz",
            "part",
            list(part.values()),
            numbers=list(part),
        )

    def saved_parts(self) -> Part:
        """Return the finished runs in parts/, by number. A damaged file counts as work not yet
        done."""
        done: Part = {}
        for path in sorted((self.path / "parts").glob("*.npz")):
            try:
                records, header = read_records(path, "part")
            except InputError:
                continue
            done |= zip(header["numbers"], records, strict=True)
        return done

    def runs_kept(self) -> int:
        """Return how many runs --resume would not have to repeat, including those in the folders of
        a comparison's plants and controllers."""
        if self.finished:
            return len(self.summary()["runs"])
        if not (self.path / "run.json").is_file():
            return 0
        groups = self.manifest().get("members", {}).values()
        members = [Folder(self.path / name) for group in groups for name in group.values()]
        return len(self.saved_parts()) + sum(member.runs_kept() for member in members)

    def save_recording(self, records: Sequence[RunRecord], labels: Sequence[Condition]) -> None:
        """Write recording.npz, from which the runs can be played back."""
        write_records(self.path / "recording.npz", playback.KIND, records, conditions=labels)

    def save(self, result: Result) -> None:
        """Write a finished result's files, and remove the batches that waited in parts/."""
        content = content_of(result)
        write_csv(self.path / "setpoints.csv", *setpoint_rows(content.summary))
        for name, table in (("history", result.history()), ("energy", result.energy())):
            if len(table):
                write_csv(
                    self.path / f"{name}.csv", list(table.columns), table.itertuples(index=False)
                )
        if content.steps:
            write_steps(self.path / "steps.npz", content.steps)
        self.save_scene(content.scene)
        self.save_summary(content.summary)
        shutil.rmtree(self.path / "parts", ignore_errors=True)

    def save_scene(self, scene: Entry) -> None:
        write_text(self.path / "scene.json", json.dumps(scene))

    def save_summary(self, summary: Entry) -> None:
        write_text(self.path / "summary.json", json_text(summary))

    def open(self) -> Result:
        """Return the finished result that the folder holds."""
        versions, summary = self.manifest()["versions"], self.summary()
        history, timeline = (
            self._numbers("history.csv", 3),
            self._numbers("energy.csv", 4, "field" in summary),
        )
        scene = {"date": self.last_written("summary.json")} | self.read_json("scene.json")
        steps = read_steps(path) if (path := self.path / "steps.npz").is_file() else ()
        return Result(Content(self.study(), versions, summary, history, timeline, scene, steps))

    def last_written(self, *names: str) -> str:
        """Return the latest date on which any of the named files was changed, as YYYY-MM-DD."""
        paths = [self.path / name for name in names]
        return str(date.fromtimestamp(max(each.stat().st_mtime for each in paths if each.exists())))

    def study(self) -> Entry:
        return read_document(self.path / "study.yaml")

    def summary(self) -> Entry:
        if not self.finished:
            raise InputError(f"The run in {self.path} is not finished. Run it again with --resume.")
        return self.read_json("summary.json")

    def read_json(self, name: str) -> Entry:
        try:
            return dict(json.loads((self.path / name).read_bytes()))
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"{self.path / name} is missing or damaged: {error}") from error

    def _numbers(self, name: str, width: int, present: bool = True) -> Any:
        """Return the first `width` columns of a CSV file as an array, or an array without rows if
        `present` is false."""
        if not present:
            return np.empty((0, width))
        try:
            return pd.read_csv(
                self.path / name, float_precision="round_trip", usecols=range(width)
            ).to_numpy(float)
        except (OSError, ValueError) as error:
            raise InputError(f"{self.path / name} is missing or damaged: {error}") from error

    def _write_study(self, study: Entry, keep: Collection[Path] = ()) -> None:
        versions = ", ".join(f"{name} {number}" for name, number in package_versions().items())
        text = study_text(kept(study, self.path, keep))
        write_text(self.path / "study.yaml", f"# Resolved with {versions}.\n{text}")

    def _check_unchanged(self, study: Entry, fingerprint: str) -> None:
        """Refuse to resume if the study, or one of its files, has changed since the run began."""
        if not (self.path / "study.yaml").is_file():
            self._write_study(study)
        if self.manifest()["fingerprint"] != fingerprint:
            before = self.study()
            keys = [key for key in {**before, **study} if before.get(key) != study.get(key)]
            raise InputError(
                f"The study has changed since {self.path} was started "
                f"({', '.join(keys) or 'the content of one of its files'}), so it cannot "
                "be resumed. "
                "Undo the change, or choose another --out."
            )

    def _clear(self) -> None:
        """Remove what a run wrote, and leave whatever else the user has put here."""
        manifest = self.manifest()
        own = _FILES_OF.get(_kind(manifest), ())
        if _kind(manifest) == "calibration" and (self.path / "fitted.yaml").is_file():
            models = re.findall(
                r"models/[\w-]+\.yaml", (self.path / "fitted.yaml").read_text("utf-8")
            )
            own = (*own, *models)
        for name in (*_FILES, *own, *(f"{plot}.png" for plot in PLOT_FILES)):
            (self.path / name).unlink(missing_ok=True)
        shutil.rmtree(self.path / "parts", ignore_errors=True)
        for name in (
            name for group in manifest.get("members", {}).values() for name in group.values()
        ):
            member = Folder(self.path / Path(name).name)
            if (member.path / "run.json").is_file():
                member._clear()
                (member.path / "run.json").unlink()
                if not any(member.path.iterdir()):
                    member.path.rmdir()


PLOT_FILES = ("convergence", "setpoints", "sweep")


def study_text(study: Entry) -> str:
    """Return a study as YAML, with its keys in their given order."""
    return yaml.safe_dump(
        study, sort_keys=False, default_flow_style=None, allow_unicode=True, width=100
    )
