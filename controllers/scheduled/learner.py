"""The nine steps by which `scheduled-zfo` turns recorded periods into a table of setpoints.

`Learner` has a method for each step, numbered and ordered as in docs/method.md. A "wind" here is
the logarithm of the speed at a rotor over the reported speed.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from windzfo.control.farm_controller import FarmSetup
from windzfo.core.arrays import Bools, Floats, Ints, ratio
from windzfo.core.state import Stateful
from windzfo.farm.controls import power_fraction
from windzfo.farm.wind import turn_between
from windzfo.sensing.common_north import CommonNorth
from windzfo.sensing.wakes import whole_degrees
from windzfo.tables.lookup import LookupTable

from .migration import State
from .pairs import find_pairs
from .plan import DIRECTIONS, STRIDE, Plan, Planner
from .records import Records
from .response import Effects, Response
from .sensitivity import Sensitivity
from .stability import Stability
from .tables import resampled, shifted_by_direction, within_slopes
from .terms import Terms
from .terrain import terrain
from .turning import next_directions

# A turbine's power reveals its wind speed between these shares of rated power.
_LEAST_LOAD, _MOST_LOAD = 0.08, 0.75
# An upstream turbine counts as waking another from this overlap on.
_WAKED = 0.1
# The largest misalignment that is corrected, in degrees. More is reported, but is a fault to
# repair.
_MOST_CORRECTED = 15.0
# A fit of fewer than _YOUNG periods is dropped if north moves by more than _WRONG_NORTH degrees,
# since it put the wakes in the wrong place.
_WRONG_NORTH, _YOUNG = 15.0, 1000


class SpeedRange(NamedTuple):
    """A range of wind speeds, in m/s."""

    low: float
    high: float


class _Batch(NamedTuple):
    """Recorded periods, prepared for the fit. Fields that `Records` has mean the same here."""

    direction: Floats
    speed: Floats
    previous_speed_row: Ints
    stability_signs: Floats
    degrees: Ints
    """The true direction in whole degrees, by the north offset known before this fit."""
    power: Floats
    """Watts without the loss to derating, and NaN where unusable: (periods, turbines)."""
    terms: Floats
    """The fit's terms for the setpoints that were held: (periods, turbines, terms)."""

    def where(self, chosen: Bools) -> "_Batch":
        fields: list[Any] = [each[chosen] for each in self]
        return _Batch(*fields)


class _Expected(NamedTuple):
    """Two parts of the winds that the fit predicts, each (periods, turbines)."""

    by_setpoints: Floats
    """The change that the setpoints make from normal operation."""
    at_usual_stability: Floats
    """The effect of wakes and setpoints together, at a stability of 0."""


class Learner(Stateful):
    """All that the agents have learnt of the farm, and the table that follows from it."""

    stored = (
        *("table", "_by_stability", "_planned", "_askew", "_rota"),
        *("_response", "_sensitivity", "_north", "_stability", "_terrain", "_speed_ups"),
    )

    def __init__(self, setup: FarmSetup, start: LookupTable | None) -> None:
        controls, curves, count = setup.controls, setup.curves, len(setup.normal)
        self._setup, self._yaws = setup, "yaw" in controls.names
        self.below_rated = SpeedRange(
            curves.speed_for(_LEAST_LOAD).mean(), curves.speed_for(_MOST_LOAD).mean()
        )
        """The speeds at which a turbine's power reveals its wind."""
        first, last = curves.speed_for(0.005).min(), 1.4 * curves.speed_for(0.98).max()
        self.speeds = np.arange(math.floor(first), math.ceil(last) + 1.0)
        """The table's wind speeds, 1 m/s apart."""
        self.start_table = None if start is None else resampled(start, self.speeds, setup)
        self._flat_pairs = find_pairs(setup.farm, controls.stopped)

        self._response = Response(self._flat_pairs, Terms(controls.names), self._yaws)
        self._sensitivity = Sensitivity(curves, self.speeds)
        self._north, self._stability = CommonNorth(self._flat_pairs.overlap), Stability()
        self._terrain, self._speed_ups = np.zeros((360, count), np.int64), np.zeros((360, count))
        self._askew, self._rota = np.zeros_like(setup.normal), np.zeros(count)

        self._planned = np.tile(setup.normal, (DIRECTIONS, len(self.speeds), 1, 1))
        """The last plan's setpoints by true direction, from which the next plan starts."""
        self.table = np.zeros((360, len(self.speeds), 2, *controls.low.shape))
        """The setpoints, and then the probes' widths, by reported direction:
        (360, speeds, 2, turbines, controls)."""
        self._by_stability = np.zeros_like(self.setpoints)

    def fit(self, records: Records) -> None:
        """Update the estimates with the recorded periods.

        Steps 4, 8 and 9's stability compare the periods with the fit so far, and step 3 needs the
        new north, so they run before step 3 changes the fit.
        """
        batch, effects = self._prepared(records), self._response.effects()
        below_rated = batch.where(batch.speed <= self.below_rated.high)
        winds = self._rotor_winds(below_rated)
        expected = self._sum_over_pairs(below_rated, effects)
        self._correct_near_rated(batch, effects)
        self._learn_stability(below_rated, winds, expected)
        self._find_north(below_rated, winds, expected)
        self._fit_differences(batch, below_rated, winds)
        self._learn_terrain()

    def plan(self, turns: Floats, in_touch: Bools) -> None:
        """Renew the table from the fit, for the agents that are `in_touch` with the network.

        `turns` (speeds, TURNS) counts the wind's changes of direction from a period to the next.
        """
        plans = self._best_setpoints(turns)
        widths = self._probe_widths(plans)
        tables = [self._blended_with_start_table(each) for each in plans]
        self._publish(tables, widths, in_touch)
        self._schedule_misalignment_probes(turns, in_touch)
        self._correct_misalignment(in_touch)

    def _rotor_winds(self, batch: _Batch) -> Floats:
        """Step 1. Return the wind at each rotor, from its power: (periods, turbines)."""
        return np.asarray(np.log(self._setup.curves.speed_of(batch.power) / batch.speed[:, None]))

    def _sum_over_pairs(self, batch: _Batch, effects: Effects) -> _Expected:
        """Step 2. Return the winds that the fit predicts, as sums over the turbines upstream."""
        response = self._response
        plain = np.arange(response.terms.count) < response.terms.plain
        return _Expected(
            response.predict(batch.degrees, self._setpoint_terms(batch), effects),
            response.predict(batch.degrees, batch.terms * plain, effects),
        )

    def _fit_differences(self, batch: _Batch, below_rated: _Batch, winds: Floats) -> None:
        """Step 3. Fit how the winds of the periods `below_rated` differ from earlier ones in the
        same direction. A new fit first gauges the readings' noise from the whole `batch`."""
        response = self._response
        if len(batch.speed) > 1 and not response.periods:
            response.expect_noise(batch.speed, batch.direction)
        degrees = self._true_degrees(below_rated.direction)
        response.add(degrees, below_rated.terms, winds, response.effects(), self.yaw_correction)

    def _correct_near_rated(self, batch: _Batch, effects: Effects) -> None:
        """Step 4. Learn how the power near rated differs from what the fit and curves predict."""
        response, row = self._response, batch.previous_speed_row
        fast = (row >= 0) & (self.speeds[0] + row > self.below_rated.high - 1)
        near = batch.where(fast & (response.periods > 50))
        wakes = response.predict(near.degrees, near.terms, Effects(effects.others, 0 * effects.own))
        own = (self._setpoint_terms(near) * effects.own).sum(axis=-1)
        self._sensitivity.add(near.previous_speed_row, wakes, own, near.power)

    def _best_setpoints(self, turns: Floats) -> list[Plan]:
        """Step 5. Return the plan that the fit values most, by whole degree of true direction.
        Where stability matters there are two, for stable and for unstable air."""
        response, spread = self._response, next_directions(turns)
        planner = Planner(self._setup, response, self._sensitivity, self.speeds, self._speed_ups)
        given = None if self.start_table is None else self.start_table[::STRIDE]
        effects = response.effects()
        plans = (
            planner.plan(effects.at(stability), self._planned, given, spread)
            for stability in ((1, -1) if self._stability.matters else (0,))
        )
        return [Plan(*(shifted_by_direction(part, 0.0) for part in each)) for each in plans]

    def _probe_widths(self, plans: Sequence[Plan]) -> Floats:
        """Step 6. Return how widely to probe around each setpoint. A start table is not probed
        until something has been measured."""
        probing = self.start_table is None or bool(self._response.periods)
        return np.asarray(np.mean([probing * each.probe for each in plans], axis=0))

    def _blended_with_start_table(self, plan: Plan) -> Floats:
        """Step 7. Return setpoints that leave the start table only as far as the plan is sure."""
        if (start := self.start_table) is None:
            return plan.best
        return start + bool(self._response.periods) * plan.trust * (plan.best - start)

    def _find_north(self, batch: _Batch, winds: Floats, expected: _Expected) -> None:
        """Step 8. Update the offset that all vanes share, and drop a young fit if it moves far."""
        response, before = self._response, self._north.offset
        unsteered = winds - expected.by_setpoints - response.level
        self._north.add(whole_degrees(batch.direction), unsteered)
        turn = abs(turn_between(before, self._north.offset))
        if turn > _WRONG_NORTH and response.periods < _YOUNG:
            self._response = Response(self._flat_pairs, response.terms, self._yaws)

    def _schedule_misalignment_probes(self, turns: Floats, in_touch: Bools) -> None:
        """Step 9, misalignment. Decide how often each turbine probes for its own."""
        response, curves = self._response, self._setup.curves
        energy = turns.sum(axis=1) * [curves.power(speed).sum() for speed in self.speeds]
        share = (energy[self.speeds < self.below_rated.high + 1].sum() + 1) / (energy.sum() + 1)
        intervals = response.misalignment.probe_intervals(response.periods, max(share, 0.2))
        self._rota = np.where(in_touch, intervals * self._yaws, self._rota)

    def _correct_misalignment(self, in_touch: Bools) -> None:
        """Step 9, misalignment. Correct each turbine that may yaw, to the nearest half degree."""
        controls, (degrees, _) = self._setup.controls, self._response.misalignment.found
        may_yaw = (controls.low < controls.high) & (np.array(controls.names) == "yaw")
        correction = (2 * degrees[:, None].clip(-_MOST_CORRECTED, _MOST_CORRECTED)).round() / 2
        self._askew = np.where(in_touch[:, None] & may_yaw, correction, self._askew)

    def _learn_terrain(self) -> None:
        """Step 9, terrain. Estimate how the ground turns and speeds each turbine's wind."""
        self._terrain, self._speed_ups = terrain(self._response, self._flat_pairs)
        self._response.pairs = self._flat_pairs.rotated_by_terrain(self._terrain)

    def _learn_stability(self, batch: _Batch, winds: Floats, expected: _Expected) -> None:
        """Step 9, stability. Learn which mix of turbulence and hour tells that wakes are deep."""
        measured = winds - self._response.level
        self._stability.add(batch.stability_signs, expected.at_usual_stability, measured)

    def _prepared(self, records: Records) -> _Batch:
        """Return the records with their true directions, usable powers and terms."""
        degrees, power = self._true_degrees(records.direction), records.power
        if "induction" in self._setup.controls.names:
            power = ratio(power, power_fraction(records.setpoints[..., -1]), np.nan)
        stability = self._stability.index(records.stability_signs)
        return _Batch(
            records.direction,
            records.speed,
            records.previous_speed_row,
            records.stability_signs,
            degrees,
            np.where(self._unusable(degrees, records.valid), np.nan, power),
            self._response.terms.of(records.setpoints + self._askew, stability),
        )

    def _true_degrees(self, reported: Floats) -> Ints:
        return whole_degrees(reported + self._north.offset)

    def _unusable(self, degrees: Ints, valid: Bools) -> Bools:
        """Return which powers (periods, turbines) the fit must leave out: those of turbines that
        are stopped, curtailed or out of touch, and of the turbines that these wake."""
        pairs, unusable = self._response.pairs, ~valid
        for period in np.flatnonzero(unusable.any(axis=1)):
            own = pairs.at(degrees[period])
            target, closeness = pairs.target[own], pairs.closeness[own]
            matters = closeness > np.maximum(_WAKED, 0.4 * pairs.overlap[degrees[period], target])
            unusable[period, target[matters & ~valid[period, pairs.source[own]]]] = True
        return unusable

    def _setpoint_terms(self, batch: _Batch) -> Floats:
        """Return the batch's terms, with 0 for those that only say that a turbine runs."""
        terms = self._response.terms
        return batch.terms * (np.arange(terms.count) % terms.plain > 0)

    def _publish(self, tables: Sequence[Floats], widths: Floats, in_touch: Bools) -> None:
        """Write the plans into `table`, by reported direction and within the schedule's slopes."""
        self._planned = np.mean(tables, axis=0)[::STRIDE].copy()
        offset, heard = self._north.offset, in_touch[:, None]
        tables = [
            within_slopes(shifted_by_direction(each, offset), self.speeds, self._setup)
            for each in tables
        ]
        fresh = np.stack([np.mean(tables, axis=0), shifted_by_direction(widths, offset)], 2)
        self.table = np.where(heard, fresh, self.table)
        self._by_stability = np.where(heard, (tables[0] - tables[-1]) / 2, self._by_stability)

    def restore(self, state: State) -> None:
        super().restore(state)
        self._response.pairs = self._flat_pairs.rotated_by_terrain(self._terrain)

    # The stored attributes' names are keys of saved states. The agents read them through these.

    @property
    def response(self) -> Response:
        return self._response

    @property
    def stability(self) -> Stability:
        return self._stability

    @property
    def north_offset(self) -> float:
        """The true minus the reported direction, in degrees."""
        return self._north.offset

    @property
    def setpoints(self) -> Floats:
        """The table's setpoints without its probes: (360, speeds, turbines, controls)."""
        return self.table[:, :, 0]

    @property
    def by_stability(self) -> Floats:
        """What a stability of 1 adds to `setpoints`."""
        return self._by_stability

    @property
    def correction(self) -> Floats:
        """A setpoint in the table minus its order, for misalignment: (turbines, controls)."""
        return self._askew

    @property
    def yaw_correction(self) -> Floats:
        """The misalignment that is corrected at each turbine, in degrees."""
        return self._askew[:, 0]

    @property
    def probe_intervals(self) -> Floats:
        """The hours between each turbine's probes for its misalignment, or 0 for no probes."""
        return self._rota

    def wakes_outlast_table(self) -> bool:
        """Return whether wakes still cost power at the table's fastest speed."""
        return self._sensitivity.wakes_outlast_table()
