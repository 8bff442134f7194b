"""A trial's toggle on the SCADA's clock: its blocks, and the rows that a switch has unsettled."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...errors import InputError
from ...farm.layout import Farm
from ...sensing.halves import FEWEST_GROUPS
from ..steps import DAY

# After a switch the nacelles take this many seconds to turn. The change then travels at this many
# m/s across the farm, or over this many rotor diameters, beyond which a steered wake has faded.
_TURNING, _WAKE_SPEED, _REACH = 120.0, 6.0, 20.0
# A row is left out if the farm was still settling for more than this share of it.
_UNSETTLED = 0.2
# A short trial is cut into at least about so many groups of time, where a long one has days.
_GROUPS = 30


class Switches(NamedTuple):
    """From each of these times on, the control is on (1), off (0) or not known (NaN)."""

    seconds: Floats
    state: Floats

    @classmethod
    def at_random(cls, first: float, last: float, block_s: float, seed: int) -> "Switches":
        """Return blocks of this length, each of which is on or off by chance."""
        starts = np.arange(first, last + block_s, block_s)
        return cls(starts, np.random.default_rng(seed).integers(2, size=len(starts)).astype(float))


class Toggle(NamedTuple):
    """Each array has a value for each row of the SCADA."""

    on: Bools
    settled: Bools
    """Whether the toggle is known, and nacelles and wakes had followed its last switch."""
    known: Bools
    block: Ints
    """Counts the switches so far."""


def settling_seconds(farm: Farm) -> float:
    """Return the time that the nacelles and the wakes of this farm need after a switch."""
    extent = float(np.hypot(*np.ptp(farm.layout.positions, axis=0)))
    return _TURNING + min(extent, _REACH * float(farm.diameters.max())) / _WAKE_SPEED


def toggle_at(switches: Switches, seconds: Floats, step: float, settling: float) -> Toggle:
    """Return the toggle in rows that begin at these `seconds` and last for `step`."""
    starts, states = np.append(-np.inf, switches.seconds), np.append(np.nan, switches.state)
    # Of two switches at one time, the later one in the log holds.
    lasting = np.diff(starts, append=np.inf) > 0
    starts, states = starts[lasting], states[lasting]
    changes = np.diff(np.nan_to_num(states, nan=-1), prepend=np.inf) != 0
    starts, states = starts[changes], states[changes]
    place = np.searchsorted(starts, seconds + step / 2, "right") - 1
    waited = np.maximum(starts[place] + settling - seconds, 0)
    overrun = np.maximum(seconds + step - np.append(starts[1:], np.inf)[place], 0)
    known, on = np.isfinite(states[place]), states[place] == 1
    if not known.any():
        raise InputError(
            "The toggle is not known at any time of the SCADA. Check that both cover the same "
            "dates."
        )
    if on[known].all() or not on.any():
        raise InputError(
            f"The toggle never changes: the control is always {'on' if on.any() else 'off'}. An "
            "uplift is measured against blocks of normal operation within the same weeks. To plan "
            "a trial from normal operation, leave the toggle out and give a table."
        )
    block = np.zeros(len(seconds), np.int64)
    block[known] = np.cumsum(np.diff(on[known], prepend=on[known][0]))
    if (count := block.max() + 1) < 2 * FEWEST_GROUPS:
        raise InputError(
            f"The toggle has only {count} blocks, and an interval needs {2 * FEWEST_GROUPS} at the "
            "least. With so few, a gain cannot be told from a change in the weather."
        )
    settled = known & (waited + overrun <= _UNSETTLED * step)
    if settled.sum() < 0.1 * known.sum():
        raise InputError(
            f"The toggle switches too often. Nacelles and wakes need about {settling / 60:.0f} "
            "minutes after each switch, and that leaves almost no row of the SCADA."
        )
    return Toggle(on, settled, known, block)


def groups_of(seconds: Floats, block: Ints) -> Ints:
    """Return a number for each row that groups whole pairs of blocks into about a day.

    The errors of neighbouring hours go together, so only such groups count as independent.
    """
    _, first, pair = np.unique(block // 2, return_index=True, return_inverse=True)
    length = min(DAY, len(seconds) * float(np.median(np.diff(seconds))) / _GROUPS)
    return np.unique((seconds[first] - seconds[0]) // length, return_inverse=True)[1][pair]
