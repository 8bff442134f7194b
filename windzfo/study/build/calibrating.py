"""Reading a study of SCADA, and the wake models to fit to it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...farm.adjustable import Adjustable
from ...farm.layout import Farm
from ...farm.site import Site
from ...files.source import ReadingLog, blamed_on, logged_reading
from ...inputs.loggers import SeriesSettings
from ...inputs.scada import read_scada
from ...inputs.series import History, read_series
from ...plugins import PlantSettings
from ...scada.north import Reference
from ...scada.record import Scada
from ...sensing.signals import CALM
from ..schema.study import Study, StudySource
from ..schema.uncertainty_block import USUAL_MODELS
from ..schema.wind_block import ReferenceBlock, WindBlock
from . import heights
from .reading import read_farm, surroundings


@dataclass(frozen=True)
class Calibrating:
    """The inputs of a calibration, with every file read."""

    study: Study
    scada: Scada
    models: dict[str, Adjustable]
    """The wake models to fit, by label."""
    reference: Reference | None
    """A mast's or a reanalysis's wind directions, if the study gives them as a check on north."""
    log: ReadingLog

    @property
    def farm(self) -> Farm:
        return next(iter(self.models.values())).farm


def prepare_calibration(source: StudySource, overrides: Sequence[str] = ()) -> Calibrating:
    """Read and check a study's farm, its SCADA and the wake models to fit."""
    with logged_reading() as log:
        study = Study.load(source, overrides)
        del log.files[:]
        if not (block := study.scada):
            raise InputError("scada is missing. Give the farm's SCADA, as in `scada: scada.csv`.")
        site, wind = read_farm(study), study.wind or WindBlock()
        if wind.height and not (block.reference or wind.speeds or wind.rose or wind.series):
            raise InputError(
                "wind.height has no wind to act on: SCADA's speeds are those at the hubs, and the "
                "study has no `scada.reference`. Leave it out."
            )
        heights.warn_of_other_turbines(site, surroundings(study))
        models = _models(study, site)
        farm = next(iter(models.values())).farm
        scada = read_scada(listed(block.files), block, block.day_first, farm)
        mast = read_reference(study, site)
    return Calibrating(study, scada, models, for_north(mast) if mast else None, log)


def read_reference(study: Study, site: Site) -> History | None:
    """Return the mast's or reanalysis's wind of `scada.reference`, or None if there is none."""
    if not (study.scada and (given := study.scada.reference)):
        return None
    hub, wind = heights.plant_height(site, surroundings(study)), study.wind or WindBlock()
    if not isinstance(given, ReferenceBlock):
        given = ReferenceBlock.model_construct(files=given)
    with blamed_on("scada.reference"):
        return read_series(
            listed(given.files), SeriesSettings(given, None, given.day_first, hub, wind.height)
        )


def for_north(mast: History) -> Reference:
    """Return a mast's directions as a reference for north, without the times of weak wind."""
    windy = mast.wind.speed > 1.5 * CALM
    return Reference(mast.seconds[windy], mast.wind.direction[windy])


def listed(files: Path | list[Path]) -> list[Path]:
    return [files] if isinstance(files, Path) else files


def _models(study: Study, site: Site) -> dict[str, Adjustable]:
    """Return the wake models to fit, by label.

    They are those of `compare.plants`. Without that key they are the usual FLORIS models, and the
    study's own FLORIS input file if it has one.
    """
    given = study.wind.turbulence_intensity if study.wind else None
    site = replace(site, turbulence=float(np.mean(given)) if given else None)

    def adjustable(settings: PlantSettings, key: str) -> Adjustable:
        with blamed_on(key):
            if not (model := settings.adjustable(site)):
                raise InputError(f"{settings.kind} cannot be calibrated. Give a FLORIS model.")
        return model

    models = {}
    if study.plant and getattr(study.plant, "input", None):
        own = models["input"] = adjustable(study.plant, "plant")
        site = replace(
            site, layout=own.farm.layout, turbines=own.farm.turbines, turbulence=own.turbulence
        )
    if study.compare and study.compare.plants:
        plants, models = study.compare.plants, {}
    else:
        floris = PlantSettings.find("floris")
        plants = {
            name: floris.model_validate({"kind": "floris", "wake_model": name})
            for name in USUAL_MODELS
        }
    for label, settings in plants.items():
        model = models[label] = adjustable(
            settings, f"compare.plants.{label}" if study.compare else "farm"
        )
        site = replace(site, layout=model.farm.layout, turbines=model.farm.turbines)
    return models
