"""What the study's wake model says that a table gains in the winds of a trial."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats
from ...farm.controls import NORMAL
from ...farm.plants import WindPlant
from ...farm.wind import Wind, bin_centre
from ...tables.grid import SetpointGrid
from .measure import Measurement

_WINDS_AT_ONCE = 500


class Prediction(NamedTuple):
    """The model's watts in each of the trial's rows: (rows, turbines)."""

    normal: Floats
    added: Floats
    """It is 0 where the turbine was not in normal operation, as the measured gain is."""

    def gain(self, turbines: Floats, rows: Floats | Bools) -> float | None:
        """Return the predicted gain with these weights, or None if they count no energy."""
        normal = float(rows @ (self.normal @ turbines))
        return float(rows @ (self.added @ turbines)) / normal if normal > 0 else None


def predict(found: Measurement, plant: WindPlant, table: SetpointGrid) -> Prediction:
    """Solve the model in bins of 2° by 1 m/s, wherever the table does anything."""
    cells = np.column_stack([bin_centre(found.direction, 2) % 360, found.speed.round()])
    cells, place = np.unique(cells, axis=0, return_inverse=True)
    turbulence = np.average(plant.wind.turbulence, weights=plant.wind.weights)
    wind = Wind(cells[:, 0].copy(), cells[:, 1].clip(1), np.full(len(cells), turbulence))
    read, shape = table.at(wind), (len(cells), len(plant.agents))
    yaw, induction = (
        np.stack([np.full(shape, normal), read.get(name, np.full(shape, normal))], axis=1)
        for name, normal in NORMAL.items()
    )
    moved = np.flatnonzero((np.ptp(yaw, axis=1) + np.ptp(induction, axis=1) > 1e-3).any(axis=1))
    shares = np.zeros(shape, np.float32)
    for rows in np.array_split(moved, len(moved) // _WINDS_AT_ONCE + 1) if len(moved) else ():
        normal, tuned = np.nan_to_num(
            plant.spread_power(wind.take(rows), yaw[rows], induction[rows])
        ).swapaxes(0, 1)
        shares[rows] = (tuned - normal) / np.maximum(normal.mean(axis=1, keepdims=True), 1)
    # The model gives the gain in each wind, and the SCADA how much energy that wind has brought.
    level = (found.energy * found.valid).sum(axis=1) / np.maximum(found.valid.sum(axis=1), 1)
    return Prediction(found.energy, shares[place.ravel()] * level[:, None] * found.stands_for)
