"""Scoring setpoints in other winds, or on other plants, than those that they were tuned for.

The main result is a table's delivered gain: its gain when it is read across the whole width of a
rose's bins, or in the rows of a series.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from scipy.special import ndtri

from ..core.arrays import Floats, Ints
from ..core.jit import on_all_cores
from ..errors import InputError
from ..farm.plants import FarmPlant, WindPlant, gain
from ..farm.sectors import Sectors, across_bins
from ..farm.wind import Wind, bin_centre
from ..field.unsteady import Field
from ..plant import Entry, Plant
from ..runner.job import Job
from ..store.outcome import Outcomes
from ..tables.grid import SetpointGrid
from .batches import WINDS_AT_ONCE, Reader, Setpoints, summed_over_winds

HOURS_PER_YEAR = 8760

# A table is scored at directions that lie at most this many degrees apart across a rose's bin.
_ACROSS_A_BIN = 1.0
# Scattered directions are rounded to this many degrees. Winds that share a direction also share the
# farm's wake geometry, which costs as much to compute as many winds do.
_FINEST_DIRECTION = 0.25
# About this many winds in all are drawn to represent a field's scatter of direction and speed.
_SCATTER_DRAWS = 60_000
# A series of more rows than this is represented by an even sample of so many rows.
_MOST_WINDS = 100_000


class Yields(NamedTuple):
    """Each turbine's power and revenue, summed over many winds by their frequency.

    Both arrays are (1 + tables, turbines). The first row is for normal operation, and each further
    row for one table.
    """

    watts: Floats
    revenue: Floats | None
    """The watts times each wind's price, if the winds have prices."""

    @classmethod
    def mean(cls, trials: Sequence["Yields"]) -> "Yields":
        """Return the mean of the trials' yields, each of which is for one table."""
        revenues = [each.revenue for each in trials if each.revenue is not None]
        watts = np.mean([each.watts for each in trials], axis=0)
        return cls(watts, np.mean(revenues, axis=0) if revenues else None)

    def of_the_farm(self, job: Job) -> tuple[float, float]:
        """Return the farm's watts in normal operation, and their mean over the tables."""
        return _before_and_after(job, self.watts)


def _before_and_after(job: Job, sums: Floats) -> tuple[float, float]:
    """Return the farm's total of `sums` (1 + tables, turbines) in normal operation, and the mean of
    its totals under the tables."""
    before, *after = job.farm.controls.counted(sums).tolist()
    return before, float(np.mean(after))


def revenue_gain(before: float, after: float) -> float | None:
    """Return the relative gain, or None if normal operation earns nothing to gain on."""
    return gain(after, before) if before > 0 else None


def by_trial(runs: Outcomes) -> list[Setpoints]:
    """Return the final setpoints of each trial, with a row for each condition."""
    return [trial.setpoints for trial in runs.trials()]


def reader_of(tables: Sequence[Setpoints]) -> Reader:
    """Return a `Reader` for tables that already have a row for each wind."""
    return lambda rows: [{name: own[rows] for name, own in each.items()} for each in tables]


def tables_of(job: Job, runs: Outcomes) -> list[SetpointGrid]:
    """Return each trial's look-up table as it would be exported.

    If the controller only holds a given table and there is no schedule, the list has just that
    table.
    """
    held, plant = job.controller.held_table(), job.wind_plant
    if held and plant and not job.schedule:
        return [held.grid(plant.agents, plant.controls)]
    return [SetpointGrid.of(each.wind, each.setpoints, job.schedule) for each in runs.trials()]


def scorers(job: Job, chosen: Sequence[int]) -> Iterator[tuple[list[int], Plant]]:
    """Yield batches of these runs, each with the plant that scores it."""
    for first in range(0, len(chosen), job.plant.batch_size):
        runs = list(chosen[first : first + job.plant.batch_size])
        yield runs, job.scorer(runs)


def stands_for_all_winds(job: Job) -> bool:
    """Return whether a delivered gain can be computed. That needs a fast wake model, and winds that
    are a series or bins round the whole compass, and not a few chosen directions."""
    return bool(job.model and (job.series or Sectors.of(job.model.wind).round_the_circle))


def delivered(job: Job, tables: Sequence[SetpointGrid]) -> Entry:
    """Return the delivered gain and energy of the trials' tables, as `as_delivered` gives them."""
    return as_delivered(job, Yields.mean(yields_by_trial(job, tables)))


def yields_by_trial(job: Job, tables: Sequence[SetpointGrid]) -> list[Yields]:
    """Return what each trial's table delivers on that trial's farm. A single table serves for all
    trials."""
    numbers = range(len(tables)) if len(tables) > 1 else [0] * job.trials
    if job.field and job.field.vary_farm:
        return [
            each_power(job.of_trial(trial), *delivered_setpoints(job, [tables[number]]))
            for trial, number in enumerate(numbers)
        ]
    watts, revenue = each_power(job, *delivered_setpoints(job, tables))
    rows = ([0, number + 1] for number in numbers)
    return [Yields(watts[own], None if revenue is None else revenue[own]) for own in rows]


def delivered_setpoints(job: Job, tables: Sequence[SetpointGrid]) -> tuple[Wind, Reader]:
    """Return the winds that the tables meet, and how to read the tables in them. The winds lie
    across the rose's bins, or are those of the series."""
    winds, chosen_by = delivered_winds(job)
    return winds, lambda rows: [table.at(chosen_by.take(rows)) for table in tables]


def delivered_winds(job: Job) -> tuple[Wind, Wind]:
    """Return the winds in which a table is scored, and the winds at which it is read for them.

    The two differ only in closed loop, where the setpoints are chosen for an earlier row of the
    series.
    """
    if job.series:
        rows, rules = job.series.rows(job.farm.wind), job.farm.rules
        by_the_hour = rules and any(each.hours for each in rules.restrictions)
        return _distinct_winds(rows if by_the_hour else replace(rows, hour=None), lag=job.lag)
    return (winds := across_bins(job.farm.wind, _ACROSS_A_BIN)), winds


def as_delivered(job: Job, yields: Yields) -> Entry:
    """Return the summary's `delivered` for these yields: the gain, the gain in revenue if the winds
    have prices, and the annual energies in GWh if they have frequencies."""
    before, after = yields.of_the_farm(job)
    found: Entry = {"gain": gain(after, before)}
    if yields.revenue is not None:
        found["revenue_gain"] = revenue_gain(*_before_and_after(job, yields.revenue))
    if job.farm.wind.frequency is not None:
        to_gwh = HOURS_PER_YEAR / 1e9
        found |= {"baseline_gwh": before * to_gwh, "gwh": after * to_gwh}
    return found


def wake_loss(job: Job, plant: WindPlant, before: float, after: float) -> Entry | None:
    """Return the farm's wake loss in normal operation and when tuned, as shares of unwaked power.

    `before` and `after` are the farm's watts in those two cases, summed by frequency. The result is
    None if the plant cannot give the power of unwaked turbines, or if that power is zero.
    """
    wind = plant.wind
    if job.series:
        rows = job.series.rows(wind)
        direction, speed = bin_centre(rows.direction, 30) % 360, bin_centre(rows.speed, 0.02)
        coarse = Wind(direction, speed, 0 * speed + 0.1, rows.frequency)
        wind = _distinct_winds(coarse, lag=0)[0]
    free = 0.0
    for start in range(0, len(wind), WINDS_AT_ONCE):
        part = np.arange(start, min(start + WINDS_AT_ONCE, len(wind)))
        try:
            power = plant.unwaked_power(wind.take(part)) * ~plant.controls.stopped
        except InputError:
            return None
        free += float(wind.weights[part] @ plant.controls.counted(np.nan_to_num(power)))
    return {"baseline": 1 - before / free, "tuned": 1 - after / free} if free > 0 else None


def gain_at_bins(job: Job, actions: Floats) -> float:
    """Return the gain of one joint action for each run, (runs, dim), in the run's own wind. The
    job may have another plant or field than the one that the actions were tuned on."""
    weights = np.array([label.get("frequency", 1.0) for label in job.labels])

    def summed(batch: tuple[list[int], Plant]) -> Floats:
        runs, scorer = batch
        plant = cast(FarmPlant, job.plant.select(job.conditions(runs)))
        both = np.stack(np.broadcast_arrays(plant.baseline, actions[runs]), axis=1)
        return np.asarray(
            weights[runs] @ np.nan_to_num(plant.controls.counted(-scorer.score(both)))
        )

    batches = list(scorers(job, np.flatnonzero(weights).tolist()))
    sums = on_all_cores(summed, batches, job.plant.threaded)
    before, after = np.sum(sums, axis=0).tolist()
    return gain(after, before)


def with_vane_errors(job: Job, runs: Outcomes, actions: Floats) -> list[Entry]:
    """Return the headline gain if the true direction is off the reported one, to either side."""
    field, found = job.field or Field(), []
    for error in (-job.vane_error, job.vane_error):
        biased = replace(job, field=replace(field, direction_bias=field.direction_bias + error))
        if stands_for_all_winds(job):
            gained = delivered(biased, tables_of(job, runs))["gain"]
        else:
            gained = gain_at_bins(biased, actions)
        found.append({"error_deg": error, "gain": gained})
    return found


def each_power(job: Job, reported: Wind, read: Reader) -> Yields:
    """Return the turbines' yields in normal operation and under each table that `read` gives.

    `reported` is the wind that the sensors report, and `read` takes its row numbers. If the job has
    a field, the power is that in the true wind, with the field's bias and scatter, and only from
    the turbines that still run at the end of the study.
    """
    plant, field, rows = job.farm, job.field, np.flatnonzero(reported.weights)
    weights, scatter = reported.weights[rows], np.zeros((len(rows), 2))
    rows = rows[order := np.argsort(reported.direction[rows], kind="stable")]
    weights = weights[order]
    if field:
        plant = field.as_it_ended(plant, job.length)
        if field.direction_std or field.speed_std:
            draws = int(np.clip(_SCATTER_DRAWS // len(rows), 1, 400))
            rows, weights = np.repeat(rows, draws), np.repeat(weights / draws, draws)
            scatter = _quasi_random_normals(len(rows))
        if field.direction_std:
            turn = bin_centre(field.direction_std * scatter[:, 0], _FINEST_DIRECTION)
            scatter[:, 0] = turn / field.direction_std
            order = np.argsort(reported.direction[rows] + turn, kind="stable")
            rows, weights, scatter = rows[order], weights[order], scatter[order]

    def solve(places: Ints, yaw: Floats, induction: Floats) -> Floats:
        wind = reported.take(rows[places])
        if field:
            return field.true_power(plant, wind, scatter[places], yaw, induction)
        return plant.spread_power(wind, yaw, induction)

    price = [] if reported.price is None else [weights * reported.price[rows]]
    watts, *revenue = summed_over_winds(
        plant, np.array([weights, *price]), lambda places: read(rows[places]), solve
    )
    return Yields(watts, revenue[0] if revenue else None)


def _distinct_winds(winds: Wind, lag: int) -> tuple[Wind, Wind]:
    """Return a series' distinct winds with their shares of the time, and for each of them the wind
    that came `lag` rows earlier.

    Rows are merged only if their earlier winds agree too. Very many directions are rounded first,
    and a very long series is sampled.
    """
    if len(np.unique(winds.direction)) > 360 / _FINEST_DIRECTION:
        winds = replace(winds, direction=bin_centre(winds.direction, _FINEST_DIRECTION) % 360)
    rows = np.column_stack([winds.direction, winds.speed, winds.turbulence])
    for_rules = {
        key: own for key in ("power_limit", "hour") if (own := getattr(winds, key)) is not None
    }
    rows = np.column_stack([rows, np.roll(rows, lag, axis=0), *for_rules.values()])
    if len(rows) > _MOST_WINDS:
        order = np.lexsort(rows.T[::-1])
        evenly = (np.arange(_MOST_WINDS) + 0.5) * winds.weights.sum() / _MOST_WINDS
        kept = order[np.searchsorted(winds.weights[order].cumsum(), evenly, "right")]
        rows, winds = rows[kept], replace(winds.take(kept), frequency=None)
    distinct, place = np.unique(rows, axis=0, return_inverse=True)
    count, price = np.bincount(place.ravel(), winds.weights), winds.mean_price(place.ravel())
    direction, speed, turbulence, *others = distinct.T.copy()
    met = Wind(direction, speed, turbulence, count / count.sum(), price)
    return replace(met, **dict(zip(for_rules, others[3:], strict=True))), Wind(*others[:3])


def _quasi_random_normals(count: int) -> Floats:
    """Return `count` pairs of quasi-random standard normal numbers: (count, 2).

    They come from Roberts's R2 sequence, in which any stretch of consecutive pairs is evenly
    spread.
    """
    plastic = 1.324717957244746
    return np.asarray(ndtri((0.5 + np.arange(count)[:, None] * [1 / plastic, 1 / plastic**2]) % 1))
