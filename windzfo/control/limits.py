"""The supervisor's limits on power: the farm's, each turbine's, and the controller's own orders."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.state import Stateful
from ..errors import listing
from ..farm.controls import NORMAL, power_fraction
from ..farm.restrictions import Bounds, Rules
from ..farm.wind import Wind
from ..plant import Entry
from ..sensing.report import Report
from .dispatch import Dispatcher
from .farm_controller import FarmSetup

# Under a power limit with wind to spare, steering gains nothing, so the nacelles rest at their
# normal yaw. A rest begins once the available power has been above `_PLENTY` times the limit for
# `_PLENTY_FOR` seconds, and ends when it falls below `_NEAR` times the limit.
_NEAR, _PLENTY, _PLENTY_FOR = 1.1, 1.3, 120.0
# After a rest has ended for lack of power, the next rest needs this multiple of the power that was
# in the wind then. That threshold fades over this many seconds, so that a rest is tried again
# within the hour.
_MORE_WIND, _REMEMBERED = 1.15, 5 * 3600.0
_HELD = "The power limit has stopped arriving. The last one, {:.4g} MW, is held."
_IGNORED = "The power of {} stays above its setpoint. The other turbines are lowered in its place."


class Capped(NamedTuple):
    """Which turbines' power stood at a setpoint at some time in a period, and for what reason."""

    by_the_limit: Bools
    """The turbines that were held back by their share of the farm's limit."""
    otherwise: Bools
    """The turbines that were held back by a restriction, or by the controller's own order."""
    limit: float
    """The farm's mean limit in the period, in watts."""


class Limits(Stateful):
    """The part of the supervisor that sets each turbine's power setpoint and its bounds on yaw at
    every step, from the farm's limit, its restrictions and the controller's orders."""

    stored = (
        *("given", "price", "ordered", "resting", "_lacking", "_wind", "_bounds", "_capped"),
        *("_plenty_for", "_failed_at", "_dispatcher", "_in_force", "_summed"),
    )

    def __init__(self, setup: FarmSetup) -> None:
        self._setup, count = setup, len(setup.normal)
        self._rules = setup.rules or Rules(count)
        self.given, self.price, self._lacking = math.inf, math.nan, False
        """The last power limit (watts) and price that arrived, and whether the limit was missing
        from this step."""
        self.ordered = np.full(count, np.inf)
        """Each turbine's power setpoint in watts, as the controller itself has ordered it."""
        self.resting, self._plenty_for, self._failed_at = False, 0.0, 0.0
        """Whether the nacelles rest, the seconds for which there has been plenty of power, and the
        ratio of the wind's power to the limit that the next rest needs."""
        self._ignored = False
        self.hour_shift = 0.0
        """The hour of the day at time 0. A simulation moves it past the gaps in its series."""
        self._wind, self._capped = np.full(2, np.nan), np.zeros((2, count), bool)
        self._bounds = np.array(self._rules.bounds(Wind(*np.full((3, 1), np.nan))))[:, 0]
        self._in_force, self._summed = math.inf, np.zeros(2)
        """The limit in watts for which the setpoints were chosen, and this period's sums of the
        joules that the limit allowed and of the seconds for which it held."""
        self._dispatcher = Dispatcher(setup.curves.rated, setup.controls.weights)

    @property
    def limit(self) -> float:
        """The farm's limit in watts: the study's, or the last one that arrived if that is lower."""
        return min(self.given, self._rules.power_limit)

    @property
    def dispatched(self) -> Floats:
        """Each turbine's power setpoint in watts, from the farm's limit and the controller's orders
        but without the restrictions."""
        return np.asarray(np.minimum(self._dispatcher.setpoints, self.ordered))

    @property
    def setpoints(self) -> Floats:
        """Each turbine's power setpoint in watts, under all limits. Until a step has dispatched the
        farm's limit, the turbines share it in proportion to their rated power."""
        watts = np.minimum(self.dispatched, Bounds(*self._bounds).most_watts)
        if self._in_force == math.inf and self.limit < math.inf:
            rated = self._setup.curves.rated * (self._setup.controls.weights > 0)
            watts = np.where(rated > 0, np.minimum(watts, self.limit * rated / rated.sum()), watts)
        return watts

    def measured(self, power: Floats, seconds: float) -> Bools:
        """Note which turbines' power has stood at its setpoint in this step, and return them."""
        dispatcher, caps = self._dispatcher, np.minimum(self._bounds[2], self.ordered)
        by_the_limit = dispatcher.reaches(power, dispatcher.acting) & (dispatcher.setpoints < caps)
        now = np.array([by_the_limit, dispatcher.reaches(power, caps) | (caps == 0)])
        self._capped |= now
        if self._in_force < math.inf:
            self._summed += seconds * self._in_force, seconds
        return np.asarray(now.any(axis=0))

    def close_period(self) -> Capped:
        """Return which turbines were capped in the period that ends, and start the next period."""
        capped, self._capped = self._capped, np.zeros_like(self._capped)
        (joules, seconds), self._summed = self._summed.tolist(), np.zeros(2)
        return Capped(capped[0], capped[1], joules / seconds if seconds else math.inf)

    def hear(self, report: Report, alert: Callable[[str], None]) -> None:
        """Take the power limit and the price from a step's report, and pass new faults to `alert`.
        A missing value leaves the last one in force."""
        if self._dispatcher.ignoring.any() > self._ignored:
            alert(self.warnings()[-1])
        self._ignored = bool(self._dispatcher.ignoring.any())
        self.price = self.price if math.isnan(report.price) else report.price
        lacked, missing = self._lacking, math.isnan(report.power_limit)
        if not missing:
            whole = self._setup.controls.counted(self._setup.curves.rated)
            self.given = report.power_limit if report.power_limit < 2 * whole else math.inf
        self._lacking = missing and self.given < math.inf
        if self._lacking and not lacked:
            alert(_HELD.format(self.given / 1e6))

    @property
    def in_use(self) -> bool:
        """Whether any limit, restriction or power setpoint applies. If none does, `update` and
        `measured` need not be called."""
        return bool(
            self._rules.restrictions or self.limit < math.inf or self.dispatched.min() < np.inf
        )

    def update(
        self, report: Report, direction: float, speed: float, held: Floats, seconds: float
    ) -> None:
        """Choose the power setpoints and the bounds on yaw, after a step of so many `seconds` under
        the `held` setpoints (turbines, controls). If the wind is NaN, the last known wind is
        used."""
        setup, dispatcher = self._setup, self._dispatcher
        if not math.isnan(direction + speed):
            self._wind[:] = direction, speed
        direction, speed = self._wind.tolist()
        if self._rules.restrictions:
            hour = np.array([(report.time / 3600 + self.hour_shift) % 24])
            wind = Wind(np.array([direction]), np.array([speed]), np.zeros(1), hour=hour)
            self._bounds = np.array(self._rules.bounds(wind))[:, 0]
        usual, free = setup.curves.rated, np.zeros(len(held), bool)
        if not math.isnan(speed):
            degree = round(direction) % 360
            usual = setup.curves.read(
                setup.curves.powers, speed * (1 - setup.wakes.deficit[degree])
            )
            free = setup.wakes.free[degree]
        usual = usual * power_fraction(
            setup.orders(held).get("induction", np.array(NORMAL["induction"]))
        )
        caps = np.minimum(self._bounds[2], self.ordered)
        out = setup.controls.stopped | (report.available is not None and report.available == 0)
        limited, self._in_force = np.isfinite(dispatcher.setpoints).any(), self.limit
        dispatcher.share(self.limit, report.power, usual, free, out, caps, seconds)
        if not limited:
            self._plenty_for = _PLENTY_FOR
        self._update_resting(float(setup.controls.counted(usual)) / max(self.limit, 1.0), seconds)

    def allowed(self, setpoints: Floats) -> Floats:
        """Return the setpoints (turbines, controls) with their yaw kept within the restrictions,
        and set to normal operation while the nacelles rest."""
        controls, (least, most, _) = self._setup.controls, self._bounds
        if "yaw" not in controls.names or not (self.resting or self._rules.restrictions):
            return setpoints
        yaw = self._setup.normal[:, 0] if self.resting else setpoints[:, 0]
        yaw = yaw.clip(least, most)
        if schedule := self._setup.schedule:
            low, high = np.maximum(least, controls.low[:, 0]), np.minimum(most, controls.high[:, 0])
            yaw = schedule.snap(yaw, low, high)
        return np.column_stack([yaw + 0.0, setpoints[:, 1:]])

    def status(self) -> Entry:
        known = self.limit < math.inf
        return {"power_limit_w": self.limit if known else None, "nacelles_resting": self.resting}

    def warnings(self) -> list[str]:
        names = np.array(self._setup.farm.layout.names)[self._dispatcher.ignoring]
        return [_HELD.format(self.given / 1e6)] * self._lacking + [
            _IGNORED.format(listing(names))
        ] * bool(len(names))

    def _update_resting(self, by_the_wind: float, seconds: float) -> None:
        """Let the nacelles rest while there is plenty of power. `by_the_wind` is the power that the
        curves and the layout's wakes give the farm, divided by the limit."""
        reserve = self._dispatcher.reserve
        self._failed_at *= math.exp(-seconds / _REMEMBERED)
        if self.resting and reserve < _NEAR:
            self.resting, self._failed_at = False, _MORE_WIND * by_the_wind
        plenty = reserve > _PLENTY and by_the_wind > self._failed_at
        self._plenty_for = (self._plenty_for + seconds) * plenty
        self.resting |= self._plenty_for >= _PLENTY_FOR
