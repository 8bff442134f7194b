"""The work of the commands `calibrate`, `run`, `compare`, `score`, `uplift` and `check`."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import cast

from ..files.writing import json_text
from ..jobs.options import Options
from ..jobs.score import run_either
from ..results.comparison import summary_of
from ..results.folder import Folder
from ..runner.workers import Resources
from ..study.build.assumptions import assumptions
from ..study.build.comparing import ComparisonStudy
from ..study.build.prepare import Prepared, prepare
from ..study.build.simulating import forecast
from ..study.build.sweep import Sweep, prepare_comparison, swept_keys
from ..study.schema.study import Study, unchecked_content
from .display import progress_bar, show_assumptions, show_remarks, show_summary
from .process import resume_garbage_collection
from .work import Work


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
    """Read and prepare the study at `path` for the command `compare` or `run`."""
    read = prepare_comparison if command == "compare" else prepare
    return work_of(read(path, overrides, release=options.release))


def work_of(study: Prepared | ComparisonStudy | Sweep) -> Work:
    """Return the work of running a study, a comparison or a sweep."""
    run = partial(run_either, study)
    if isinstance(study, Sweep):
        return Work(run, sum(each.runs for each in study.cells))
    groups = [{"": study}] if isinstance(study, Prepared) else study.members.values()
    jobs = [each.job for group in groups for each in group.values()]
    return Work(run, sum(len(job.labels) for job in jobs), any(job.simulator for job in jobs))


def execute(read: Callable[[], Work], options: Options, as_json: bool, draw: bool) -> None:
    """Run the study that `read` returns, with a progress bar, and print its summary and warnings.

    `as_json` prints the summary as JSON, and `draw` also writes the report. If the command is
    interrupted, or fails for a lack of memory or an error of the operating system, the user is told
    which results are kept.
    """
    assert options.out
    total, result, page, out = None, None, None, options.out
    work: Work | None = None

    def kept() -> str:
        if total and work and work.simulated:
            return "Finished simulations are kept. Run the same command with --resume to go on."
        if work and work.all_or_nothing and result is None:
            return "It had not finished, so nothing new is kept. Run the same command again."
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
                    total = total or work.runs
                    show(label, share)

                result = work.run(replace(options, progress=progress))
            if draw:
                from ..report.page import write_page

                total = work.runs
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
        if "calibration" in summary and summary["models"]:
            print(f"Make a table for this farm with: windzfo run {options.out / 'fitted.yaml'}")
    show_remarks(summary["warnings"], summary["notes"])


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
        show_assumptions(assumptions(first))
        show_remarks([*sweep.log.warnings, *first.warnings, *first.log.warnings], first.log.notes)
        return
    study = Study.load(path, overrides)
    if study.scada:
        from .scada import check_scada

        check_scada(path, overrides)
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
        show_assumptions(assumptions(prepared) | ({"time": forecast(job)} if job.simulator else {}))
    show_remarks(
        [each for own in members.values() for each in (*own.warnings, *own.log.warnings)],
        [note for prepared in members.values() for note in prepared.log.notes],
    )


def _counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 run" or "1,200 runs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
