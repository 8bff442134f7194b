"""The summary of a study: its runs, and what they add up to."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..evaluation import scoring
from ..evaluation.drives import drive_figures
from ..evaluation.energy import field_figures
from ..evaluation.fatigue import fatigue_figures, net_gain
from ..evaluation.loads import load_figures
from ..evaluation.rule_costs import rule_costs
from ..evaluation.totals import totals
from ..farm.derating import PROPORTIONAL
from ..farm.plants import FarmPlant
from ..field.tracking import over_the_trials
from ..files.writing import json_ready
from ..plant import Entry, Review
from ..runner.closed_loop import ClosedLoop
from ..runner.job import Job
from ..store.archive import FORMAT
from ..store.finished import RunRecord
from ..store.outcome import Outcomes
from ..study.build.assumptions import assumptions
from ..study.build.prepare import Prepared
from .trials import flat_totals
from .warnings import spread_notes, warnings_about

# The words that complete "A power fraction is a share of", wherever that is explained.
POWER_FRACTION_OF = (
    "the power that the turbine could make in the wind that reaches it under these setpoints, "
    "and not of its rated power"
)


def figures(job: Job, records: Sequence[RunRecord]) -> Entry:
    """Return the summary's runs, and every figure that they add up to."""
    runs = Outcomes(record.outcome for record in records)
    actions = np.array([record.action for record in records])
    entries = [replace(run, supervisor=None, whole_run={}).written() for run in runs]
    summary = {"format": FORMAT, "agents": list(job.plant.agents), "runs": entries}
    each_yields: list[scoring.Yields] = []
    if scoring.stands_for_all_winds(job):
        each_yields = scoring.yields_by_trial(job, scoring.tables_of(job, runs))
    yields = scoring.Yields.mean(each_yields) if each_yields else None
    summary |= _totals(job, records, yields)
    # What the rules cost is not a loss to wakes.
    plain = yields and not (job.field or job.farm.rules)
    if yields and plain and (loss := scoring.wake_loss(job, job.farm, *yields.of_the_farm(job))):
        summary["wake_loss"] = loss
    if job.wind_plant and job.wind_plant.ideal_rotors:
        summary["ideal_rotors"] = True
    if job.vane_error:
        summary["vane_errors"] = scoring.with_vane_errors(job, runs, actions)
    if isinstance(job.plant, FarmPlant) and (job.plant.controls.weights != 1).any():
        summary["weights"] = job.plant.controls.weights.tolist()
    if "induction" in runs[0].setpoints:
        summary |= _derating(job, actions)
    summary |= load_figures(runs)
    if job.model and job.model.rules:
        summary["restrictions"] = rule_costs(job)
    if "yaw" in runs[0].setpoints and {"wind_direction", "wind_speed"} <= runs[0].label.keys():
        summary |= drive_figures(job, runs)
    by_trial: dict[int, list[RunRecord]] = {}
    for record in records:
        by_trial.setdefault(record.outcome.trial, []).append(record)
    if len(by_trial) > 1:
        summary["trials"] = [
            flat_totals(_totals(job, own, each_yields[trial] if each_yields else None))
            for trial, own in by_trial.items()
        ]
    return summary


def _totals(job: Job, records: Sequence[RunRecord], yields: scoring.Yields | None) -> Entry:
    """Return the totals of the given runs, which may be those of one trial or of all trials."""
    runs = Outcomes(record.outcome for record in records)
    found = totals(runs) | ({"delivered": scoring.as_delivered(job, yields)} if yields else {})
    if statuses := [run.supervisor for run in runs if run.supervisor]:
        found["supervisor"] = statuses[0]
        if job.operation.toggle:
            found["uplift"] = statuses[0]["uplift"] | {
                "trials": [own["uplift"] for own in statuses]
            }
    timed = {run: each.timeline for run, each in enumerate(records) if each.timeline is not None}
    if timed:
        found["field"] = field_figures(runs, timed)
    if tracked := [run.whole_run["tracking"] for run in runs if "tracking" in run.whole_run]:
        found["tracking"] = over_the_trials(tracked)
    if job.fatigue:
        found["fatigue"] = fatigue_figures(job, runs, yields)
        found["fatigue"] |= net_gain(found, weight) if (weight := job.fatigue.weight) else {}
    return found


def summarise(prepared: Prepared, summary: Entry, review: Review) -> Entry:
    """Return the whole summary: what `figures` returned, with the study's assumptions, warnings and
    notes."""
    job, log = prepared.job, prepared.log
    if log.dropped_rows:
        summary["dropped_rows"] = log.dropped_rows
    warnings = [*prepared.warnings, *review.warnings, *warnings_about(job, summary), *log.warnings]
    notes = [*log.notes, *spread_notes(job, summary)]
    if (table := job.controller.held_table()) and not isinstance(job, ClosedLoop):
        summary["table"] = table.name
    summary["assumptions"] = assumptions(prepared)
    return dict(
        json_ready(
            summary | review.details | {"warnings": list(dict.fromkeys(warnings)), "notes": notes}
        )
    )


def _derating(job: Job, actions: Floats) -> Entry:
    """Return the summary's entries on derating: what a power fraction means, and what the setpoints
    would gain if thrust fell only in proportion to power."""
    found: Entry = {"power_fraction_of": POWER_FRACTION_OF}
    if job.wind_plant and (other := job.wind_plant.with_derating(PROPORTIONAL)):
        at_bins = scoring.gain_at_bins(replace(job, plant=other), actions)
        found["proportional_derating"] = {"gain": at_bins}
    return found
