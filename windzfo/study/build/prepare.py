"""Reading and checking all that a study needs, before anything runs."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from ...control.bins import Bins
from ...errors import InputError
from ...farm.plants import WindPlant
from ...farm.simulator import SIMULATOR_EVALUATIONS, Simulator
from ...files.source import ReadingLog, logged_reading
from ...inputs.floris_objects import is_model
from ...plant import Plant
from ...plugins import DEFAULT_IN_CLOSED_LOOP, DEFAULT_KIND, ControllerSettings, PlantSettings
from ...runner.closed_loop import ClosedLoop
from ...runner.job import Job
from ...runner.playback import Playback, PlayedBack
from ...runner.simulated_loop import SimulatedLoop
from ...runner.steady import HeldSetpoints, Search
from ..schema.study import DEFAULT_EVALUATIONS, Study, StudySource
from . import unit_mistakes
from .building import build_binning, build_field, build_network, build_operation
from .checks import check_plant, checked_schedule, controls_for, plant_warnings
from .fatigue import read_fatigue, with_fatigue_priced
from .norths import north_offsets
from .other_models import other_wake_models
from .reading import read_site
from .rules import sharing_by_fatigue, under_rules
from .simulating import check_simulation

MOST_RUNS = 1_000_000


@dataclass(frozen=True)
class Prepared:
    """A study that is ready to run: its keys are checked, its files read and its job built."""

    study: Study
    """The study, with its plant, controller and budget filled in."""
    job: Job
    log: ReadingLog
    """The files that were read, and the notes and warnings from reading them."""
    warnings: list[str]
    other_models: dict[str, WindPlant] | None = None
    """The alternative wake models for the range of the gain, or None if no range is wanted."""

    def fingerprint(self) -> str:
        """Return a hash that identifies this study, its files and any plant of the user's own."""
        own = {} if self.study.plant else {"plant": _plant_signature(self.job.plant)}
        return fingerprint_of(self.study, self.log, **own)


def fingerprint_of(study: Study, log: ReadingLog, **more: object) -> str:
    """Return a hash of a study's keys, the content of its files, and any `more` values.

    The hash stays the same when the files move to another folder.
    """
    files = list(log.files)
    content = _portable(study, files) | more
    text = json.dumps([content, ReadingLog(files).digest()], default=str)
    return hashlib.sha256(text.encode()).hexdigest()


def prepare(
    source: StudySource,
    overrides: Sequence[str] = (),
    plant: Plant | None = None,
    ask_tell: bool = False,
    release: str = "",
) -> Prepared:
    """Read and check a study and its files, and return them with the job that runs them.

    `plant` is a user's own plant, in place of the study's. `ask_tell` says that the user's own loop
    will drive the controller. `release` is the version of windzfo that started a resumed run, whose
    defaults then hold.
    """
    with logged_reading() as log:
        study = Study.load(source, overrides)
        # The study's file is left out of the fingerprint, so that its comments may change.
        del log.files[:]
        if study.compare and study.compare.over:
            log.notes.append("compare.over is not used: it is for `windzfo compare`.")
        if plant is not None and study.plant is not None:
            raise InputError("Give the plant in the study or as an argument, not both.")
        if plant is not None and not isinstance(plant, Plant):
            if not is_model(plant):
                raise InputError(
                    f"plant must be a Plant or a FlorisModel, not a {type(plant).__name__}."
                )
            study, plant = (
                study.model_copy(update={"plant": Study.load({"plant": plant}).plant}),
                None,
            )
        closed_loop = bool(study.field and study.wind and study.wind.series and not plant)
        # Recording and playback need an ask/tell controller, and so not the closed loop's default.
        closed_loop &= not (ask_tell or study.record or getattr(study.plant, "recording", None))
        closed_loop &= not release.startswith("1.0.")
        kind = DEFAULT_IN_CLOSED_LOOP if closed_loop else DEFAULT_KIND["controller"]
        controller = study.controller or ControllerSettings.find(kind)(kind=kind)
        table, series, site = controller.held_table(), None, None
        if plant is not None and study.wind and study.wind.height:
            raise InputError("wind.height cannot act on a plant that is given with its own wind.")
        if plant is None:
            kind = DEFAULT_KIND["plant"]
            settings = study.plant or PlantSettings.find(kind)(kind=kind)
            controls = controls_for(table, study) if table else study.controls
            site, series = read_site(study.model_copy(update={"controls": controls}))
            plant = settings.build(site)
            check_plant(plant, study, site.air)
            update = {"plant": settings, "controls": study.controls and controls}
            study = study.model_copy(update=update)
        other_models = None if ask_tell else other_wake_models(study, site, plant)
        plant = under_rules(plant, study, closed_loop=bool(series and study.field))
        fatigue = read_fatigue(study, plant)

    field = (
        build_field(study.field, plant.agents, study.seed, bool(series)) if study.field else None
    )
    played = isinstance(plant, Playback)
    if field and not (played or isinstance(plant, WindPlant)):
        raise InputError("field: this plant has no model of the wind to make unsteady.")
    series = series if isinstance(plant, WindPlant) else None

    trials = 1 if played else study.trials
    if len(plant.conditions) * trials > MOST_RUNS:
        raise InputError(f"trials: conditions times trials pass the limit of {MOST_RUNS:,} runs.")

    problem = (plant if played else plant.select(np.array([0]))).problem
    usual = SIMULATOR_EVALUATIONS if isinstance(plant, Simulator) else DEFAULT_EVALUATIONS
    job = _way_of_running(plant, bool(series and field))(
        plant=plant,
        controller=controller,
        network=build_network(
            study.network, problem.agents, problem.positions, problem.edges, field
        ),
        operation=build_operation(study),
        binning=build_binning(study),
        field=field,
        series=series,
        schedule=None if played else checked_schedule(study, plant),
        fatigue=fatigue,
        vane_error=study.wind.vane_error if study.wind and isinstance(plant, WindPlant) else 0.0,
        noise=study.noise,
        budget=study.evaluations or (None if series and field else usual),
        trials=trials,
        seed=study.seed,
        history=study.history,
        record=study.record,
    )
    if job.simulator:
        log.warnings += check_simulation(job, study)
    # A controller that does not suit the plant says so as it is built.
    in_loop = None
    if isinstance(job, ClosedLoop) and not ask_tell:
        in_loop = job.supervisor(0, job.binning).controller
    if in_loop is None and study.operation:
        log.notes.append("operation is not used: it is for a series with a `field` block.")
    if isinstance(in_loop, Bins) and job.network.blackouts:
        raise InputError(
            "field.outages: links cannot drop by time where each wind bin has its own controller. "
            "Use network.loss."
        )
    if in_loop is not None and not isinstance(in_loop, Bins) and not table:
        if job.record:
            raise InputError(
                f"record: {controller.kind} is not ask/tell, and cannot be played back."
            )
    elif job.start(problem, job.seeds([0])).finished().all() and isinstance(job, Search):
        job = HeldSetpoints(**{each.name: getattr(job, each.name) for each in fields(job)})
    if not (table or isinstance(job, HeldSetpoints)):
        job = with_fatigue_priced(job, asks_and_tells=in_loop is None or isinstance(in_loop, Bins))
    job = sharing_by_fatigue(job)
    study = study.model_copy(update={"controller": controller, "evaluations": job.budget})
    table = controller.given_table()
    if isinstance(plant, WindPlant):
        # Refuse an unknown turbine's offset before the run, and not only at the export.
        north_offsets(
            study.model_dump(include={"farm": {"north_offsets"}}, exclude_none=True), plant.agents
        )
        log.warnings += unit_mistakes.of_the_farm(plant.farm, plant.controls, table)
        log.warnings += unit_mistakes.of_the_wind(series.wind if series else plant.wind)
    return Prepared(study, job, log, plant_warnings(plant, table), other_models)


def _way_of_running(plant: Plant, wind_in_order: bool) -> type[Job]:
    """Return the class of job for this plant. `wind_in_order` says that a series is followed."""
    if wind_in_order:
        return SimulatedLoop if isinstance(plant, Simulator) else ClosedLoop
    return PlayedBack if isinstance(plant, Playback) else Search


def _plant_signature(plant: Plant) -> list[str]:
    """Return two actions and their costs as text, to identify a user's plant, which has no keys."""
    first = plant.select(np.array([0]))
    normal, space = first.problem.normal, first.problem.space
    actions = np.stack([normal, space.project(space.centre + 0.3 * space.scale)])
    return [f"{number:.9g}" for number in (*actions.ravel(), *first.score(actions[None]).ravel())]


def _portable(value: Any, files: list[Path]) -> Any:
    """Return the value as plain data, with each file's path replaced by its name alone.

    The full paths are added to `files`.
    """
    if isinstance(value, BaseModel):
        # A default that a later release adds must not make an old study look changed.
        known = type(value).model_fields
        value = {key: each for key, each in value if each != known[key].default}
    if isinstance(value, dict):
        return {key: _portable(each, files) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_portable(each, files) for each in value]
    if isinstance(value, str | Path) and Path(value).is_absolute() and Path(value).is_file():
        files.append(Path(value))
        return Path(value).name
    return value
