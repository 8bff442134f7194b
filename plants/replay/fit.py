"""How a surface lies among its recorded cases, for the report."""

from collections.abc import Sequence

import numpy as np

from windzfo.core.arrays import Floats
from windzfo.farm.controls import NORMAL
from windzfo.plant import Entry

from .surface import Surface

_MOST_CUTS = 6
_MOST_CASES = 1000
_NEAR = 0.01


def describe_fit(
    surface: Surface, optimum: Floats, turbines: Sequence[str], weights: Floats
) -> Entry:
    """Cuts through the optimum along the setpoints that it moves most, and where it meets an end
    of the recorded range. Normal operation is no such end."""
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
