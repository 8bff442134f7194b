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

# The constants were chosen on rows and grids in simulated gusts, at steps of 2 to 600 seconds. What
# has been learnt of a turbine's available power fades over this many seconds, but by no more than
# this share in one step.
_MEMORY, _MOST_FORGOTTEN = 300.0, 0.2
# Turbines that fall short of their setpoints share this fraction of the limit as extra headroom, so
# that a recovery of their wind shows in their power.
_HEADROOM = 0.004
# While the farm is below its limit, a turbine that met its setpoint is asked for at most this share
# more than it is thought able to make.
_STRETCH = 0.3
# A turbine falls short if it misses its setpoint by the first share plus three times the power's
# noise. The second number is the share of the noise estimate that is kept at each update.
_MISS, _NOISE_MEMORY = 0.003, 0.98
# With a setpoint below these shares of its usual power, an unwaked and a waked turbine surely have
# wind to spare. Their power then shows their response, the ratio of power to setpoint, which is
# learnt over this many seconds.
_SURELY_FREE, _SURELY_WAKED, _RESPONSE_TIME = 0.75, 0.3, 20.0
# Only a ratio of power to setpoint within this range is taken as a turbine's response.
_RESPONSE_RANGE = (0.8, 1.25)
# A turbine counts as ignoring its setpoint once it has made this multiple of the setpoint for this
# many seconds.
_FAR_OVER, _IGNORED_FOR = 1.15, 30.0
# A turbine that can make less than this share of its usual power has tripped. Once it meets its
# setpoint again, the setpoint may grow by this multiple of its available power in each step.
_TRIPPED, _RETURN = 0.3, 2.0
# A setpoint may act up to this many steps late, and the estimate of that delay fades over this many
# seconds. The third number is the share beyond which a setpoint counts as having moved, and a power
# as being above its setpoint.
_MOST_LATE, _LATENESS_MEMORY, _CLEAR_MARGIN = 4, 7200.0, 0.05


class Dispatcher(Stateful):
    """The feedback loop that turns a limit on the farm's power into a setpoint for each turbine.

    Arrays are by turbine, and powers are in watts. A turbine of weight 0 is outside the limit.
    """

    stored = (
        *("setpoints", "reserve", "_ability", "_answer", "_variance", "_last", "_moved"),
        *("_over_for", "_earlier", "_lateness"),
    )

    def __init__(self, rated: Floats, weights: Floats) -> None:
        self._rated, self._counted = rated, weights > 0
        self._weights = 1.0 * self._counted
        self.setpoints = np.full(len(rated), np.inf)
        self.reserve = math.inf
        """The farm's estimated available power, divided by the limit."""
        self._ability, self._answer = np.ones((2, len(rated)))
        """`_ability` is each turbine's available power divided by its usual power in this wind.
        `_answer` is its response: the power that it makes with wind to spare, divided by its
        setpoint."""
        self._variance, self._last = 0.0, np.full(len(rated), np.nan)
        """The variance of a measured power's relative noise, and each turbine's last measured
        response."""
        self._moved = np.ones(len(rated), bool)
        """The turbines whose setpoint has just moved so far that their power may still be
        changing."""
        self._over_for = np.zeros(len(rated))
        """The seconds for which each turbine's power has been far above its setpoint."""

        self._earlier, self._lateness = np.full((_MOST_LATE, len(rated)), np.inf), 0.0
        """The setpoints of earlier steps, newest first, and the number of steps by which setpoints
        are estimated to act late."""

    @property
    def acting(self) -> Floats:
        """Each turbine's lowest setpoint among those that may have acted in the last step."""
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
        """Choose the `setpoints` that share the farm's `limit`, from the `power` that was measured
        over the last `seconds`.

        `usual` is the power that the curves and the layout's wakes give each turbine in the present
        wind. `free` marks the turbines that are in no wake, and `out` those that are known not to
        run. `caps` are bounds on each turbine's power that hold for other reasons.
        """
        if limit >= self._weights @ self._rated:
            self.setpoints, self.reserve = np.full(len(power), np.inf), 0.0
            self._over_for, self._earlier = np.zeros(len(power)), self._earlier + np.inf
            return
        expected, usual = usual > 0, np.maximum(usual, 1e-3 * self._rated)
        self._learn_lateness(power, seconds)
        self._learn_responses(power, usual, free, seconds)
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
        self._moved = np.asarray(~np.isclose(setpoints, before, rtol=_CLEAR_MARGIN).all(axis=0))
        self.setpoints = setpoints

    @property
    def _recent(self) -> Floats:
        return np.vstack([self.setpoints, self._earlier])

    def _learn_lateness(self, power: Floats, seconds: float) -> None:
        """Update the estimate of how many steps late the setpoints act.

        A power that is above its newest setpoints, but within an older one, shows a delay. If a
        delay were mistaken for a lack of wind, the turbines' shares would swing against each other.
        """
        within = power <= (1 + _CLEAR_MARGIN + self._tolerance) * self._answer * self._recent
        seen = within.argmax(axis=0)[self._counted & ~self.ignoring].max(initial=0) * (seconds > 0)
        self._lateness = max(self._lateness * math.exp(-seconds / _LATENESS_MEMORY), float(seen))

    @property
    def _tolerance(self) -> float:
        return _MISS + 3 * math.sqrt(self._variance)

    def _beyond_setpoints(self, power: Floats, seconds: float) -> float:
        """Return the watts by which the turbines that ignore their setpoints exceed them."""
        asked = self._answer * self.setpoints
        over = power > np.where(self.ignoring, 1.0, _FAR_OVER) * asked + 0.01 * self._rated
        # One long step proves nothing, since its mean power includes the ramp down to the setpoint.
        self._over_for = (self._over_for + min(seconds, _IGNORED_FOR)) * over
        return float((power - asked)[self.ignoring & self._counted].sum())

    def _spread(self, watts: float, by: Floats, room: Floats, most: float = math.inf) -> Floats:
        """Return each turbine's part of these `watts`, shared in proportion to `by`. No part is
        more than `most` times the turbine's `by`, or more than its `room`."""
        by = by * self._counted * (room > 0)
        total = float(self._weights @ by)
        return np.minimum(by * min(max(watts, 0) / total, most), room.clip(0)) if total else 0 * by

    def _learn_responses(self, power: Floats, usual: Floats, free: Bools, seconds: float) -> None:
        """Learn each turbine's ratio of power to setpoint, and how noisy the measured powers
        are."""
        response = ratio(power, self._recent[round(self._lateness)])
        known = (response > _RESPONSE_RANGE[0]) & (response < _RESPONSE_RANGE[1]) & ~self._moved
        excess = response / self._answer - 1
        # Only noise, or a turbine's own error, can carry its power above its setpoint.
        # The noise shows in how two such powers in a row differ.
        last, self._last = self._last, np.where(known & (excess > -1e-9), response, np.nan)
        if (both := ~np.isnan(last + self._last)).any():
            square = float(np.mean((self._last - last)[both] ** 2))
            self._variance += (1 - _NOISE_MEMORY) * (square - self._variance)
        spare = self.setpoints < usual * np.where(free, _SURELY_FREE, _SURELY_WAKED)
        informative = known & (spare | (excess > self._tolerance))
        # The noisier the powers are, the more slowly the response is learnt.
        rate = min(seconds / _RESPONSE_TIME, 0.5) * _MISS / (_MISS + math.sqrt(self._variance) / 10)
        self._answer = np.where(
            informative, self._answer + rate * (response - self._answer), self._answer
        )
