"""The work of the commands `calibrate`, `run`, `compare`, `score`, `uplift` and `check`."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import cast

from ..files.writing import json_text
from ..jobs.calibrate import run_calibration
from ..jobs.options import Options
from ..jobs.score import run_either
from ..jobs.uplift import run_uplift
from ..results.analysis import Analysis
from ..results.comparison import Comparison, summary_of
from ..results.folder import Folder
from ..results.result import Result
from ..runner.workers import Resources
from ..study.build.assumptions import assumptions, scada_assumptions
from ..study.build.calibrating import Calibrating, prepare_calibration
from ..study.build.comparing import ComparisonStudy
from ..study.build.prepare import Prepared, prepare
from ..study.build.simulating import forecast
from ..study.build.sweep import Sweep, prepare_comparison, swept_keys
from ..study.build.trial_study import TrialStudy
from ..study.schema.study import Study, unchecked_content
from .display import progress_bar, show_remarks, show_summary
from .process import resume_garbage_collection

Work = Prepared | ComparisonStudy | Sweep | Calibrating | TrialStudy
"""A study that has been read with all its files, and is ready for one of the commands to run."""


def options_of(
    stem: str,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    resume: bool,
    overwrite: bool,
) -> Options:
    """Return the `Options` for a command's flags. Without `out`, `stem` names the run folder."""
    folder, resources = (
        out or default_folder(stem, resume or overwrite),
        Resources(workers, scheduler),
    )
    return Options(out=folder, resources=resources, resume=resume, overwrite=overwrite)


def default_folder(stem: str, existing: bool) -> Path:
    """Return the first of the folders STEM, STEM-2, … that does not exist yet.

    With `existing`, return the last of them that does exist, or STEM if none does.
    """
    last = Path(stem)
    for number in count(2):
        if not last.exists():
            break
        following = Path(f"{stem}-{number}")
        if existing and not following.exists():
            break
        last = following
    return last


def read_study(command: str, path: Path, overrides: Sequence[str], options: Options) -> Work:
    """Read and prepare the study at `path` for the command `calibrate`, `compare` or `run`."""
    if command == "calibrate":
        return prepare_calibration(path, overrides)
    read = prepare_comparison if command == "compare" else prepare
    return read(path, overrides, release=options.release)


def execute(read: Callable[[], Work], options: Options, as_json: bool, draw: bool) -> None:
    """Run the study that `read` returns, with a progress bar, and print its summary and warnings.

    `as_json` prints the summary as JSON, and `draw` also writes the report. If the command is
    interrupted, or fails for a lack of memory or an error of the operating system, the user is told
    which results are kept.
    """
    assert options.out
    total, page, out = None, None, options.out
    work: Work | None = None

    def kept() -> str:
        if total and work and any(each.job.simulator for each in _members(work)):
            return "Finished simulations are kept. Run the same command with --resume to go on."
        return _what_is_kept(out, total)

    try:
        work = read()
        resume_garbage_collection()
        with options.reserved():
            with progress_bar() as show:

                def progress(label: str, share: float) -> None:
                    # Progress is first reported once the folder has been claimed for this study.
                    # Until then `total` stays None, which means that nothing has been run.
                    nonlocal total
                    total = total or _count_runs(work)
                    show(label, share)

                result = _run(work, replace(options, progress=progress))
            if draw:
                from ..report.page import write_page

                total = _count_runs(work)
                page = write_page(result, options.out)
    except KeyboardInterrupt:
        print(f"Interrupted. {kept()}", file=sys.stderr)
        sys.exit(1)
    except (OSError, MemoryError) as error:
        error.add_note(kept())
        raise
    summary = summary_of(result)
    if as_json:
        print(json_text(summary), end="")
    else:
        show_summary(summary)
        print(f"Report: {page}" if page else f"Results: {options.out}")
        if isinstance(work, Calibrating) and summary["models"]:
            print(f"Make a table for this farm with: windzfo run {options.out / 'fitted.yaml'}")
    show_remarks(summary["warnings"], summary["notes"])


def _run(work: Work, options: Options) -> Result | Comparison | Analysis:
    if isinstance(work, Calibrating):
        return run_calibration(work, options)
    return run_uplift(work, options) if isinstance(work, TrialStudy) else run_either(work, options)


def _count_runs(work: Work) -> int:
    """Return the number of runs in the work. A calibration counts one for each wake model."""
    if isinstance(work, TrialStudy):
        return 1
    if isinstance(work, Calibrating):
        return len(work.models)
    if isinstance(work, Sweep):
        return sum(each.runs for each in work.cells)
    return sum(len(each.job.labels) for each in _members(work))


def _members(work: Work) -> list[Prepared]:
    """Return the prepared studies of a comparison or a single run, and none for other work."""
    if isinstance(work, ComparisonStudy):
        return [each for group in work.members.values() for each in group.values()]
    return [work] if isinstance(work, Prepared) else []


def _what_is_kept(out: Path, total: int | None) -> str:
    """Return a message that says which results the folder `out` holds after an early stop.

    `total` is the number of runs in the study, or None if the study had not started.
    """
    if total is None:
        return "Nothing had been run yet."
    folder = Folder(out)
    if folder.finished:
        return f"All results are kept in {out}. `windzfo report {out}` draws their report."
    if kept := folder.runs_kept():
        return (
            f"{kept:,} of {_counted(total, 'run')} had finished, and are kept in {out}. Run the "
            "same command with --resume to do the rest."
        )
    return "No run had finished, so nothing is kept. --resume would start again from the beginning."


def check_study(path: Path, overrides: Sequence[str]) -> None:
    """Read a study and all its files without running it, and print what would run, with its
    assumptions and warnings."""
    members: dict[str, Prepared] = {}
    if swept_keys(*unchecked_content(path, overrides)):
        sweep = cast(Sweep, prepare_comparison(path, overrides))
        print(f"{path} is sound, for `windzfo compare`. {sweep.size()} The first study has:")
        first = sweep.cells[0].prepared()
        _show_assumptions(assumptions(first))
        show_remarks([*sweep.log.warnings, *first.warnings, *first.log.warnings], first.log.notes)
        return
    study = Study.load(path, overrides)
    if study.scada:
        work = prepare_calibration(path, overrides)
        print(f"{path} is sound, for `windzfo calibrate` or `windzfo uplift`.")
        _show_assumptions(scada_assumptions(work))
        show_remarks(work.log.warnings, work.log.notes)
        return
    if study.plant or not study.compare:
        members[""] = prepare(path, overrides)
    if study.compare:
        groups = cast(ComparisonStudy, prepare_comparison(path, overrides)).members.values()
        members |= {f"{label}: ": each for group in groups for label, each in group.items()}
    print(f"{path} is sound.")
    for label, prepared in members.items():
        job, study = prepared.job, prepared.study
        budget = _counted(job.budget, "evaluation") if job.budget else "one pass of the series"
        print(
            f"{label}{job.controller.kind} on {study.plant and study.plant.kind}: "
            f"{_counted(len(job.plant.agents), 'agent')}, "
            f"{_counted(len(job.plant.conditions), 'condition')}, "
            f"{_counted(job.trials, 'trial')}, {budget}."
        )
        _show_assumptions(
            assumptions(prepared) | ({"time": forecast(job)} if job.simulator else {})
        )
    show_remarks(
        [each for own in members.values() for each in (*own.warnings, *own.log.warnings)],
        [note for prepared in members.values() for note in prepared.log.notes],
    )


def _show_assumptions(found: dict[str, str]) -> None:
    for name, text in found.items():
        print(f"  {name:13}{text}")


def _counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 run" or "1,200 runs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
