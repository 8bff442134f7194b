"""Describing in words what was found in a study's SCADA, so that a misreading shows."""

import numpy as np
import pandas as pd

from ...errors import listing
from ...farm.controls import ControlWishes
from ...farm.layout import Farm
from ...scada.record import Scada
from .assumptions import describe_farm
from .calibrating import Calibrating
from .trial_study import TrialStudy


def _describe_scada(scada: Scada, farm: Farm) -> dict[str, str]:
    first, last = (f"{pd.Timestamp(scada.seconds[end], unit='s'):%Y-%m-%d}" for end in (0, -1))
    optional = ("speed", "pitch", "status", "turbulence", "temperature", "yaw")
    signals = [name for name in optional if getattr(scada, name) is not None]
    return describe_farm(farm, ControlWishes().resolve(farm.layout.names, ["yaw"])) | {
        "data": f"{len(scada.seconds):,} times, {scada.step / 60:.3g} minutes apart, "
        f"from {first} to {last}",
        "signals": ", ".join(["power", "direction", *signals]),
        "columns": "; ".join(f"{role}: {own}" for role, own in scada.columns.items()),
    }


def trial_assumptions(work: TrialStudy) -> dict[str, str]:
    """Return what the analysis of a toggle trial assumes, as a short text for each topic."""
    found, plant = _describe_scada(work.scada, work.plant.farm), work.plant
    if work.table:
        turbulence = np.average(plant.wind.turbulence, weights=plant.wind.weights)
        found["prediction"] = (
            f"{plant.description() or 'the plant'}, at {turbulence:.1%} "
            f"turbulence and with directions that scatter by {plant.direction_std:g}°"
        )
    return found


def scada_assumptions(work: Calibrating) -> dict[str, str]:
    """Return what a calibration assumes, as a short text for each topic."""
    found = _describe_scada(work.scada, work.farm) | {"wake models": listing(work.models)}
    if work.scada.turbulence is None:
        found["turbulence"] = (
            f"{next(iter(work.models.values())).turbulence:.1%}, since none is measured"
        )
    return found
