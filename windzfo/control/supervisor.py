"""The supervisor, which runs any controller in closed loop on the measurements that a farm reports.

A step is one call with new measurements. A period is the time between two decisions of the
controller, and may hold many steps.
"""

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

# Without a valid wind reading for this many seconds, or for a period if that is shorter, the farm
# goes to normal operation.
_STALE = 120.0
# A step counts as a gap in the data if it is this many times as long as both a period and the step
# before.
_GAP = 3.0
# The weight of a sample taken before the farm has settled. It is so small that such samples count
# only if the period has no others.
_UNSETTLED = 1e-9
# A clock counts as frozen after this many steps with the same time. ROSCO's time has only seven
# digits and may rightly repeat, so more steps are allowed as the time grows.
_FROZEN_STEPS, _CLOCK_RESOLUTION = 20, 2e-6
_FROZEN = "The clock has stood still at {:g} s. The farm is in normal operation until it moves."
# A recorded setpoint counts as equal within this tolerance, since the journal has six decimals.
_ROUNDING = 1e-5


class Supervisor(Stateful):
    """The closed loop around a controller: it takes a farm's measurements and returns setpoints.

    Make one with `windzfo.build_supervisor`, and call `step` whenever new measurements arrive. The
    supervisor screens them, averages them over each control period, asks the controller for orders,
    and keeps those within the farm's limits. `status` says how the farm is doing.

    >>> import windzfo
    >>> study = {"farm": {"layout": {"row": 2, "spacing": 5}}, "controller": {"kind": "greedy"}}
    >>> supervisor = windzfo.build_supervisor(study)
    >>> for time in (0, 600, 1200):
    ...     command = supervisor.step(time, [1.7e6, 0.6e6], wind_direction=270, wind_speed=8)
    >>> command.yaw.tolist()
    [0.0, 0.0]
    >>> supervisor.status()["stopped"]
    []
    """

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
        self._toggle_draws = Draws([setup.seed], "toggle", 1, "uniform")
        self._meter, self._uplift = Meter(setup.curves), Uplift(setup)
        self._inflow = Inflow(setup.curves, setup.wakes)
        self.sensors = FrozenSensors(setup.curves, setup.farm.layout.names)
        self._curtailed = np.zeros(len(self._normal), bool)
        self.periods = 0
        self.ended: Period | None = None
        """The last period that could be learnt from: its wind was known, and it had no gap."""
        self.controlled = True
        """Whether the controller has its turn. It is False in a block of normal operation, against
        which the uplift is measured."""
        self._time = self._step = math.nan
        self._left = self._wait = self._wind_age = 0.0
        self._deciding = False
        self._recorded: Floats | None = None
        self._setpoints, self._accounts = self._normal, Accounts(len(self._normal))
        self.limits, self._wished = Limits(setup), self._normal
        """`_wished` holds the controller's setpoints before the limits are applied to them."""
        self._watch, self._steps_at_a_time = Watch(setup), 0
        self.alert: Callable[[str], None] = log_warning
        """The function that is called with a sentence for each new fault."""
        self._latest: tuple[Report, float, float, float] | None = None
        """What `observe` leaves for `act`: the step's report, the wind's direction and speed, and
        the step's length in seconds."""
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
        """Take the mean measurements since the last step, and return the setpoints until the next.

        NaN or None is a missing value. Values for each turbine come in the layout's order, or by
        name in a dict or a pandas Series. If the controller raises an error, so does this step, and
        the farm is in normal operation until the next period.

        Args:
            time: The time at the end of the step, in seconds.
            power: Each turbine's power in watts.
            wind_direction: Where the wind comes from in degrees: one value, or one for each
                turbine.
            wind_speed: The wind speed in m/s: one value, or one for each turbine.
            yaw: The yaw offsets that the turbines really held, in degrees.
            available: Which turbines are running.
            turbulence_intensity: The farm's turbulence intensity, such as 0.06.
            curtailed: Which turbines have their power capped, or one flag for the whole farm.
            power_limit: The watts that the farm may make from this time on. The limit holds until
                another one comes, and infinity lifts it.
            price: The price of energy, which is passed on to the controller.

        Returns:
            A command with four arrays in the layout's order: `yaw` in degrees, `induction`, the
            `power_fraction` that this induction gives, and `power_setpoint` in watts, which is
            infinite for a turbine that is not capped.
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
        # Measurements from before a gap, or before the clock was put back, cannot be matched to
        # setpoints, so they are dropped.
        unbroken = 0 < seconds < _GAP * max(period, self._step if self._step > 0 else 0)
        self._time, self._step = now, seconds if math.isfinite(seconds) else 0.0
        if not unbroken:
            self._meter.clear()
            seconds = period
        settled = max(seconds - max(self._wait, 0), _UNSETTLED * seconds)
        directions, speeds = self.sensors.screen(report, seconds)
        directions = self._inflow.given_north.corrected(directions, self.alert)
        # A controller that estimates north itself does not need most vanes to agree.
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
        """Whether a valid wind reading has arrived recently enough to steer by."""
        return self._wind_age < min(self.operation.period, _STALE)

    @property
    def time(self) -> float:
        """The time of the last step in seconds, or NaN before the first step."""
        return self._time

    @property
    def action(self) -> Floats:
        """The present setpoints as one flat array, turbine by turbine, as a plant takes them."""
        return self._setpoints.ravel()

    @contextmanager
    def as_recorded(self, command: Orders | None) -> Iterator[None]:
        """Make a step that is replayed within this context end in the recorded `command`.

        That is the command that the farm really got, which an earlier release may have chosen
        differently. Pass None for a step in which the command did not change.
        """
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
        """End the pause in steering that a wrong yaw sign has caused. A link calls this as it
        starts, since the sign may have been corrected."""
        self._watch.try_again()

    def command(self) -> Command:
        """Return the setpoints that are in force."""
        return Command.of(self.setup.orders(self._setpoints.copy()), self.limits.setpoints)

    def status(self) -> Entry:
        """Return the running totals, the estimates and the faults of the farm.

        Returns:
            A dict of plain data, with None for whatever is not known. It has totals such as
            `hours`, `energy_mwh` and `yaw_travel_deg`, the `uplift` with its 95% interval, and the
            names of the turbines that are `stopped`, `curtailed` or `not_heard_from`. `warnings`
            has a sentence for each present fault, and `incidents` one for each kind of fault that
            sensors or the controller have had so far.
        """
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
        """Return the controller's best setpoints so far: (conditions, turbines, controls)."""
        return self.harness.recommend(wind)

    def table(self) -> tuple[Wind, dict[str, Floats]]:
        """Return the winds of the look-up table learnt so far, and each control's setpoints as
        (winds, turbines). Directions are from the north that the vanes agree on."""
        return self.harness.table()

    def identity(self) -> dict[str, object]:
        """Return the facts that must match for a saved state to be loaded into this supervisor."""
        return self.setup.identity() | {"controller": self._kind, "seed": self.setup.seed}

    def state(self) -> dict[str, NDArray[Any]]:
        arrays = super().state()
        for prefix, part in self._separately_saved():
            arrays |= {prefix + key: each for key, each in part.state().items()}
        return arrays

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        for prefix, part in self._separately_saved():
            own = (key for key in state if key.startswith(prefix))
            part.restore({key.removeprefix(prefix): state[key] for key in own})
        self._take({**self._fresh, **migrated(state)}, "")

    def _separately_saved(self) -> list[tuple[str, Stateful]]:
        """Return the parts that save and restore their own state, each with its keys' prefix."""
        parts = {"policy/": self.controller, "orders/": self.harness.mean_orders}
        return [(prefix, part) for prefix, part in parts.items() if part is not None]

    def _most_steps_at_a_time(self) -> int:
        return _FROZEN_STEPS + int(_CLOCK_RESOLUTION * min(abs(np.nan_to_num(self._time)), 1e8))

    def _close_period(self, unbroken: bool) -> Period | None:
        """Return what was measured in the period that ends, or None if its wind is not known.

        If the period was `unbroken` by a gap, it also goes into the fault checks and the uplift.
        """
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
        """Close the period, draw at each block's start whether the block is controlled, and let the
        controller learn."""
        self.periods, self._left = self.periods + 1, self.operation.period
        self.sensed = ended = self._close_period(unbroken)
        self.period_over = True
        block, within = divmod(self.periods - 1, BLOCK_PERIODS)
        if not self.operation.toggle:
            self.controlled = True
        elif not within:
            self._uplift.end_block(self.controlled)
            self.controlled = bool(self._toggle_draws.at(block)[0, 0] >= self.operation.toggle)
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
        """Put these setpoints in force, count their yaw travel, and start the wait for settling."""
        if self._recorded is not None and np.abs(setpoints - self._recorded).max() > _ROUNDING:
            setpoints = self._recorded
        moved, self._setpoints = np.abs(setpoints - self._setpoints), setpoints
        if not moved.any():
            return
        turned = moved[:, 0] * ("yaw" in self.setup.controls.names)
        self._accounts.travel += turned
        self._wait = self.settling.wait(float(turned.max()), speed)
