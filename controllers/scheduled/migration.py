"""Opens states saved by release 1.1, whose fit lacks stability, terrain, misalignment and the yaw's
shoulder term (terms.py)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .pairs import KINDS
from .terms import Terms

State = Mapping[str, NDArray[Any]]
_RENAMED = {"_yields.": "_sensitivity.", "_vane.": "_north."}


def migrated(state: State, fresh: State, terms: Terms) -> State:
    """Return a saved state in the present form. One that has that form is returned as it is.

    `fresh` is the state of a new controller, and supplies what release 1.1 lacks. The saved sums
    are put in their places among the present unknowns, and the other unknowns start without data.
    """
    if "_by_stability" in state or "_vane.offset" not in state:
        return state
    found = {**fresh, **state}
    for old, new in _RENAMED.items():
        found |= {new + key[len(old) :]: state[key] for key in state if key.startswith(old)}
    plain = np.setdiff1d(np.arange(terms.plain), terms.shoulder)
    shapes = np.flatnonzero(np.isin(terms.term, plain).repeat(len(KINDS)))
    places, seen = np.append(shapes, terms.shared + plain), (..., np.append(plain, -1))
    both = np.ix_(places, places)
    where: dict[str, Any] = {
        "square": both,
        "covariance": both,
        "product": places,
        "estimate": places,
    }
    for name, index in {**where, "_seen": seen}.items():
        key = f"_response.{name}"
        found[key] = fresh[key].copy()
        found[key][index] = state[key]
    return found
