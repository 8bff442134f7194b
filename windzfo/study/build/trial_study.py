"""Reading a study of a toggle trial: its SCADA, its toggle, and the table that was tried."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import InputError
from ...farm.plants import WindPlant
from ...farm.sectors import Sectors, across_bins
from ...farm.wind import Wind
from ...files.source import ReadingLog, logged_reading, note
from ...inputs.scada import read_scada
from ...inputs.series import History
from ...inputs.toggles import read_toggle_log, toggle_column
from ...scada.record import Scada
from ...scada.uplift.toggle import Switches
from ...tables.grid import SetpointGrid
from ..schema.study import Study, StudySource
from ..schema.wind_block import WindBlock
from .calibrating import listed, read_reference
from .prepare import prepare
from .reading import read_farm

# Unless the study says otherwise, a prediction is for a direction that scatters by so many degrees.
USUAL_SPREAD = 4.0


@dataclass(frozen=True)
class TrialStudy:
    study: Study
    plant: WindPlant
    scada: Scada
    switches: Switches | None
    """None where a trial is to be planned."""
    table: SetpointGrid | None
    mast: History | None
    long_term: Wind | None
    log: ReadingLog


def prepare_trial(
    source: StudySource, table: object, overrides: Sequence[str] = (), yaw_sign: str | None = None
) -> TrialStudy:
    """Read a toggle trial's study with its SCADA, its toggle and the look-up `table`, if one is
    given."""
    with logged_reading() as log:
        study = Study.load(source, overrides)
        del log.files[:]
        if not (block := study.scada):
            raise InputError("scada is missing. Give the farm's SCADA, as in `scada: trial.csv`.")
        if table is not None:
            given = {"kind": "lookup", "table": table, "interpolate": True, "yaw_sign": yaw_sign}
            study = study.model_copy(
                update={"controller": Study.load({"controller": given}).controller}
            )
        model = prepare(_for_the_model(study))
        if not (plant := model.job.model):
            raise InputError("plant: a trial needs a wake model, which gives the farm's layout.")
        lookup = model.job.controller.held_table()
        scada = read_scada(listed(block.files), block, block.day_first, plant.farm)
        switches = (
            read_toggle_log(block.toggle, block.day_first) if block.toggle else toggle_column(scada)
        )
        if block.toggle and "toggle" in scada.others:
            note(f"The toggle is that of {block.toggle.name}, and not of the SCADA's own column.")
        if not (switches or lookup):
            raise InputError(
                "The SCADA has no toggle. To measure a trial, give it a column `toggle` or give "
                "`scada.toggle`, a log of times. To plan one, give the table with --table."
            )
        mast = read_reference(study, read_farm(study))
    log.follow(model.log)
    log.warnings += model.warnings
    long_term = None
    if (
        study.wind
        and (study.wind.rose or study.wind.series)
        and Sectors.of(plant.wind).round_the_circle
    ):
        long_term = across_bins(plant.wind, 1.0)
    elif model.job.series:
        long_term = model.job.series.wind
    grid = lookup.grid(plant.agents, plant.controls) if lookup else None
    return TrialStudy(study, plant, scada, switches, grid, mast, long_term, log)


def _for_the_model(study: Study) -> Study:
    """Return a study that only builds the plant, with the table as its controller if there is
    one."""
    wind = study.wind or WindBlock()
    if not (wind.rose or wind.series or wind.speeds):
        wind = wind.model_copy(update={"directions": [0.0], "speeds": [8.0], "height": None})
    if "direction_std" not in wind.model_fields_set:
        wind = wind.model_copy(update={"direction_std": USUAL_SPREAD})
    own = study.controller if study.controller and study.controller.held_table() else None
    farm = study.farm and study.farm.model_copy(update={"ranges": {}})
    controller = own or Study.load({"controller": "greedy"}).controller
    return Study(farm=farm, wind=wind, plant=study.plant, controller=controller)
