"""The agents' period: read the table, probe, note the power; and now and then fit and plan."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from windzfo.control.farm_controller import FarmController, Orders, Period
from windzfo.core.arrays import Bools, Floats, Ints, ratio
from windzfo.core.draws import Draws
from windzfo.farm.controls import power_fraction
from windzfo.farm.wind import Wind
from windzfo.plant import Entry
from windzfo.sensing.common_north import CommonNorth
from windzfo.tables.grid import SetpointGrid
from windzfo.tables.lookup import LookupTable
from windzfo.tables.shaping import nearest_table

from .pairs import find_pairs
from .plan import DIRECTIONS, STRIDE, Planner
from .rated import Yield
from .relay import Relay
from .response import Response
from .terms import Terms

# Power tells of the wind between these shares of rated power.
_LEAST_LOAD, _MOST_LOAD = 0.08, 0.75
# The fit is renewed when the periods have grown by this share, within these bounds.
_GROWTH, _SOONEST, _LATEST = 0.2, 4, 720
_PROBE_PERIODS = 2
_WIDEST_TURN = 30
_SHADED = 0.1
_SLACK = 1.0


_libraries = cache(ThreadpoolController)


class Agents(FarmController):
    """Each agent's column of `table` changes only by what has reached it through the network."""

    stored = (
        *(
            "table",
            "_planned",
            "_response",
            "_yields",
            "_vane",
            "_notes",
            "_noted",
            "_turns",
            "_last",
        ),
        *("_in_touch", "_messages", "_numbers", "_aim"),
    )

    def __init__(self, start: LookupTable | None) -> None:
        self._start = start

    def start(self) -> None:
        setup, start = self.setup, self._start
        controls, curves = setup.controls, setup.curves
        self._pairs, count = find_pairs(setup.farm, controls.stopped), len(controls.low)
        self._response = Response(self._pairs, Terms(controls.names))
        self._vane, self._relay = CommonNorth(self._pairs.shade), Relay(setup.network, setup.seed)
        self._draws = Draws([setup.seed], "probes", controls.low.size, "uniform")
        self._window = curves.speed_for(_LEAST_LOAD).mean(), curves.speed_for(_MOST_LOAD).mean()
        first, last = curves.speed_for(0.005).min(), 1.4 * curves.speed_for(0.98).max()
        self._speeds = np.arange(math.floor(first), math.ceil(last) + 1.0)
        self._yields = Yield(curves, self._speeds)
        self._planner = Planner(setup, self._response, self._yields, self._speeds)
        self._normal = controls.space.project(controls.normal).reshape(controls.low.shape)
        self._given = None if start is None else self._resampled(start)

        self._notes, self._noted = np.zeros((_LATEST, 3 + count * (2 + len(controls.names)))), 0
        self._turns = np.zeros((len(self._speeds), 2 * _WIDEST_TURN + 1))
        """How often the reported direction has turned by each degree from a period to the next."""
        self._last = np.full(3, -1.0)
        self._in_touch = np.ones(count, dtype=bool)
        self._messages = self._numbers = 0
        self._aim, self._slack = self._normal, _SLACK * (np.array(controls.names) == "yaw")
        self._planned = np.tile(self._normal, (DIRECTIONS, len(self._speeds), 1, 1))
        self.table = np.zeros((360, len(self._speeds), 2, *controls.low.shape))
        """Setpoints and probes, by reported direction."""
        # A fit to nothing changes nothing, and has the kernels compiled before the farm runs.
        self._fit(self._notes[:0])
        self._plan()

    @property
    def direction_offset(self) -> float:  # type: ignore[override]
        return self._vane.offset

    def decide(self, period: Period) -> Orders:
        return self.setup.orders(self._choose(period))

    def _choose(self, last: Period) -> Floats:
        place, top = last.wind_speed - self._speeds[0], len(self._speeds) - 1
        if not (0 <= place < top or (place >= top and self._yields.wakes_outlast_table())):
            return self._normal
        place = min(place, top)
        row, column = int(last.wind_direction), min(int(place), top - 1)
        below, above = (
            self.table[row % 360, column : column + 2],
            self.table[(row + 1) % 360, column : column + 2],
        )
        slow, fast = below + (last.wind_direction - row) * (above - below)
        setpoints, probe = slow + (place - column) * (fast - slow)
        # A nacelle does not follow every wobble of the table, but it does go all the way home.
        slack = self._slack * bool(self._response.periods)
        home = np.abs(setpoints - self._normal) <= slack
        setpoints, slack = np.where(home, self._normal, setpoints), slack * ~home
        setpoints = self._aim = np.minimum(
            np.maximum(self._aim, setpoints - slack), setpoints + slack
        )
        if probe.any():
            # Probes of every size show the bend as well as the slope.
            draws = self._draws.at(last.number // _PROBE_PERIODS).reshape(probe.shape)
            setpoints = setpoints + probe * (3 * draws - 1.5)
        if not (wanting := last.available & ~last.curtailed).all():
            degree, unheard = round(last.wind_direction + self._vane.offset) % 360, ~self._in_touch
            wakes = self.setup.wakes
            needed = wakes.still_needed(degree, last.available | unheard, wanting | unheard)
            setpoints = self._normal + np.where(self._in_touch, needed, 1)[:, None] * (
                setpoints - self._normal
            )
        return np.asarray(setpoints)

    def learn(self, period: Period) -> None:
        self._in_touch, messages = self._relay.in_touch(period.number - 2)
        self._messages += messages
        self._numbers += messages * (3 + self.setup.held(period).shape[1])
        number, direction, speed = self._last.tolist()
        self._last[:] = period.number, period.wind_direction, period.wind_speed
        row = round(speed - self._speeds[0])
        if number == period.number - 1 and 0 <= row < len(self._speeds):
            turn = round((period.wind_direction - direction + 180) % 360 - 180)
            self._turns[row, min(max(turn, -_WIDEST_TURN), _WIDEST_TURN) + _WIDEST_TURN] += 1
        else:
            row = -1
        if not self._window[0] <= period.wind_speed <= self._speeds[-1] + 2:
            return
        sound = period.available & ~period.curtailed & self._in_touch
        parts = (
            (period.wind_direction, period.wind_speed, row),
            period.power,
            sound,
            self.setup.held(period).ravel(),
        )
        np.concatenate(parts, out=self._notes[self._noted])
        self._noted += 1
        if self._noted >= min(max(_GROWTH * self._response.periods, _SOONEST), _LATEST):
            # These matrices are too small to gain by threads, which cost more than the work.
            with _libraries().limit(limits=1):
                self._fit(self._notes[: self._noted])
                self._plan()
            self._noted = 0
            self._numbers += messages // 2 * (self._response.square.size // 2 + 4 * 360)

    def recommend(self, wind: Wind) -> Orders:
        return self.setup.orders(self._read(self.table[:, :, 0], wind))

    def details(self, wind: Wind) -> list[Entry]:
        start = self._normal if self._given is None else self._read(self._given, wind)
        left = np.abs(self._read(self.table[:, :, 0], wind) - start).max(axis=(1, 2)) > 1e-3
        traffic = {"messages_sent": self._messages, "numbers_sent": self._numbers}
        return [{"gain_confirmed": bool(each)} | traffic for each in left]

    def _read(self, table: Floats, wind: Wind) -> Floats:
        setpoints = np.stack(list(self._grid(table).at(wind).values()), axis=-1)
        end = np.inf if self._yields.wakes_outlast_table() else self._speeds[-1]
        within = (wind.speed >= self._speeds[0]) & (wind.speed < end)
        return np.where(within[:, None, None], setpoints, self._normal)

    def _fit(self, notes: Floats) -> None:
        count, response = len(self._normal), self._response
        direction, speed, row = notes[:, :3].T
        power, sound = notes[:, 3 : 3 + count].copy(), notes[:, 3 + count : 3 + 2 * count] > 0
        setpoints = notes[:, 3 + 2 * count :].reshape(-1, *self._normal.shape)
        if "induction" in self.setup.controls.names:
            power = ratio(power, power_fraction(setpoints[..., -1]), np.nan)
        held, (others, own), degrees = (
            response.terms.of(setpoints),
            response.effects(),
            self._degrees(direction),
        )
        power[self._unsound(degrees, sound)] = np.nan
        moved = held * (np.arange(held.shape[2]) > 0)

        fast = (row >= 0) & (self._speeds[0] + row > self._window[1] - 1) & (response.periods > 50)
        shares = response.predict(degrees[fast], held[fast], others, 0 * own)
        self._yields.add(row[fast].astype(np.int64), shares, moved[fast] @ own, power[fast])

        slow = speed <= self._window[1]
        winds = np.log(self.setup.curves.speed_of(power[slow]) / speed[slow, None])
        unsteered = (
            winds - response.predict(degrees[slow], moved[slow], others, own) - response.level
        )
        self._vane.add(np.round(direction[slow]).astype(np.int64) % 360, unsteered)
        response.add(self._degrees(direction[slow]), held[slow], winds, (others, own))

    def _degrees(self, reported: Floats) -> Ints:
        return np.round(reported + self._vane.offset).astype(np.int64) % 360

    def _unsound(self, degrees: Ints, sound: Bools) -> Bools:
        """The turbines that are stopped or out of touch, and those that they shade."""
        pairs, unsound = self._pairs, ~sound
        for period in np.flatnonzero(unsound.any(axis=1)):
            own = pairs.at(degrees[period])
            target, closeness = pairs.target[own], pairs.closeness[own]
            matters = closeness > np.maximum(_SHADED, 0.4 * pairs.shade[degrees[period], target])
            unsound[period, target[matters & ~sound[period, pairs.source[own]]]] = True
        return unsound

    def _plan(self) -> None:
        given = None if self._given is None else self._given[::STRIDE]
        plan = self._planner.plan(self._response.effects(), self._planned, given, self._spread())
        best, trust, probe = (_turned(each, 0.0) for each in (plan.best, plan.trust, plan.probe))
        if self._given is not None:
            measured = bool(self._response.periods)
            best, probe = self._given + measured * trust * (best - self._given), measured * probe
        self._planned = best[::STRIDE].copy()
        best, probe = (_turned(each, self._vane.offset) for each in (best, probe))
        schedule, controls = self.setup.schedule, self.setup.controls
        if schedule and math.isfinite(min(schedule.direction_slope, schedule.speed_slope)):
            coarse = replace(
                schedule,
                resolution=min(1.0, schedule.direction_slope, schedule.speed_slope),
                deadband=0,
            )
            shaped = nearest_table(coarse, self._grid(best), controls).setpoints
            best = np.stack(list(shaped.values()), axis=-1)[:, :, 0]
        fresh = np.stack([best, probe], axis=2)
        self.table = np.where(self._in_touch[:, None], fresh, self.table)

    def _spread(self) -> Floats:
        """For each speed, the chance of each next direction."""
        turns = np.arange(-_WIDEST_TURN, _WIDEST_TURN + 1)
        usual = np.exp(-np.abs(turns) / 3)
        everywhere = self._turns.sum(axis=0) + 5 * usual / usual.sum()
        counts = self._turns + 100 * everywhere / everywhere.sum()
        counts = (counts + counts[:, ::-1]) / 2 / counts.sum(axis=1, keepdims=True)
        apart = (STRIDE * np.arange(DIRECTIONS) + 180) % 360 - 180
        chances = counts @ np.maximum(1 - np.abs(turns[:, None] - apart) / STRIDE, 0)
        return np.asarray(
            chances.astype(np.float32)[:, np.subtract.outer(*[np.arange(DIRECTIONS)] * 2)]
        )

    def _resampled(self, start: LookupTable) -> Floats:
        controls = self.setup.controls
        start.check_controls(controls.names)
        grid = start.grid(self.setup.farm.layout.names, controls)
        wind = Wind.grid(range(360), self._speeds.tolist(), float(np.median(grid.turbulences)))
        setpoints = np.stack(list(grid.at(wind).values()), axis=-1)
        return setpoints.reshape(360, len(self._speeds), *controls.low.shape)

    def _grid(self, setpoints: Floats) -> SetpointGrid:
        names, source = self.setup.controls.names, np.zeros((*setpoints.shape[:2], 1), np.int64)
        tables = {name: setpoints[:, :, None, :, place] for place, name in enumerate(names)}
        return SetpointGrid(np.arange(360.0), self._speeds, np.zeros(1), tables, source)


def _turned(table: Floats, offset: float) -> Floats:
    """A table round the compass, read at each whole degree plus the offset."""
    place = (np.arange(360) + offset) * len(table) / 360
    below = np.floor(place).astype(np.int64)
    low, high = table[below % len(table)], table[(below + 1) % len(table)]
    return np.asarray(low + (place - below)[:, None, None, None] * (high - low))
