"""The report's data on how well a response surface fits its recorded cases."""

from collections.abc import Sequence

import numpy as np

from windzfo.core.arrays import Floats
from windzfo.farm.controls import NORMAL
from windzfo.plant import Entry

from .surface import Surface

# The most cuts through the surface, and the most recorded cases, that the report draws.
_MOST_CUTS = 6
_MOST_CASES = 1000
# An optimum within this share of the recorded range from one of its ends lies at that end.
_NEAR = 0.01


def describe_fit(
    surface: Surface, optimum: Floats, turbines: Sequence[str], weights: Floats
) -> Entry:
    """Return the report's data on a response surface and the optimum that was found on it.

    The data are cuts through the optimum along the setpoints that it moves most, the recorded and
    the leave-one-out farm powers, and the setpoints that lie at an end of their recorded range. An
    end that is normal operation is not listed.
    """
    names = [(control, turbine) for control in NORMAL for turbine in turbines]
    ranges, normal = surface.high - surface.low, np.repeat(list(NORMAL.values()), len(turbines))
    varied = np.flatnonzero(ranges)
    moved = np.abs(optimum - normal)[varied] / ranges[varied]
    inside = np.minimum(optimum - surface.low, surface.high - optimum)[varied] / ranges[varied]
    cases, cuts = slice(None, None, len(surface.actions) // _MOST_CASES + 1), []
    for k in np.sort(varied[np.argsort(-moved, kind="stable")[:_MOST_CUTS]]):
        line = np.tile(optimum, (25, 1))
        line[:, k] = np.linspace(surface.low[k], surface.high[k], len(line))
        cuts.append(
            {
                "setpoint": names[k],
                "optimum": float(optimum[k]),
                "along": line[:, k].tolist(),
                "power_w": (surface(line) @ weights).tolist(),
                "cases": surface.actions[cases, k].tolist(),
            }
        )
    known = np.isfinite(surface.left_out[1])
    return {
        "cuts": cuts,
        "cases_power_w": (surface.power[cases] @ weights).tolist(),
        "left_out_w": [each[known].tolist() for each in surface.left_out],
        "at_edge": [
            [*names[k], float(optimum[k])] for k in varied[(inside < _NEAR) & (moved > 2 * _NEAR)]
        ],
    }
