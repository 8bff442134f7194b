"""Finding a turbine whose clock differs from the others', and putting it right.

The wind rises and falls at all turbines of a farm together. So a turbine's clock is off by the lag
at which its changes of power match the others' best. The lag may change from one day to the next,
as it does where one turbine keeps summer time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from datetime import UTC, datetime

import numpy as np
import scipy

from ..core.arrays import Floats, ratio
from ..farm.layout import Farm
from ..files.source import warn
from .record import Readings, Scada
from .steps import DAY, cheapest_path

# Lags are tried up to `_MOST_LAG` seconds, which covers all time zones and a wrong day. Faster data
# are averaged to steps of `_FINEST` seconds.
_MOST_LAG, _FINEST = 25 * 3600.0, 600.0
# A change of the wind crosses the farm at this many m/s or more. A lag that its travel could
# explain proves nothing.
_SLOWEST_WIND = 4.0
# A lag must match `_BETTER` times better than no lag. It also costs `_EACH_DAY` for each day that
# it lasts, and `_PENALTY` to begin or end, in standard deviations of a day's match by chance.
_BETTER, _EACH_DAY, _PENALTY = 1.25, 0.5, 12.0
# Changes of less than this share of rated power are noise, as at standstill and at rated power.
_LEAST_CHANGE = 0.005


@dataclass(frozen=True)
class _Spell:
    """A period in which a turbine's clock was ahead by `lag` seconds. It ends before `end`."""

    start: float
    end: float
    lag: float


def on_one_clock(scada: Scada, farm: Farm, rated: Floats) -> Scada:
    """Return the SCADA with each turbine shifted to the others' clock, and warn of each shift."""
    names, step = farm.layout.names, max(scada.step, _FINEST)
    if len(names) < 2 or step > DAY / 8:
        return scada
    places = np.column_stack([farm.layout.x, farm.layout.y])
    travel = np.linalg.norm(places - places.mean(axis=0), axis=1) / _SLOWEST_WIND
    changes = _Changes(scada.seconds, step)
    signs = [changes.signs(own / each) for own, each in zip(scada.power.T, rated, strict=True)]
    total = np.sum(signs, axis=0, dtype=np.float32)
    gains = np.array([changes.lags(own, total - own, travel[k])[1] for k, own in enumerate(signs)])
    # A wrong clock makes the right ones look wrong too, so the clearest case is corrected first.
    for k in sorted(np.flatnonzero(gains > 0).tolist(), key=lambda k: (-gains[k], -k)):
        if spells := changes.lags(signs[k], total - signs[k], travel[k])[0]:
            scada = _shifted(scada, k, spells)
            total += changes.signs(scada.power[:, k] / rated[k]) - signs[k]
            _report(names, k, spells)
    return scada


class _Changes:
    """The rises and falls of power on an even grid of times, without the record's long gaps."""

    def __init__(self, seconds: Floats, step: float) -> None:
        self.seconds, self.step = seconds, step
        self.reach, self.day = round(_MOST_LAG / step), round(DAY / step)
        cells = np.floor((seconds - seconds[0]) / step + 0.01).astype(np.int64)
        self.cell = np.cumsum(np.diff(cells, prepend=0).clip(max=self.reach + 1))
        self.size = (int(self.cell[-1]) // self.day + 1) * self.day

    def signs(self, load: Floats) -> Readings:
        """Return 1 where the power rose, -1 where it fell, and otherwise 0."""
        known = np.isfinite(load)
        sums, counts = (np.bincount(self.cell[known], w, self.size) for w in (load[known], None))
        change = np.diff(ratio(sums.astype(float), counts.astype(float), np.nan), prepend=np.nan)
        return (change > _LEAST_CHANGE).astype(np.int8) - (change < -_LEAST_CHANGE)

    def lags(self, own: Readings, others: Readings, least: float) -> tuple[list[_Spell], float]:
        """Return the spells with a lag of more than `least` seconds, and the evidence for them.

        `own` are one turbine's `signs`, and `others` is the sum of the other turbines'.
        """
        days, width = others.reshape(-1, self.day), self.day + 2 * self.reach
        padded = np.pad(own.astype(np.float32), self.reach)
        around = np.lib.stride_tricks.sliding_window_view(padded, width)[:: self.day]
        size = scipy.fft.next_fast_len(width, real=True)
        spectrum = scipy.fft.rfft(around, size) * np.conj(scipy.fft.rfft(days, size))
        match = scipy.fft.irfft(spectrum, size)[:, : 2 * self.reach + 1]
        chance = np.sqrt((days**2).sum(axis=1, keepdims=True))
        match = ratio(match.astype(float), chance.astype(float))
        lags = np.arange(-self.reach, self.reach + 1) * self.step
        costs = _BETTER * match[:, [self.reach]].clip(0) + _EACH_DAY * (chance > 0) - match
        costs[:, np.abs(lags) <= least] = _PENALTY
        costs[[0, -1]] += _PENALTY / 2
        costs[:, self.reach] = 0
        starts = cheapest_path(costs, _PENALTY)
        sums = np.add.reduceat(costs, starts)
        firsts = self.seconds[np.searchsorted(self.cell, np.multiply(starts[1:], self.day))]
        edges = [-np.inf, *firsts.tolist(), np.inf]
        spells = map(_Spell, edges, edges[1:], lags[sums.argmin(axis=1)].tolist())
        return [each for each in spells if each.lag], -float(sums.min(axis=1).sum())


def _shifted(scada: Scada, turbine: int, spells: list[_Spell]) -> Scada:
    """Return the SCADA with one turbine's readings moved back by each spell's lag."""
    seconds, stamped = scada.seconds, scada.seconds.copy()
    for each in spells:
        stamped[(seconds >= each.start) & (seconds < each.end)] += each.lag
    rows = np.searchsorted(seconds, stamped - scada.step / 2).clip(max=len(seconds) - 1)
    found = np.abs(seconds[rows] - stamped) <= scada.step / 2
    moved = {}
    for field in fields(scada):
        if np.ndim(readings := getattr(scada, field.name)) != 2:
            continue
        # A signal that is the same for all turbines, such as a mast's, has the farm's clock.
        if not np.array_equal(readings[:, turbine], readings[:, turbine - 1], equal_nan=True):
            moved[field.name] = readings.copy()
            moved[field.name][:, turbine] = np.where(found, readings[rows, turbine], np.nan)
    return replace(scada, **moved)


def _report(names: Sequence[str], turbine: int, spells: list[_Spell]) -> None:
    """Warn that a turbine's clock was off in these spells, and that its readings were shifted."""

    def words(spell: _Spell) -> str:
        dates = "".join(
            f" {word} about {datetime.fromtimestamp(time, UTC):%Y-%m-%d}"
            for word, time in (("from", spell.start), ("until", spell.end))
            if np.isfinite(time)
        )
        hours, rest = divmod(round(abs(spell.lag) / 60), 60)
        size = " ".join(f"{count} {unit}" for count, unit in ((hours, "h"), (rest, "min")) if count)
        return f"{size} {'ahead' if spell.lag > 0 else 'behind'}{dates}"

    others = "the other turbines'" if len(names) > 2 else f"that of {names[turbine - 1]}"
    warn(
        f"The clock of {names[turbine]} is {', and '.join(map(words, spells))}, compared with "
        f"{others}. Its readings were shifted to match. Check the export's time zones."
        + ("" if len(names) > 2 else " Of two turbines, either may have the wrong clock.")
    )
