"""One round of `adaptive-zfo`: the agents probe, fit their slopes, exchange them, and step."""

from typing import ClassVar

import numpy as np

from windzfo.controller import Controller, Setup
from windzfo.core.arrays import Bools, Floats, ratio
from windzfo.core.draws import Draws
from windzfo.core.sets import ActionSet, Box
from windzfo.core.tables import Tables
from windzfo.plant import Entry

from .flood import Flood
from .schedule import Schedule
from .sensors import Sensors
from .slopes import Slopes
from .verdict import Verdict

# The forgetting factor of the gradient's mean square, by whose root each step is divided.
GRADIENT_MEMORY = 0.8
# Under noise σ the radius stays above NOISE_RADIUS √σ, where the probes still stand out of it.
NOISE_RADIUS = 4.0
WIDEST_NOISE_RADIUS = 0.42
# A faint pull to normal operation keeps a setpoint that has no effect from wandering.
PULL = 3e-4
# A setpoint that ends this near to normal, in half ranges, is not worth setting.
_NEGLIGIBLE = 0.01
_BOTH_WAYS = np.array([[1.0], [-1.0]])


class AdaptiveZfo(Controller):
    """The `adaptive-zfo` search, from the joint actions `start` (runs, dim).

    It is decentralised: an agent's columns of each array change only by its own measurements and by
    the table entries that have reached it. `in_table` says for which runs a start table covered the
    wind. `endless` and `check` are the settings of those names.
    """

    stored: ClassVar[tuple[str, ...]] = (
        "x",
        "_start",
        "_tables",
        "_slopes",
        "_sensors",
        "_verdict",
        "_flood",
        "_square",
        "_weight",
    )

    def __init__(
        self,
        setup: Setup,
        start: Floats,
        endless: bool = False,
        in_table: Bools | None = None,
        check: bool = True,
    ) -> None:
        super().__init__(setup)
        problem, self._in_table = setup.problem, in_table
        self._space = space = problem.space
        affects = problem.affects(setup.runs)
        rounds = None if endless or setup.budget is None else setup.budget // 2
        self._schedule = Schedule(rounds, check)
        self._code = Draws(setup.seeds, "signs", space.dim, "uniform")
        # A radius of 1 reaches from the centre of a set to its nearest side.
        self._unit = (
            space.scale * np.array([min(each.radii[0], 1) for each in space.sets])[space.owner]
        )
        # An agent that can help nobody, and is best off as it is, has nothing to try.
        content = ((affects > 0).sum(axis=2) == 1) & problem.normal_is_greedy
        affects[content] = 0
        self._unit = np.where(content[:, space.owner], 0.0, self._unit)
        self._pull = PULL * ratio(space.in_box.astype(float), self._unit)

        self.x, self._start = np.where(content[:, space.owner], problem.normal, start), start
        self._tables = Tables(setup.network, affects > 0, setup.seeds)
        self._slopes = Slopes(space, affects, self._tables.memory)
        self._sensors = Sensors(setup.runs, len(problem.agents))
        from_table = (start != problem.normal).any(axis=1)
        self._verdict = Verdict(from_table, len(problem.agents), self._schedule.checks)
        self._flood = Flood(setup)
        self._square, self._weight = np.zeros_like(start), 0.0

    @property
    def _now(self) -> int:
        """The number of the present round. A round is two evaluations."""
        return self.evaluations // 2

    def propose(self) -> Floats:
        if self._now == 0:
            return np.stack([self._start, self._start], axis=1)
        # Probes are cut off at the bounds instead of the set being shrunk, so x can reach them.
        offset = self._radius() * self._unit * self._code.signs(self._now)
        probes = self._space.project(self.x[:, None] + _BOTH_WAYS * offset[:, None])
        if self._schedule.is_check(self._now):
            check = np.stack([self._start, self._settled()], axis=1)
            probes = np.where(self._checking()[:, None, self._space.owner], check, probes)
        return probes

    def learn(self, costs: Floats, readings: Floats | None) -> None:
        now, sensors, schedule = self._now, self._sensors, self._schedule
        if now == 0:
            sensors.calibrate(costs, self._flood.heard(self.evaluations))
            return
        difference = sensors.difference(costs, readings, probing=not schedule.is_check(now))
        if schedule.is_check(now):
            self._verdict.note(difference, sensors.noisy)
            difference[self._checking()] = np.nan
        if schedule.is_verdict(now):
            self._verdict.decide(self._flood.heard(self.evaluations), sensors.noisy)
        else:
            self._search(difference / 2)

    def recommend(self) -> Floats:
        if self._schedule.rounds is not None and self._now < max(self._schedule.rounds, 2):
            return self.x.copy()
        keep = self._verdict.keep | (not self._schedule.checked)
        return np.where(keep[:, self._space.owner], self._settled(), self._start)

    def unchecked(self) -> Floats:
        return self._settled() if self.finished().all() else self.recommend()

    def finished(self) -> Bools:
        rounds = self._schedule.rounds
        return np.full(self.setup.runs, rounds is not None and self._now >= rounds)

    def details(self) -> list[Entry]:
        messages, numbers = np.add(
            self._tables.traffic(self._slopes.sizes), self._flood.traffic(self._schedule.checks)
        )
        entries: list[Entry] = [
            ({"gain_confirmed": bool(keep.any())} if self._schedule.checked else {})
            | {"messages_sent": int(count), "numbers_sent": int(size)}
            for keep, count, size in zip(self._verdict.keep, messages, numbers, strict=True)
        ]
        for entry, found in zip(
            entries, () if self._in_table is None else self._in_table, strict=False
        ):
            entry["in_table"] = bool(found)
        return entries

    def _search(self, change: Floats) -> None:
        """Update the slopes, exchange them, and take one step. `change` (runs, agents) is half the
        difference of each agent's two costs, and NaN where that is unknown."""
        space, tables = self._space, self._tables
        # All agents must divide by the same radius, or their slopes could not be summed.
        radius = self._schedule.radius(self._now)
        self._slopes.update(tables.round, self._code.signs(self._now), change / radius)
        tables.exchange(self.evaluations)

        gradient = self._slopes.gradient(tables) + self._pull * (self.x - self.setup.problem.normal)
        self._square = GRADIENT_MEMORY * self._square + space.apply(_size_squared, self.x, gradient)
        self._weight = GRADIENT_MEMORY * self._weight + 1
        step = (
            self._schedule.step(self._now)
            * self._unit
            * ratio(gradient, np.sqrt(self._square / self._weight))
        )
        # An agent that does not know its own cost holds still.
        self.x = np.where(np.isnan(change)[:, space.owner], self.x, space.project(self.x - step))

    def _radius(self) -> Floats | float:
        """Return the probes' radius in half ranges: the schedule's, or wider under noise."""
        planned = self._schedule.radius(self._now)
        if not self._sensors.noisy.any():
            return planned
        least = np.minimum(NOISE_RADIUS * np.sqrt(self._sensors.noise), WIDEST_NOISE_RADIUS)
        return np.asarray(np.maximum(planned, least)[:, self._space.owner])

    def _checking(self) -> Bools:
        """Return which agents (runs, agents) take part in this round's check of the gain. Without
        noise, the last check alone is enough."""
        return self._sensors.noisy | self._schedule.is_verdict(self._now)

    def _settled(self) -> Floats:
        """Return the tuned setpoints, with those very near to normal operation set to it."""
        normal = self.setup.problem.normal
        negligible = self._space.in_box & (np.abs(self.x - normal) < _NEGLIGIBLE * self._unit)
        return np.where(negligible, normal, self.x)


def _size_squared(action_set: ActionSet, x: Floats, gradient: Floats) -> Floats:
    """Return the square of the gradient's size, by which a step is normalised.

    Each coordinate of a box has its own size. On other sets that would move the point at which the
    search comes to rest, so the coordinates share one. The shared size leaves out the part of the
    gradient that points out of the set, which would slow the way along a face.
    """
    if isinstance(action_set, Box):
        return gradient**2
    whole = (gradient**2).mean(axis=-1, keepdims=True)
    nudge = 0.01 * action_set.scale
    moved = (x - action_set.project(x - nudge * ratio(gradient, np.sqrt(whole)))) / nudge
    free = np.maximum((moved**2).mean(axis=-1, keepdims=True), 1e-4)
    return np.asarray(np.broadcast_to(whole * free, gradient.shape))
