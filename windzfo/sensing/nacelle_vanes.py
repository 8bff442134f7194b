"""The free wind's direction from the vanes on the nacelles, as the farm runs.

    reading = direction - north offset + gain * own yaw + turn by steered wakes + noise

Only unwaked vanes give the direction, so it does not follow the farm's own orders.
"""

import numpy as np
from scipy.special import stdtrit

from ..core.arrays import Bools, Floats
from ..core.state import Stateful
from ..farm.wind import turn_between

# A vane strays if it is more than this many degrees from the others. Terrain and noise give about
# 2.5°, and a repair 10° or more.
_STRAY = 7.0
# A vane's north has jumped if the vane strays to one side for this many periods running.
_JUMP_PERIODS = 6
# The north offsets are averaged over this many periods: a week, in which the wind has come from
# several sides.
_MEMORY = 1000
# The prior of no gain weighs as much as yaw offsets whose squares add up to this many degrees².
_GAIN_PRIOR = 300.0
# Only a change of yaw by this many degrees shows an `Echo` above the wind's own turning.
_LARGE_CHANGE = 8.0
# The confidence that an `Echo` needs. A false one must be rare, since it raises a warning and
# changes the direction.
_ECHO_CONFIDENCE = 0.9995


class Vanes(Stateful):
    """The estimator of the free wind's direction, which learns each vane's north offset.

    North is taken to be the one that most vanes agree on. `north` is the agreed direction minus
    each vane's reading, in degrees, and `jumps` counts the sudden changes in each vane's offset.
    """

    stored = ("north", "jumps", "_seen", "_strayed", "_gain", "_scatter", "_last")

    def __init__(self, count: int) -> None:
        self.north, self.jumps, self._seen, self._last = np.zeros((4, count))
        self._strayed = np.zeros((2, count))
        """The number of periods for which each vane has strayed to one side, and the sum of its
        departures in degrees."""
        self._gain = np.array([0.0, _GAIN_PRIOR])
        self._scatter = np.zeros((2, 2))
        """The sum of the vanes' squared departures from the free wind, and their number. Row 0 is
        for vanes that no steered wake reaches, and row 1 for those behind steered turbines."""

    @property
    def gain(self) -> float:
        """The share by which a vane over-reads its own turbine's yaw offset."""
        return float(self._gain[0] / self._gain[1])

    def read(
        self, readings: Floats, guess: float, yaw: Floats, unwaked: Floats, steered_at: Bools
    ) -> tuple[float, Floats]:
        """Return the free wind's direction, and the degrees by which steered wakes turn the wind at
        each vane. The north offsets and the gain are learnt from the same readings.

        `guess` is a first guess of the direction. `unwaked` gives each vane's weight, and
        `steered_at` says which vanes stand behind a steered turbine.
        """
        same, self._last = readings == self._last, readings
        # A vane that stands still while most others move is stuck.
        known = ~np.isnan(readings) & ~(same & (same.mean() < 0.5))
        if not known.any():
            return guess, np.zeros(len(readings))
        off = turn_between(guess, np.where(known, readings, 0) + self.north - self.gain * yaw)
        clear = known & ~steered_at
        middle = _robust_mean(off[clear if clear.any() else known])
        if (new := clear & (self._seen == 0)).any():
            self.north = np.where(new, turn_between(off - middle, self.north), self.north)
            off = np.where(new, middle, off)
        stray = np.abs(turn_between(middle, off)) > _STRAY
        weights = unwaked * known
        if (weights * ~stray).any() or not weights.any():
            weights = weights * ~stray
        turn = float(weights @ off / weights.sum()) if weights.any() else middle
        departure = turn_between(turn, off) * known
        # A vane that moves while the others stand still, or the reverse, strays from them without
        # any jump of its north.
        alike = same == same[known & ~stray].all()
        self._follow_jumps(clear & (alike | ~stray), stray, turn_between(middle, off))
        self._learn(clear & ~stray, departure, yaw)
        return (guess + turn) % 360, self._deflection_by_wakes(
            departure, clear & ~stray, known & steered_at
        )

    def forget_north(self) -> None:
        """Start the north offsets afresh, since they were learnt against a vane that is frozen."""
        self.north[:], self._seen[:], self._strayed[:] = 0, 0, 0

    def _learn(self, valid: Bools, departure: Floats, yaw: Floats) -> None:
        self._seen += valid
        if valid.sum() < 2:
            return
        departure, yaw = (each[valid] - each[valid].mean() for each in (departure, yaw))
        step = departure / np.minimum(self._seen[valid], _MEMORY)
        self.north[valid] -= step - step.mean()
        self._gain += yaw @ (departure + self.gain * yaw), yaw @ yaw

    def _follow_jumps(self, clear: Bools, stray: Bools, departure: Floats) -> None:
        """Correct the north offset of each vane that has strayed to one side for long enough."""
        periods, degrees = self._strayed
        # Near 180°, noise alone flips a departure's sign, so unwrap it about the mean so far.
        mean = degrees / np.maximum(periods, 1)
        departure = mean + turn_between(mean, departure)
        self._strayed *= ~clear | (stray & (np.abs(departure - mean) < 1.5 * _STRAY))
        self._strayed += (clear & stray) * np.array([np.ones_like(departure), departure])
        if (jumped := periods >= _JUMP_PERIODS).any():
            self.north[jumped] = turn_between(degrees[jumped] / periods[jumped], self.north[jumped])
            self.jumps += jumped & (self._seen > _JUMP_PERIODS)
            self._seen[jumped], self._strayed[:, jumped] = _JUMP_PERIODS, 0

    def _deflection_by_wakes(self, departure: Floats, clear: Bools, behind: Bools) -> Floats:
        """Return the degrees by which steered wakes turn the wind at each vane `behind` them.

        Each vane's departure is scaled by the share of such vanes' variance that the `clear` vanes
        lack.
        """
        behind = behind & (self._seen > 0) & (np.abs(departure) < 4 * _STRAY)
        self._scatter += [[departure[own] @ departure[own], own.sum()] for own in (clear, behind)]
        usual, wider = self._scatter[:, 0] / np.maximum(self._scatter[:, 1], 1)
        return np.asarray(departure * behind * (1 - usual / wider if wider > usual else 0.0))


class Echo(Stateful):
    """The correction for a reported direction that moves with the yaw of the unwaked turbines.

    It serves where no other vane is there to compare the direction with. `gain` is the degrees of
    direction for each degree of yaw. It counts only if it explains three quarters of the
    direction's changes: the orders follow the direction's noise too, and that alone can explain up
    to half.
    """

    stored = ("gain", "_last", "_sums")

    def __init__(self) -> None:
        self._last, self._sums = np.full(2, np.nan), np.zeros((3, 3))
        self.gain = 0.0

    def without(self, direction: float, yaw: float, learn: bool) -> float:
        """Return the direction with the effect of the unwaked turbines' mean `yaw` taken out. With
        `learn`, a large change of yaw first updates the gain."""
        if abs(change := yaw - self._last[1]) >= _LARGE_CHANGE and learn:
            row = np.array([1, change, turn_between(self._last[0], direction)])
            self._sums += np.outer(row, row)
            (changes, _, _), (_, square, product), (_, _, total) = self._sums.tolist()
            chance = (
                1 - 1 / (1 + stdtrit(changes - 1, _ECHO_CONFIDENCE) ** 2 / (changes - 1))
                if changes > 1
                else 2
            )
            significant = (
                product > 0.05 * square and product**2 > max(0.75, chance) * square * total
            )
            self.gain = product / square if significant else 0.0
        self._last[:] = direction, yaw
        return (direction - self.gain * yaw) % 360


def _robust_mean(turns: Floats) -> float:
    """Return the mean of the angles that lie near their median. The angles are measured from the
    first guess of the direction, and of two medians the one nearer to that guess is used."""
    median = min(np.sort(turns)[[(len(turns) - 1) // 2, len(turns) // 2]].tolist(), key=abs)
    return float(turns[np.abs(turns - median) <= _STRAY].mean())
