"""How much of a gain remains when setpoints tuned on one plant are scored on another."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from ..farm.controls import NORMAL
from ..farm.layout import paired_order
from ..farm.plants import FarmPlant
from ..plant import Entry
from ..runner.job import Job
from ..store.outcome import Outcomes
from . import scoring


class _UnscorableError(Exception):
    """One plant's setpoints cannot be scored on another plant. The error's text says why."""


def transfer_matrix(
    labels: Sequence[str],
    jobs: Mapping[str, Job],
    summaries: Mapping[str, Entry],
    refused: Mapping[str, str],
) -> Entry:
    """Return the summary's entries on what each plant's setpoints gain on every plant.

    `transfer` has the gains at the bins, and `delivered_transfer` the delivered gains if any plant
    has those. Both are indexed [tuned on][scored on] by the plants' `labels`. A pair that cannot be
    scored has None, and `unscored` gives the reason. `refused` has the reason for each plant that
    could not run the study at all.
    """
    gains, delivered = ({label: dict.fromkeys(labels) for label in labels} for _ in range(2))
    reasons: dict[str, dict[str, str]] = {}
    for tuned in labels:
        for scored in labels:
            try:
                if reason := refused.get(tuned) or refused.get(scored):
                    raise _UnscorableError(reason)
                own, job = summaries[tuned], jobs[scored]
                same = tuned == scored and "gain" in own
                gains[tuned][scored] = own["gain"] if same else _gain(own, job)
                if "delivered" in own and scoring.stands_for_all_winds(job):
                    found = own["delivered"] if same else _delivered(own, jobs[tuned], job)
                    delivered[tuned][scored] = found["gain"]
            except _UnscorableError as error:
                reasons.setdefault(tuned, {})[scored] = str(error)
    matrices = {"transfer": gains, "unscored": reasons}
    if any("delivered" in each for each in summaries.values()):
        matrices["delivered_transfer"] = delivered
    return matrices


def _delivered(tuned: Entry, source: Job, job: Job) -> Entry:
    """Return what the tables in the summary `tuned`, which the job `source` made, deliver on the
    plant of `job`."""
    order = paired_order(tuned["agents"], job.plant.agents)
    tables = [
        replace(each, setpoints={name: grid[..., order] for name, grid in each.setpoints.items()})
        for each in scoring.tables_of(
            source, Outcomes.read(tuned["runs"] + tuned.get("unvisited", []))
        )
    ]
    return scoring.delivered(job, tables)


def _gain(tuned: Entry, job: Job) -> float:
    """Return the gain at the bins of the `tuned` summary's setpoints on this job's plant, against
    that plant's own normal operation. Raise `_UnscorableError` if the setpoints do not suit the
    plant."""
    plant, runs = job.plant, Outcomes.read(tuned["runs"])
    if not isinstance(plant, FarmPlant) or "gain" not in tuned:
        raise _UnscorableError("only wind farms have setpoints in common")
    if len(plant.agents) != len(tuned["agents"]):
        raise _UnscorableError("the two plants have different turbines")
    if len(job.labels) != len(runs) or any(
        run.label.get(key, label.get(key)) != label.get(key, run.label.get(key))
        for run, label in zip(runs, job.labels, strict=True)
        for key in ("wind_direction", "wind_speed")
    ):
        raise _UnscorableError("the two plants have different winds")
    for name in runs[0].setpoints.keys() - plant.controls.names:
        raise _UnscorableError(f"this plant does not act on {name}")

    order, given = paired_order(tuned["agents"], plant.agents), runs.setpoints
    normal = np.ones((len(runs), len(order)))
    columns = [given.get(name, NORMAL[name] * normal)[:, order] for name in plant.controls.names]
    actions = np.stack(columns, axis=-1).reshape(len(runs), -1)
    for batch, _ in scoring.scorers(job, range(len(runs))):
        controls = cast(FarmPlant, plant.select(job.conditions(batch))).controls
        beyond = np.abs(controls.space.project(actions[batch]) - actions[batch]) > 0.005
        if beyond.any(where=actions[batch] != controls.normal):
            raise _UnscorableError("the setpoints lie outside this plant's ranges")
    return scoring.gain_at_bins(job, actions)
