"""Damage-equivalent loads (DELs) and yaw travel, from a turbine's channels."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import rainflow

from windzfo.core.arrays import Floats
from windzfo.plant import Entry

# The usual Wöhler exponents of glass fibre and of welded steel.
_BLADE, _TOWER = 10, 4
_BLADE_LOADS = {"blade root, flapwise": "RootMyb1", "blade root, edgewise": "RootMxb1"}
_TOWER_LOADS = {"tower base, fore-aft": "TwrBsMyt", "tower base, side-side": "TwrBsMxt"}
_TRAVEL = "yaw travel"


def equivalent_load(signal: Floats, seconds: float, exponent: float) -> float:
    """Return a signal's damage-equivalent load: the range that, at one cycle a second, does the
    same damage under this Wöhler exponent."""
    damage = sum(count * size**exponent for size, _, count, *_ in rainflow.extract_cycles(signal))
    return float((damage / seconds) ** (1 / exponent))


def loads_of(table: pd.DataFrame, hub_height: float) -> dict[str, tuple[float, int]]:
    """Return a turbine's loads in kN·m by name, each with the exponent by which it adds up.

    A rigid blade has only its aerodynamic moment. A rigid tower has no load of its own, so the
    fluctuation of the thrust stands in its place.
    """
    seconds = float(table.index[-1] - table.index[0])
    blade = {name: table[key] for name, key in _BLADE_LOADS.items() if key in table}
    tower = {name: table[key] for name, key in _TOWER_LOADS.items() if key in table}
    blade = blade or {"blade root, flapwise (aerodynamic)": table["B1AeroMy"] / 1e3}
    tower = tower or {"thrust fluctuation × hub height": table["RtAeroFxh"] * hub_height / 1e3}
    found = {
        name: (equivalent_load(signal.to_numpy(), seconds, exponent), exponent)
        for signals, exponent in ((blade, _BLADE), (tower, _TOWER))
        for name, signal in signals.items()
    }
    return found | {_TRAVEL: (float(yaw_travel_per_second(table).sum() / seconds * 3600), 1)}


def yaw_travel_per_second(table: pd.DataFrame) -> "pd.Series[float]":
    """Return the degrees through which the nacelle yaws in each second, in either direction.

    The heading is averaged over each second, because a finer step would count the yaw bearing's
    vibration as travel.
    """
    heading = pd.Series(np.unwrap(table["NacYaw"], period=360), table.index)
    return heading.groupby(table.index // 1).mean().round(1).diff().abs().fillna(0)


def side_by_side(
    normal: Sequence[Sequence[Entry]], controlled: Sequence[Sequence[Entry]]
) -> list[Entry]:
    """Return the summary's `loads`, from each seed's list of each turbine's `loads_of`.

    A stopped turbine's loads are 0. The seeds are averaged by their damage, and each seed's loads
    are also given alone.
    """
    found = []
    for name, (_, exponent) in next(filter(None, normal[0]), {}).items():
        entry = {"name": name, "unit": "°/h" if name == _TRAVEL else "kN·m", "exponent": exponent}
        for key, seeds in (("baseline", normal), ("tuned", controlled)):
            each = np.array([[own[name][0] if own else 0.0 for own in seed] for seed in seeds])
            entry[key] = (np.mean(each**exponent, axis=0) ** (1 / exponent)).tolist()
            entry[f"{key}_by_seed"] = each.tolist()
        found.append(entry)
    return found
