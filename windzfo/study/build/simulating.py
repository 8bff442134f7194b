"""What a study may ask of a simulator, and how long that will take."""

import math

from ...core.jit import cores
from ...errors import InputError, listing
from ...farm.plants import SPREAD_STDS
from ...runner.closed_loop import ClosedLoop
from ...runner.job import Job
from ..schema.blocks import FieldBlock
from ..schema.study import Study


def check_simulation(job: Job, study: Study) -> list[str]:
    """Refuse settings that a slow simulator cannot run, and return warnings of those it ignores."""
    if study.field and not job.series:
        raise InputError(
            "field: a simulator has its own unsteady wind. It needs `wind.series` too."
        )
    if study.schedule and not isinstance(job, ClosedLoop):
        raise InputError(
            "schedule: fitting one takes thousands of evaluations. Make the table on a wake model, "
            "and score it on this plant."
        )
    if isinstance(job, ClosedLoop) and (study.record or job.vane_error):
        raise InputError("record and wind.vane_error do not work in closed loop on a simulator.")
    usual = FieldBlock()
    unused = [key for key, value in study.field or () if value != getattr(usual, key)]
    unused = [key for key in unused if key != "direction_bias"]
    return [f"This plant has its own physics, and does not use field's {listing(unused)}."] * bool(
        unused
    )


def forecast(job: Job, workers: int | None = None) -> str:
    """Return a message that says how many simulations a job needs, and how long they may take."""
    simulator, plant = job.simulator, job.farm
    assert simulator
    if isinstance(job, ClosedLoop):
        count, at_once = 2 * job.trials, min(workers or cores(), 2)
        each = simulator.seconds(job.length * job.followed.step_s)
    else:
        together = int((~plant.idle()).sum()) * (len(SPREAD_STDS) if plant.direction_std else 1)
        # The 4 beside the search are normal operation and the final setpoints, on two wake models.
        count = together * (4 + job.searches * job.trials * job.length)
        each, at_once = simulator.seconds(), min(workers or cores(), max(2 * together, 1))
    minutes = math.ceil(count / at_once) * each / 60
    time = f"{minutes / 60:.1f} hours" if minutes > 90 else f"{math.ceil(minutes)} min"
    return (
        f"Up to {count:,} simulations, {at_once} at a time, may take about {time}. Any that have "
        "been run before are not run again."
    )
