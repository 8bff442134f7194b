"""The `calibrate` job, which fits wake models to a study's SCADA and writes them to a folder."""

from datetime import date
from functools import partial

from ..exports.calibration import write_files
from ..files.source import logged_reading
from ..files.writing import json_ready
from ..results.calibration.result import Calibration, open_calibration
from ..results.calibration.scene import describe
from ..results.calibration.summary import summarise
from ..results.folder import Folder, package_versions
from ..scada.calibration.findings import calibrate
from ..study.build.calibrating import Calibrating
from ..study.build.prepare import fingerprint_of
from .options import Options


def run_calibration(work: Calibrating, options: Options) -> Calibration:
    """Fit the study's wake models to its SCADA, and return the calibration.

    If `options.out` names a folder, the fitted models and the summary are written there. Resuming a
    finished calibration only opens it.
    """
    study, folder = work.study.resolved(), Folder(options.out) if options.out else None
    fingerprint = fingerprint_of(work.study, work.log)
    if folder:
        folder.check(study, fingerprint, options.resume, options.overwrite, "calibration")
        if options.resume and folder.finished:
            return open_calibration(folder)
    progress = partial(options.progress, "Calibrating")
    progress(0.0)
    with logged_reading() as log:
        findings = calibrate(
            work.scada, work.models, work.reference, options.resources.each, progress
        )
    log.follow(work.log)
    summary = json_ready(summarise(work, findings, log))
    scene = json_ready(describe(findings) | {"date": str(date.today())})
    if folder:
        # The folder is claimed only after the fit, so that refused SCADA replaces no earlier
        # result.
        folder.claim(study, fingerprint, options.resume, options.overwrite, calibration=True)
        write_files(folder, work, findings, summary)
        folder.save_scene(scene)
        folder.save_summary(summary)
    return Calibration(summary, study, package_versions(), scene)
