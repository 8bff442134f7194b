"""Damage-equivalent loads (DELs) and yaw travel, from a turbine's channels."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import rainflow

from windzfo.core.arrays import Floats
from windzfo.plant import Entry

# The usual Wöhler exponents of glass fibre and of welded steel.
_BLADE, _TOWER = 10, 4
_OF_A_FLEXIBLE_TURBINE = {
    "blade root, flapwise": ("RootMyb1", _BLADE),
    "blade root, edgewise": ("RootMxb1", _BLADE),
    "tower base, fore-aft": ("TwrBsMyt", _TOWER),
    "tower base, side-side": ("TwrBsMxt", _TOWER),
}
_TRAVEL = "yaw travel"


def equivalent_load(signal: Floats, seconds: float, exponent: float) -> float:
    """The range that does the same damage in one cycle a second."""
    damage = sum(count * size**exponent for size, _, count, *_ in rainflow.extract_cycles(signal))
    return float((damage / seconds) ** (1 / exponent))


def loads_of(table: pd.DataFrame, hub_height: float) -> dict[str, tuple[float, int]]:
    """Each with the exponent by which it adds up over time."""
    seconds = float(table.index[-1] - table.index[0])
    if "RootMyb1" in table:
        signals = {
            name: (table[key], power) for name, (key, power) in _OF_A_FLEXIBLE_TURBINE.items()
        }
    else:
        signals = {
            "blade root, flapwise (aerodynamic)": (table["B1AeroMy"] / 1e3, _BLADE),
            "tower base, fore-aft (thrust)": (table["RtAeroFxh"] * hub_height / 1e3, _TOWER),
        }
    found = {
        name: (equivalent_load(signal.to_numpy(), seconds, power), power)
        for name, (signal, power) in signals.items()
    }
    return found | {_TRAVEL: (float(turned(table).sum() / seconds * 3600), 1)}


def turned(table: pd.DataFrame) -> "pd.Series[float]":
    """Degrees in each second. A finer step would count the yaw bearing's vibration."""
    heading = pd.Series(np.unwrap(table["NacYaw"], period=360), table.index)
    return heading.groupby(table.index // 1).mean().round(1).diff().abs().fillna(0)


def side_by_side(normal: Sequence[Entry], controlled: Sequence[Entry]) -> list[Entry]:
    """The summary's `loads`, from each turbine's own. A stopped turbine has none."""
    kinds = next(filter(None, normal), {})
    return [
        {"name": name, "unit": "°/h" if name == _TRAVEL else "kN·m", "exponent": exponent}
        | {
            key: [own[name][0] if own else 0.0 for own in turbines]
            for key, turbines in (("baseline", normal), ("tuned", controlled))
        }
        for name, (_, exponent) in kinds.items()
    ]
