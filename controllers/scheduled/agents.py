"""What the agents of `scheduled-zfo` do in each period: give orders, and record what came of them.

Now and then they hand their records to the `Learner` (learner.py), which renews their table.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from windzfo.control.farm_controller import FarmController, Orders, Period
from windzfo.core.arrays import Bools, Floats
from windzfo.core.draws import Draws
from windzfo.farm.wind import Wind
from windzfo.plant import Entry
from windzfo.tables.lookup import LookupTable

from .deadband import Deadband
from .learner import Learner
from .migration import State, migrated
from .misalignment import PROBE, probes
from .records import empty_rows, packed, unpacked
from .relay import Relay
from .stability import SIGNS
from .tables import as_grid, between
from .terms import terms_of
from .turning import TURNS, place_of

# The fit is renewed when its periods have grown by the share _GROWTH, but after no fewer than
# _SOONEST and no more than _LATEST new ones. It then costs about as much time as the periods do.
_GROWTH, _SOONEST, _LATEST = 0.2, 4, 720
# A probe is held for two periods, which halves its yaw travel.
_PROBE_PERIODS = 2
# A nacelle does not follow a change of the table that is smaller than this many degrees.
_SLACK = 1.25

_libraries = cache(ThreadpoolController)


class Agents(FarmController):
    """The `scheduled-zfo` controller, with an agent for each turbine.

    An agent's column of the table changes only by what has reached it through the network.
    """

    stored = (
        *("_aim", "_deadband", "_notes", "_signs", "_noted", "_turns", "_last"),
        *("_in_touch", "_messages", "_numbers"),
    )

    def __init__(self, start: LookupTable | None) -> None:
        self._start = start

    def start(self) -> None:
        setup, names = self.setup, self.setup.controls.names
        self._normal, self._yaws, count = setup.normal, "yaw" in names, len(setup.normal)
        self._learner = Learner(setup, self._start)
        self._draws = Draws([setup.seed], "probes", self._normal.size, "uniform")
        self._deadband, self._slack = Deadband(count), _SLACK * (np.array(names) == "yaw")
        self._aim: Floats = self._normal
        """The setpoints that the turbines follow before probes, within the slack of the table's."""

        self._notes, self._noted = empty_rows(_LATEST, count, len(names)), 0
        """The rows (records.py) of the periods since the last fit, and how many are filled."""
        self._signs = np.zeros((_LATEST, SIGNS))
        """The indicators of stability in those periods."""
        self._turns = np.zeros((len(self._learner.speeds), len(TURNS)))
        """How often the reported direction has turned by each degree from a period to the next."""
        self._last = np.full(3, -1.0)
        """The last period's number, wind direction and wind speed."""

        self._relay, self._in_touch = Relay(setup.network, setup.seed), np.ones(count, dtype=bool)
        self._messages = self._numbers = 0
        # A fit to nothing changes nothing, and has the kernels compiled before the farm runs.
        self._fit(0)
        self._plan()

    @property
    def direction_offset(self) -> float:  # type: ignore[override]
        return self._learner.north_offset

    def decide(self, period: Period) -> Orders:
        learner = self._learner
        place, top = period.wind_speed - learner.speeds[0], len(learner.speeds) - 1
        if not (0 <= place < top or (place >= top and learner.wakes_outlast_table())):
            self._deadband.order(np.zeros(len(self._normal)))
            return self.setup.orders(self._normal - learner.correction)
        setpoints, widths = self._look_up(period.wind_direction, min(place, top))
        setpoints = self._follow_with_slack(setpoints)
        setpoints = self._with_probes(setpoints, widths, period)
        setpoints = self._without_needless_steering(setpoints, period)
        if self._yaws:
            yaw = self._with_misalignment_probes(setpoints[:, 0], period)
            setpoints[:, 0] = self._deadband.order(yaw * period.available)
        return self.setup.orders(setpoints - learner.correction)

    def learn(self, period: Period) -> None:
        learner = self._learner
        self._in_touch, messages = self._relay.in_touch(period.number - 2)
        self._messages += messages
        self._numbers += messages * (3 + self._normal.shape[1])
        learner.stability.note(period.time, period.turbulence_intensity)
        valid = period.available & ~period.curtailed & self._in_touch & (not period.at_the_limit)
        self._deadband.learn(period.yaw_by_vane + learner.yaw_correction, valid & period.controlled)
        previous_speed_row = self._count_turn(period)
        if not learner.below_rated.low <= period.wind_speed <= learner.speeds[-1] + 2:
            return
        self._record(period, previous_speed_row, valid)
        if self._noted >= min(max(_GROWTH * learner.response.periods, _SOONEST), _LATEST):
            # These matrices are too small to gain by threads, which cost more than the work.
            with _libraries().limit(limits=1):
                self._fit(self._noted)
                self._plan()
            self._noted = 0
            self._numbers += messages // 2 * (learner.response.square.size // 2 + 4 * 360)

    def recommend(self, wind: Wind) -> Orders:
        learner = self._learner
        return self.setup.orders(self._read(learner.setpoints, wind) - learner.correction)

    def misalignment(self) -> Floats | None:
        return self._learner.response.misalignment.found if self._yaws else None

    def details(self, wind: Wind) -> list[Entry]:
        given = self._learner.start_table
        start = self._normal if given is None else self._read(given, wind)
        left = np.abs(self._read(self._learner.setpoints, wind) - start).max(axis=(1, 2)) > 1e-3
        traffic = {"messages_sent": self._messages, "numbers_sent": self._numbers}
        return [{"gain_confirmed": bool(each)} | traffic for each in left]

    def state(self) -> dict[str, NDArray[Any]]:
        """Return the state. The learner's keys have no prefix, as saved states expect."""
        return self._learner.state() | super().state()

    def restore(self, state: State) -> None:
        state = migrated(state, self.state(), self._learner.response.terms)
        super().restore(state)
        self._learner.restore(state)

    def _look_up(self, direction: float, place: float) -> tuple[Floats, Floats]:
        """Return the table's setpoints for the present stability, and its probes' widths, at a
        reported direction and a fractional index among the speeds."""
        learner, stability = self._learner, self._learner.stability
        setpoints, widths = between(learner.table, direction, place)
        if stability.matters:
            change = between(learner.by_stability, direction, place)
            setpoints = setpoints + stability.index(stability.signs) * change
        return setpoints, widths

    def _follow_with_slack(self, setpoints: Floats) -> Floats:
        """Move the aim towards the setpoints, and return it. A nacelle does not follow every small
        change of the table, but it does go all the way back to normal operation."""
        slack = self._slack * bool(self._learner.response.periods)
        home = np.abs(setpoints - self._normal) <= slack
        setpoints, slack = np.where(home, self._normal, setpoints), slack * ~home
        self._aim = np.minimum(np.maximum(self._aim, setpoints - slack), setpoints + slack)
        return np.array(self._aim)

    def _with_probes(self, setpoints: Floats, widths: Floats, period: Period) -> Floats:
        """Return the setpoints plus random probes of up to 1.5 times their widths. Probes of every
        size show the curvature of the response as well as its slope."""
        if not widths.any():
            return setpoints
        draws = self._draws.at(period.number // _PROBE_PERIODS).reshape(widths.shape)
        return setpoints + widths * (3 * draws - 1.5)

    def _without_needless_steering(self, setpoints: Floats, period: Period) -> Floats:
        """Return the setpoints, eased where the turbines behind are stopped or curtailed."""
        if (wanting := period.wanting).all():
            return setpoints
        degree = round(period.wind_direction + self._learner.north_offset) % 360
        unheard, normal = ~self._in_touch, self._normal
        needed = self.setup.wakes.still_needed(
            degree, period.available | unheard, wanting | unheard
        )
        return normal + np.where(unheard, 1, needed)[:, None] * (setpoints - normal)

    def _with_misalignment_probes(self, yaw: Floats, period: Period) -> Floats:
        """Return the yaw offsets plus the probes that are due at turbines that hardly steer."""
        intervals, (low, high) = self._learner.probe_intervals, self._learner.below_rated
        if not (intervals.any() and low <= period.wind_speed <= high):
            return yaw
        idle = period.wanting & (np.abs(yaw) < PROBE / 2)
        return yaw + idle * probes(intervals, period.number)

    def _count_turn(self, period: Period) -> int:
        """Count the wind's change of direction since the period before, and return that period's
        index among the table's speeds. Return −1 after a gap or outside the table."""
        speeds, (number, direction, speed) = self._learner.speeds, self._last.tolist()
        self._last[:] = period.number, period.wind_direction, period.wind_speed
        row: int = round(speed - speeds[0])
        if number != period.number - 1 or not 0 <= row < len(speeds):
            return -1
        self._turns[row, place_of(direction, period.wind_direction)] += 1
        return row

    def _record(self, period: Period, previous_speed_row: int, valid: Bools) -> None:
        power, held = self._power_in_the_free_wind(period), self.setup.held(period)
        self._notes[self._noted] = packed(
            period.wind_direction, period.wind_speed, previous_speed_row, power, valid, held
        )
        self._signs[self._noted] = self._learner.stability.signs
        self._noted += 1

    def _power_in_the_free_wind(self, period: Period) -> Floats:
        """Return each turbine's power as if its own wind came from the free wind's direction.

        A rotor's wake depends on its offset from the free wind. Its own loss depends on its offset
        from the wind that it stands in, as in FAST.Farm. The fit has one yaw for both.
        """
        if not self._yaws or (period.yaw == period.yaw_by_vane).all():
            return period.power
        yaws = np.array([period.yaw, period.yaw_by_vane]) + self._learner.yaw_correction
        free, own = terms_of("yaw", yaws)[..., 1]
        return np.asarray(period.power * np.exp(3 * self._learner.response.yaw_loss * (free - own)))

    def _fit(self, periods: int) -> None:
        """Hand the learner the first so many recorded periods."""
        turbines, controls = self._normal.shape
        self._learner.fit(
            unpacked(self._notes[:periods], self._signs[:periods], turbines, controls)
        )

    def _plan(self) -> None:
        self._learner.plan(self._turns, self._in_touch)

    def _read(self, table: Floats, wind: Wind) -> Floats:
        """Return a table's setpoints in these winds, and normal operation beyond its speeds."""
        speeds = self._learner.speeds
        setpoints = np.stack(list(as_grid(table, speeds, self.setup).at(wind).values()), axis=-1)
        end = np.inf if self._learner.wakes_outlast_table() else speeds[-1]
        within = (wind.speed >= speeds[0]) & (wind.speed < end)
        return np.where(within[:, None, None], setpoints, self._normal)
