"""Reading a study into a supervisor, which needs neither a wind nor a plant."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ...control.farm_controller import FarmSetup
from ...control.supervisor import Supervisor
from ...errors import InputError
from ...farm.plants import WindPlant
from ...farm.wind import DEFAULT_TURBULENCE, Wind
from ...files.source import ReadingLog, logged_reading
from ...plugins import DEFAULT_IN_CLOSED_LOOP, ControllerSettings
from ...tables.lookup import LookupTable
from ..schema.farm_block import FarmBlock
from ..schema.study import Study, StudySource
from . import unit_mistakes
from .building import build_binning, build_network, build_operation
from .checks import build_schedule, controls_for
from .norths import as_yaml, missing_offsets, north_offsets
from .reading import read_farm
from .rules import read_rules


@dataclass(frozen=True)
class Supervision:
    """A live supervisor, with the study that it was built from and the warnings for its user."""

    study: Study
    """The study, with its controller filled in."""
    supervisor: Supervisor
    log: ReadingLog
    warnings: list[str]


def prepare_supervisor(source: StudySource, overrides: Sequence[str] = ()) -> Supervision:
    """Read and check a study, and build the supervisor that runs its farm."""
    with logged_reading() as log:
        study = Study.load(source, overrides)
        del log.files[:]
        kind = DEFAULT_IN_CLOSED_LOOP
        settings = study.controller or ControllerSettings.find(kind)(kind=kind)
        held = settings.held_table()
        wanted_controls = controls_for(held, study) if held else study.controls
        site = read_farm(study.model_copy(update={"controls": wanted_controls}))
        if study.plant and not (site.layout and site.turbines and wanted_controls):
            # The plant is asked only for what the study leaves to it, and is not kept.
            plant = study.plant.build(replace(site, wind=Wind.grid([0], [8], DEFAULT_TURBULENCE)))
            if not isinstance(plant, WindPlant):
                raise InputError("plant: a supervisor runs a wind farm. Give `farm` and no plant.")
            farm, controls = plant.farm, plant.controls
        else:
            farm = site.need_farm()
            controls = site.controls.resolve(farm.layout.names, ["yaw"])
    names = farm.layout.names
    setup = FarmSetup(
        farm=farm,
        controls=controls,
        network=build_network(study.network, names, farm.layout.positions),
        schedule=build_schedule(study, names, controls),
        seed=study.seed,
        rules=read_rules(study.farm or FarmBlock(), names, controls),
        north_offsets=north_offsets(study.resolved(), names),
    )
    supervisor = settings.supervisor(setup, build_operation(study), build_binning(study))
    table = settings.given_table()
    warnings = list(table.changes(names, controls)) if table else []
    warnings += [*log.warnings, *unit_mistakes.of_the_farm(farm, controls, table)]
    warnings += [*supervisor.settling.warnings(), *_north_warnings(study, table)]
    if study.fatigue and (study.fatigue.weight or study.fatigue.limit) and not held:
        warnings.append(
            "A live supervisor tunes for power alone, and does not use `fatigue`. For lower loads, "
            "make a table with `windzfo run`, and serve that with the controller `lookup`."
        )
    return Supervision(study.model_copy(update={"controller": settings}), supervisor, log, warnings)


def _north_warnings(study: Study, table: LookupTable | None) -> Iterator[str]:
    """Yield a warning where the vanes are known to be off north, and the study does not say so."""
    if table and table.north_offsets and (not study.farm or study.farm.north_offsets is None):
        yield (
            f"{table.name} states north offsets, but the study has none, so its table would be "
            "read at the wrong directions. Under `farm`, add "
            f"`north_offsets: {as_yaml(table.north_offsets)}`."
        )
    else:
        yield from missing_offsets(study.resolved())
