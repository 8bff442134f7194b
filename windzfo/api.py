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
    """Run a study, and return its result.

    Args:
        study: The path of a YAML file, a dict with the same keys, or a `Study`.
        plant: A plant of your own, which takes the place of the study's plant.
        out: The run folder in which to save the result and its report. By default nothing is saved.
        workers: The number of processes to use, each on one core. By default the work stays in this
            process. In a script, a call with several workers must stand under
            `if __name__ == "__main__":`.
        scheduler: The address of a Dask scheduler, to run on a cluster in place of `workers`.
        resume: Whether to finish the interrupted run that `out` holds.
        overwrite: Whether to replace the run that `out` already holds.

    Returns:
        A `Result`, which holds the setpoints and what they gain over normal operation.

    >>> import windzfo
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270], "speeds": [8]}
    >>> result = windzfo.run({"farm": farm, "wind": wind, "evaluations": 20})
    >>> result.summary()["gain"] > 0
    True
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
    """Run a study on each plant and with each controller of its `compare` block.

    With `compare.over`, the comparison is a sweep: the study also runs for each combination of the
    values listed there.

    Args:
        study: The path of a YAML file, a dict with the same keys, or a `Study`.
        out: The run folder in which to save the result and its report. By default nothing is saved.
        workers: The number of processes to use, each on one core. By default the work stays in this
            process. In a script, a call with several workers must stand under
            `if __name__ == "__main__":`.
        scheduler: The address of a Dask scheduler, to run on a cluster in place of `workers`.
        resume: Whether to finish the interrupted run that `out` holds.
        overwrite: Whether to replace the run that `out` already holds.

    Returns:
        A `Comparison`, which holds the result of each plant and controller.

    >>> import windzfo
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270], "speeds": [8]}
    >>> both = {"controllers": {"zfo": {"kind": "zfo"}, "spsa": {"kind": "spsa"}}}
    >>> windzfo.compare({"farm": farm, "wind": wind, "evaluations": 20, "compare": both})
    <Comparison of zfo, spsa>
    """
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
    """Return what a given look-up table gains in a study's farm and wind, without tuning the table.

    Args:
        study: The path of a YAML file, a dict with the same keys, or a `Study`.
        table: The look-up table of setpoints, as a file or a DataFrame.
        beside_tuned: Whether also to tune the study's own table, and compare the two under the
            labels "given" and "tuned".
        vane_error: An error of the wind vane in degrees. The table is then also scored with the
            true direction that far to either side of the reported one.
        yaw_sign: "clockwise" if the table's positive yaw is clockwise seen from above, or
            "anticlockwise", which is FLORIS's sign.
        out: The run folder in which to save the result and its report. By default nothing is saved.
        workers: The number of processes to use, each on one core. By default the work stays in this
            process. In a script, a call with several workers must stand under
            `if __name__ == "__main__":`.
        scheduler: The address of a Dask scheduler, to run on a cluster in place of `workers`.
        resume: Whether to finish the interrupted run that `out` holds.
        overwrite: Whether to replace the run that `out` already holds.

    Returns:
        A `Comparison` if `beside_tuned` is true or the study has `compare.plants`, and otherwise a
        `Result`.

    >>> import pandas as pd, windzfo
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270], "speeds": [8]}
    >>> table = pd.DataFrame(
    ...     {"wind_direction": 270, "wind_speed": 8, "turbine": ["T01", "T02"], "yaw": [20, 0]}
    ... )
    >>> windzfo.score({"farm": farm, "wind": wind}, table).summary()["gain"] > 0
    True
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
    """Fit wake models to the SCADA that a study names under `scada`.

    With `out`, the run folder gets the fitted models, a report, and fitted.yaml, which is a study
    of the fitted farm that is ready to run.

    Args:
        study: The path of a YAML file, a dict with the same keys, or a `Study`.
        out: The run folder in which to save the result and its report. By default nothing is saved.
        workers: The number of processes to use, each on one core. By default the work stays in this
            process. In a script, a call with several workers must stand under
            `if __name__ == "__main__":`.
        scheduler: The address of a Dask scheduler, to run on a cluster in place of `workers`.
        resume: Whether to finish the interrupted run that `out` holds.
        overwrite: Whether to replace the run that `out` already holds.

    Returns:
        A `Calibration`, whose summary holds the fitted models, their errors and each turbine's
        north offset.

    >>> import windzfo
    >>> summary = windzfo.calibrate("examples/calibrate.yaml").summary()
    >>> 0 < summary["models"][summary["best"]]["wake_loss"] < 0.5
    True
    """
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
    """Measure what a toggle trial gained, or plan a trial from SCADA that has no toggle.

    In a toggle trial the farm switches its control on and off, so that the energy with and without
    the control can be compared.

    Args:
        study: The path of a YAML file, a dict with the same keys, or a `Study`. It names the farm's
            SCADA under `scada`.
        table: The look-up table that the trial followed or will follow, as a file or a DataFrame. A
            plan needs a table. For a measured trial, the table gives the predicted gain.
        yaw_sign: "clockwise" if the table's positive yaw is clockwise seen from above, or
            "anticlockwise", which is FLORIS's sign.
        out: The run folder in which to save the result and its report. By default nothing is saved.
        overwrite: Whether to replace the run that `out` already holds.

    Returns:
        An `Uplift`, whose summary holds either the measured gain with its 95% interval, or the
        plan.

    >>> import windzfo
    >>> trial = windzfo.uplift("examples/uplift.yaml", "examples/data/trial_table.csv.gz")
    >>> measured = trial.summary()["uplift"]
    >>> measured["low"] < measured["gain"] < measured["high"]
    True
    """
    options = _options(out, None, None, False, overwrite)
    work = prepare_trial(study, table, yaw_sign=yaw_sign)
    with options.reserved():
        result = run_uplift(work, options)
        _finish(result, options)
    return result


def load(folder: str | Path) -> Result | Comparison | Calibration | Uplift:
    """Open the result that is saved in a run folder.

    Neither the study's files nor its plugins are needed. The exception is the folder of a live
    link, whose supervisor is built again from the saved study.

    Args:
        folder: The run folder, as it was given to `out`.

    Returns:
        A `Result`, `Comparison`, `Calibration` or `Uplift`, whichever the folder holds.

    >>> import tempfile, windzfo
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270], "speeds": [8]}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result = windzfo.run({"farm": farm, "wind": wind, "evaluations": 20}, out=folder)
    ...     loaded = windzfo.load(folder)
    >>> loaded.summary()["gain"] == result.summary()["gain"]
    True
    """
    opened = Folder(Path(folder))
    if opened.manifest().get("live"):
        return open_live(opened)
    if opened.manifest().get("calibration"):
        return open_calibration(opened)
    if opened.manifest().get("uplift"):
        return open_uplift(opened)
    return open_comparison(opened) if "members" in opened.manifest() else opened.open()


def write_report(result: Result | Comparison | Calibration | Uplift, folder: str | Path) -> Path:
    """Write a result's report, as report.html, into a folder.

    The main plots of a `Result` or a `Comparison` are also written there as PNG files.

    Args:
        result: What `run`, `compare`, `score`, `calibrate`, `uplift` or `load` returned.
        folder: The folder to write into. It is made if it does not exist.

    Returns:
        The path of report.html.

    >>> import tempfile, windzfo
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270], "speeds": [8]}
    >>> result = windzfo.run({"farm": farm, "wind": wind, "evaluations": 20})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     windzfo.write_report(result, folder).name
    'report.html'
    """
    # Imported here, so that a study that draws nothing loads no plotting.
    from .report.page import write_page

    Path(folder).mkdir(parents=True, exist_ok=True)
    return write_page(result, Path(folder))


def build_controller(study: StudySource, *, plant: Plant | None = None) -> Controller:
    """Return a study's controller, for you to drive in your own loop by `ask` and `tell`.

    Args:
        study: The path of a YAML file, a dict with the same keys, or a `Study`.
        plant: A plant of your own, which takes the place of the study's plant.

    Returns:
        A `Controller` that has one run for each wind condition and trial of the study.

    >>> import windzfo
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270], "speeds": [8]}
    >>> study = {"farm": farm, "wind": wind, "evaluations": 20}
    >>> controller, plant = windzfo.build_controller(study), windzfo.build_plant(study)
    >>> controller.tell(plant.measure(controller.ask()))
    >>> controller.recommend().shape  # One run, and the yaw of two turbines.
    (1, 2)
    """
    job = prepare(study, plant=plant, ask_tell=True).job
    return job.start(
        job.observed(range(len(job.labels)))[0].problem, job.seeds(range(len(job.labels)))
    )


def build_plant(study: StudySource) -> Plant:
    """Return a study's plant, to measure the actions that `build_controller`'s controller asks for.

    Args:
        study: The path of a YAML file, a dict with the same keys, or a `Study`.

    Returns:
        A `Plant` with the same runs as that controller. Its measurements include the study's
        `noise` and the effects of its `field` block.

    >>> import numpy as np, windzfo
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270], "speeds": [8]}
    >>> plant = windzfo.build_plant({"farm": farm, "wind": wind})
    >>> yaw = np.zeros((1, 1, 2))  # One run, one probe and two turbines.
    >>> upwind, downwind = -plant.measure(yaw)[0, 0]  # A turbine's cost is minus its power.
    >>> bool(upwind > downwind)
    True
    """
    job = prepare(study, ask_tell=True).job
    return job.observed(range(len(job.labels)))[0]


def build_supervisor(study: StudySource) -> Supervisor:
    """Return a supervisor that runs a study's controller in closed loop, on measurements that you
    give it.

    The supervisor adds the study's `farm.north_offsets` to the direction that each turbine reports.

    Args:
        study: The path of a YAML file, a dict with the same keys, or a `Study`. It needs no wind
            and no plant.

    Returns:
        A `Supervisor`, whose `step` takes the farm's measurements and returns the setpoints.

    >>> import windzfo
    >>> supervisor = windzfo.build_supervisor({"farm": {"layout": {"row": 2, "spacing": 5}}})
    >>> command = supervisor.step(time=0, power=[1.7e6, 0.5e6], wind_direction=270, wind_speed=8)
    >>> len(command.yaw)
    2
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

    Returns:
        An environment in which one step is one period of the supervisor. An action has a number
        from -1 to 1 for each control of each turbine, which spans that control's range.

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
    """Log a result's warnings, and write its report if there is a run folder."""
    _warn(summary_of(result)["warnings"])
    if options.out:
        write_report(result, options.out)
