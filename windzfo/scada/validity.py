"""Leaving out of a record the readings that its sensors got wrong, and telling the user."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..errors import listing
from ..files.source import note, warn
from ..sensing.signals import Signal, Verdict
from .record import Readings

# A sensor that is stuck in more than this share of its readings gets a warning, and not a note.
_MANY = 0.01


def valid_readings(
    signal: Signal,
    values: Floats,
    seconds: Floats,
    sensor: Ints,
    names: Sequence[str],
    should_move: Bools | None = None,
    unit: float = 1.0,
) -> Floats:
    """Return the readings, with NaN for a logger's missing-value codes and for a stuck sensor.

    The readings may come in any order, and `sensor` is each one's index in `names`. `Signal.judge`
    explains `should_move` and `unit`.
    """
    order = np.lexsort((seconds, sensor))
    moves = None if should_move is None else should_move[order]
    verdict = np.empty(len(values), np.int8)
    verdict[order] = signal.judge(values[order], seconds[order], sensor[order], moves, unit)
    stuck = np.bincount(sensor[verdict == Verdict.STUCK], minlength=len(names))
    totals = np.bincount(sensor, minlength=len(names))
    _report(signal, values[verdict == Verdict.CODE] / unit, names, stuck, totals)
    return np.where(verdict == Verdict.SOUND, values, np.nan)


def valid_columns(
    signal: Signal, readings: Readings, seconds: Floats, names: Sequence[str], should_move: Bools
) -> Readings:
    """Return readings (times, turbines) with NaN where they are invalid, as `valid_readings` does.

    The turbines are judged one at a time, to save memory.
    """
    verdict = np.empty(readings.shape, np.int8)
    # A sensor that never moves shows only beside one that does.
    moving = int((np.abs(np.diff(readings[:5000], axis=0)) > 0).sum(axis=0).argmax())
    for k in range(len(names)):
        columns = [k] if np.nansum(np.abs(np.diff(readings[:, k]))) else [k, moving]
        verdict[:, k] = signal.judge(
            readings[:, columns].T.ravel().astype(float),
            np.tile(seconds, len(columns)),
            np.repeat(np.arange(len(columns)), len(seconds)),
            should_move[:, columns].T.ravel(),
        )[: len(seconds)]
    stuck, totals = (verdict == Verdict.STUCK).sum(axis=0), np.full(len(names), len(seconds))
    _report(signal, readings[verdict == Verdict.CODE], names, stuck, totals)
    return np.where(verdict == Verdict.SOUND, readings, np.nan)


def _report(signal: Signal, codes: Floats, names: Sequence[str], stuck: Ints, totals: Ints) -> None:
    """Tell the user which codes were left out, and in how many rows each sensor was stuck."""
    if len(codes):
        note(
            f"Left out {len(codes):,} {signal.name}s that are impossible, or missing-value codes: "
            f"{listing((f'{each:g}' for each in np.unique(codes)), 5)}."
        )
    if stuck.any():
        named = listing(
            f"{names[k]} ({stuck[k]:,} of {totals[k]:,} rows)"
            for k in np.flatnonzero(stuck).tolist()
        )
        say = warn if (stuck > _MANY * totals).any() else note
        say(f"The {signal.name} is stuck or dead, and is left out, in {named}.")
