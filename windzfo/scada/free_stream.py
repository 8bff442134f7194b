"""Estimating the free-stream wind speed from the unwaked turbines' power and anemometers."""

import numpy as np

from ..core.arrays import Bools, Floats, ratio
from ..farm.curves import Curves
from .operation import NEAR_RATED, State, States
from .record import Readings

# A turbine's power gives its wind speed between these shares of rated power.
LEAST_LOAD, MOST_LOAD = 0.03, 0.85


def mean_of(values: Readings, among: Bools) -> Floats:
    """Return each row's mean of the finite values marked in `among`, and NaN if there are none."""
    among = among & np.isfinite(values)
    return ratio(np.where(among, values, 0).sum(1, float), among.sum(1, float), np.nan)


def free_speed(
    curves: Curves,
    power: Readings,
    states: States,
    speed: Readings | None,
    free: Bools,
    share: Readings,
) -> Floats:
    """Return the free-stream wind speed at each time, in m/s.

    It comes from the unwaked turbines' power where the power curve is steep enough, and otherwise
    from their anemometers, scaled to agree with the power. It is infinite where all that is known
    is that every turbine is at rated power, and 0 where only a calm is known.

    The arrays are (times, turbines). `free` marks the unwaked turbines, and `share` is the part of
    the free wind that each turbine is expected to have.
    """
    load, normal = power / curves.rated.astype(np.float32), states == State.NORMAL
    by_power = curves.speed_of(power, NEAR_RATED) / share
    free_load, found = mean_of(load, free & normal), mean_of(by_power, free & normal)
    known = (free_load > LEAST_LOAD) & (free_load < MOST_LOAD)
    found = np.where(known, found, np.nan)
    if speed is not None:
        scaled = speed / share
        scaled *= _scales(scaled, found, free & normal, free_load)
        for among in (free & normal, free, True):
            found = np.where(np.isnan(found), mean_of(scaled, np.asarray(among)), found)
    # The remaining times have only waked turbines to go by, or only those near their curves' ends.
    found = np.where(np.isnan(found), mean_of(by_power, normal & (load < NEAR_RATED)), found)
    found[np.isnan(found) & normal.any(axis=1)] = np.inf
    found[np.isnan(found) & (states == State.CALM).any(axis=1)] = 0.0
    return found


def _scales(speed: Readings, by_power: Floats, among: Bools, load: Floats) -> Readings:
    """Return the factor that makes each anemometer reading agree with the speed from power.

    Each anemometer has one factor from times of low power and one from times of high power.
    Readings below the median speed take the first, and the others the second.
    """
    scales = []
    for rows in (load < 0.2, load > 0.5):
        both = among[rows] & np.isfinite(speed[rows] + by_power[rows, None])
        above, below = (
            np.where(both, each, 0).sum(0, float) for each in (by_power[rows, None], speed[rows])
        )
        usual = above.sum() / below.sum() if below.any() else 1.0
        scales.append(np.where(both.sum(axis=0) >= 20, ratio(above, below, usual), usual))
    return np.where(
        speed < np.nanmedian(by_power) if np.isfinite(by_power).any() else False, *scales
    ).astype(np.float32)
