"""Sharing a limit on the farm's power among its turbines, by feedback on their measured power.

Each turbine gets the same share of what it is thought able to make. That estimate starts from the
power curve and the layout's wakes. A turbine that falls short of its setpoint shows what it can
really make, and one that meets it shows that it can make at least that.

The setpoints never add up to more than the limit and 0.4%, so a gust cannot carry the farm over it.
There is no integrator that could wind up in a weak wind.
"""

import math

import numpy as np

from ..core.arrays import Bools, Floats, ratio
from ..core.state import Stateful

# The constants were chosen on rows and grids in simulated gusts, at steps of 2 to 600 seconds.
# What a turbine has shown fades over so many seconds, but by no more than this share in one step.
_MEMORY, _MOST_FORGOTTEN = 300.0, 0.2
# Turbines that fall short share this part of the limit on top, so that their recovery shows.
_HEADROOM = 0.004
# While the farm falls short, a turbine that met its setpoint is asked for at most this much more.
_STRETCH = 0.3
# A turbine falls short if it misses its setpoint by this share, and by three times its noise.
_MISS, _NOISE_MEMORY = 0.003, 0.98
# Below these shares of its estimate, a free and a waked turbine surely have wind to spare. What
# they make then shows how they answer a setpoint, which is learnt over so many seconds.
_SURELY_FREE, _SURELY_WAKED, _ANSWER_TIME = 0.75, 0.3, 20.0
_ANSWERS = (0.8, 1.25)
# A turbine ignores its setpoint once it has made this multiple of it for so many seconds.
_FAR_OVER, _IGNORED_FOR = 1.15, 30.0
# A turbine that has shown less than this share of what is usual has tripped. Once it meets its
# setpoint again, that may grow by this multiple in each step.
_TRIPPED, _RETURN = 0.3, 2.0
# A setpoint may take up to so many further steps to act. What has been seen of that fades over so
# many seconds. A setpoint has moved, and a power is above it, beyond this share.
_MOST_LATE, _LATENESS_MEMORY, _PLAINLY = 4, 7200.0, 0.05


class Dispatcher(Stateful):
    """Arrays are by turbine, and powers are in watts."""

    stored = (
        *("setpoints", "reserve", "_ability", "_answer", "_variance", "_last", "_moved"),
        *("_over_for", "_earlier", "_lateness"),
    )

    def __init__(self, rated: Floats, weights: Floats) -> None:
        self._rated, self._counted = rated, weights > 0
        self._weights = 1.0 * self._counted
        self.setpoints = np.full(len(rated), np.inf)
        self.reserve = math.inf
        """What the farm is thought able to make, over the limit."""
        self._ability, self._answer = np.ones((2, len(rated)))
        """What each can make, over what is usual in this wind. And what each makes with wind to
        spare, over its setpoint."""
        self._variance, self._last = 0.0, np.full(len(rated), np.nan)
        """The noise of a measured power, as a share; and each turbine's last answer."""
        self._moved = np.ones(len(rated), bool)
        """Whose setpoint has just moved so far that its power may still be on the way."""
        self._over_for = np.zeros(len(rated))
        """The seconds for which each has been far over its setpoint."""

        self._earlier, self._lateness = np.full((_MOST_LATE, len(rated)), np.inf), 0.0
        """The setpoints of the steps before, newest first; and how many steps late they act."""

    @property
    def acting(self) -> Floats:
        """The least of the setpoints that may have acted in the last step."""
        return np.asarray(self._recent[: round(self._lateness) + 1].min(axis=0))

    @property
    def ignoring(self) -> Bools:
        """The turbines that do not come down to their setpoints."""
        return self._over_for > _IGNORED_FOR

    def reaches(self, power: Floats, setpoints: Floats) -> Bools:
        """Return the turbines whose measured power has reached these setpoints."""
        return np.asarray(power >= (1 - self._tolerance) * self._answer * setpoints)

    def share(
        self,
        limit: float,
        power: Floats,
        usual: Floats,
        free: Bools,
        out: Bools,
        caps: Floats,
        seconds: float,
    ) -> None:
        """Choose the `setpoints`, from the `power` that was measured over the last `seconds`.

        `usual` is what the curves and the layout's wakes give each turbine in the present wind,
        `free` marks those in no wake, `out` those that are known not to run, and `caps` are bounds
        that hold for other reasons.
        """
        if limit >= self._weights @ self._rated:
            self.setpoints, self.reserve = np.full(len(power), np.inf), 0.0
            self._over_for, self._earlier = np.zeros(len(power)), self._earlier + np.inf
            return
        expected, usual = usual > 0, np.maximum(usual, 1e-3 * self._rated)
        self._learn_lateness(power, seconds)
        self._learn_answers(power, usual, free, seconds)
        limit = max(limit - self._beyond_setpoints(power, seconds), 0.0)
        met = self.reaches(power, self.acting)
        short = ~met & ~np.isnan(power) & (power < (1 - self._tolerance) * caps)
        self._ability += (1 - self._ability) * min(seconds / _MEMORY, _MOST_FORGOTTEN)
        shown = np.fmax(power, 0) / usual
        shown = np.where(short & expected, shown, np.maximum(self._ability, shown))
        self._ability = np.where(out, 1.0, shown)

        able = np.minimum(self._ability * usual, caps) * self._counted * ~out
        self.reserve = float(self._weights @ able / max(limit, 1.0))
        wanted = able / max(self.reserve, 1.0) * (limit > 0)
        if self.reserve < 1:
            returning = able * (met & (self._ability < _TRIPPED))
            wanted += self._spread(
                limit - self._weights @ wanted, returning, caps - wanted, _RETURN
            )
            wanted += self._spread(
                limit - self._weights @ wanted, able * ~short, caps - wanted, _STRETCH
            )
            wanted += self._spread(
                limit - self._weights @ wanted, able + 0.01 * self._rated * ~out, caps - wanted
            )
        stalled = out | short & ((self.reserve < 1) | (wanted < _HEADROOM * limit))
        wanted += self._spread(_HEADROOM * limit, self._rated * stalled, caps - wanted)
        setpoints = np.where(self._counted, wanted / self._answer, np.inf)
        self._earlier = self._recent[:-1] if seconds else self._earlier
        before = self._recent[: round(self._lateness) + 1]
        self._moved = np.asarray(~np.isclose(setpoints, before, rtol=_PLAINLY).all(axis=0))
        self.setpoints = setpoints

    @property
    def _recent(self) -> Floats:
        return np.vstack([self.setpoints, self._earlier])

    def _learn_lateness(self, power: Floats, seconds: float) -> None:
        """A power that is above its newest setpoints, but within an older one, shows a delay. Taken
        for a lack of wind, a delay would make the turbines' shares swing against each other."""
        within = power <= (1 + _PLAINLY + self._tolerance) * self._answer * self._recent
        seen = within.argmax(axis=0)[self._counted & ~self.ignoring].max(initial=0) * (seconds > 0)
        self._lateness = max(self._lateness * math.exp(-seconds / _LATENESS_MEMORY), float(seen))

    @property
    def _tolerance(self) -> float:
        return _MISS + 3 * math.sqrt(self._variance)

    def _beyond_setpoints(self, power: Floats, seconds: float) -> float:
        """Return the watts by which the turbines that ignore their setpoints exceed them."""
        asked = self._answer * self.setpoints
        over = power > np.where(self.ignoring, 1.0, _FAR_OVER) * asked + 0.01 * self._rated
        # One long step is no proof, since its mean holds the way down.
        self._over_for = (self._over_for + min(seconds, _IGNORED_FOR)) * over
        return float((power - asked)[self.ignoring & self._counted].sum())

    def _spread(self, watts: float, by: Floats, room: Floats, most: float = math.inf) -> Floats:
        """Return these watts in proportion to `by`, at most `most` times it, within `room`."""
        by = by * self._counted * (room > 0)
        total = float(self._weights @ by)
        return np.minimum(by * min(max(watts, 0) / total, most), room.clip(0)) if total else 0 * by

    def _learn_answers(self, power: Floats, usual: Floats, free: Bools, seconds: float) -> None:
        """Learn how each turbine answers its setpoint, and how noisy the measured powers are."""
        answer = ratio(power, self._recent[round(self._lateness)])
        known = (answer > _ANSWERS[0]) & (answer < _ANSWERS[1]) & ~self._moved
        excess = answer / self._answer - 1
        # Only noise, or a turbine's own error, can carry its power above its setpoint.
        # The noise shows in how two such powers in a row differ.
        last, self._last = self._last, np.where(known & (excess > -1e-9), answer, np.nan)
        if (both := ~np.isnan(last + self._last)).any():
            square = float(np.mean((self._last - last)[both] ** 2))
            self._variance += (1 - _NOISE_MEMORY) * (square - self._variance)
        spare = self.setpoints < usual * np.where(free, _SURELY_FREE, _SURELY_WAKED)
        telling = known & (spare | (excess > self._tolerance))
        # The noisier the powers are, the more of them it takes.
        rate = min(seconds / _ANSWER_TIME, 0.5) * _MISS / (_MISS + math.sqrt(self._variance) / 10)
        self._answer = np.where(
            telling, self._answer + rate * (answer - self._answer), self._answer
        )
