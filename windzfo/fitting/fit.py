"""Fitting the tuned setpoints to the operator's schedule, and finding what each of its limits
costs.

Turbines take turns to choose their best table while the others keep theirs. That needs the model.
A study that learns from noisy or unsteady measurements, or holds a given table, must not consult
it, and gets the nearest table that obeys.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from ..core.arrays import Floats, Ints
from ..core.jit import on_all_cores
from ..evaluation import scoring
from ..evaluation.batches import Setpoints
from ..evaluation.fatigue import lifetime_damage
from ..evaluation.sampling import Sampler
from ..farm.controls import NORMAL
from ..farm.plants import gain
from ..plant import Entry
from ..runner.job import Job
from ..store.finished import RunRecord
from ..store.outcome import Outcomes
from ..tables.grid import SetpointGrid
from ..tables.schedule import Schedule
from ..tables.shaping import Shaper
from .sheets import Sheet, sheets_of
from .yaw_gains import Prober, YawGain, nearness

# The turbines choose in so many groups, each answering the groups before it.
_TURNS = 4
# So many winds give the difference of two tables to about 1% of their gain.
_WINDS, _TIE = 1250, 0.01

Table = dict[str, Floats]
"""The setpoints of each control, as (conditions, turbines)."""


class _Gains(NamedTuple):
    """What a table gains over normal operation."""

    net: float
    """The gain in what is tuned for, which is the energy at its price, less the cost of fatigue."""
    energy: float


def fit_schedule(
    job: Job, records: Sequence[RunRecord], progress: Callable[[float], None]
) -> tuple[list[RunRecord], Entry]:
    """Return the runs with setpoints that obey the schedule, and the summary's `schedule`. That
    has, in place of `free_gain`, the gain that is `given_up` against the free setpoints."""
    runs = Outcomes(record.outcome for record in records)
    tables = []
    found: list[Entry] = []
    for free in scoring.by_trial(runs):
        fit = _Fit(_expecting(job, free), dict(free))
        table, figures = fit.best(lambda share: progress((len(found) + share) / job.trials))
        tables.append(joint_actions(table))
        found.append(figures)
    actions = np.stack(tables, axis=1).reshape(len(runs), -1)
    summary = {
        key: float(np.mean([each[key] for each in found])) for key in ("given_up", "evaluations")
    }
    costs = {
        key: float(np.mean([each["costs"][key] for each in found])) for key in found[0]["costs"]
    }
    return rescored(job, records, actions, range(len(runs))), summary | {"costs": costs}


def within_rules(job: Job, records: Sequence[RunRecord]) -> list[RunRecord]:
    """Return the records with their actions within the `action_bounds` of a job that tunes."""
    if not job.searches or (bounds := job.action_bounds) is None:
        return list(records)
    actions = np.array([each.action for each in records])
    allowed = actions.clip(*bounds[:, job.conditions(range(len(records)))])
    return rescored(
        job, records, allowed, np.flatnonzero((allowed != actions).any(axis=1)).tolist()
    )


def joint_actions(table: Setpoints) -> Floats:
    """Return a table's setpoints as one joint action for each condition: (conditions, dim)."""
    stacked = np.stack(list(table.values()), axis=-1)
    return stacked.reshape(len(stacked), -1)


def nearest_obeying(job: Job, table: Table) -> Table:
    """Return the table nearest to this one that the job's schedule allows, if it has one."""
    return _Fit(job, table).nearest() if job.schedule else table


def _expecting(job: Job, table: Setpoints) -> Job:
    """Return the job with fatigue at the marginal price that it has under this table."""
    if not job.pricing:
        return job
    return replace(job, pricing=job.pricing.expecting(job.farm, joint_actions(table)))


class _Fit:
    """Fits one trial's `free` table to the job's schedule."""

    def __init__(self, job: Job, free: Table) -> None:
        assert job.schedule
        self.plant, self._schedule = job.farm, job.schedule
        self._job, self._free = job, free
        self._across_bins = scoring.stands_for_all_winds(job)
        controls, yaw = self.plant.controls, free.get("yaw", np.zeros((len(job.farm.wind), 1)))
        self._yaw, self._sheets = yaw, sheets_of(self.plant.wind, self._schedule, self._across_bins)
        self._low, self._high = controls.low[:, 0], controls.high[:, 0]
        self._allowed = np.multiply.outer([-np.inf, np.inf], np.ones(yaw.shape))
        """The least and the greatest yaw that the farm's rules allow: (2, conditions, turbines)."""
        if "yaw" in free and (bounds := job.action_bounds) is not None:
            self._allowed = bounds.reshape(2, len(yaw), *controls.low.shape)[..., 0]
        self._movable = np.flatnonzero((self._high > self._low) & yaw.any())
        # Where nothing was steered, only the ramp that a limit on the slope along speed needs may
        # be.
        steered = np.any([each.take(yaw).any(axis=(0, 2)) for each in self._sheets], axis=0)
        self._steering = steered
        if np.isfinite(self._schedule.speed_slope):
            self._steering = scipy.ndimage.binary_dilation(steered, iterations=2)
        # Beyond the next speed to either side of those, the table is normal and binds nothing.
        first, last = np.flatnonzero(self._steering)[[0, -1]] if steered.any() else (0, 0)
        near = slice(max(first - 1, 0), last + 2)
        self._sheets, self._steering = (
            [each.only(near) for each in self._sheets],
            self._steering[near],
        )
        self._beyond = ~np.isin(self.plant.wind.speed, self._sheets[0].speeds)

    def best(self, progress: Callable[[float], None]) -> tuple[Table, Entry]:
        """Return the best table that obeys the schedule, and the figures of what that costs."""
        schedule, everyone = self._schedule, self._movable
        yaw_gains = [nearness(each, self._yaw) for each in self._sheets]
        tables = [self.nearest()]
        on_model = len(everyone) and self._job.may_consult_model
        probers = [Prober(self._job, each, self._steering) for each in self._sheets if on_model]
        if probers:
            table, probed = self._free, []
            outside = ~schedule.steers_at(self.plant.wind.speed)[:, None]
            for turn in range(min(_TURNS, len(everyone))):
                # Outside the schedule's speeds, the probes tell what lifting that limit would gain.
                around = {name: np.where(outside, self._free[name], table[name]) for name in table}
                probed.append(
                    [each.gains_about(around, everyone[turn::_TURNS]) for each in probers]
                )
                [table] = self._shaped(table, probed[-1], everyone[turn::_TURNS], [schedule])
                progress((turn + 1) / _TURNS * 0.6)
            # Lifting each limit is tried on the same probes.
            turns = {turbine: k % _TURNS for k, turbine in enumerate(everyone.tolist())}
            yaw_gains = [partial(_in_its_turn, own, turns) for own in zip(*probed, strict=True)]
            tables.append(table)
        lifted = schedule.without_each()
        tried = [(each, schedule) for each in tables]
        others = list(lifted.values())
        tried += zip(self._shaped(self._free, yaw_gains, everyone, others), others, strict=True)
        *gains, free_gain = self._gains([*tried, (self._free, None)])
        gains, without = gains[: len(tables)], gains[len(tables) :]
        costs = {
            name: max(each.net - gains[-1].net, 0.0)
            for name, each in zip(lifted, without, strict=True)
        }
        progress(1.0)
        spent = sum(each.evaluations for each in probers) / np.count_nonzero(
            self.plant.wind.weights
        )
        # In a tie the probed table is kept, since it is also sound where the wind never came.
        kept = 0 if gains[0].net > gains[-1].net + _TIE * abs(gains[-1].net) else -1
        given_up = free_gain.energy - gains[kept].energy
        return tables[kept], {"given_up": given_up, "evaluations": spent, "costs": costs}

    def nearest(self) -> Table:
        """Return the table that obeys the schedule and differs least from the given one."""
        yaw_gains = [nearness(each, self._yaw) for each in self._sheets]
        return self._shaped(self._free, yaw_gains, self._movable, [self._schedule])[0]

    def _shaped(
        self, table: Table, yaw_gains: list[YawGain], turbines: Ints, schedules: Sequence[Schedule]
    ) -> list[Table]:
        """Return for each schedule the table in which these turbines have their best yaws."""
        tables = [self._within_speeds(table, each) for each in schedules]
        if not len(turbines):
            return tables
        widest, placed = max(-self._low.min(), self._high.max()), self._beyond.copy()
        for sheet, yaw_gain in zip(self._sheets, yaw_gains, strict=True):
            shapers = [sheet.shaper(each, self._steering, widest) for each in schedules]
            rows = sheet.runs[tuned := sheet.runs >= 0]
            placed[rows] = True
            found = on_all_cores(
                partial(self._choices, sheet, shapers, yaw_gain), turbines.tolist()
            )
            for turbine, choices in zip(turbines, found, strict=True):
                for own, best in zip(tables, choices, strict=True):
                    own["yaw"][rows, turbine] = best[tuned]
        # A run that shares its cell with another, as 360° does with 0°, takes that one's yaw.
        for own, schedule in zip(tables, schedules, strict=True) if not placed.all() else ():
            wind, rows, yaw = self.plant.wind, np.flatnonzero(placed), own["yaw"]
            grid = SetpointGrid.of(wind.take(rows), {"yaw": yaw[rows]}) if len(rows) else None
            read = grid.at(wind)["yaw"] if grid else yaw
            low, high = (
                np.maximum(self._allowed[0], self._low),
                np.minimum(self._allowed[1], self._high),
            )
            yaw[~placed] = schedule.snap(read, low, high)[~placed]
        return tables

    def _choices(
        self, sheet: Sheet, shapers: Sequence[Shaper], yaw_gain: YawGain, turbine: int
    ) -> list[Floats]:
        lattices = {each.yaws.tobytes(): each.yaws for each in shapers}
        yaw_gains = {key: yaw_gain(turbine, yaws) for key, yaws in lattices.items()}
        least, most = self._allowed[..., turbine]
        low = np.maximum(sheet.take(least, -np.inf), self._low[turbine])
        high = np.minimum(sheet.take(most, np.inf), self._high[turbine])
        smooth = self._job.searches
        return [each.best(*yaw_gains[each.yaws.tobytes()], low, high, smooth) for each in shapers]

    def _within_speeds(self, table: Table, schedule: Schedule) -> Table:
        steers = schedule.steers_at(self.plant.wind.speed)[:, None]
        return {name: np.where(steers, values, NORMAL[name]) for name, values in table.items()}

    def _gains(self, tables: Sequence[tuple[Table, Schedule | None]]) -> list[_Gains]:
        """Return each table's gains in the same winds. Of very many, a sample is taken."""
        job, wind = self._job, self.plant.wind
        read = scoring.reader_of([table for table, _ in tables])
        if self._across_bins:
            grids = [SetpointGrid.of(wind, table, schedule) for table, schedule in tables]
            wind, read_at = scoring.delivered_winds(job)
            rows, weights = Sampler(self.plant.farm, wind, grids[-1].at(read_at)).draw(_WINDS)
            wind = replace(wind.take(rows), frequency=weights)
            read = scoring.reader_of([each.at(read_at.take(rows)) for each in grids])
        watts, earned = scoring.each_power(job, replace(wind, price=wind.value), read)
        assert earned is not None
        net = earned
        if pricing := job.pricing:
            damage = lifetime_damage(job, pricing.model, wind, read)
            net = earned - (pricing.marginal * (damage - damage[0])).sum(axis=1)
        normal, *tabled = self.plant.controls.counted(np.stack([net, watts], axis=1)).tolist()
        return [_Gains(*map(gain, each, normal)) for each in tabled]


def _in_its_turn(
    yaw_gains: Sequence[YawGain], turns: Mapping[int, int], turbine: int, yaws: Floats
) -> tuple[Floats, Floats]:
    return yaw_gains[turns[turbine]](turbine, yaws)


def rescored(
    job: Job, records: Sequence[RunRecord], actions: Floats, chosen: Sequence[int]
) -> list[RunRecord]:
    """Return the records, with the `chosen` runs scored again at these joint actions."""
    found = list(records)
    for runs, scorer in scoring.scorers(job, chosen):
        outcomes = scorer.outcome(actions[runs])
        for run, outcome in zip(runs, outcomes, strict=True):
            record, history = records[run], records[run].history.copy()
            history[-1, 1] = -outcome["power_w"] / len(job.plant.agents)
            ended = record.outcome.with_report(outcome)
            found[run] = replace(record, outcome=ended, action=actions[run], history=history)
    return found
