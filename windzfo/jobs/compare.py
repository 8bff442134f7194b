"""The `compare` job, which runs a study on each of several plants and controllers."""

import hashlib
import re
from dataclasses import replace

import numpy as np

from ..evaluation.transfer import transfer_matrix
from ..files.writing import json_ready
from ..plant import Entry
from ..results.comparison import Comparison
from ..results.folder import Folder, package_versions
from ..results.result import content_of
from ..results.warnings import of_the_check
from ..store.archive import FORMAT
from ..study.build.comparing import ComparisonStudy, Groups
from ..study.build.sweep import Sweep
from .options import Options
from .run import run_prepared
from .sweep import run_sweep


def run_comparison(compared: ComparisonStudy | Sweep, options: Options) -> Comparison:
    """Run each member of a comparison, or each study of a sweep, and return the results together.

    If `options.out` names a folder, each member gets a run folder of its own inside it.
    """
    if isinstance(compared, Sweep):
        return run_sweep(compared, options)
    study, folder = compared.study.resolved(), Folder(options.out) if options.out else None
    names = {
        group: {
            label: f"{group[:-1]}-{number}-{re.sub(r'[^A-Za-z0-9_-]+', '_', label)[:40]}"
            for number, label in enumerate(members, 1)
        }
        for group, members in compared.members.items()
    }
    if folder:
        fingerprints = [
            (label, each.fingerprint())
            for group in compared.members.values()
            for label, each in group.items()
        ]
        fingerprint = hashlib.sha256(repr((fingerprints, compared.refused)).encode()).hexdigest()
        folder.claim(study, fingerprint, options.resume, options.overwrite, members=names)

    results: Groups = {group: {} for group in compared.members}
    for group, members in compared.members.items():
        for label, prepared in members.items():
            out = folder.path / names[group][label] if folder else None
            results[group][label] = run_prepared(prepared, replace(options, out=out), label)
    summary = json_ready(_summary(compared, results))
    if folder:
        folder.save_summary(summary)
    return Comparison(results["plants"], results["controllers"], summary, study, package_versions())


def _summary(compared: ComparisonStudy, results: Groups) -> Entry:
    """Return the comparison's summary: all members' runs, each member's totals, and the gains of
    each plant's setpoints on the other plants. A warning names the members that raised it, unless
    there are several members and all of them did."""
    summary: Entry = {"format": FORMAT, "agents": [], "runs": []}
    warned: dict[str, list[str]] = {}
    notes = []
    for group, members in results.items():
        for label, result in members.items():
            own = dict(content_of(result).summary)
            summary["agents"] = summary["agents"] or own["agents"]
            summary["runs"] += [run | {group[:-1]: label} for run in own["runs"]]
            for warning in dict.fromkeys([*own["warnings"], *of_the_check(own)]):
                warned.setdefault(warning, []).append(label)
            notes += own["notes"]
            shared = ("format", "agents", "runs", "unvisited", "table_axes", "warnings", "notes")
            totals = {key: value for key, value in own.items() if key not in shared}
            used = float(np.mean([run["evaluations"] for run in own["runs"]]))
            summary.setdefault(group, {})[label] = totals | {"evaluations": used}
    if compared.transfers and compared.study.compare and compared.study.compare.plants:
        jobs = {label: prepared.job for label, prepared in compared.members["plants"].items()}
        tuned = {label: content_of(result).summary for label, result in results["plants"].items()}
        labels = list(compared.study.compare.plants)
        summary |= transfer_matrix(labels, jobs, tuned, compared.refused)
    count = sum(map(len, results.values()))
    warnings = [
        f"{', '.join(labels)}: " * (len(labels) < count or count == 1) + warning
        for warning, labels in warned.items()
    ]
    return summary | {"warnings": warnings, "notes": list(dict.fromkeys(notes))}
