"""Building the load model and the prices of fatigue from a study's `fatigue` block."""

from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...farm.controls import power_fraction
from ...farm.plants import WindPlant
from ...fatigue.formula import Formula
from ...fatigue.iec import OperatingCost
from ...fatigue.model import LoadModel
from ...fatigue.pricing import Fatigue, weighted
from ...fatigue.rotors import Rotors
from ...fatigue.tabled import WAKES_FOR_TABLES, TabledLoads
from ...files.source import blamed_on, note, warn
from ...inputs.load_tables import read_load_table
from ...plant import Plant
from ...plugins import OwnController, name_of
from ...runner.closed_loop import ClosedLoop
from ...runner.job import Job
from ...runner.playback import Playback
from ..schema.farm_block import FarmBlock
from ..schema.study import Study
from .reading import read_derating, surroundings

# Load cases usually start a little above cut-in, so a table is held this many m/s beyond its ends.
_HELD_FOR = 1.0
# A load table is checked in a sample of at most this many winds, and in the extreme ones.
_MOST_CHECKED = 2000


def read_fatigue(study: Study, plant: Plant) -> Fatigue | None:
    """Return the study's load model with its weight and limit.

    Return None if the study has no `fatigue` block, or if its plant has no use for one.
    """
    if not (block := study.fatigue) or isinstance(plant, Playback):
        return None
    if not isinstance(plant, WindPlant):
        reason = "it needs a wind plant, with a layout, turbines and winds"
        if block.weight or block.limit:
            raise InputError(f"fatigue: {reason}.")
        note(f"fatigue is not used: {reason}.")
        return None
    rotors = Rotors(plant.farm, read_derating(study.farm or FarmBlock()))
    shared = rotors, plant.direction_std, block.turbulence_intensity
    model: LoadModel = Formula(*shared)
    if block.model == "voc":
        model = OperatingCost(*shared, surroundings(study).air_density)
    elif block.table:
        rotors.wakes = WAKES_FOR_TABLES
        model = tabled = TabledLoads(*shared, table=read_load_table(block.table, block))
        with blamed_on(block.table):
            _check_winds(tabled, plant)
            _check_controls(tabled, plant)
    return Fatigue(model, block.weight or 0.0, block.limit)


def with_fatigue_priced(job: Job, asks_and_tells: bool) -> Job:
    """Return the job with the prices of fatigue that `fatigue.weight` sets.

    Refuse a weight or a limit that the job cannot tune for. `asks_and_tells` says whether its
    controller is an ask/tell one, whose measured costs can include those prices.
    """
    if not (fatigue := job.fatigue) or not (fatigue.weight or fatigue.limit):
        return job
    own = isinstance(job.controller, OwnController)
    if own and fatigue.limit:
        # A user's own controller is only checked against the limit.
        return job
    if not (asks_and_tells or own) or (fatigue.limit and isinstance(job, ClosedLoop)):
        key = "limit" if fatigue.limit else "weight"
        raise InputError(
            f"fatigue.{key}: {name_of(job.controller)} cannot tune for it in closed loop. Make the "
            "table without `field`, and run that with the controller `lookup`."
        )
    if fatigue.limit and (job.simulator or job.record):
        raise InputError(
            "fatigue.limit tunes several times and takes thousands of further evaluations, so it "
            "works neither on a simulator nor with `record`. Use `fatigue.weight`."
        )
    if not fatigue.weight:
        return job
    # A closed loop's controller is told its power without a price.
    wind = replace(job.farm.wind, price=None) if isinstance(job, ClosedLoop) else job.farm.wind
    normal = np.tile(job.farm.baseline, (len(wind), 1))
    revenue = float(wind.weights * wind.value @ job.farm_power(normal))
    return replace(job, pricing=weighted(fatigue.model, job.farm, fatigue.weight, revenue))


def _check_winds(model: TabledLoads, plant: WindPlant) -> None:
    """Refuse a load table that lacks the winds that the rotors meet in normal operation."""
    rows = np.flatnonzero(plant.wind.weights)
    wind = model.ambient(plant.wind.take(rows))
    if len(wind) > _MOST_CHECKED:
        extremes = [pick(each) for each in wind.columns.values() for pick in (np.argmin, np.argmax)]
        sample = np.random.default_rng(0).choice(len(wind), _MOST_CHECKED, replace=False)
        wind = wind.take(np.union1d(extremes, sample))
    normal = np.tile(plant.baseline, (len(wind), 1, 1))
    places, axes = model.read_at(wind, *plant.controls.setpoints(normal)), model.table.axes
    curves = model.rotors.curves
    running = (places["thrust"] > 0) & (curves.read(curves.powers, places["speed"]) > 0)
    if not running.any():
        return
    speeds, (slowest, fastest) = places["speed"][running], axes["speed"][[0, -1]]
    if speeds.min() < slowest - _HELD_FOR - 0.05 or speeds.max() > fastest + _HELD_FOR:
        raise InputError(
            f"its speeds run from {slowest:g} to {fastest:g} m/s, but the study's rotors run in "
            f"{speeds.min():.1f} to {speeds.max():.1f} m/s, wakes included. Add the missing rows."
        )
    ambient, (least, most) = wind.turbulence[running.any(axis=(1, 2))], axes["turbulence"][[0, -1]]
    if ambient.min() < least - 1e-6 or ambient.max() > most + 1e-6:
        raise InputError(
            f"its turbulence intensities run from {least:.1%} to {most:.1%}, but the study's "
            f"ambient ones from {ambient.min():.1%} to {ambient.max():.1%}. Add the missing rows, "
            "or set `fatigue.turbulence_intensity`."
        )
    if (waked := places["turbulence"][running].max()) > most:
        warn(
            f"{model.table.name}: wakes raise the turbulence intensity to {waked:.0%}, but its "
            f"rows end at {most:.0%}. Beyond that its loads are extrapolated linearly."
        )


def _check_controls(model: TabledLoads, plant: WindPlant) -> None:
    """Refuse a load table that does not span a control's range, and warn if it lacks the axis."""
    controls = plant.controls
    for place, control in enumerate(controls.names):
        ends = np.array([controls.low[:, place].min(), controls.high[:, place].max()])
        name, ends = ("yaw", ends) if control == "yaw" else ("power", power_fraction(ends))
        if (axis := model.table.axes.get(name)) is None:
            warn(
                f"{model.table.name} has no loads by {name}, so a turbine's own {control} changes "
                "only the loads of the turbines behind it."
            )
        elif ends.min() < axis[0] - 0.005 or ends.max() > axis[-1] + 0.005:
            raise InputError(
                f"its {name} runs from {axis[0]:g} to {axis[-1]:g}, but the study's range of "
                f"{control} needs {ends.min():.3g} to {ends.max():.3g}. Add the missing rows, or "
                "narrow that range in `controls`."
            )
