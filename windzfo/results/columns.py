"""Reads one key from every run of a summary, as an array."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..plant import Entry


def column(runs: Sequence[Entry], key: str, default: float = np.nan) -> Any:
    """Return each run's value of `key` as an array of floats, with `default` where a run lacks
    it."""
    return np.array([run.get(key, default) for run in runs], dtype=float)
