"""Setpoints for the bins that the wind never visited, so that a table has no holes.

They have no weight, so they get no budget. Each takes the best of its tuned neighbours' setpoints
on the model, or normal operation. Where the model must not be consulted, it takes the nearest
speed's.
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

# A wind that fills less of its grid than this is a list of chosen conditions.
_FULL_ENOUGH = 0.25
# Past this factor on the rated speed, even deeply waked turbines make rated power.
_ALL_AT_RATED = 1.4


@dataclass(frozen=True)
class Whole:
    """A job and its records, with runs for the unvisited bins after the study's own."""

    job: Job
    records: list[RunRecord]
    axes: Entry | None = None
    """The directions, speeds and any classes of turbulence of the whole table."""


def without_holes(job: Job, records: Sequence[RunRecord]) -> Whole:
    if not (plant := job.model) or not (axes := _axes(job, plant)):
        return Whole(job, list(records))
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
    holes = ~tuned & _worth_filling(job, plant, directions, speeds, wind.speed[steered])[..., None]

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
    return Whole(whole, records, {key: axis.tolist() for key, axis in listed.items()})


def _axes(job: Job, plant: WindPlant) -> tuple[Floats, Floats, Floats] | None:
    """A rose's own. A series' go round the circle, and from cut-in to past cut-out."""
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


def _worth_filling(
    job: Job, plant: WindPlant, directions: Floats, speeds: Floats, steered: Floats
) -> Bools:
    """(directions, speeds). Elsewhere normal operation is all that is known to be sound."""
    sectors = Sectors.of(plant.wind)
    before = np.searchsorted(sectors.directions, directions, "right") - 1
    among = np.isin(directions, sectors.directions) | sectors.joined[before]
    curves = Curves(plant.farm)
    fastest = max(_ALL_AT_RATED * curves.speed_for(0.98).max(), steered.max(initial=0))
    within = speeds <= min(fastest, curves.cut_out.max())
    if job.schedule:
        # Its slopes hold all the way to normal operation.
        within = job.schedule.steers_at(speeds)
    return np.asarray(among[:, None] & within & bool(len(steered)))


def _candidates(table: Floats, tuned: Bools, holes: Bools, normal: Floats) -> Floats:
    """(holes, candidates, dim), from a table (directions, speeds, classes, dim). The first needs no
    model: the nearest speed's, cut to what each turbine does at this speed in any direction."""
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
    if table := job.controller.held_table():
        read = table.grid(plant.agents, plant.controls).at(plant.wind.take(conditions))
        return np.stack(list(read.values()), axis=-1).reshape(len(conditions), -1)
    if not job.may_consult_model:
        return candidates[:, 0]
    normal = plant.controls.space.project(plant.controls.normal)
    tried = np.insert(candidates, 0, normal, axis=1)
    best = np.zeros(len(tried), dtype=np.int64)
    open_ = np.flatnonzero((tried != tried[:, :1]).any(axis=(1, 2)))
    for first in range(0, len(open_), plant.batch_size):
        rows = open_[first : first + plant.batch_size]
        own = plant.select(conditions[rows])
        worth = -own.score(tried[rows])
        if job.pricing:
            cost = job.pricing.cost(own.wind, *own.controls.setpoints(tried[rows]), own)
            worth = worth * own.wind.value[:, None, None] - cost
        total = plant.controls.counted(worth)
        # Round-off must not move a nacelle.
        total[:, 0] += 1e-6 * np.abs(total[:, 0])
        best[rows] = np.nan_to_num(total).argmax(axis=1)
    return np.asarray(tried[np.arange(len(tried)), best])
