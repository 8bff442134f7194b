"""The summary of a calibration."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...farm.adjustable import Adjustable
from ...farm.layout import yaw_exponent
from ...files.source import ReadingLog
from ...plant import Entry
from ...scada.calibration.findings import Findings
from ...scada.calibration.models import Fitted
from ...scada.calibration.rotors import YAW_LOSS, with_yaw_loss
from ...scada.operation import State
from ...store.archive import FORMAT
from ...study.build.calibrating import Calibrating
from ...study.build.scada_assumptions import scada_assumptions
from .scene import wake_losses

# A model is far off if it misses the measured loss's interval by this share of that loss.
_FAR = 0.15


def summarise(work: Calibrating, findings: Findings, log: ReadingLog) -> Entry:
    """Return a calibration's summary: the fitted models, the measured wake loss, the north offsets,
    and the share of time that each turbine spent in each state."""
    survey, names = findings.survey, work.farm.layout.names
    north, losses, measured = survey.north, wake_losses(findings), findings.measured_loss
    offsets = [
        {
            "turbine": name,
            "start": pd.Timestamp(survey.scada.seconds[row], unit="s", tz="UTC").isoformat(),
            "offset": round(offset, 2),
            "low": round(offset - min(1.96 * error, 180), 2),
            "high": round(offset + min(1.96 * error, 180), 2),
        }
        for name, own in zip(names, north.vanes.offsets, strict=True)
        for row, offset, error in zip(
            own.starts.tolist(), own.values.tolist(), own.errors.tolist(), strict=True
        )
    ]
    shares: Floats = np.array(
        [np.bincount(own, minlength=len(State)) for own in survey.states.T]
    ) / len(survey.states)
    return {
        "format": FORMAT,
        "calibration": True,
        "agents": list(names),
        "wakes": asdict(findings.wake_test) | {"swapped": [*map(list, findings.wake_test.swapped)]},
        "best": findings.best or None,
        "tied": findings.tied,
        "models": {
            label: _model_entry(work.models[label], own, findings)
            | {"wake_loss_below_rated": losses.get(label)}
            for label, own in findings.models.items()
        },
        "measured_wake_loss_below_rated": measured and measured.loss,
        "measured_wake_loss_interval": measured and measured.interval,
        "north_offsets": offsets,
        "north_error": north.error,
        "reference_difference": north.reference_difference,
        "operation": {state.name.lower(): shares[:, state].round(6).tolist() for state in State},
        "times_compared": len(findings.sample.week),
        "assumptions": scada_assumptions(work),
        "warnings": [*log.warnings, *_far_from_measured(findings, losses)],
        "notes": log.notes,
    }


def _far_from_measured(findings: Findings, losses: dict[str, float]) -> Iterator[str]:
    """Yield a warning if even the best model's wake loss is far from the measured wake loss."""
    measured, modelled = findings.measured_loss, losses.get(findings.best)
    if not measured or modelled is None or findings.wake_test.verdict != "shown":
        return
    if abs(modelled - measured.loss) > 1.96 * measured.error + _FAR * abs(measured.loss):
        yield (
            f"Even fitted, {findings.best} loses {modelled:.1%} to wakes where the SCADA shows "
            f"{measured.loss:.1%}. Do not trust its wake loss or its gains. Check the layout's "
            "scale and the rotor's diameter, or fit other models."
        )


def _model_entry(model: Adjustable, fitted: Fitted, findings: Findings) -> Entry:
    """Return one fitted model's entry in the summary: its errors, wake loss and parameters."""
    estimate = fitted.estimate
    parameters = model.values(estimate.factors)
    if YAW_LOSS in estimate.factors:
        parameters["cosine_loss_exponent_yaw"] = yaw_exponent(
            with_yaw_loss(model.farm, estimate.factors).turbines[0]
        )
    return {
        "error": fitted.errors_by_step.get("terrain"),
        "error_unfitted": fitted.errors_by_step.get("unfitted"),
        "errors_by_step": fitted.errors_by_step,
        "wake_loss": fitted.wake_loss(findings.survey.curves, findings.wind),
        "parameters": parameters | {"direction_std": round(estimate.spread, 2)},
        "factors": {
            name: {"factor": round(factor, 3), "error": round(estimate.errors[name], 3)}
            for name, factor in estimate.factors.items()
        },
        "levels": np.exp(estimate.terrain[:, 0]).round(4).tolist(),
        "harmonics": estimate.order,
    }
