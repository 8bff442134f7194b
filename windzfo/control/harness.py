"""The supervisor's calls to a controller, which may be a user's own and may be faulty."""

import copy
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.state import Stateful
from ..errors import listing
from ..farm.wind import Wind
from ..tables.grid import SetpointGrid
from ..tables.shaping import nearest_table
from .farm_controller import FarmController, FarmSetup, Period


class Harness(Stateful):
    """The wrapper through which the supervisor calls a controller. It gives the controller its own
    copy of each period, keeps the orders within their ranges, and counts the controller's
    faults."""

    stored = ("_decisions", "_nan_decisions", "_had_nan", "_failures")

    def __init__(self, setup: FarmSetup, controller: FarmController, kind: str) -> None:
        self._setup, self._controller, self._kind = setup, controller, kind
        controls = setup.controls
        low, high = (setup.orders(each.copy()) for each in (controls.low, controls.high))
        controller.setup, controller.farm, controller.seed = setup, setup.farm, setup.seed
        controller.network = setup.network
        controller.ranges = {name: (low[name], high[name]) for name in low}
        controller.start()
        states_no_table = type(controller).recommend is FarmController.recommend
        self.mean_orders = MeanOrders(setup.normal) if states_no_table else None
        self._decisions = self._nan_decisions = self._failures = 0
        self._had_nan = np.zeros(len(setup.normal), bool)
        self.gave_only_nan = False
        """Whether `decide` or `recommend` has given a control as NaN for every turbine."""
        self._raised: tuple[BaseException, str] | None = None

    def learn(self, period: Period) -> None:
        with self._calling("learn"):
            self._controller.learn(_copy_of(period))

    def decide(self, period: Period) -> tuple[Floats, Floats]:
        """Return the controller's orders (turbines, controls), within the ranges and with normal
        operation for NaN, and the watts that it allows each turbine, with infinity for NaN."""
        watts = np.full(len(period.power), np.inf)
        with self._calling("decide") as source:
            orders = self._controller.decide(_copy_of(period))
            if isinstance(orders, Mapping) and "power_setpoint" in orders:
                orders = dict(orders)
                self._setup.fill(watts, orders.pop("power_setpoint"), "power_setpoint", source)
                watts = np.where(np.isnan(watts), np.inf, watts).clip(0)
            requested = self._setup.setpoints(orders, source)
        self._decisions += 1
        # A turbine that does not run is given no order, so NaN is as good as any.
        if (lacking := np.isnan(requested).any(axis=1) & period.available).any():
            self._nan_decisions += 1
            self._had_nan |= lacking
        chosen, watts = self._within_limits(self._without_nan(requested), watts, period)
        if self.mean_orders:
            self.mean_orders.add(period, chosen)
        return chosen, watts

    def _within_limits(
        self, requested: Floats, watts: Floats, period: Period
    ) -> tuple[Floats, Floats]:
        """Return the setpoints and power setpoints that the orders become, within the ranges and
        the schedule's limits. A turbine that does not run is set to normal operation."""
        setup, low, high = self._setup, self._setup.controls.low, self._setup.controls.high
        # An induction of 0 stops a turbine, even where the range does not reach that far.
        stop = (setup.orders(requested).get("induction", 1.0) <= 0) & (low[:, -1] < high[:, -1])
        watts = np.where(stop & (low[:, -1] > 0), 0.0, watts)
        running = period.available & (period.wind_speed <= setup.curves.cut_out)
        chosen = np.minimum(
            np.maximum(np.where(running[:, None], requested, setup.normal), low), high
        )
        if setup.schedule and "yaw" in setup.controls.names:
            chosen[:, 0] = setup.schedule.snap(chosen[:, 0], low[:, 0], high[:, 0])
        chosen[stop & (watts == 0), -1] = 0.0
        return chosen, watts

    def recommend(self, wind: Wind) -> Floats:
        """Return the controller's table in these winds: (conditions, turbines, controls)."""
        if self.mean_orders:
            return self.mean_orders.at(wind)
        orders, controls = self._controller.recommend(copy.deepcopy(wind)), self._setup.controls
        source = f"{self._kind}.recommend"
        table = self._setup.setpoints({} if orders is None else orders, source, len(wind))
        return self._without_nan(table).clip(controls.low, controls.high)

    def table(self) -> tuple[Wind, dict[str, Floats]]:
        """Return the winds of the controller's whole look-up table, and each control's setpoints in
        them, within the schedule's limits."""
        setup, wind = self._setup, self._controller.table_winds()
        runs = (wind.speed[:, None] <= setup.curves.cut_out)[..., None]
        setpoints = setup.orders(np.where(runs, self.recommend(wind), setup.normal))
        if setup.schedule:
            grid = SetpointGrid.of(wind, setpoints, setup.schedule)
            setpoints = nearest_table(setup.schedule, grid, setup.controls).at(wind)
        return wind, setpoints

    def source_of(self, error: BaseException) -> str | None:
        """Return the controller's method that raised this error, or None if none of them did."""
        return self._raised[1] if self._raised and self._raised[0] is error else None

    def nan_warnings(self) -> list[str]:
        """Return a warning if the controller has given orders that are not finite numbers."""
        if not self._nan_decisions:
            return []
        names = listing(np.array(self._setup.farm.layout.names)[self._had_nan])
        return [
            f"{self._kind}.decide gave orders that are NaN or infinite for {names}, in "
            f"{self._nan_decisions:,} of {self._decisions:,} periods. Normal operation was ordered "
            "in their place."
        ]

    def incidents(self) -> list[str]:
        """Return a sentence for each kind of fault that the controller has had so far."""
        raised = (
            f"The controller {self._kind} raised an error in {self._failures:,} of the periods. "
            "The farm was in normal operation for each of them."
        )
        return [*self.nan_warnings(), *[raised] * bool(self._failures)]

    def _without_nan(self, setpoints: Floats) -> Floats:
        if not (lacking := np.isnan(setpoints)).any():
            return setpoints
        self.gave_only_nan |= bool(lacking.reshape(-1, lacking.shape[-1]).all(axis=0).any())
        return np.where(lacking, self._setup.normal, setpoints)

    @contextmanager
    def _calling(self, method: str) -> Iterator[str]:
        """Yield the name of a controller's method for messages, and record any error it raises."""
        source = f"{self._kind}.{method}"
        try:
            yield source
        except (Exception, SystemExit) as error:
            self._raised, self._failures = (error, source), self._failures + 1
            raise


def _copy_of(period: Period) -> Period:
    fields: dict[str, Any] = {
        name: value.copy() if isinstance(value, np.ndarray) else value
        for name, value in vars(period).items()
    }
    return Period(**fields)


class MeanOrders(Stateful):
    """A controller's mean orders in each wind bin, which stand in for its look-up table if it does
    not write `recommend`."""

    stored = ("_sums", "_counts")
    _DEGREES, _SPEEDS = 5, 31

    def __init__(self, normal: Floats) -> None:
        self._normal, self._counts = normal, np.zeros((360 // self._DEGREES, self._SPEEDS))
        self._sums = np.zeros((*self._counts.shape, *normal.shape))

    def add(self, period: Period, setpoints: Floats) -> None:
        cell = self._cells(np.array(period.wind_direction), np.array(period.wind_speed))
        self._sums[cell] += setpoints - self._normal
        self._counts[cell] += 1

    def at(self, wind: Wind) -> Floats:
        """Return the mean setpoints in these winds, as (conditions, turbines, controls). A bin that
        has had no orders gives normal operation."""
        cells = self._cells(wind.direction, wind.speed)
        counts = np.maximum(self._counts[cells], 1)[:, None, None]
        return np.asarray(self._normal + self._sums[cells] / counts)

    def _cells(self, direction: Floats, speed: Floats) -> tuple[Ints, Ints]:
        row = np.round(direction / self._DEGREES).astype(np.int64) % len(self._counts)
        return row, np.minimum(speed.round(), self._SPEEDS - 1).astype(np.int64)
