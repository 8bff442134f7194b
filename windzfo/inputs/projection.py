"""Projecting latitude and longitude to metres."""

import numpy as np

from ..core.arrays import Floats
from ..farm.wind import mean_direction


def local_metres(latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
    """Return x and y in metres from the farm's middle, for positions in degrees on WGS84.

    The projection is azimuthal equidistant about the middle, where the y axis is true north.
    """
    from pyproj import Proj

    middle = float(mean_direction(longitude, np.zeros(len(longitude), dtype=np.int64))[0])
    x, y = Proj(proj="aeqd", lat_0=latitude.mean(), lon_0=middle, ellps="WGS84")(
        longitude, latitude
    )
    return x, y
