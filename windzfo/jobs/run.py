"""The `run` job, which takes a prepared study to its result. Read `run_prepared` first."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from itertools import count
from threading import Thread
from typing import TypeVar

import numpy as np

from ..core.arrays import Floats
from ..errors import log_warning
from ..evaluation.totals import headline_gains, totals
from ..evaluation.uncertainty import gain_range
from ..farm.restrictions import Rules
from ..fatigue.pricing import Pricing
from ..fitting.fit import fit_schedule, rescored, within_rules
from ..fitting.load_limit import within_limit
from ..fitting.unvisited import FilledTable, without_holes
from ..plant import Entry
from ..plugins import OwnController
from ..results.folder import Folder, package_versions
from ..results.result import Content, Result, numbered_rows
from ..results.scene import describe_scene
from ..results.summary import figures, summarise
from ..runner.job import Job, Part
from ..store.finished import RunRecord
from ..store.outcome import Outcomes
from ..study.build.prepare import Prepared
from ..study.build.simulating import forecast
from .options import Options

Value = TypeVar("Value")


@contextmanager
def _in_background(job: Job, work: Callable[[], Value]) -> Iterator[Callable[[], Value]]:
    """Start `work` on another thread, and yield a function that waits for its result.

    If the plant does not allow threads, the yielded function is `work` itself. The thread does not
    hold up Ctrl-C.
    """
    if not job.plant.threaded:
        yield work
        return
    outcome: Future[Value] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    Thread(target=copy_context().run, args=(attempt,), daemon=True).start()
    yield outcome.result


def _still_valid(job: Job, saved: Part) -> Part:
    """Return the saved runs if all of them still have the job's conditions, and otherwise none.

    The conditions can differ because a later release may bin the same files differently, where it
    has corrected their reading.
    """
    labels = job.labels
    same = all(
        run < len(labels) and labels[run].items() <= record.outcome.label.items()
        for run, record in saved.items()
    )
    return saved if same else {}


def _all_runs(job: Job, done: Part, options: Options, label: str, folder: Folder | None) -> Part:
    """Do the job's runs that are not yet `done`, and return all of its runs.

    If there is a `folder`, each batch is saved in it as soon as the batch finishes.
    """
    total, worked, done = len(job.labels), float(len(done)), dict(done)

    def tick(work: float) -> None:
        nonlocal worked
        worked += work
        options.progress(label, min(max(worked, len(done)) / total, 1.0))

    tick(0)
    left = [run for run in range(total) if run not in done]
    with closing(options.resources.run(job, left, tick)) as parts:
        for part in parts:
            if folder:
                folder.save_part(part)
            done |= part
            tick(0)
    return done


def _whole_table(
    job: Job, done: Part, options: Options, label: str
) -> tuple[FilledTable, list[RunRecord], Entry | None]:
    """Make the finished runs into a complete look-up table that obeys the rules and the schedule.

    Return the job extended by the bins that the wind never visited, a record with the final
    setpoints for each of its runs, and the summary's figures on the schedule. Those figures are
    None if no schedule was fitted.
    """
    whole = without_holes(job, [done[run] for run in range(len(job.labels))])
    records = within_rules(whole.job, whole.records)
    if not job.schedule or job.simulator:
        return whole, records, None
    fitting = partial(options.progress, f"{label}: schedule")
    return whole, *fit_schedule(whole.job, records, fitting)


def _within_load_limit(
    job: Job, records: list[RunRecord], options: Options, label: str
) -> tuple[list[RunRecord], Entry]:
    """Return the runs with setpoints that keep the limit on lifetime loads, or come nearest to it.

    The second value holds the gain and the largest load ratio of the table without that limit, for
    the summary. The evaluations spent on tuning again are added to each run's count.
    """
    spent = np.array([each.outcome.evaluations for each in records])
    titles = (f"{label}: loads, pass {number}" for number in count(1))

    def by_trial(runs: list[RunRecord]) -> Floats:
        actions = np.array([each.action for each in runs[: len(records)]])
        return actions.reshape(-1, job.trials, actions.shape[1]).swapaxes(0, 1)

    def retune(pricing: Pricing) -> Floats:
        priced, title = replace(job, pricing=pricing), next(titles)
        done = _all_runs(priced, {}, options, title, None)
        spent[:] += [done[run].outcome.evaluations for run in range(len(records))]
        return by_trial(_whole_table(priced, done, options, title)[1])

    gains = headline_gains(job, Outcomes(each.outcome for each in records))
    actions, worst = within_limit(job, by_trial(records), retune)
    actions = actions.swapaxes(0, 1).reshape(len(records), -1)
    records = [
        replace(each, outcome=replace(each.outcome, evaluations=int(evaluations)))
        for each, evaluations in zip(records, spent, strict=True)
    ]
    free = gains | {"worst_share": worst}
    return rescored(job, records, actions, range(len(records))), free


def _cost_of_yaw_rules(job: Job, done: Part, options: Options, label: str) -> float | None:
    """Return how much higher the gain at the bins would be without the farm's restrictions on yaw.

    The wind conditions in which a restriction applies are tuned again without it. The result is
    None if the study has no such restriction, does not control yaw, has no fast wake model, or runs
    in closed loop.
    """
    plant, rules = job.farm, job.farm.rules
    assert rules
    on_yaw = tuple(each for each in rules.restrictions if np.isfinite(each.yaw).any())
    if not (on_yaw and job.model and "yaw" in plant.controls.names) or job.lag:
        return None
    binds = np.isfinite(Rules(rules.turbines, on_yaw).table_bounds(plant.wind).most_yaw)
    others = tuple(replace(each, yaw=(-np.inf, np.inf)) for each in rules.restrictions)
    free = replace(job, plant=plant.under(replace(rules, restrictions=others)), record=False)
    kept = {run: each for run, each in done.items() if not binds[run // job.trials].any()}
    again = _all_runs(free, kept, options, f"{label}: without the rules on yaw", None)
    bound, unbound = (
        totals(
            Outcomes(
                each.outcome for each in within_rules(own, [part[run] for run in sorted(part)])
            )
        )
        for own, part in ((job, done), (free, again))
    )
    return max(float(unbound["gain"] - bound["gain"]), 0.0)


def run_prepared(prepared: Prepared, options: Options, label: str = "") -> Result:
    """Run a prepared study and return its result, which is also saved if `options.out` is set.

    The runs are done first, except for those that a resumed folder already holds. Their setpoints
    are then made into a complete table within the study's limits, which is scored and summarised.
    `label` is the text beside the progress bar, and by default the job's `title`.
    """
    job, study = prepared.job, prepared.study.resolved()
    label = label or job.title
    folder = Folder(options.out) if options.out else None
    done: Part = {}
    if folder:
        folder.claim(study, prepared.fingerprint(), options.resume, options.overwrite)
        if isinstance(job.controller, OwnController) and folder.runs_kept():
            log_warning(
                f"The finished runs in {folder.path} are kept. If {job.controller.kind} has "
                f"changed since, which cannot be seen, they are those of its earlier form."
            )
        if folder.finished:
            return folder.open()
        done = _still_valid(job, folder.saved_parts())

    if job.simulator:
        logging.getLogger("windzfo").warning(forecast(job, options.resources.workers))
    total, done = len(job.labels), _all_runs(job, done, options, label, folder)
    whole, table, schedule = _whole_table(job, done, options, label)
    free: Entry = {}
    if job.fatigue and job.fatigue.limit and job.searches:
        table, free = _within_load_limit(whole.job, table, options, label)
    records = table[:total]
    options.progress(f"{label}: checking", 0)
    # The plant's review is slow Python and the figures are mostly compiled code, so the two can run
    # at the same time.
    with _in_background(
        job, lambda: (figures(whole.job, table), describe_scene(job, records))
    ) as scored:
        review = job.review(np.array([each.action for each in records]))
        found, scene = scored()
    if (
        "restrictions" in found
        and (cost := _cost_of_yaw_rules(job, done, options, label)) is not None
    ):
        found["restrictions"]["costs"]["yaw"] = cost
    if free:
        found["fatigue"]["free"] = free
    if schedule:
        free_gain = (free or found.get("delivered", found))["gain"] + schedule.pop("given_up")
        found["schedule"] = {"free_gain": free_gain} | schedule
    options.progress(f"{label}: checking", 1)
    if prepared.other_models is not None and (block := prepared.study.uncertainty):
        (range_progress := partial(options.progress, f"{label}: range"))(0)
        runs, headline = (
            Outcomes(each.outcome for each in table),
            found.get("delivered", found)["gain"],
        )
        found["uncertainty"] = gain_range(
            whole.job, block, prepared.other_models, runs, headline, range_progress
        )
    if whole.axes:
        entries = found["runs"]
        found |= {"runs": entries[:total], "unvisited": entries[total:], "table_axes": whole.axes}
    history = numbered_rows([record.history for record in records], 2)
    timeline = numbered_rows([record.timeline for record in records], 3)
    summary = summarise(prepared, found, review)
    steps = [own for run in range(total) if (own := done[run].steps)]
    scene |= review.scene
    result = Result(Content(study, package_versions(), summary, history, timeline, scene, steps))
    if folder:
        if job.record:
            # Playback checks the controller against its own recommendation, so the recording keeps
            # that and not the fitted table's setpoints.
            recorded = [replace(each, action=done[run].action) for run, each in enumerate(records)]
            folder.save_recording(recorded, job.labels)
        folder.save(result)
    return result
