"""A simulated farm that runs through a wind time series, row by row."""

from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.draws import Draws
from ..farm.capping import capped
from ..farm.controls import NORMAL
from ..farm.curves import Curves
from ..farm.dependence import DIRECTION_MARGIN
from ..farm.plants import WindPlant
from ..farm.restrictions import Rules
from ..farm.wind import Series, Wind
from ..plant import Problem, Wrapper
from ..tables.grid import SetpointGrid
from .derated import Derated
from .instruments import Instruments
from .ledger import Ledger
from .traits import Traits, curtailed
from .transit import Transit
from .unsteady import Field

# Normal operation is solved for many rows at once, up to this many pairs of turbines in all. That
# also leaves those rows' wake geometry ready for the controlled solutions.
_PAIRS_AHEAD = 200_000


class Followed(Wrapper):
    """A wind plant that follows a time series: each measurement is the mean over the next row.

    It starts at row `start`, and the series begins again at its end. After each measurement,
    `reported` is that row's direction, speed and turbulence intensity as the farm's sensors read
    them. `held` is each turbine's mean yaw, `induction` its axial induction, and `watts` (2,
    turbines) its true power in normal operation and as it ran. A farm with `Traits` reports a
    direction and a speed for each turbine.
    """

    def __init__(
        self, plant: WindPlant, field: Field, series: Series, rows: int, seed: int, start: int = 0
    ) -> None:
        super().__init__(plant)
        # The rules go by the reported wind here, as the turbines' own controllers would read it.
        self._rules, plant = plant.rules, plant.under(None)
        self._plant, self._field, self._series = plant, field, series
        places = np.arange(start, start + rows)
        self._wind = series.rows(plant.wind).take(places % len(series.wind))
        self._bins = series.bin[places % len(series.wind)]
        self._traits = traits = field.traits or Traits()
        seconds, count = series.step_s * (places + 0.5), len(plant.agents)
        self._wind = replace(
            self._wind, turbulence=traits.turbulence(seconds, self._wind.turbulence)
        )
        self._scatter = _correlated(_normals(seed, "wind", rows), series.step_s, field)
        errors = _normals(seed, "readings", rows) * (field.direction_noise, field.speed_noise)
        self._speed, turbulence = field.true_speed(self._wind, self._scatter), self._wind.turbulence
        if traits.turbulence_noise:
            misread = traits.turbulence_noise * _normals(seed, "turbulence", rows)[:, 0]
            turbulence = turbulence * np.exp(misread)
        speed = self._speed * (1 + errors[:, 1])
        self._readings = np.column_stack(
            [self._wind.direction + errors[:, 0], speed.clip(0), turbulence]
        )
        self._instruments = field.traits and Instruments(
            plant.farm, field, traits, rows, field.seed
        )
        self._caps, self._curves = traits.caps(seconds, count, field.seed), Curves(plant.farm)
        self._ledger, self._row = np.zeros((rows, 4)), 0
        self._ledger[:, 0] = series.step_s
        self.summed_watts = np.zeros((2, count))
        """Each turbine's watts summed over the rows so far, in normal operation and as it really
        ran: (2, turbines)."""
        solutions = count if field.ground and field.ground.terrain is not None else 1
        self._ahead = max(_PAIRS_AHEAD // count**2 // solutions, 1)
        self._at_rest = np.outer(list(NORMAL.values()), np.ones(count))
        self._old = self._new = self._at_rest
        self._since, self._running = np.inf, ~plant.controls.stopped
        self.power_setpoint = np.full(count, np.inf)
        """The watts that each turbine may make in the next row. Its restrictions apply as well."""
        self.limit = (self._rules or Rules(count)).limit_in(self._wind)
        self.available = np.zeros(rows)
        """The farm's watts in each row in normal operation, without its `limit`."""
        self._derated: Derated | None = None
        self._bin = cache(lambda number: plant.select(np.array([number])))
        self._problem = cache(lambda number: self._bin(number).problem_in_doubt(DIRECTION_MARGIN))
        self._transit = cache(self._transit_in)

    @property
    def problem(self) -> Problem:
        problem: Problem = self._problem(self._bins[self._row % len(self._bins)])
        return problem

    @cached_property
    def true_wind(self) -> Wind:
        """The wind that the farm really meets in each row."""
        field = self._field
        turn = field.direction_bias + field.direction_std * self._scatter[:, 0]
        return replace(self._wind, direction=self._wind.direction + turn, speed=self._speed)

    def ledger(self) -> Ledger:
        return Ledger(self._ledger)

    def measure(self, actions: Floats) -> Floats:
        plant, field, row = self._plant, self._field, self._row
        if not row % self._ahead:
            self._solve_normal_operation()
        if field.outages:
            self._running = ~field.stopped(plant, row)
        new = np.array(plant.controls.setpoints(actions[0, 0])) * self._running
        if band := self._traits.yaw_deadband:
            ignored = self._running & (np.abs(new[0] - self._new[0]) < band)
            new[0, ignored] = self._new[0, ignored]
        caps = self.power_setpoint
        if self._rules:
            least, most, restricted = self._bounds[:, row % self._ahead]
            new[0], caps = new[0].clip(least, most), np.minimum(caps, restricted)
        if not self._derated and (self._rules or caps.min() < np.inf):
            self._derated = Derated(plant, field, self._series.step_s, self._new)
        if (new != self._new).any():
            self._ledger[row, 3] = np.abs(new[0] - self._new[0])[self._running].sum()
            self._old, self._new, self._since = self._new, new, 0.0
        power = normal = self._normal[row % self._ahead]
        self.held, self.induction = new
        if self._derated:
            power = self._under_caps(self._derated, new, caps)
            self.available[row] = total = normal @ plant.controls.weights
            if total > self.limit[row]:
                normal = normal * np.where(plant.controls.weights > 0, self.limit[row] / total, 1)
        elif (field.yaw_rate or field.wake_travel) and self._since < np.inf:
            power = self._while_settling()
        elif (new != self._at_rest * self._running).any():
            power = self._solve(new[:, None])[0]
        weights = plant.controls.weights * self._series.step_s
        self.watts = np.array([normal, power])
        self.summed_watts += self.watts
        self._ledger[row, 1:3] = power @ weights, normal @ weights
        direction, speed, turbulence = self._readings[row].tolist()
        if self._instruments:
            held, uncapped = np.array([self.held, self.induction]), power
            at_cap = (
                self._caps is not None and (power >= self._caps[row] * self._curves.rated).any()
            )
            if at_cap and not self._derated:
                uncapped = self._power(np.array([row]), held[:, None, None], None)[0, 0]
            wind = self._wind.direction[row], self._speed[row]
            direction, speed = self._instruments.read(row, *wind, held, uncapped)
        self.reported: tuple[Floats | float, Floats | float, float] = direction, speed, turbulence
        self._row = row + 1
        return np.asarray(-power[None, None])

    def added_by(self, table: SetpointGrid) -> Floats:
        """Return the cumulative MWh that this look-up table alone would add to normal operation,
        row by row in the same winds. The table is read at the reported wind of the row before, and
        its setpoints are taken to act at once."""
        rows, weights = np.arange(1, len(self._wind)), self._plant.controls.weights
        added = [np.zeros(1)]
        for part in np.array_split(rows, len(rows) // self._ahead + 1) if len(rows) else ():
            read = table.at(Wind(*self._readings[part - 1].T))
            running = np.array([~self._field.stopped(self._plant, row) for row in part.tolist()])
            yaw, induction = (
                (running * np.broadcast_to(read.get(name, normal), running.shape))[:, None]
                for name, normal in NORMAL.items()
            )
            ordered = np.array([yaw, induction])
            made = (
                self._restricted(part, ordered)
                if self._rules
                else self._power(part, ordered, self._caps)
            )
            watts = np.minimum(made[:, 0] @ weights, self.limit[part])
            added.append(watts * self._series.step_s - self._ledger[part, 2])
        return np.asarray(np.concatenate(added).cumsum() / 3.6e9)

    def _under_caps(self, derated: Derated, ordered: Floats, caps: Floats) -> Floats:
        """Return each turbine's watts in the present row under these `caps`, and note the yaw and
        the induction that it held."""
        row, rows = self._row, np.array([self._row])
        if self._caps is not None:
            caps = np.minimum(caps, self._caps[row] * self._curves.rated)

        def solve(setpoints: Floats) -> Floats:
            return np.asarray(self._power(rows, setpoints[:, None], None)[0])

        power = derated.step(solve, ordered, caps, self._wind.direction[row], self._speed[row])
        self.held, self.induction = derated.held
        return power

    def _solve(self, setpoints: Floats) -> Floats:
        """Return the watts (probes, turbines) in the present row for yaw and induction `setpoints`
        (2, probes, turbines)."""
        return np.asarray(self._power(np.array([self._row]), setpoints[:, None], self._caps)[0])

    def _power(self, rows: Ints, setpoints: Floats, caps: Floats | None) -> Floats:
        """Return the true watts (rows, probes, turbines) in these rows of the series.

        `setpoints` are yaw and induction: (2, rows, probes, turbines). `caps` are shares of rated
        power, for every row of the series.
        """
        plant, field, (yaw, induction) = self._plant, self._field, setpoints
        wind, scatter = self._wind.take(rows), self._scatter[rows]
        pitches, free = "induction" not in plant.controls.unsupported, yaw
        if self._traits.wake_turn:
            # A nacelle holds its offset from its own vane.
            free = yaw - self._traits.vane_turns(
                plant.farm, wind.direction + field.direction_bias, yaw
            )

        def solve(pitched: Floats) -> Floats:
            own = pitched if pitches else induction
            power = field.true_power(plant, wind, scatter, free, own)
            if free is yaw:
                return power
            # The wind at the rotor really is turned, so the turbine's own yaw loss goes by its
            # offset from its vane, and not by that from the free wind.
            misalignment = field.ground.misalignment if field.ground else 0.0
            return self._curves.power_at_other_yaw(
                power, own, free + misalignment, yaw + misalignment
            )

        return curtailed(
            solve, induction, None if caps is None else (caps[rows] * self._curves.rated)[:, None]
        )

    def _solve_normal_operation(self) -> None:
        rows = np.arange(self._row, min(self._row + self._ahead, len(self._wind)))
        running = np.array([~self._field.stopped(self._plant, row) for row in rows.tolist()])
        setpoints = self._at_rest[:, None, None] * running[:, None]
        if not self._rules:
            self._normal = self._power(rows, setpoints, self._caps)[:, 0]
            return
        self._bounds = np.array(self._rules.bounds(self._wind.take(rows)))
        self._normal = self._restricted(rows, setpoints)[:, 0]

    def _restricted(self, rows: Ints, setpoints: Floats) -> Floats:
        """Return `_power` under the restrictions and the traits' caps, in steady wakes."""
        assert self._rules
        least, most, caps = self._rules.bounds(self._wind.take(rows))
        if self._caps is not None:
            caps = np.minimum(caps, self._caps[rows] * self._curves.rated)
        yaw = setpoints[0].clip(least[:, None], most[:, None])

        def solve(places: Ints, induction: Floats) -> Floats:
            return self._power(rows[places], np.array([yaw[places], induction]), None)

        return capped(solve, self._plant.controls, setpoints[1], caps)[0]

    def _while_settling(self) -> Floats:
        """Return each turbine's mean watts in a row in which a change of setpoints is still under
        way.

        First the nacelles turn, and then the change travels with the wakes. Both may outlast the
        row.
        """
        old, new, rate = self._old * self._running, self._new, self._field.yaw_rate
        transit = self._transit(self._bins[self._row])
        turning = np.abs(new[0] - old[0]).max() / rate if rate else 0.0
        # While the nacelles turn, the farm is on average halfway between old and new.
        lengths = np.vstack([np.full((2, len(new[0])), turning / 2), transit.seconds[0, ::-1]])
        stages = [len(transit.seconds[0]) - 1, 0, *reversed(range(len(transit.seconds[0])))]
        start, step = self._since, self._series.step_s
        ends = lengths.cumsum(axis=0).clip(start, start + step)
        shares = np.zeros_like(transit.seconds[0])
        np.add.at(shares, stages, np.diff(ends, axis=0, prepend=start) / step)
        shares[0] += 1 - shares.sum(axis=0)
        used = shares.any(axis=1)
        setpoints = np.where(transit.changed[0, used], new[:, None], old[:, None])
        self.held = new[0] + (old[0] - new[0]) * (ends[0] - start) / step
        self._since = start + step if start + step < lengths.sum(axis=0).max() else np.inf
        return np.asarray((self._solve(setpoints) * shares[used]).sum(axis=0))

    def _transit_in(self, number: int) -> Transit:
        positions = self._plant.farm.layout.positions
        if not self._field.wake_travel:
            return Transit.instant(1, len(positions))
        return Transit.of(positions, self._bin(number).wind, self._problem(number).affects(1))


def _normals(seed: int, purpose: str, rows: int) -> Floats:
    draws = Draws([seed], purpose, 2)
    return np.concatenate([draws.at(row) for row in range(rows)])


def _correlated(draws: Floats, step: float, field: Field) -> Floats:
    """Return independent normal draws, one row every `step` seconds, correlated in place over the
    field's `correlation_time`."""
    if not field.correlation_time:
        return draws
    kept = np.exp(-step / field.correlation_time)
    for row in range(1, len(draws)):
        draws[row] = kept * draws[row - 1] + np.sqrt(1 - kept**2) * draws[row]
    return draws
