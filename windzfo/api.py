"""The functions that a script starts from."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pandas import DataFrame

from .control.farm_controller import Period
from .control.supervisor import Supervisor
from .controller import Controller
from .errors import InputError, log_warning, need_extra
from .jobs.calibrate import run_calibration
from .jobs.compare import run_comparison
from .jobs.options import Options
from .jobs.run import run_prepared
from .jobs.score import run_either
from .jobs.uplift import run_uplift
from .plant import Plant
from .registration import ENVIRONMENT, register_environment
from .results.analysis import Uplift, open_uplift
from .results.calibration import Calibration, open_calibration
from .results.comparison import Comparison, open_comparison, summary_of
from .results.folder import Folder
from .results.live import open_live
from .results.result import Result
from .runner.workers import Resources
from .study.build.calibrating import prepare_calibration
from .study.build.comparing import prepare_score
from .study.build.prepare import prepare
from .study.build.supervising import prepare_supervisor
from .study.build.sweep import prepare_comparison
from .study.build.trial_study import prepare_trial
from .study.schema.study import StudySource

if TYPE_CHECKING:
    from gymnasium import Env


def run(
    study: StudySource,
    *,
    plant: Plant | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
) -> Result:
    """Run a study, given as a path, a dict or a `Study`. `plant` is your own, in place of its.

    Nothing is written unless `out` names a run folder.
    """
    options = _options(out, workers, scheduler, resume, overwrite)
    prepared = prepare(study, plant=plant, release=options.release)
    with options.reserved():
        result = run_prepared(prepared, options)
        _finish(result, options)
    return result


def compare(
    study: StudySource,
    *,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
) -> Comparison:
    """Run the study on each plant and with each controller of its `compare` block."""
    options = _options(out, workers, scheduler, resume, overwrite)
    compared = prepare_comparison(study, release=options.release)
    with options.reserved():
        comparison = run_comparison(compared, options)
        _finish(comparison, options)
    return comparison


def score(
    study: StudySource,
    table: str | Path | DataFrame,
    *,
    beside_tuned: bool = False,
    vane_error: float | None = None,
    yaw_sign: str | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
) -> Result | Comparison:
    """What a look-up table gains as it stands, in the study's farm and wind.

    It is a `Comparison` with `compare.plants`, or `beside_tuned`, the study's own table.
    """
    options = _options(out, workers, scheduler, resume, overwrite)
    work = prepare_score(study, table, beside_tuned, vane_error, yaw_sign=yaw_sign)
    with options.reserved():
        result = run_either(work, options)
        _finish(result, options)
    return result


def calibrate(
    study: StudySource,
    *,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
) -> Calibration:
    """Fit wake models to the study's `scada`. `out` gets fitted.yaml, the models and a report."""
    options = _options(out, workers, scheduler, resume, overwrite)
    work = prepare_calibration(study)
    with options.reserved():
        calibration = run_calibration(work, options)
        _finish(calibration, options)
    return calibration


def uplift(
    study: StudySource,
    table: str | Path | DataFrame | None = None,
    *,
    yaw_sign: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> Uplift:
    """Measure what a toggle trial gained, or plan one from SCADA that has no toggle."""
    options = _options(out, None, None, False, overwrite)
    work = prepare_trial(study, table, yaw_sign=yaw_sign)
    with options.reserved():
        result = run_uplift(work, options)
        _finish(result, options)
    return result


def load(folder: str | Path) -> Result | Comparison | Calibration | Uplift:
    """Open a run folder. Neither the study's files nor its plugins are needed."""
    opened = Folder(Path(folder))
    if opened.manifest().get("live"):
        return open_live(opened)
    if opened.manifest().get("calibration"):
        return open_calibration(opened)
    if opened.manifest().get("uplift"):
        return open_uplift(opened)
    return open_comparison(opened) if "members" in opened.manifest() else opened.open()


def write_report(result: Result | Comparison | Calibration | Uplift, folder: str | Path) -> Path:
    """Write report.html and the two main plots into `folder`, and give the page's path."""
    # Imported here, so that a study that draws nothing loads no plotting.
    from .report.page import write_page

    Path(folder).mkdir(parents=True, exist_ok=True)
    return write_page(result, Path(folder))


def build_controller(study: StudySource, *, plant: Plant | None = None) -> Controller:
    """The study's controller, to drive by ask and tell.

    It has a run for each condition and trial.
    """
    job = prepare(study, plant=plant, ask_tell=True).job
    return job.start(
        job.observed(range(len(job.labels)))[0].problem, job.seeds(range(len(job.labels)))
    )


def build_plant(study: StudySource) -> Plant:
    """The study's plant, with its noise and field, for the runs of `build_controller`."""
    job = prepare(study, ask_tell=True).job
    return job.observed(range(len(job.labels)))[0]


def build_supervisor(study: StudySource) -> Supervisor:
    """The study's controller, to run in closed loop. The study needs no wind and no plant.

    Its `farm.north_offsets` are added to the direction that each turbine reports.
    """
    supervision = prepare_supervisor(study)
    _warn(supervision.warnings)
    return supervision.supervisor


def make_env(
    study: StudySource,
    *,
    reward: Callable[[Period, dict[str, Any]], float] | None = None,
    episode_periods: int | None = None,
    random_start: bool = False,
) -> "Env[Any, Any]":
    """Return a study's closed loop as a Gymnasium environment. This needs the extra `gym`.

    Args:
        study: A path, a dict or a `Study`, with `wind.series` and a `field` block.
        reward: A function of the `Period` that has just ended and the step's `info`. By default the
            reward is the farm's measured power as a share of its rated power.
        episode_periods: The steps of an episode. By default it is one pass of the series.
        random_start: Whether each episode starts at a random row of the series.

    >>> import numpy as np, pandas as pd, windzfo
    >>> series = pd.DataFrame({"wind_direction": [270] * 6, "wind_speed": 8})
    >>> row = {"layout": {"row": 2, "spacing": 5}}
    >>> env = windzfo.make_env({"farm": row, "wind": {"series": series}, "field": {}})
    >>> observation, info = env.reset(seed=0)
    >>> observation, reward, terminated, truncated, info = env.step(np.array([0.8, 0.0]))
    >>> bool(info["power"].sum() > info["baseline_power"].sum())
    True
    """
    need_extra("gym", "make_env", "gymnasium")
    import gymnasium

    from .environment import FarmEnv

    register_environment()
    keys = {
        "study": study,
        "reward": reward,
        "episode_periods": episode_periods,
        "random_start": random_start,
    }
    env = FarmEnv(study, reward, episode_periods, random_start)
    env.spec = replace(gymnasium.spec(ENVIRONMENT), kwargs=keys)
    return env


def _options(
    out: str | Path | None,
    workers: int | None,
    scheduler: str | None,
    resume: bool,
    overwrite: bool,
) -> Options:
    if resume and out is None:
        raise InputError("resume needs `out`, the folder of the run to finish.")
    folder = None if out is None else Path(out)
    return Options(
        out=folder, resources=Resources(workers, scheduler), resume=resume, overwrite=overwrite
    )


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        log_warning(warning)


def _finish(result: Result | Comparison | Calibration | Uplift, options: Options) -> None:
    _warn(summary_of(result)["warnings"])
    if options.out:
        write_report(result, options.out)
