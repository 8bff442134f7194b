"""Narrowing the ranges of compared plants to what all of them can be scored in."""

from typing import cast

import numpy as np

from ...core.arrays import Floats
from ...farm.layout import paired_order
from ...farm.plants import FarmPlant, WindPlant
from ..schema.farm_block import FarmBlock
from .prepare import Prepared, prepare


def within_shared_ranges(members: dict[str, Prepared]) -> dict[str, Prepared]:
    """Return the compared studies, each narrowed to the setpoints that all recorded plants cover.

    Otherwise a wake model's tuned setpoints could not be scored on a recording.
    """
    plants = [each.job.plant for each in members.values()]
    recorded = [
        each for each in plants if isinstance(each, FarmPlant) and not isinstance(each, WindPlant)
    ]
    return {label: _narrowed(each, recorded) for label, each in members.items()}


def _narrowed(prepared: Prepared, recorded: list[FarmPlant]) -> Prepared:
    """Return the study prepared again within the `recorded` plants' ranges, if those narrow it."""
    if not isinstance(plant := prepared.job.plant, FarmPlant):
        return prepared
    controls = plant.controls
    low, high = controls.low.copy(), controls.high.copy()
    for other in recorded:
        if other is not plant and len(other.agents) == len(plant.agents):
            order, (least, most) = paired_order(other.agents, plant.agents), _covered(other)
            for place, name in enumerate(other.controls.names):
                if name in controls.names:
                    own = controls.names.index(name)
                    low[:, own] = np.maximum(low[:, own], least[order, place])
                    high[:, own] = np.minimum(high[:, own], most[order, place])
    if (low > high).any() or ((low == controls.low) & (high == controls.high)).all():
        return prepared
    ranges = {
        turbine: dict(zip(controls.names, zip(least, most, strict=True), strict=True))
        for turbine, least, most in zip(plant.agents, low.tolist(), high.tolist(), strict=True)
    }
    farm = (prepared.study.farm or FarmBlock()).model_copy(update={"ranges": ranges})
    narrowed = prepare(prepared.study.model_copy(update={"farm": farm}))
    narrowed.warnings[:] = dict.fromkeys([*narrowed.warnings, *prepared.warnings])
    spans = (
        f"{name} from {least:.3g} to {most:.3g}"
        for name, least, most in zip(controls.names, low.min(0), high.max(0), strict=True)
    )
    narrowed.log.notes.append(
        "Each turbine is tuned within the range that all the compared plants share, which is "
        f"at most {' and '.join(spans)}."
    )
    return narrowed


def _covered(plant: FarmPlant) -> tuple[Floats, Floats]:
    """Return the least and the greatest setpoints that a recording covers in all of its winds."""
    winds = (plant.select(np.array([each])) for each in range(len(plant.conditions)))
    each = [cast(FarmPlant, own).controls for own in winds]
    return np.max([own.low for own in each], axis=0), np.min([own.high for own in each], axis=0)
