"""The agents' period: read the table, probe, note the power; and now and then fit and plan."""

import math
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from windzfo.control.farm_controller import FarmController, Orders, Period
from windzfo.core.arrays import Bools, Floats, Ints, ratio
from windzfo.core.draws import Draws
from windzfo.farm.controls import power_fraction
from windzfo.farm.wind import Wind, turn_between
from windzfo.plant import Entry
from windzfo.sensing.common_north import CommonNorth
from windzfo.sensing.wakes import whole_degrees
from windzfo.tables.lookup import LookupTable

from .deadband import Deadband
from .migration import State, migrated
from .misalignment import PROBE, probes
from .pairs import find_pairs
from .plan import DIRECTIONS, STRIDE, Planner
from .relay import Relay
from .response import Effects, Response
from .sensitivity import Sensitivity
from .stability import SIGNS, Stability
from .tables import as_grid, between, resampled, shifted_by_direction, within_slopes
from .terms import Terms, terms_of
from .terrain import terrain
from .turning import TURNS, next_directions, place_of

# Power tells of the wind between these shares of rated power.
_LEAST_LOAD, _MOST_LOAD = 0.08, 0.75
# The fit is renewed when the periods have grown by this share, within these bounds. It then costs
# about as much time as the periods themselves.
_GROWTH, _SOONEST, _LATEST = 0.2, 4, 720
# A probe is held for two periods, which halves its yaw travel.
_PROBE_PERIODS = 2
# A source matters to a target from this overlap on.
_WAKED = 0.1
# A nacelle does not follow a change of the table by fewer degrees.
_SLACK = 1.25
# Degrees. A larger misalignment is reported, but it is a fault to repair.
_MOST_CORRECTED = 15.0
# A young fit is dropped if north moves by more degrees, since it put the wakes in the wrong place.
_WRONG_NORTH, _YOUNG = 15.0, 1000

_libraries = cache(ThreadpoolController)


class Agents(FarmController):
    """Each agent's column of `table` changes only by what has reached it through the network."""

    stored = (
        *("table", "_by_stability", "_planned", "_aim", "_askew", "_rota", "_deadband"),
        *("_response", "_sensitivity", "_north", "_stability", "_terrain", "_speed_ups"),
        *("_notes", "_signs", "_noted", "_turns", "_last", "_in_touch", "_messages", "_numbers"),
    )

    def __init__(self, start: LookupTable | None) -> None:
        self._start = start

    def start(self) -> None:
        setup, start = self.setup, self._start
        controls, curves = setup.controls, setup.curves
        self._flat, count = find_pairs(setup.farm, controls.stopped), len(controls.low)
        self._yaws, self._terrain = "yaw" in controls.names, np.zeros((360, count), np.int64)
        self._response = Response(self._flat, Terms(controls.names), self._yaws)
        self._speed_ups = np.zeros((360, count))
        self._stability, self._deadband = Stability(), Deadband(count)
        self._askew = np.zeros_like(setup.normal)
        """The misalignment that is corrected: a setpoint in `table` minus its order."""
        self._rota, self._signs = np.zeros(count), np.zeros((_LATEST, SIGNS))
        self._north, self._relay = CommonNorth(self._flat.overlap), Relay(setup.network, setup.seed)
        self._draws = Draws([setup.seed], "probes", controls.low.size, "uniform")
        self._window = curves.speed_for(_LEAST_LOAD).mean(), curves.speed_for(_MOST_LOAD).mean()
        first, last = curves.speed_for(0.005).min(), 1.4 * curves.speed_for(0.98).max()
        self._speeds = np.arange(math.floor(first), math.ceil(last) + 1.0)
        self._sensitivity = Sensitivity(curves, self._speeds)
        self._normal = setup.normal
        self._given = None if start is None else resampled(start, self._speeds, setup)

        self._notes, self._noted = np.zeros((_LATEST, 3 + count * (2 + len(controls.names)))), 0
        self._turns = np.zeros((len(self._speeds), len(TURNS)))
        """How often the reported direction has turned by each degree from a period to the next."""
        self._last = np.full(3, -1.0)
        self._in_touch = np.ones(count, dtype=bool)
        self._messages = self._numbers = 0
        self._aim, self._slack = self._normal, _SLACK * (np.array(controls.names) == "yaw")
        self._planned = np.tile(self._normal, (DIRECTIONS, len(self._speeds), 1, 1))
        self.table = np.zeros((360, len(self._speeds), 2, *controls.low.shape))
        """Setpoints and probes, by reported direction."""
        self._by_stability = np.zeros_like(self.table[:, :, 0])
        """What a stability of 1 adds to the setpoints."""
        # A fit to nothing changes nothing, and has the kernels compiled before the farm runs.
        self._fit(0)
        self._plan()

    @property
    def direction_offset(self) -> float:  # type: ignore[override]
        return self._north.offset

    def decide(self, period: Period) -> Orders:
        place, top = period.wind_speed - self._speeds[0], len(self._speeds) - 1
        if not (0 <= place < top or (place >= top and self._sensitivity.wakes_outlast_table())):
            self._deadband.order(0 * self._rota)
            return self.setup.orders(self._normal - self._askew)
        cell = period.wind_direction, min(place, top)
        setpoints, probe = between(self.table, *cell)
        if self._stability.matters:
            stability = self._stability.index(self._stability.signs)
            setpoints = setpoints + stability * between(self._by_stability, *cell)
        # A nacelle does not follow every wobble of the table, but it does go all the way home.
        slack = self._slack * bool(self._response.periods)
        home = np.abs(setpoints - self._normal) <= slack
        setpoints, slack = np.where(home, self._normal, setpoints), slack * ~home
        self._aim = np.minimum(np.maximum(self._aim, setpoints - slack), setpoints + slack)
        setpoints = self._aim.copy()
        if probe.any():
            # Probes of every size show the bend as well as the slope.
            draws = self._draws.at(period.number // _PROBE_PERIODS).reshape(probe.shape)
            setpoints += probe * (3 * draws - 1.5)
        if not (wanting := period.wanting).all():
            degree = round(period.wind_direction + self._north.offset) % 360
            unheard, normal = ~self._in_touch, self._normal
            running = period.available | unheard
            needed = self.setup.wakes.still_needed(degree, running, wanting | unheard)
            setpoints = normal + np.where(unheard, 1, needed)[:, None] * (setpoints - normal)
        if self._yaws:
            yaw = setpoints[:, 0]
            if self._rota.any() and self._window[0] <= period.wind_speed <= self._window[1]:
                idle = wanting & (np.abs(yaw) < PROBE / 2)
                yaw += idle * probes(self._rota, period.number)
            setpoints[:, 0] = self._deadband.order(yaw * period.available)
        return self.setup.orders(setpoints - self._askew)

    def learn(self, period: Period) -> None:
        self._in_touch, messages = self._relay.in_touch(period.number - 2)
        self._messages += messages
        self._numbers += messages * (3 + self._normal.shape[1])
        self._stability.note(period.time, period.turbulence_intensity)
        sound = period.available & ~period.curtailed & self._in_touch & (not period.at_the_limit)
        self._deadband.learn(period.yaw_by_vane + self._askew[:, 0], sound & period.controlled)
        number, direction, speed = self._last.tolist()
        self._last[:] = period.number, period.wind_direction, period.wind_speed
        row = round(speed - self._speeds[0])
        if number == period.number - 1 and 0 <= row < len(self._speeds):
            self._turns[row, place_of(direction, period.wind_direction)] += 1
        else:
            row = -1
        if not self._window[0] <= period.wind_speed <= self._speeds[-1] + 2:
            return
        self._signs[self._noted] = self._stability.signs
        parts = (
            (period.wind_direction, period.wind_speed, row),
            self._as_in_the_free_wind(period),
            sound,
            self.setup.held(period).ravel(),
        )
        np.concatenate(parts, out=self._notes[self._noted])
        self._noted += 1
        if self._noted >= min(max(_GROWTH * self._response.periods, _SOONEST), _LATEST):
            # These matrices are too small to gain by threads, which cost more than the work.
            with _libraries().limit(limits=1):
                self._fit(self._noted)
                self._plan()
            self._noted = 0
            self._numbers += messages // 2 * (self._response.square.size // 2 + 4 * 360)

    def recommend(self, wind: Wind) -> Orders:
        return self.setup.orders(self._read(self.table[:, :, 0], wind) - self._askew)

    def misalignment(self) -> Floats | None:
        return self._response.misalignment.found if self._yaws else None

    def restore(self, state: State) -> None:
        super().restore(migrated(state, self.state(), self._response.terms))
        self._response.pairs = self._flat.rotated_by_terrain(self._terrain)

    def details(self, wind: Wind) -> list[Entry]:
        start = self._normal if self._given is None else self._read(self._given, wind)
        left = np.abs(self._read(self.table[:, :, 0], wind) - start).max(axis=(1, 2)) > 1e-3
        traffic = {"messages_sent": self._messages, "numbers_sent": self._numbers}
        return [{"gain_confirmed": bool(each)} | traffic for each in left]

    def _as_in_the_free_wind(self, period: Period) -> Floats:
        """Its power. A rotor's wake goes by its offset from the free wind. Its own loss goes by
        that from the wind that it stands in, as in FAST.Farm. The fit has one yaw for both."""
        if not self._yaws or (period.yaw == period.yaw_by_vane).all():
            return period.power
        yaws = np.array([period.yaw, period.yaw_by_vane]) + self._askew[:, 0]
        free, own = terms_of("yaw", yaws)[..., 1]
        return np.asarray(period.power * np.exp(3 * self._response.yaw_loss * (free - own)))

    def _read(self, table: Floats, wind: Wind) -> Floats:
        setpoints = np.stack(
            list(as_grid(table, self._speeds, self.setup).at(wind).values()), axis=-1
        )
        end = np.inf if self._sensitivity.wakes_outlast_table() else self._speeds[-1]
        within = (wind.speed >= self._speeds[0]) & (wind.speed < end)
        return np.where(within[:, None, None], setpoints, self._normal)

    def _fit(self, periods: int) -> None:
        count, response, notes = len(self._normal), self._response, self._notes[:periods]
        direction, speed, row = notes[:, :3].T
        power, sound = notes[:, 3 : 3 + count].copy(), notes[:, 3 + count : 3 + 2 * count] > 0
        setpoints = notes[:, 3 + 2 * count :].reshape(-1, *self._normal.shape)
        if "induction" in self.ranges:
            power = ratio(power, power_fraction(setpoints[..., -1]), np.nan)
        signs, degrees, effects = (
            self._signs[:periods],
            self._degrees(direction),
            response.effects(),
        )
        held = response.terms.of(setpoints + self._askew, self._stability.index(signs))
        power[self._unsound(degrees, sound)] = np.nan
        term = np.arange(held.shape[2])
        moved, plain = held * (term % response.terms.plain > 0), term < response.terms.plain

        fast = (row >= 0) & (self._speeds[0] + row > self._window[1] - 1) & (response.periods > 50)
        shares = response.predict(
            degrees[fast], held[fast], Effects(effects.others, 0 * effects.own)
        )
        own = (moved[fast] * effects.own).sum(axis=-1)
        self._sensitivity.add(row[fast].astype(np.int64), shares, own, power[fast])

        slow, before = speed <= self._window[1], self._north.offset
        winds = np.log(self.setup.curves.speed_of(power[slow]) / speed[slow, None])
        steering, wakes = (
            response.predict(degrees[slow], each[slow], effects) for each in (moved, held * plain)
        )
        self._north.add(whole_degrees(direction[slow]), winds - steering - response.level)
        self._stability.add(signs[slow], wakes, winds - response.level)
        turn = abs(turn_between(before, self._north.offset))
        if turn > _WRONG_NORTH and response.periods < _YOUNG:
            response = self._response = Response(self._flat, response.terms, self._yaws)
            effects = response.effects()
        if periods > 1 and not response.periods:
            response.expect_noise(speed, direction)
        response.add(self._degrees(direction[slow]), held[slow], winds, effects, self._askew[:, 0])
        self._terrain, self._speed_ups = terrain(response, self._flat)
        response.pairs = self._flat.rotated_by_terrain(self._terrain)

    def _degrees(self, reported: Floats) -> Ints:
        return whole_degrees(reported + self._north.offset)

    def _unsound(self, degrees: Ints, sound: Bools) -> Bools:
        """The turbines that are stopped, capped or out of touch, and those that they wake."""
        pairs, unsound = self._response.pairs, ~sound
        for period in np.flatnonzero(unsound.any(axis=1)):
            own = pairs.at(degrees[period])
            target, closeness = pairs.target[own], pairs.closeness[own]
            matters = closeness > np.maximum(_WAKED, 0.4 * pairs.overlap[degrees[period], target])
            unsound[period, target[matters & ~sound[period, pairs.source[own]]]] = True
        return unsound

    def _plan(self) -> None:
        response, spread, matters = (
            self._response,
            next_directions(self._turns),
            self._stability.matters,
        )
        planner = Planner(self.setup, response, self._sensitivity, self._speeds, self._speed_ups)
        given, effects = None if self._given is None else self._given[::STRIDE], response.effects()
        tables, widths = [], []
        for stability in (1, -1) if matters else (0,):
            plan = planner.plan(effects.at(stability), self._planned, given, spread)
            best, trust, probe = (
                shifted_by_direction(each, 0.0) for each in (plan.best, plan.trust, plan.probe)
            )
            if self._given is not None:
                measured = bool(response.periods)
                best, probe = (
                    self._given + measured * trust * (best - self._given),
                    measured * probe,
                )
            tables.append(best)
            widths.append(probe)
        self._planned = np.mean(tables, axis=0)[::STRIDE].copy()
        offset, heard = self._north.offset, self._in_touch[:, None]
        tables = [
            within_slopes(shifted_by_direction(each, offset), self._speeds, self.setup)
            for each in tables
        ]
        fresh = np.stack(
            [np.mean(tables, axis=0), shifted_by_direction(np.mean(widths, axis=0), offset)], 2
        )
        self.table = np.where(heard, fresh, self.table)
        self._by_stability = np.where(heard, (tables[0] - tables[-1]) / 2, self._by_stability)
        energy = self._turns.sum(axis=1) * [self.setup.curves.power(u).sum() for u in self._speeds]
        share = (energy[self._speeds < self._window[1] + 1].sum() + 1) / (energy.sum() + 1)
        rota = response.misalignment.probe_intervals(response.periods, max(share, 0.2))
        self._rota = np.where(self._in_touch, rota * self._yaws, self._rota)
        free = heard & (self.setup.controls.low < self.setup.controls.high) & (self._slack > 0)
        askew = (
            2 * response.misalignment.found[0, :, None].clip(-_MOST_CORRECTED, _MOST_CORRECTED)
        ).round() / 2
        self._askew = np.where(free, askew, self._askew)
