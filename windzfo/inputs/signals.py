"""Leaving out of a series what its sensors got wrong, and saying so."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..errors import listing
from ..files.source import note, warn
from ..sensing.signals import Signal, Verdict

# A stuck sensor is worth a warning, and not only a note, from this share of its readings.
_MANY = 0.01


def believed(
    signal: Signal,
    values: Floats,
    seconds: Floats,
    sensor: Ints,
    names: Sequence[str],
    should_move: Bools | None = None,
    unit: float = 1.0,
) -> Floats:
    """The readings, in any order, with NaN for those that are codes or stuck."""
    order = np.lexsort((seconds, sensor))
    moves = None if should_move is None else should_move[order]
    verdict = np.empty(len(values), np.int8)
    verdict[order] = signal.judge(values[order], seconds[order], sensor[order], moves, unit)
    if (codes := verdict == Verdict.CODE).any():
        found = listing((f"{each / unit:g}" for each in np.unique(values[codes])), 5)
        note(
            f"Left out {codes.sum():,} {signal.name}s "
            "that are impossible, or missing-value codes: "
            f"{found}."
        )
    if (stuck := verdict == Verdict.STUCK).any():
        counts, totals = np.bincount(sensor[stuck], minlength=len(names)), np.bincount(sensor)
        named = listing(
            f"{names[k]} ({counts[k]:,} of {totals[k]:,} rows)"
            for k in np.flatnonzero(counts).tolist()
        )
        say = warn if (counts[: len(totals)] > _MANY * totals).any() else note
        say(f"The {signal.name} is stuck or dead, and is left out, in {named}.")
    return np.where(verdict == Verdict.SOUND, values, np.nan)
