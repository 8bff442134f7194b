"""Comparing wake models and controllers."""

import copy
import hashlib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..farm.controls import UnsupportedControlError
from ..files.source import blamed_on, logged_reading
from ..files.writing import json_ready
from ..plant import Entry
from ..store.archive import FORMAT
from ..study.prepare import Prepared, prepare
from ..study.schema import Study, StudySource
from .folder import Folder, package_versions
from .result import Result, content_of
from .running import Options, run_prepared
from .transfer import transfer_matrix

Groups = dict[str, dict[str, Any]]
"""Something for each label of "plants" and of "controllers"."""


@dataclass(frozen=True, repr=False)
class Comparison:
    """A finished comparison. `plants` and `controllers` hold each label's own result."""

    plants: dict[str, Result]
    controllers: dict[str, Result]
    _summary: Entry
    _study: Entry
    _versions: dict[str, str]

    def summary(self) -> Entry:
        """What `--json` prints."""
        return copy.deepcopy(self._summary)

    def transfer(self) -> pd.DataFrame:
        """A row for each pair of plants. Where `gain` is NaN, `reason` says why."""
        reasons = self._summary.get("unscored", {})
        rows = [
            (tuned, scored, np.nan if gain is None else gain, reasons.get(tuned, {}).get(scored))
            for tuned, gains in self._summary.get("transfer", {}).items()
            for scored, gain in gains.items()
        ]
        table = pd.DataFrame(rows, columns=["tuned_on", "scored_on", "gain", "reason"])
        if delivered := self._summary.get("delivered_transfer"):
            gains = [gain for row in delivered.values() for gain in row.values()]
            table["delivered"] = np.array(gains, dtype=float)
        return table

    def runs(self) -> pd.DataFrame:
        """The results' `runs()`, with the column `plant` or `controller`."""
        return self._joined(Result.runs)

    def history(self) -> pd.DataFrame:
        """The results' `history()`, with the column `plant` or `controller`."""
        return self._joined(Result.history)

    def _joined(self, table: Callable[[Result], pd.DataFrame]) -> pd.DataFrame:
        groups = {"plant": self.plants, "controller": self.controllers}
        return pd.concat(
            [
                table(result).assign(**{key: label})
                for key, group in groups.items()
                for label, result in group.items()
            ],
            ignore_index=True,
        )


def summary_of(result: Result | Comparison) -> Entry:
    """The summary itself, which is large and must not be changed, and not a copy."""
    return result._summary if isinstance(result, Comparison) else content_of(result).summary


def provenance(result: Result | Comparison) -> tuple[Entry, dict[str, str]]:
    """The resolved study, and the packages' versions."""
    if isinstance(result, Comparison):
        return result._study, result._versions
    return content_of(result).study, content_of(result).versions


@dataclass(frozen=True)
class Contest:
    """A comparison with every file read."""

    study: Study
    members: Groups
    refused: dict[str, str]
    """Why a plant can act on none of the study's controls."""


def prepare_comparison(source: StudySource, overrides: Sequence[str] = ()) -> Contest:
    with logged_reading() as log:
        study = Study.load(source, overrides)
    block = study.compare
    if not block or not (block.plants or block.controllers):
        raise InputError(
            "compare is missing or empty. Add `compare: {plants: {LABEL: PLANT, …}}`, "
            "`compare: {controllers: {LABEL: CONTROLLER, …}}` or both."
        )
    single = study.model_copy(update={"compare": None})
    members: Groups = {"plants": {}, "controllers": {}}
    refused = {}
    for label, plant in block.plants.items():
        with blamed_on(f"compare.plants.{label}"):
            try:
                members["plants"][label] = _with_its_controls(
                    single.model_copy(update={"plant": plant})
                )
            except UnsupportedControlError as error:
                refused[label] = error.reason
    if refused and not members["plants"]:
        raise InputError(f"controls: no plant can act on them: {'; '.join(refused.values())}.")
    shared = study.plant or next((each.study.plant for each in members["plants"].values()), None)
    for label, controller in block.controllers.items():
        members["controllers"][label] = prepare(
            single.model_copy(update={"plant": shared, "controller": controller})
        )
    for prepared in (each for group in members.values() for each in group.values()):
        prepared.log.notes[:0] = log.notes
    return Contest(study, members, refused)


def _with_its_controls(study: Study) -> Prepared:
    """A plant is tuned with those of the study's controls that it can act on."""
    try:
        return prepare(study)
    except UnsupportedControlError as error:
        rest = {
            name: bounds for name, bounds in (study.controls or {}).items() if name != error.control
        }
        if not rest:
            raise
        farm = study.farm
        if farm:
            ranges = {
                name: {key: own[key] for key in own if key in rest}
                for name, own in farm.ranges.items()
            }
            farm = farm.model_copy(update={"ranges": ranges})
        prepared = _with_its_controls(study.model_copy(update={"controls": rest, "farm": farm}))
        prepared.warnings.append(f"Tuned without {error.control}, because {error.reason}.")
        return prepared


def run_comparison(contest: Contest, options: Options) -> Comparison:
    study, folder = contest.study.resolved(), Folder(options.out) if options.out else None
    names = {
        group: {
            label: f"{group[:-1]}-{number}-{re.sub(r'[^A-Za-z0-9_-]+', '_', label)[:40]}"
            for number, label in enumerate(members, 1)
        }
        for group, members in contest.members.items()
    }
    if folder:
        prints = [
            (label, each.fingerprint())
            for group in contest.members.values()
            for label, each in group.items()
        ]
        fingerprint = hashlib.sha256(repr((prints, contest.refused)).encode()).hexdigest()
        folder.claim(study, fingerprint, options.resume, options.overwrite, members=names)

    results: Groups = {group: {} for group in contest.members}
    for group, members in contest.members.items():
        for label, prepared in members.items():
            out = folder.path / names[group][label] if folder else None
            results[group][label] = run_prepared(prepared, replace(options, out=out), label)
    summary = json_ready(_summary(contest, results))
    if folder:
        folder.save_summary(summary)
    return Comparison(results["plants"], results["controllers"], summary, study, package_versions())


def open_comparison(folder: Folder) -> Comparison:
    manifest, summary = folder.manifest(), folder.summary()
    plants, controllers = (
        {
            label: Folder(folder.path / name).open()
            for label, name in manifest["members"][group].items()
        }
        for group in ("plants", "controllers")
    )
    return Comparison(plants, controllers, summary, folder.study(), manifest["versions"])


def _summary(contest: Contest, results: Groups) -> Entry:
    summary: Entry = {"format": FORMAT, "agents": [], "runs": []}
    warnings, notes = [], []
    for group, members in results.items():
        for label, result in members.items():
            own = dict(content_of(result).summary)
            summary["agents"] = summary["agents"] or own["agents"]
            summary["runs"] += [run | {group[:-1]: label} for run in own["runs"]]
            warnings += [f"{label}: {warning}" for warning in own["warnings"]]
            notes += own["notes"]
            shared = ("format", "agents", "runs", "warnings", "notes")
            totals = {key: value for key, value in own.items() if key not in shared}
            used = float(np.mean([run["evaluations"] for run in own["runs"]]))
            summary.setdefault(group, {})[label] = totals | {"evaluations": used}
    if contest.study.compare and contest.study.compare.plants:
        jobs = {label: prepared.job for label, prepared in contest.members["plants"].items()}
        tuned = {label: content_of(result).summary for label, result in results["plants"].items()}
        labels = list(contest.study.compare.plants)
        summary |= transfer_matrix(labels, jobs, tuned, contest.refused)
    return summary | {"warnings": warnings, "notes": list(dict.fromkeys(notes))}
