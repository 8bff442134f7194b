"""The contract checks that windzfo's own plugins pass.

Each raises AssertionError with its reason.
"""

import pickle
from collections.abc import Mapping
from typing import Any

import numpy as np

from .control.supervisor import Supervisor
from .controller import Controller
from .core.arrays import Floats
from .core.sets import Box
from .errors import InputError
from .plant import FunctionPlant
from .plugins import ControllerSettings
from .runner.job import Job
from .study.build.prepare import prepare
from .study.build.supervising import prepare_supervisor
from .study.schema.study import Study, StudySource

__all__ = ["check_controller", "check_plant"]

# A controller is checked over this many steps of ask and tell, or periods in closed loop.
_STEPS, _PERIODS = 30, 60
_ROW = {"farm": {"layout": {"x": [0, 630, 1260], "y": [0, 0, 0]}}}


def check_plant(study: StudySource) -> None:
    """Check that a plant keeps the contract that windzfo relies on.

    Its costs must be finite, answer the actions, and depend neither on the batch nor on pickling.

    Args:
        study: A small study that uses the plant: a path, a dict or a `Study`. Give it two
            conditions, if the plant can have them.

    Raises:
        AssertionError: The plant breaks the rule that the message names.

    >>> import windzfo
    >>> row, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270, 275], "speeds": [8]}
    >>> windzfo.testing.check_plant({"farm": row, "wind": wind, "plant": "park"})
    """
    plant = prepare(study).job.plant
    conditions = min(len(plant.conditions), plant.batch_size, 3)
    batch = plant.select(np.arange(conditions))
    problem, space = batch.problem, batch.problem.space
    _require(
        len(space.sets) == len(set(problem.agents)), "each agent needs one name and one action set"
    )
    _require(
        np.allclose(space.project(problem.normal), problem.normal),
        "the normal action must be allowed",
    )
    _require(
        np.all(np.isfinite(problem.cost_scale) & (problem.cost_scale > 0)),
        "the cost scale must be positive",
    )

    offsets = np.random.default_rng(0).uniform(-1, 1, (conditions, 2, space.dim))
    actions = space.project(space.centre + space.scale * offsets)
    given = actions.copy()
    costs = batch.measure(given)
    _require(np.array_equal(given, actions), "measure must leave its argument alone")
    _require(
        costs.shape == (conditions, 2, len(problem.agents)), "costs must be (runs, probes, agents)"
    )
    _require(np.isfinite(costs).all(), "costs must be finite for allowed actions")
    _require(not np.array_equal(costs[:, 0], costs[:, 1]), "costs must answer the actions")

    last = np.array([conditions - 1])
    for copy, fault in ((plant, "the batch"), (pickle.loads(pickle.dumps(plant)), "being pickled")):
        alone = copy.select(last).measure(actions[last, 1:])
        _require(
            np.allclose(alone, costs[last, 1:], rtol=1e-9), f"a cost must not depend on {fault}"
        )
    entries = batch.outcome(actions[:, 0])
    _require(
        len(entries) == conditions and all("setpoints" in each for each in entries),
        "outcome must give each run's setpoints",
    )


def check_controller(controller: Any, study: Mapping[str, Any] | None = None) -> None:
    """Check that a controller keeps the contract that windzfo relies on.

    It must be repeatable, cope with missing measurements, and continue alike from a saved state.

    Args:
        controller: Its block of a study, its settings, or a `FarmController` or its class.
        study: The rest of the study to check it in. By default an ask/tell controller is checked on
            a small quadratic cost, and a closed-loop one on three turbines in a row.

    Raises:
        AssertionError: The controller breaks the rule that the message names.

    >>> import windzfo
    >>> windzfo.testing.check_controller({"kind": "spsa"})
    """
    given = dict(controller) if isinstance(controller, Mapping) else controller
    settings = Study.load({"controller": given}).controller
    assert settings
    if settings.farm_controller():
        _check_in_closed_loop({**(study or _ROW), "controller": settings})
        if type(settings).build is ControllerSettings.build:
            return
    shared = {"controller": settings, "trials": 2, "evaluations": 2 * _STEPS}
    sets = [Box([-1], [1]), Box([0, -2], [1, 2]), Box([-1], [3])]
    plant = None if study else FunctionPlant(_quadratic, sets)
    job = prepare({**(study or {}), **shared}, plant=plant).job

    both, second, resumed = _start(job, [0, 1]), _start(job, [1]), _start(job, [0, 1])
    measured, space = job.plant.select(job.conditions([0, 1])), both.setup.problem.space
    for step in range(_STEPS):
        resumed.restore(both.state())
        actions = both.ask()
        _require(actions.shape[::2] == (2, space.dim), "ask must give (runs, probes, dim)")
        _require(
            np.allclose(space.project(actions), actions, atol=1e-12),
            "every probe must be allowed, and not NaN",
        )
        _require(np.array_equal(both.ask(), actions), "asking twice must give the same actions")
        _require(np.array_equal(second.ask(), actions[1:]), "a run must not depend on its batch")
        _require(np.array_equal(resumed.ask(), actions), "`stored` must name all the state")
        costs = measured.measure(actions)
        if step % 7 == 3:
            costs[:, 0, 0] = np.nan
        both.tell(costs)
        resumed.tell(costs)
        second.tell(costs[1:])
        _require(
            not any((array != array).any() for array in both.state().values()),
            "a NaN must stay out of the state",
        )
        best = both.recommend()
        _require(np.array_equal(resumed.recommend(), best), "`stored` must name all the state")
        _require(
            np.allclose(space.project(best), best, atol=1e-12), "the recommendation must be allowed"
        )
        resumed = _start(job, [0, 1])


def _check_in_closed_loop(study: Mapping[str, Any]) -> None:
    """Compare the orders of two like supervisors and a resumed one, over made-up periods."""

    def new() -> Supervisor:
        supervisor = prepare_supervisor(study).supervisor
        # The measurements are made up, so what the supervisor makes of them is of no interest.
        supervisor.alert = lambda text: None
        return supervisor

    first, twin, resumed, random = new(), new(), new(), np.random.default_rng(0)
    curves, count = first.setup.curves, len(first.setup.normal)
    for step in range(_PERIODS):
        if not step % 10:
            resumed = new()
            _require(
                _saved(first).keys() == _saved(resumed).keys(),
                "`stored` must name only what `start` has made",
            )
            resumed.restore(first.state())
        direction = random.uniform(0, 360) if step % 40 > 35 else 250 + 0.6 * step
        speed = 8 + 3 * np.sin(step / 5) + 20 * (step % 23 == 22)
        power = curves.power(speed) * random.uniform(0.5, 1, count)
        power[0] = np.nan if step % 7 == 3 else power[0]
        report = 600.0 * step, power, direction, speed, None, random.random(count) > 0.05
        for each in (first, twin, resumed):
            each.step(*report, turbulence_intensity=0.08 + 0.03 * np.cos(step / 7))
        _require(
            not first.harness.gave_only_nan,
            "`decide` must give numbers and not only NaN, also in a period with a missing power",
        )
        _require(
            np.array_equal(first.action, twin.action),
            "the same measurements must give the same orders: draw from `self.seed`, and share "
            "nothing through the class",
        )
        _require(np.array_equal(first.action, resumed.action), "`stored` must name all the state")
    first.table()
    _require(not first.harness.gave_only_nan, "`recommend` must give numbers and not only NaN")


def _saved(supervisor: Supervisor) -> Mapping[str, object]:
    try:
        return supervisor.state()
    except InputError as error:
        raise AssertionError(f"Contract broken: {error}") from error


def _start(job: Job, runs: list[int]) -> Controller:
    """Return the job's controller for these runs, after pickling the job as if for a worker."""
    sent: Job = pickle.loads(pickle.dumps(job))
    return sent.start(sent.plant.select(sent.conditions(runs)).problem, sent.seeds(runs))


def _quadratic(actions: list[Floats]) -> list[float]:
    total = sum(action.sum() for action in actions)
    return [float(((action - 0.3) ** 2).sum() + 0.1 * total**2) for action in actions]


def _require(holds: object, rule: str) -> None:
    if not holds:
        raise AssertionError(f"Contract broken: {rule}.")
