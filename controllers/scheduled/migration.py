"""The state of release 1.1, which knew no stability, terrain, misalignment or shoulder."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .pairs import KINDS
from .terms import Terms

State = Mapping[str, NDArray[Any]]
_RENAMED = {"_yields.": "_sensitivity.", "_vane.": "_north."}


def migrated(state: State, fresh: State, terms: Terms) -> State:
    """Its sums keep their places among the new unknowns, of which they have seen none."""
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
