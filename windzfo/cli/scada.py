"""The work of the commands that analyse SCADA. The other commands never have to import it."""

from collections.abc import Sequence
from pathlib import Path

from ..jobs.calibrate import run_calibration
from ..jobs.uplift import run_uplift
from ..study.build.calibrating import prepare_calibration
from ..study.build.scada_assumptions import scada_assumptions
from ..study.build.trial_study import prepare_trial
from .display import show_assumptions, show_remarks
from .work import Work


def read_calibration(path: Path, overrides: Sequence[str]) -> Work:
    study = prepare_calibration(path, overrides)
    return Work(
        lambda options: run_calibration(study, options), len(study.models), all_or_nothing=True
    )


def read_trial(
    path: Path, table: Path | None, overrides: Sequence[str], yaw_sign: str | None
) -> Work:
    study = prepare_trial(path, table, overrides, yaw_sign)
    return Work(lambda options: run_uplift(study, options), 1, all_or_nothing=True)


def check_scada(path: Path, overrides: Sequence[str]) -> None:
    """Read a study of SCADA with all its files, and print what was found in them."""
    study = prepare_calibration(path, overrides)
    print(f"{path} is sound, for `windzfo calibrate` or `windzfo uplift`.")
    show_assumptions(scada_assumptions(study))
    show_remarks(study.log.warnings, study.log.notes)
