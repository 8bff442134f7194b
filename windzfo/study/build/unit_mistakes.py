"""Warnings of input that is allowed but is probably a mistake, such as a wrong unit."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from ...errors import listing
from ...farm.controls import Controls
from ...farm.curves import Curves
from ...farm.layout import Farm
from ...farm.wind import Wind
from ...tables.lookup import LookupTable

# A turbine is suspect if its nearest neighbour is beyond both so many metres and median spacings.
_FAR_M, _FAR_SPACINGS = 2000.0, 5.0
# Wake models do not hold for turbines closer than this many rotor diameters.
_CLOSE_D = 2.0
# The share by which a layout's rotor diameter may differ from that of the turbine in use.
_OTHER_ROTOR = 0.03
# Yaw that never passes this value, which is just above π/2, is probably in radians.
_RADIAN_YAW = 1.6
# A power curve that ends below this many m/s is probably incomplete.
_LOW_CUT_OUT = 17.5


def of_the_farm(farm: Farm, controls: Controls, table: LookupTable | None) -> Iterator[str]:
    """Yield a warning for each suspect position, rotor diameter, power curve or range of yaw."""
    layout, names = farm.layout, np.array(farm.layout.names)
    if len(names) > 1:
        apart, nearest = (
            each[:, 1] for each in KDTree(layout.positions).query(layout.positions, 2)
        )
        if (far := apart > max(_FAR_M, _FAR_SPACINGS * np.median(apart))).any():
            yield (
                f"{listing(names[far])} stands {apart.max() / 1000:,.1f} km from any other "
                "turbine. "
                "Check its position."
            )
        spacing = 2 * apart / (farm.diameters + farm.diameters[nearest])
        if spacing[closest := spacing.argmin()] < _CLOSE_D:
            yield (
                f"{names[closest]} and {names[nearest[closest]]} stand {spacing[closest]:.1f} "
                "rotor "
                f"diameters apart, and wake models do not hold under {_CLOSE_D:g} D. Check the "
                "layout's unit and the turbine."
            )
    if (stated := layout.stated_diameters) is not None:
        other = (stated > 0) & (np.abs(stated / farm.diameters - 1) > _OTHER_ROTOR)
        for place in np.flatnonzero(other)[:1]:
            yield (
                f"The layout gives {names[place]} a rotor diameter of {stated[place]:g} m, but the "
                f"turbine in use has {farm.diameters[place]:g} m. Give yours as `farm.turbine`."
            )
    for place in np.flatnonzero((cut_out := Curves(farm).cut_out) < _LOW_CUT_OUT)[:1]:
        yield (
            f"{names[place]}'s power curve ends at {cut_out[place]:g} m/s, which is taken as its "
            "cut-out. Give the whole curve if it runs in stronger winds."
        )
    yaws = {"The range of yaw": max(-controls.low[:, 0].min(), controls.high[:, 0].max())}
    if table:
        yaws[f"The yaw in {table.name}"] = np.abs(table.ranges().get("yaw", 0)).max()
    for what, most in yaws.items():
        if "yaw" in controls.names and 0 < most <= _RADIAN_YAW:
            yield f"{what} reaches only {most:g}°. Is that in radians? Give degrees."


def of_the_wind(directions: Wind) -> Iterator[str]:
    """Yield a warning if the wind's directions seem to be in radians."""
    known = np.abs(np.unique(directions.direction - 360 * (directions.direction > 356)))
    whole = np.allclose(2 * known, np.round(2 * known))
    if known.max() <= 2 * np.pi + 0.01 and not whole:
        yield f"No wind direction passes {known.max():.3g}°. Are they in radians? Give degrees."
