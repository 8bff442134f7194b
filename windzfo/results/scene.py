"""What the plots need beyond the summary: the map, the network, and the flow in one run."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from ..farm.plants import FarmPlant, WindPlant
from ..plant import Entry
from ..runner.job import Job
from ..store.finished import RunRecord
from ..store.outcome import Outcomes

# The picture of the flow has about this many grid points at most.
_FLOW_POINTS = 24_000
# Plants that are not compiled take seconds for each few thousand points. Their grid is made
# coarser, so that points times turbines come to about this number.
_SLOW_FLOW_PAIRS = 250_000
# The picture reaches this many rotor diameters beyond the outermost turbines.
_MARGIN_D = 6


def describe_scene(job: Job, records: Sequence[RunRecord]) -> Entry:
    """Return the data that the plots need beyond the summary.

    That is today's `date`, the number of the `run` that adds the most energy, and the network's
    `edges`. Where the plant has them, it is also the turbines' `positions`, the `stopped` turbines,
    and the `flow` in that run.
    """
    plant, runs = job.plant, Outcomes(record.outcome for record in records)
    positions = plant.positions if isinstance(plant, FarmPlant) else plant.problem.positions
    added = np.diff(runs.farm_power, axis=0)[0] * runs.weights
    shown = int(np.nan_to_num(added).argmax())
    scene: Entry = {"date": str(date.today()), "run": shown, "edges": job.network.edges.tolist()}
    if positions is not None:
        scene["positions"] = positions.tolist()
    if isinstance(plant, WindPlant):
        bias = job.field.direction_bias if job.field else 0.0
        if job.field:
            plant = job.field.as_it_ended(plant, job.length)
        scene["stopped"] = np.flatnonzero(plant.controls.stopped).tolist()
        scene["flow"] = _flow(plant.select(job.conditions([shown])), records[shown], bias)
    return scene


def _flow(plant: WindPlant, record: RunRecord, bias: float) -> Entry | None:
    """Return the wind speed at hub height on a grid, or None if the plant does not model the flow.

    `before` is in normal operation and `after` is with the run's setpoints, both in m/s with the
    shape (y, x). `bias` is added to the wind direction, in degrees.
    """
    positions, margin = plant.farm.layout.positions, _MARGIN_D * plant.farm.diameters.max()
    low, high = positions.min(axis=0) - margin, positions.max(axis=0) + margin
    count = (
        _FLOW_POINTS
        if plant.threaded
        else np.clip(_SLOW_FLOW_PAIRS // len(positions), 2500, _FLOW_POINTS)
    )
    cell = np.sqrt(np.prod(high - low) / count)
    x, y = (
        np.linspace(a, b, max(round((b - a) / cell), 2)) for a, b in zip(low, high, strict=True)
    )
    points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    setpoints = plant.controls.setpoints(np.stack([plant.baseline, record.action])[None])
    setpoints = plant.held(plant.wind, *setpoints)
    speeds = plant.speed_at(plant.wind.varied(np.array([bias]), np.ones(1)), *setpoints, points)
    if speeds is None:
        return None
    before, after = np.nan_to_num(speeds[0]).round(2).reshape(2, len(y), len(x)).tolist()
    return {"x": x.tolist(), "y": y.tolist(), "before": before, "after": after}
