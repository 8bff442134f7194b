"""The alternative wake models on which a study's setpoints are scored for the gain's range."""

from ...errors import InputError
from ...farm.controls import UnsupportedControlError
from ...farm.plants import WindPlant
from ...farm.simulator import Simulator
from ...farm.site import Site
from ...files.source import blamed_on, note
from ...plant import Plant
from ..schema.study import Study
from ..schema.uncertainty_block import USUAL_MODELS, UncertaintyBlock


def other_wake_models(study: Study, site: Site | None, plant: Plant) -> dict[str, WindPlant] | None:
    """Return the wake models of `uncertainty.models` that differ from the plant, by label.

    Return None if the study gets no range of the gain: it has no `uncertainty` block, its plant is
    not a wake model, or it runs in closed loop.
    """
    if not study.uncertainty:
        return None
    if not isinstance(plant, WindPlant) or isinstance(plant, Simulator):
        note("uncertainty is not used: it needs a wake model, and thousands of its evaluations.")
        return None
    if study.field and study.wind and study.wind.series:
        note("uncertainty is not used: a closed loop adapts. Try it on other plants and fields.")
        return None
    models, found = study.uncertainty.models, {}
    if models is None:
        models = UncertaintyBlock.model_validate({"models": USUAL_MODELS}).models or {}
    site = plant.as_built(site or Site(default_turbine=plant.farm.turbines[0]))
    for label, settings in models.items():
        if settings == study.plant:
            continue
        with blamed_on(f"uncertainty.models.{label}"):
            try:
                other = settings.build(site)
            except UnsupportedControlError as error:
                note(f"The range leaves out {label}, because {error.reason}.")
                continue
            if not isinstance(other, WindPlant) or isinstance(other, Simulator):
                raise InputError("give a wake model.")
        if not other.description() or other.description() != plant.description():
            other.controls, found[label] = plant.controls, other
    return found
