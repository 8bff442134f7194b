"""The supervisor: any controller in closed loop, on what a farm reports."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.arrays import Floats
from ..core.draws import Draws
from ..core.state import Stateful
from ..errors import log_warning
from ..farm.wind import Wind
from ..plant import Entry
from ..sensing.frozen import FrozenSensors
from ..sensing.inflow import Inflow
from ..sensing.meter import Meter, farm_direction, farm_speed
from ..sensing.report import Report
from .accounts import Accounts
from .command import Command, Operation
from .farm_controller import FarmController, FarmSetup, Orders, Period
from .findings import findings
from .harness import Harness
from .limits import Limits
from .migration import migrated
from .period_end import sense_period
from .settling import Settling
from .uplift import BLOCK_PERIODS, Uplift
from .watch import Watch, in_words

# Without a wind for this many seconds, or for a period, the farm goes to normal operation.
_STALE = 120.0
# A step this many times as long as a period, and as the last step, is a gap.
_GAP = 3.0
# Until the farm has settled a sample counts this little, so it counts only if there is no other.
_UNSETTLED = 1e-9
# A clock is frozen after this many steps at one time. ROSCO's has seven digits, so it may repeat.
_FROZEN_STEPS, _CLOCK_RESOLUTION = 20, 2e-6
_FROZEN = "The clock has stood still at {:g} s. The farm is in normal operation until it moves."
# The journal's commands have six decimals.
_ROUNDING = 1e-5


class Supervisor(Stateful):
    """Made by `windzfo.build_supervisor`."""

    stored = (
        *("periods", "controlled", "_time", "_step", "_left", "_wait", "_wind_age", "_deciding"),
        *("_setpoints", "_meter", "_uplift", "_watch", "_steps_at_a_time", "_inflow"),
        *("_curtailed", "_accounts", "harness", "sensors", "limits", "_wished"),
    )

    def __init__(
        self, setup: FarmSetup, controller: FarmController, kind: str, operation: Operation
    ) -> None:
        self.setup, self.controller, self._kind = setup, controller, kind
        self.operation, self._normal = operation, setup.normal
        self.harness = Harness(setup, controller, kind)
        self.settling = Settling(setup, operation.period)
        self._luck = Draws([setup.seed], "toggle", 1, "uniform")
        self._meter, self._uplift = Meter(setup.curves), Uplift(setup)
        self._inflow = Inflow(setup.curves, setup.wakes)
        self.sensors = FrozenSensors(setup.curves, setup.farm.layout.names)
        self._curtailed = np.zeros(len(self._normal), bool)
        self.periods = 0
        self.ended: Period | None = None
        """The last period that could be learnt from."""
        self.controlled = True
        """False in a block of normal operation that measures the uplift."""
        self._time = self._step = math.nan
        self._left = self._wait = self._wind_age = 0.0
        self._deciding = False
        self._recorded: Floats | None = None
        self._setpoints, self._accounts = self._normal, Accounts(len(self._normal))
        self.limits, self._wished = Limits(setup), self._normal
        """`_wished` are the controller's setpoints, before the limits have had their say."""
        self._watch, self._steps_at_a_time = Watch(setup), 0
        self.alert: Callable[[str], None] = log_warning
        """Hears of each new fault."""
        self._latest: tuple[Report, float, float, float] | None = None
        """What `observe` leaves for `act`: the report, the wind's direction and speed, the
        seconds."""
        self.period_over = False
        """Whether the last measurements ended a period."""
        self.sensed: Period | None = None
        """The last period that ended, or None if its wind is not known."""
        self._fresh = super().state()
        self._inflow.given_north.start(setup.north_offsets)

    def step(
        self,
        time: float,
        power: ArrayLike,
        wind_direction: ArrayLike,
        wind_speed: ArrayLike,
        yaw: ArrayLike | None = None,
        available: ArrayLike | None = None,
        turbulence_intensity: float | None = None,
        curtailed: ArrayLike | None = None,
        power_limit: float | None = None,
        price: float | None = None,
    ) -> Command:
        """Take the means since the last step, and give the setpoints until the next.

        `time` is in seconds and `power` in watts. The wind is one value, or one for each turbine.
        `yaw` is the offsets that the turbines really held. `available` says which run, and
        `curtailed` which are capped. NaN or None is a missing value. Values for each turbine come
        in the layout's order, or by name in a dict or a pandas Series.

        `power_limit` is the watts that the farm may make from now on. It holds until another one
        comes, and infinity lifts it. `price` is passed on to the controller.

        If the controller raises an error, so does this step, and the farm is in normal operation
        until the next period.
        """
        given = power, wind_direction, wind_speed, yaw, available, turbulence_intensity, curtailed
        self.observe(Report.of(self.setup.farm.layout.names, time, *given, power_limit, price))
        self.act()
        return self.command()

    def observe(self, report: Report) -> None:
        """Do the first half of a step: take in the measurements, and end the period if it is
        due."""
        self._latest, self.period_over = (report, math.nan, math.nan, 0.0), False
        now, period = report.time, self.operation.period
        self.limits.hear(report, self.alert)
        if (seconds := now - self._time) == 0:
            self._steps_at_a_time += 1
            if self._steps_at_a_time == self._most_steps_at_a_time():
                self.alert(_FROZEN.format(now))
                self._left = 0.0
                self.stand_down()
            return
        self._steps_at_a_time = 0
        # What was measured across a gap, or a clock put back, belongs to no known setpoints.
        unbroken = 0 < seconds < _GAP * max(period, self._step if self._step > 0 else 0)
        self._time, self._step = now, seconds if math.isfinite(seconds) else 0.0
        if not unbroken:
            self._meter.clear()
            seconds = period
        settled = max(seconds - max(self._wait, 0), _UNSETTLED * seconds)
        directions, speeds = self.sensors.screen(report, seconds)
        directions = self._inflow.given_north.corrected(directions, self.alert)
        # A controller that finds north itself can do with any one vane.
        by_majority = self.controller.direction_offset is None
        direction = farm_direction(directions, self._inflow.vanes.north, by_majority)
        speed = farm_speed(speeds)
        at_setpoint = self.limits.measured(report.power, seconds) if self.limits.in_use else None
        self._meter.add_turbines(report, speed, seconds, settled, at_setpoint)
        self._wind_age += seconds
        if not math.isnan(direction + speed):
            self._meter.add_wind(direction, speed, report.turbulence, settled)
            self._meter.add_nacelles(directions, speeds, settled)
            self._wind_age = 0.0
        if unbroken:
            heard = self._meter.heard
            watts = float(report.power[heard] @ self.setup.controls.weights[heard])
            self._accounts.add(seconds, watts, self.controlled, heard, self._meter.running)
        self._wait -= seconds
        self._left -= seconds
        self._latest = report, direction, speed, seconds
        if self._left <= min(seconds / 2, period / 10):
            try:
                self._end_period(unbroken)
            except BaseException:
                self.stand_down()
                self._keep_limits(*self._latest)
                raise

    def act(self) -> None:
        """Do the second half of a step: ask the controller if a period has ended, and set the
        command within the farm's limits."""
        assert self._latest
        try:
            if self.period_over:
                self._decide(self.sensed)
            if not (self._steps_at_a_time or self.knows_wind):
                self.stand_down()
        except BaseException:
            self.stand_down()
            raise
        finally:
            self._keep_limits(*self._latest)

    @property
    def knows_wind(self) -> bool:
        return self._wind_age < min(self.operation.period, _STALE)

    @property
    def time(self) -> float:
        """That of the last step, and NaN before the first."""
        return self._time

    @property
    def action(self) -> Floats:
        """The command as a joint action."""
        return self._setpoints.ravel()

    @contextmanager
    def as_recorded(self, command: Orders | None) -> Iterator[None]:
        """A step that is taken again ends in the command that the farm really got, which an
        earlier release may have chosen otherwise. None is for one that did not change."""
        orders = command and {name: command[name] for name in self.setup.controls.names}
        self._recorded = self.setup.setpoints(orders, "The journal") if orders else self._setpoints
        try:
            yield
        finally:
            self._recorded = None

    def stand_down(self) -> None:
        """Put the farm in normal operation until the next decision. Its limits still hold."""
        self._deciding, self._wished = False, self._normal
        self.limits.ordered = np.full(len(self._normal), np.inf)
        self._set(self._normal, 0.0)

    def try_again(self) -> None:
        """End a pause in steering, since the link has been set up anew."""
        self._watch.try_again()

    def command(self) -> Command:
        return Command.of(self.setup.orders(self._setpoints.copy()), self.limits.setpoints)

    def status(self) -> Entry:
        """Plain data. What is not known, or not yet, is None."""
        names = np.array(self.setup.farm.layout.names)
        faults, still = self._watch.faults(), self._steps_at_a_time >= self._most_steps_at_a_time()
        return {
            **self._accounts.totals(),
            "controlled": self.controlled,
            "direction_offset": self.controller.direction_offset,
            "uplift": self._uplift.estimate(*self._inflow.anemometers.exponent),
            "not_heard_from": names[~self._meter.heard].tolist(),
            "stopped": names[~self._meter.running].tolist(),
            "curtailed": names[self._curtailed].tolist(),
            **faults,
            **self.limits.status(),
            **self.sensors.status(),
            **findings(self.setup, self._inflow, self.controller),
            "warnings": [
                *in_words(faults),
                *self.limits.warnings(),
                *self.sensors.warnings(),
                *self._inflow.warnings(),
                *self._inflow.given_north.warnings(),
                *[_FROZEN.format(self._time)] * still,
            ],
            "incidents": [*self.sensors.incidents(), *self.harness.incidents()],
        }

    def recommend(self, wind: Wind) -> Floats:
        """The controller's best setpoints so far: (conditions, turbines, controls)."""
        return self.harness.recommend(wind)

    def table(self) -> tuple[Wind, dict[str, Floats]]:
        """The best setpoints so far (winds, turbines), by the direction that the vanes agree on."""
        return self.harness.table()

    def identity(self) -> dict[str, object]:
        """What a saved state must share with the supervisor that takes it."""
        return self.setup.identity() | {"controller": self._kind, "seed": self.setup.seed}

    def state(self) -> dict[str, NDArray[Any]]:
        arrays = super().state()
        for prefix, part in self._owners():
            arrays |= {prefix + key: each for key, each in part.state().items()}
        return arrays

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        for prefix, part in self._owners():
            own = (key for key in state if key.startswith(prefix))
            part.restore({key.removeprefix(prefix): state[key] for key in own})
        self._take({**self._fresh, **migrated(state)}, "")

    def _owners(self) -> list[tuple[str, Stateful]]:
        parts = {"policy/": self.controller, "orders/": self.harness.mean_orders}
        return [(prefix, part) for prefix, part in parts.items() if part is not None]

    def _most_steps_at_a_time(self) -> int:
        return _FROZEN_STEPS + int(_CLOCK_RESOLUTION * min(abs(np.nan_to_num(self._time)), 1e8))

    def _close_period(self, unbroken: bool) -> Period | None:
        """What was measured, if the wind is known. It is learnt from unless there was a gap."""
        meter, ordered, controller = self._meter, self.command(), self.controller
        flagged, means = meter.flagged | meter.frozen, meter.close()
        at_the_limit, ours, mean_limit = self.limits.close_period()
        ours = ours | at_the_limit
        yaw = np.where(np.isnan(means.yaw), ordered.yaw, means.yaw)
        sensed = sense_period(
            means,
            yaw,
            ordered,
            self.sensors,
            self._inflow,
            controller,
            bool(ours.any()),
            self.alert,
        )
        if sensed is None:
            self._curtailed = (flagged | ours) & meter.running
            return None
        others = (flagged | sensed.curtailed) & meter.running
        self._curtailed = others | (ours & meter.running)
        ended = Period(
            time=self._time,
            wind_direction=sensed.direction,
            wind_speed=sensed.speed,
            turbulence_intensity=means.turbulence,
            power=means.power,
            yaw=sensed.yaw,
            yaw_by_vane=yaw,
            induction=ordered.induction,
            available=meter.running & ~self.setup.controls.stopped,
            curtailed=self._curtailed.copy(),
            controlled=self._deciding,
            number=self.periods,
            power_limit=self.limits.limit,
            price=self.limits.price,
            at_the_limit=bool(at_the_limit.any()),
        )
        if unbroken:
            self.ended = ended
            self._accounts.capped_seconds += self.operation.period * self._curtailed
            fraction = ordered.power_fraction
            self.sensors.note_powers(means.power, self._curtailed, yaw, fraction, sensed.speed)
            producing = means.all_power > meter.some_power
            idle = meter.heard & ~producing & ~ours & meter.should_produce(sensed.speed)
            for text in self._watch.add(
                self.operation.period, ordered.yaw, means.yaw, idle, producing
            ):
                self.alert(text)
            if self.operation.toggle:
                exponent = self._inflow.anemometers.exponent[0]
                limit = mean_limit if ended.at_the_limit else math.inf
                power = np.where(ours & ~meter.running, 0.0, means.all_power)
                self._uplift.add(sensed, power, others, exponent, limit)
        return ended

    def _end_period(self, unbroken: bool) -> None:
        self.periods, self._left = self.periods + 1, self.operation.period
        self.sensed = ended = self._close_period(unbroken)
        self.period_over = True
        block, within = divmod(self.periods - 1, BLOCK_PERIODS)
        if not self.operation.toggle:
            self.controlled = True
        elif not within:
            self._uplift.end_block(self.controlled)
            self.controlled = bool(self._luck.at(block)[0, 0] >= self.operation.toggle)
        if ended and unbroken:
            self.harness.learn(ended)

    def _decide(self, ended: Period | None) -> None:
        speed, schedule = ended.wind_speed if ended else 0.0, self.setup.schedule
        steers = ended and (not schedule or schedule.steers_at(np.array(speed)))
        self._deciding = bool(steers and self.controlled and not self._watch.paused)
        chosen, watts = self._normal, np.full(len(self._normal), np.inf)
        if ended and self._deciding:
            warned, (chosen, watts) = self.harness.nan_warnings(), self.harness.decide(ended)
            for text in () if warned else self.harness.nan_warnings():
                self.alert(text)
        self._wished, self.limits.ordered = chosen, watts
        if not self.limits.in_use:
            self._set(chosen, speed)

    def _keep_limits(self, report: Report, direction: float, speed: float, seconds: float) -> None:
        if self.limits.in_use:
            self.limits.update(report, direction, speed, self._wished, seconds)
            self._set(self.limits.allowed(self._wished), 0.0 if math.isnan(speed) else speed)

    def _set(self, setpoints: Floats, speed: float) -> None:
        if self._recorded is not None and np.abs(setpoints - self._recorded).max() > _ROUNDING:
            setpoints = self._recorded
        moved, self._setpoints = np.abs(setpoints - self._setpoints), setpoints
        if not (most := float(moved.max())):
            return
        if "yaw" in self.setup.controls.names:
            self._accounts.travel += moved[:, 0]
        self._wait = self.settling.wait(most, speed)
