"""The `uplift` job, which measures a toggle trial, or plans one from normal SCADA."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from ..core.arrays import Floats
from ..errors import InputError
from ..files.source import logged_reading, warn
from ..files.writing import json_ready
from ..inputs.series import History
from ..plant import Entry
from ..results import trial_summary
from ..results.analysis import Uplift
from ..results.folder import Folder, package_versions
from ..scada.operation import State
from ..scada.record import Readings
from ..scada.survey import Survey, survey
from ..scada.trial import trial_offsets
from ..scada.uplift.measure import Measurement, Site
from ..scada.uplift.plan import half_widths
from ..scada.uplift.prediction import predict
from ..scada.uplift.toggle import Switches, settling_seconds, toggle_at
from ..scada.uplift.trial import Trial, from_rest
from ..store.archive import FORMAT
from ..study.build.calibrating import for_north
from ..study.build.prepare import fingerprint_of
from ..study.build.scada_assumptions import trial_assumptions
from ..study.build.trial_study import TrialStudy
from .options import Options

_FEWEST_ROWS = 50


def run_uplift(work: TrialStudy, options: Options) -> Uplift:
    """Measure the study's toggle trial, or plan one if its SCADA has no toggle. If `options.out`
    names a folder, the summary is written there."""
    study, folder = work.study.resolved(), Folder(options.out) if options.out else None
    fingerprint = fingerprint_of(work.study, work.log)
    if folder:
        folder.check(study, fingerprint, options.resume, options.overwrite, "uplift")
    with logged_reading() as log:
        figures = _figures(
            work, partial(options.progress, "Measuring" if work.switches else "Planning")
        )
    log.follow(work.log)
    summary = {"format": FORMAT, "agents": list(work.plant.agents), **figures}
    summary |= {
        "assumptions": trial_assumptions(work),
        "warnings": log.warnings,
        "notes": log.notes,
    }
    summary, scene = json_ready(summary), {"date": str(date.today())}
    if folder:
        # The folder is claimed only now, so that SCADA that is refused replaces nothing.
        folder.claim(study, fingerprint, options.resume, options.overwrite, uplift=True)
        folder.save_scene(scene)
        folder.save_summary(summary)
    return Uplift(summary, study, package_versions(), scene)


def _figures(work: TrialStudy, progress: Callable[[float], None]) -> Entry:
    """Return the summary's figures. A plan is made by toggling normal SCADA at random, and
    measuring that as a trial."""
    assert work.study.scada
    progress(0.0)
    scada, farm, seconds = work.scada, work.plant.farm, work.scada.seconds
    block_s = max(60 * work.study.scada.block_minutes, scada.step)
    switches = work.switches or Switches.at_random(
        seconds[0], seconds[-1], block_s, work.study.seed
    )
    toggle = toggle_at(switches, seconds, scada.step, settling := settling_seconds(farm))
    yaw = None if scada.yaw is None or not work.switches else from_rest(scada.yaw, toggle)
    controlled = toggle.known & (toggle.on | ~toggle.settled) & bool(work.switches)
    # The filters are not told the offsets, since they must treat both halves alike.
    seen = survey(
        replace(scada, yaw=None), farm, for_north(work.mast) if work.mast else None, controlled
    )
    if not work.switches:
        _warn_of_steering(seen, scada.yaw)
    trial = Trial.of(seen, toggle, yaw, _at_times(work.mast, seconds) if work.mast else None)
    if min(trial.on.sum(), (~trial.on).sum()) < _FEWEST_ROWS:
        raise InputError(
            f"The trial has only {trial.on.sum():,} usable rows with the control on, and "
            f"{(~trial.on).sum():,} with it off. Each half needs {_FEWEST_ROWS} at the least."
        )
    progress(0.4)
    site = Site(farm, seen.curves, seen.wakes, work.plant.controls.weights, work.table)
    found = Measurement(site, trial, lambda share: progress(0.4 + 0.2 * share))
    model = predict(found, work.plant, work.table) if work.table else None
    progress(0.7)
    if model and not work.switches:
        widths = half_widths(site, trial, lambda share: progress(0.7 + 0.3 * share))
        return trial_summary.planned(work, found, model, widths)
    hours = scada.step / 3600
    used = {
        "days": float(np.ptp(seconds[toggle.known]) + scada.step) / 86_400,
        "blocks": int(toggle.block.max() + 1),
        "hours_on": float(trial.on.sum() * hours),
        "hours_off": float((~trial.on).sum() * hours),
        "hours_settling": float((toggle.known & ~toggle.settled).sum() * hours),
        "settling_minutes": settling / 60,
        "abnormal_share": float((trial.states[found.energy > 0] > State.CALM).mean()),
    }
    summary = trial_summary.measured(work, found, model) | {"trial": used}
    progress(1.0)
    return summary


def _warn_of_steering(seen: Survey, yaw: Readings | None) -> None:
    """Warn if SCADA that is taken for normal operation shows a trial's offsets."""
    with logged_reading():
        offsets = trial_offsets(yaw, seen.states == State.NORMAL, seen.farm.layout.names)
    if offsets is not None:
        warn(
            "The SCADA's yaw shows steering, but no toggle was found, so this is a plan. To "
            "measure that trial, name its toggle with `scada.columns: {toggle: …}` or "
            "`scada.toggle`."
        )


def _at_times(mast: History, seconds: Floats) -> Floats:
    """Return the mast's direction and speed at these times, and NaN in the gaps of its record."""
    place = np.searchsorted(mast.seconds, seconds, "right").clip(1) - 1
    near = np.abs(seconds - mast.seconds[place]) <= mast.step_s
    speed = np.interp(seconds, mast.seconds, mast.wind.speed)
    return np.where(near[:, None], np.column_stack([mast.wind.direction[place], speed]), np.nan)
