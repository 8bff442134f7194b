"""Finding when each turbine ran normally, from its own signals and its neighbours' power."""

from enum import IntEnum

import numpy as np
import scipy
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats
from ..farm.curves import SPEEDS, Curves
from ..sensing import signals
from .record import Readings, Scada

States = NDArray[np.int8]

# As shares of rated power: the least that counts as running, and the start of the curve's flat top,
# where power says nothing of the wind speed.
SOME_POWER, NEAR_RATED = 0.005, 0.95
# No wake leaves a turbine with less than this share of the free wind speed.
DEEP_WAKE = 0.55
# A turbine is below its power curve if the wind is both this many standard deviations and this many
# m/s faster than its power usually needs.
_OFF_CURVE, _LEAST_OFF = 3.5, 0.6
# A turbine is curtailed at this many degrees of pitch above the usual for its power. Each degree
# costs a few per cent of that power.
_PITCHED = 2.5
# Below this temperature in °C, a turbine that is under its power curve is taken to be iced.
_ICING_BELOW = 2.0
# A capped power stays within this share of itself for this many rows. Wind alone moves it by 10%.
_PLATEAU, _PLATEAU_ROWS = 0.01, 4
# A cap that scatters shows as a peak among the powers. Their logarithms are counted in bins of this
# width, and a peak has this many times the usual count of so many bins around it.
_CAP_BIN, _CAP_PEAK, _CAP_AROUND = 0.01, 2.0, 41


class State(IntEnum):
    """A turbine's operating state at one time. `MEANING` describes each."""

    NORMAL = 0
    CALM = 1
    MISSING = 2
    STUCK = 3
    FLAGGED = 4
    STOPPED = 5
    CURTAILED = 6
    ICED = 7


MEANING = {
    State.NORMAL: "normal operation",
    State.CALM: "too little wind",
    State.MISSING: "missing",
    State.STUCK: "stuck power",
    State.FLAGGED: "flagged by its status",
    State.STOPPED: "stopped",
    State.CURTAILED: "curtailed, or below its curve",
    State.ICED: "iced",
}


def find_states(scada: Scada, curves: Curves, speed: Readings | None) -> States:
    """Return the `State` of each turbine at each time: (times, turbines).

    `speed` holds the anemometers' valid readings in m/s, if there are any.
    """
    load = scada.power / curves.rated.astype(np.float32)
    load[~signals.POWER.within(load)] = np.nan
    # The highest wind speed that any turbine's power shows stands in for the free wind.
    strongest = curves.speed_of(np.nan_to_num(load) * curves.rated.astype(np.float32)).max(axis=1)
    states = np.empty(load.shape, np.int8)
    for k, own in enumerate(np.ascontiguousarray(load.T, dtype=float)):
        wind = np.full(len(own), np.nan) if speed is None else speed[:, k].astype(float)
        least = np.where(np.isnan(wind), DEEP_WAKE * strongest, wind - 1.5)
        expected = np.interp(least, SPEEDS, curves.powers[curves.type[k]]) / curves.rated[k]
        idle, part_load = own <= SOME_POWER, (own > 4 * SOME_POWER) & (own < NEAR_RATED)

        slow = ~idle & (own < 0.8 * expected) & np.isnan(wind)
        slow |= part_load & (_on_a_plateau(own) | _pitched(own, scada.pitch, k))
        slow |= _at_a_cap(own, np.where(np.isnan(wind), strongest, wind), part_load)
        # A yaw offset lowers the power, which must not be taken for curtailment.
        facing = 1.0 if scada.yaw is None else np.cos(np.radians(np.nan_to_num(scada.yaw[:, k])))
        off_curve = _off_curve(own, wind * facing, part_load & ~slow) & ~idle
        cold = False if scada.temperature is None else scada.temperature[:, k] < _ICING_BELOW
        stuck = signals.POWER.judge(own, scada.seconds, None, part_load) == signals.Verdict.STUCK
        rules = {
            State.MISSING: np.isnan(own),
            State.STOPPED: idle & (expected > 4 * SOME_POWER),
            State.CALM: idle,
            State.STUCK: stuck & part_load & _repeats(wind),
            State.ICED: off_curve & cold & ~slow,
            State.CURTAILED: slow | off_curve,
        }
        states[:, k] = np.select(list(rules.values()), list(rules), State.NORMAL)
    if scada.status is not None:
        states[_flagged(scada.status, states) & (states == State.NORMAL)] = State.FLAGGED
    return states


def _repeats(wind: Floats) -> Bools:
    """Return where the wind speed is unknown, or repeats that of a neighbouring row.

    A frozen logger freezes the wind speed too, which a cap on the power does not.
    """
    return np.asarray(np.isnan(wind) | (wind == np.roll(wind, 1)) | (wind == np.roll(wind, -1)))


def _on_a_plateau(load: Floats) -> Bools:
    """Return the rows in which the power stays as constant as it does under a cap."""
    known = np.nan_to_num(load)
    high, low = (
        each(known, _PLATEAU_ROWS)
        for each in (scipy.ndimage.maximum_filter1d, scipy.ndimage.minimum_filter1d)
    )
    flat = high - low < _PLATEAU * high
    # Where the wind itself is as steady as that, a plateau proves nothing.
    if flat[(load > 0.05) & (load < 0.2)].sum() > 0.2 * ((load > 0.05) & (load < 0.2)).sum():
        return np.zeros(len(load), bool)
    return np.asarray(scipy.ndimage.maximum_filter1d(flat, _PLATEAU_ROWS, origin=-1))


def _at_a_cap(load: Floats, wind: Floats, among: Bools) -> Bools:
    """Return the rows in which the turbine seems to be held at a power cap.

    A cap is a power that is far commoner than those around it, and at which the turbine stays in
    winds that at other times give it more.
    """
    bins = (-np.log(np.where(among, load, 1)) / _CAP_BIN).astype(np.int64)
    counts = np.bincount(bins[among], minlength=1).astype(float)
    usual = scipy.ndimage.median_filter(counts, _CAP_AROUND, mode="reflect")
    excess = (counts - usual) / np.sqrt(usual + 1)
    capped = np.zeros(len(load), bool)
    for (peak,) in scipy.ndimage.find_objects(scipy.ndimage.label(excess > 2)[0]):
        if not ((excess[peak] > 5) & (counts[peak] > _CAP_PEAK * usual[peak])).any():
            continue
        inside = among & (bins >= peak.start) & (bins < peak.stop)
        above = among & (bins < peak.start) & (bins >= peak.start - _CAP_AROUND // 2)
        if above.any() and np.quantile(wind[inside], 0.75) > np.quantile(wind[above], 0.75):
            # A wind that passes through that power by chance leaves it again at once.
            held = np.roll(inside, 1) | np.roll(inside, -1)
            capped |= inside & (held | (wind > np.median(wind[above])))
    return capped


def _pitched(load: Floats, pitch: Readings | None, turbine: int) -> Bools:
    """Return the rows in which the blades are pitched well beyond the usual for that power."""
    if pitch is None:
        return np.zeros(len(load), bool)
    own = pitch[:, turbine].astype(float)
    usual = _quantile_by_power(load, own, (load > SOME_POWER) & ~np.isnan(own), 0.3)
    # Near rated power, gusts pitch the blades for a part of the time.
    return np.asarray(own > usual + _PITCHED * (1 + 4 * np.maximum(load - 0.6, 0)))


def _off_curve(load: Floats, wind: Floats, among: Bools) -> Bools:
    """Return the rows in which the wind is much faster than the turbine's power usually needs.

    Curtailed rows need more wind, so the usual curve and its scatter come from the lower quantiles.
    """
    among = among & ~np.isnan(wind)
    low, middle = (_quantile_by_power(load, wind, among, share) for share in (0.1, 0.45))
    scatter = np.maximum(_OFF_CURVE * (middle - low) / 1.16, _LEAST_OFF)
    return np.asarray((load < NEAR_RATED) & (wind > middle + scatter))


def _quantile_by_power(load: Floats, values: Floats, among: Bools, share: float) -> Floats:
    """Return, for each row, the quantile `share` of the values among rows of a similar power."""
    order = np.flatnonzero(among)
    order = order[np.argsort(load[order], kind="stable")]
    edges = np.searchsorted(load[order], np.linspace(0, 1, 26) ** 1.5)
    bins = [rows for rows in np.split(order, edges) if len(rows) >= 10]
    if len(bins) < 2:
        return np.full(len(load), np.nan)
    middles = [load[rows[len(rows) // 2]] for rows in bins]
    return np.interp(load, middles, [np.quantile(values[rows], share) for rows in bins])


def _flagged(status: Readings, states: States) -> Bools:
    """Return where a turbine's status code is not one of normal operation.

    The commonest status in production is normal. So is any other that is common and under which the
    turbines look normal, unless there are only two codes.
    """
    codes = np.nan_to_num(status, nan=-1).astype(np.int32) + 1
    normal = np.bincount(codes[states == State.NORMAL], minlength=codes.max() + 1)
    faulty = np.bincount(codes[states >= State.STOPPED], minlength=len(normal))
    good = (normal > 0.02 * normal.sum()) & (faulty < 0.2 * normal) & (len(normal) > 3)
    good[[0, normal.argmax()]] = True
    return np.asarray(~good[codes])
