"""Setpoints for the bins that the wind never visited, so that a table has no holes.

Such bins have no weight, so they get no budget of evaluations. Each takes whichever does best on
the model, of its tuned neighbours' setpoints and normal operation. Where the model must not be
consulted, a bin takes the setpoints of the nearest tuned speed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..farm.curves import Curves
from ..farm.plants import WindPlant
from ..farm.sectors import Sectors, on_compass
from ..farm.wind import MOST_CONDITIONS, Wind, bin_centre, nearest_condition
from ..plant import Entry
from ..runner.job import Job
from ..store.finished import RunRecord
from ..store.outcome import Outcome
from .fit import rescored

# Winds that fill less than this share of their grid are taken for a list of chosen conditions,
# whose holes are not filled.
_FULL_ENOUGH = 0.25
# Past this factor on the rated speed, even deeply waked turbines make rated power.
_ALL_AT_RATED = 1.4


@dataclass(frozen=True)
class FilledTable:
    """A job and its records, extended by runs for the unvisited bins after the study's own runs."""

    job: Job
    records: list[RunRecord]
    axes: Entry | None = None
    """The directions, speeds and turbulence classes of the complete table, or None if the study's
    winds were not extended to a grid."""


def without_holes(job: Job, records: Sequence[RunRecord]) -> FilledTable:
    """Return the job and its records with setpoints for the bins that the wind never visited.

    Both are returned unchanged if the job has no fast wake model, or its winds are not a grid to be
    filled.
    """
    if not (plant := job.model) or not (axes := _axes(job, plant)):
        return FilledTable(job, list(records))
    wind, (directions, speeds, classes) = plant.wind, axes
    normal = plant.controls.space.project(plant.controls.normal)
    cells = (
        np.searchsorted(directions, on_compass(wind.direction)),
        np.searchsorted(speeds, wind.speed),
        np.searchsorted(classes, wind.turbulence) * (len(classes) > 1),
    )
    source = np.full([len(each) for each in axes], -1)
    source[cells] = np.arange(len(wind))
    tuned = (source >= 0) & (wind.weights[source] > 0)
    actions = np.reshape([each.action for each in records], (len(wind), job.trials, -1))
    steered = (actions != normal).any(axis=(1, 2)) & (wind.weights > 0)
    holes = ~tuned & _fillable(job, plant, directions, speeds, wind.speed[steered])[..., None]

    new = np.nonzero(holes & (source < 0))
    added = Wind(directions[new[0]], speeds[new[1]], classes[new[2]], np.zeros(len(new[0])))
    # All else that is known of an added bin, such as its price, is the nearest bin's.
    nearest = wind.take(nearest_condition(added, wind.direction, wind.speed))
    known = added.columns | ({"turbulence": nearest.turbulence} if len(classes) == 1 else {})
    added = Wind(**nearest.columns | known)
    source[new] = len(wind) + np.arange(len(added))
    whole = replace(job, plant=(plant := plant.in_wind(wind.followed_by(added))))
    records = list(records)
    for label in whole.labels[len(records) :]:
        records.append(RunRecord(Outcome(label=label, evaluations=0), normal, np.zeros((1, 2))))

    actions = np.concatenate([actions, np.zeros((len(added), *actions.shape[1:]))])
    for trial in range(job.trials if holes.any() else 0):
        table = np.where(tuned[..., None], actions[source, trial], normal)
        candidates = _candidates(table, tuned, holes, normal)
        actions[source[holes], trial] = _chosen(job, plant, source[holes], candidates)
    runs = (source[holes][:, None] * job.trials + np.arange(job.trials)).ravel().tolist()
    records = rescored(whole, records, actions.reshape(len(records), -1), runs)
    listed = {"wind_direction": directions, "wind_speed": speeds, "turbulence_intensity": classes}
    return FilledTable(whole, records, {key: axis.tolist() for key, axis in listed.items()})


def _axes(job: Job, plant: WindPlant) -> tuple[Floats, Floats, Floats] | None:
    """Return the directions, speeds and turbulence classes of the complete table.

    A rose keeps its own axes. For a series, the directions go round the compass, and the speeds
    from cut-in to past cut-out. The result is None if the winds have no frequencies, if a rose has
    no holes or is mostly holes, or if the grid would be too large.
    """
    wind = plant.wind
    if wind.frequency is None:
        return None
    directions, speeds = np.unique(on_compass(wind.direction)), np.unique(wind.speed)
    cells = np.unique(on_compass(wind.direction) + 1j * wind.speed)
    classes = (
        np.unique(wind.turbulence)
        if len(cells) < len(wind)
        else np.median(wind.turbulence, keepdims=True)
    )
    if job.series:
        curves, step = Curves(plant.farm), job.binning.speed_step
        first = bin_centre(curves.speed_for(0.005).min(keepdims=True), step)[0]
        running = np.arange(first, curves.cut_out.max() + 1.01 * step, step)
        directions = np.union1d(directions, np.arange(0, 360, job.binning.direction_step).round(9))
        speeds = np.union1d(speeds, running.round(9))
    size = len(directions) * len(speeds) * len(classes)
    sparse = not job.series and not _FULL_ENOUGH * size <= np.count_nonzero(wind.frequency) < size
    return None if sparse or size > MOST_CONDITIONS else (directions, speeds, classes)


def _fillable(
    job: Job, plant: WindPlant, directions: Floats, speeds: Floats, steered: Floats
) -> Bools:
    """Return which cells (directions, speeds) may be filled from their neighbours.

    Those are the cells at or between the study's joined directions, at speeds where control may
    gain. Elsewhere only normal operation is known to be sound. `steered` holds the speeds of the
    tuned conditions that left normal operation.
    """
    sectors = Sectors.of(plant.wind)
    before = np.searchsorted(sectors.directions, directions, "right") - 1
    among = np.isin(directions, sectors.directions) | sectors.joined[before]
    curves = Curves(plant.farm)
    fastest = max(_ALL_AT_RATED * curves.speed_for(0.98).max(), steered.max(initial=0))
    within = speeds <= min(fastest, curves.cut_out.max())
    if job.schedule:
        # A schedule's limits on the slope of yaw hold all the way down to normal operation.
        within = job.schedule.steers_at(speeds)
    return np.asarray(among[:, None] & within & bool(len(steered)))


def _candidates(table: Floats, tuned: Bools, holes: Bools, normal: Floats) -> Floats:
    """Return the joint actions to try in each hole of the table: (holes, candidates, dim).

    `table` is (directions, speeds, classes, dim). The first candidate is the one to use without a
    model. It is the action at the nearest tuned speed, clipped to the range that each turbine uses
    at the hole's speed over all directions.
    """
    place = np.arange(tuned.shape[1])[:, None]
    below = np.maximum.accumulate(np.where(tuned, place, -tuned.shape[1]), axis=1)
    above = np.minimum.accumulate(np.where(tuned, place, 2 * tuned.shape[1])[:, ::-1], axis=1)[
        :, ::-1
    ]
    nearer = np.where(place - below <= above - place, below, above)
    slower, faster, nearest = (
        np.take_along_axis(table, rows.clip(0, tuned.shape[1] - 1)[..., None], axis=1)
        for rows in (below, above, nearer)
    )
    guess = nearest.clip(
        table.min(axis=(0, 2), keepdims=True), table.max(axis=(0, 2), keepdims=True)
    )
    left, right = np.roll(guess, 1, axis=0), np.roll(guess, -1, axis=0)
    guess = np.where(tuned[..., None].any(axis=1, keepdims=True), guess, (left + right) / 2)
    options = (guess, slower, faster, (nearest + normal) / 2, left, right)
    return np.stack([each[holes] for each in options], axis=1)


def _chosen(job: Job, plant: WindPlant, conditions: Ints, candidates: Floats) -> Floats:
    """Return the joint action for each of these unvisited conditions: (conditions, dim).

    A controller that holds a given table takes that table's setpoints. Otherwise the action is the
    best on the model of the `candidates` and normal operation, or the first candidate if the model
    must not be consulted.
    """
    if table := job.controller.held_table():
        read = table.grid(plant.agents, plant.controls).at(plant.wind.take(conditions))
        return np.stack(list(read.values()), axis=-1).reshape(len(conditions), -1)
    if not job.may_consult_model:
        return candidates[:, 0]
    normal = plant.controls.space.project(plant.controls.normal)
    tried = np.insert(candidates, 0, normal, axis=1)
    best = np.zeros(len(tried), dtype=np.int64)
    undecided = np.flatnonzero((tried != tried[:, :1]).any(axis=(1, 2)))
    for first in range(0, len(undecided), plant.batch_size):
        rows = undecided[first : first + plant.batch_size]
        own = plant.select(conditions[rows])
        earned = -own.score(tried[rows])
        if job.pricing:
            cost = job.pricing.cost(own.wind, *own.controls.setpoints(tried[rows]), own)
            earned = earned * own.wind.value[:, None, None] - cost
        total = plant.controls.counted(earned)
        # Normal operation wins a near tie, so that round-off does not move a nacelle.
        total[:, 0] += 1e-6 * np.abs(total[:, 0])
        best[rows] = np.nan_to_num(total).argmax(axis=1)
    return np.asarray(tried[np.arange(len(tried)), best])
