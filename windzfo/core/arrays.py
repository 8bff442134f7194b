"""Names for the array types, and two small operations on arrays."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def ratio(above: Floats | float, below: Floats, otherwise: float = 0.0) -> Floats:
    """Return `above / below`, and `otherwise` where `below` is not positive."""
    result = np.full(np.broadcast(above, below).shape, otherwise)
    np.divide(above, below, out=result, where=below > 0)
    return result


def summed(places: Ints, values: Floats, size: int = 0) -> Floats:
    """Return the sum of the values at each place 0, 1, …, and at least `size` such sums."""
    return np.asarray(np.bincount(places, values, size), float)
