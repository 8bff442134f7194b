"""Checking whether the turbines follow the power curve that the study gives them."""

import numpy as np

from ..core.arrays import Bools, Floats
from ..errors import listing
from ..farm.curves import Curves
from ..farm.layout import Farm
from .record import Readings

# The curve is steep, and so tells the wind, between these shares of rated power.
_STEEP = 0.15, 0.7
# Nacelle anemometers and the air's density explain a ratio of wind speeds up to about this.
_SPEED_RATIO = 1.13
# Power modes of one turbine differ in their rated power by up to about this ratio.
_RATED_RATIO = 1.1
# A turbine has shown its rated power if the share `_AT_TOP` of its powers lie within `_NEAR_TOP` of
# their 99% quantile. A power that still rises with the wind has less than one per cent there.
_AT_TOP, _NEAR_TOP = 0.025, 0.02
# A turbine with fewer usable rows than this is not judged.
_FEWEST_ROWS = 50


def wrong_curve(
    farm: Farm, curves: Curves, power: Readings, speed: Readings | None, normal: Bools
) -> str | None:
    """Return a warning if the measured power curve is far from the given one, and otherwise None.

    The median turbine of each type is judged, so that one bad anemometer or one derated turbine
    does not count. The arrays are (times, turbines), in watts and m/s.
    """
    rows = slice(None, None, len(power) // 20_000 + 1)
    power, normal = power[rows], normal[rows]
    load = power / curves.rated
    tops = np.array([_rated_share(each) for each in load.T])
    ratios = np.full(len(tops), np.nan)
    if speed is not None:
        steep = normal & (load > _STEEP[0]) & (load < _STEEP[1])
        each_row = np.where(steep, speed[rows] / curves.speed_of(power).clip(1), np.nan)
        ratios = np.array([_median(each, _FEWEST_ROWS) for each in each_row.T])
    for kind in np.unique(curves.type):
        own = curves.type == kind
        top, ratio, rated = _median(tops[own]), _median(ratios[own]), curves.rated[own][0] / 1e3
        faults = []
        if max(ratio, 1 / ratio) > _SPEED_RATIO:
            given = curves.speed_for(0.5)[own][0]
            faults.append(
                f"the anemometers read about {ratio * given:.1f} m/s at {rated / 2:,.0f} kW, "
                f"where the curve has {given:.1f} m/s"
            )
        if max(top, 1 / top) > _RATED_RATIO:
            faults.append(
                f"the power reaches {top * rated:,.0f} kW, where the curve ends at {rated:,.0f} kW"
            )
        if faults:
            names = [farm.layout.names[k] for k in np.flatnonzero(own).tolist()]
            whose = "" if own.all() else f" of {listing(names)}"
            return (
                f"The measured power curve{whose} is far from the given one: "
                f"{', and '.join(faults)}. Check that `farm.turbine` is this farm's turbine, and "
                "check the SCADA's units."
            )
    return None


def _rated_share(load: Floats) -> float:
    """Return a turbine's rated power over the given one, or NaN if the wind never showed it."""
    if len(load := load[load > _STEEP[0]]) < _FEWEST_ROWS:
        return np.nan
    top = float(np.quantile(load, 0.99))
    at_top = np.count_nonzero(np.abs(load / top - 1) < _NEAR_TOP)
    return top if top > 1 or at_top > max(_AT_TOP * len(load), _FEWEST_ROWS / 2) else np.nan


def _median(values: Floats, fewest: int = 1) -> float:
    """Return the median of the positive values, or NaN if there are too few."""
    known = values[values > 0]
    return float(np.median(known)) if len(known) >= fewest else np.nan
