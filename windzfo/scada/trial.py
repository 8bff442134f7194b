"""Telling a wake-steering trial's offsets from the misalignment that any vane shows.

A trial's offsets go on and off. A vane's misalignment scatters about one level, which is not zero
if the vane has a bias. A column of yaw may hold the set-points of a trial, or the misalignment that
was measured during one, or that without any trial.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from ..core.arrays import Bools, Floats, Ints
from ..errors import listing
from ..files.source import note
from .record import Readings

# A smaller yaw offset, in degrees, changes no power by a measurable amount.
STEERED = 3.0
# A measured misalignment counts as an offset if it exceeds both this many degrees and this many
# standard deviations of its scatter, and stays there for this many rows.
_LEAST_OFFSET, _BEYOND_SCATTER, _HELD_ROWS = 5.0, 2.5, 3
# In a trial, at least this share of the large misalignments last `_HELD_ROWS` rows. Those that
# gusts cause do not last.
_HELD_SHARE = 0.5
# The yaw's level without an offset is estimated from values within this many degrees of it, so that
# frequent offsets do not enter.
_WIDEST_REST = 10.0
# At least this share of the changes between on and off take no more than `_HELD_ROWS` rows. A vane
# that wanders takes longer.
_PROMPT_SHARE = 0.5
# The median offset must be this many times the threshold for an offset. The tail of the scatter
# alone lies nearer to that threshold.
_CLEAR = 1.4
# A column holds set-points if this share of its small values are exactly the same.
_EXACT = 0.8
# Set-points must go on and off again. A measured misalignment must do so three times, since a vane
# that was bent and then mended does it once.
_FEWEST_SWITCHES, _FEWEST_MEASURED_SWITCHES = 2, 6
# A column that is blank in this share of the rows is logged only while an offset is on.
_BLANK = 0.25


def trial_offsets(yaw: Readings | None, runs: Bools, names: Sequence[str]) -> Readings | None:
    """Return the offsets of a trial in degrees, or None if no turbine's yaw shows one.

    The arrays are (times, turbines), and `runs` says when a turbine makes enough power to follow
    the wind. The result is 0 while no offset is on, and holds no vane's bias.
    """
    if yaw is None:
        return None
    offsets = np.zeros_like(yaw)
    for k, own in enumerate(yaw.T):
        if np.isnan(own[runs[:, k]]).sum() > _BLANK * runs[:, k].sum():
            own = np.nan_to_num(own)
        rows = np.flatnonzero(runs[:, k] & np.isfinite(own))
        if len(rows):
            offsets[:, k] = _offsets(own.astype(float), rows)
    if not (steered := np.flatnonzero(offsets.any(axis=0)).tolist()):
        note(
            "The SCADA's yaw does not go on and off as a trial's offsets do. It is taken as the "
            "vanes' misalignment, and no trial is fitted."
        )
        return None
    note(f"The SCADA's yaw shows a wake-steering trial on {listing(names[k] for k in steered)}.")
    return offsets


def _offsets(yaw: Floats, rows: Ints) -> Floats:
    """Return one turbine's offsets, judged on these rows. All are 0 if it was in no trial."""
    rest, least = _resting_level(yaw[rows])
    offsets = np.zeros(len(yaw))
    apart = yaw[rows] - rest
    size = np.abs(apart)
    if (size == 0).sum() > _EXACT * (size < STEERED).sum():
        is_trial = len(_switches(size >= STEERED, size == 0)) >= _FEWEST_SWITCHES
        return np.nan_to_num(yaw - rest) if is_trial else offsets
    on = _held(apart > least) | _held(apart < -least)
    switches = _switches(on, _held(size < 0.7 * least))
    if (
        on.sum() > _HELD_SHARE * (size > least).sum()
        and len(switches) >= _FEWEST_MEASURED_SWITCHES
        and np.median(size[on]) > _CLEAR * least
        and np.mean(switches <= _HELD_ROWS) >= _PROMPT_SHARE
    ):
        # Gusts hide an offset for a row, or feign one, so each row is judged with its neighbours.
        steady = np.abs(scipy.ndimage.median_filter(apart, _HELD_ROWS))
        halfway = np.clip(np.median(size[on]) / 2, _LEAST_OFFSET, least)
        offsets[rows] = np.where(steady > halfway, apart, 0)
    return offsets


def _resting_level(yaw: Floats) -> tuple[float, float]:
    """Return the yaw's level without an offset, and how far from it an offset begins, in degrees.

    The search starts from the values nearest to zero, since offsets may be on most of the time.
    """
    yaw = yaw[:: len(yaw) // 20_000 + 1]
    size, reach = np.abs(yaw), _LEAST_OFFSET
    rest = float(np.quantile(yaw[size <= np.quantile(size, 0.05)], 0.5, method="lower"))
    for _ in range(12):
        near = yaw[np.abs(yaw - rest) <= min(reach, _WIDEST_REST)]
        rest = float(np.quantile(near, 0.5, method="lower"))
        # Offsets to one side widen that side, so the narrower one counts.
        below, above = np.quantile(near, [0.16, 0.84])
        scatter = float(min(rest - below, above - rest))
        reach = max(_LEAST_OFFSET, _BEYOND_SCATTER * scatter)
    return rest, reach


def _held(rows: Bools) -> Bools:
    """Return those of the marked rows that belong to a run of at least `_HELD_ROWS`."""
    return np.asarray(scipy.ndimage.binary_opening(rows, np.ones(_HELD_ROWS)))


def _switches(on: Bools, off: Bools) -> Ints:
    """Return how many rows each change between on and off takes."""
    rows = np.flatnonzero(on | off)
    return np.asarray(np.diff(rows)[np.diff(on[rows])])
