"""Checking that a study's controls, look-up table, schedule and field suit its plant."""

import numpy as np

from ...errors import InputError
from ...farm.controls import DEFAULT_RANGE, Controls, Range
from ...farm.derating import PITCH
from ...farm.plants import FarmPlant, WindPlant
from ...farm.sectors import on_compass
from ...farm.simulator import Simulator
from ...farm.site import Air, Surroundings
from ...files.source import note, warn
from ...inputs.climates import SAME_METRES
from ...plant import Plant
from ...tables.lookup import LookupTable
from ...tables.schedule import Schedule
from ..schema.study import Study


def controls_for(table: LookupTable, study: Study) -> dict[str, Range | None] | None:
    """Return the study's controls, with whatever it leaves open chosen so that the table fits.

    A study without controls takes those that the table uses, and a default range is widened to hold
    the table's setpoints.
    """
    used = table.ranges()
    controls = study.controls or {name: DEFAULT_RANGE[name] for name in used}
    fitted: dict[str, Range | None] = dict(controls)
    for name, (low, high) in used.items():
        # The schema puts this very object where the study names a control without a range.
        if controls.get(name) is (default := DEFAULT_RANGE[name]):
            fitted[name] = (min(low, default[0]), max(high, default[1]))
    return fitted or None


def check_plant(plant: Plant, study: Study, air: Air) -> None:
    """Refuse a control that costs no power in this plant, since any gain would be false.

    Also tell the user of settings that the plant ignores, such as the air density.
    """
    if study.farm and study.farm.derating != "pitch":
        derates = isinstance(plant, WindPlant) and plant.with_derating(PITCH)
        if not derates:
            note("farm.derating is not used: this plant has its own way to derate.")
    if not isinstance(plant, WindPlant):
        return
    if not plant.takes_air and air.density not in (None, Surroundings.air_density):
        warn(f"The wind's air density of {air.density:g} kg/m³ is not used by this plant.")
    if isinstance(plant, Simulator):
        _warn_of_a_simulators_height(plant)
    for control in plant.controls.names:
        for place in plant.free_of_cost(control):
            model = plant.farm.turbines[place].definition.get("operation_model", "cosine-loss")
            plant.controls.refuse(
                control,
                f"turbine {plant.agents[place]} loses no power to it in this model (operation "
                f"model {model}), so any gain would be false",
            )
    holding = study.field and study.field.nacelles == "hold"
    if holding and ("yaw" in plant.controls.unsupported or plant.free_of_cost("yaw")):
        raise InputError("field.nacelles: `hold` needs a model in which yaw costs power.")


def _warn_of_a_simulators_height(plant: WindPlant) -> None:
    """Warn if a simulator takes the wind speeds at another height than the farm's.

    Its inflow holds at the mean hub height of all running turbines, whatever their weight.
    """
    hubs = np.array([each.hub_height for each in plant.farm.turbines])[~plant.controls.stopped]
    wanted = plant.farm.wind_height
    if wanted and len(hubs) and abs(hubs.mean() - wanted) > SAME_METRES:
        warn(
            f"This simulator takes the wind's speeds at {hubs.mean():.4g} m, the mean hub height "
            f"of all running turbines, and not at the farm's {wanted:.4g} m."
        )


def checked_schedule(study: Study, plant: Plant) -> Schedule | None:
    """Return the study's schedule, if any, checked against the plant's ranges and winds."""
    if study.schedule is None:
        return None
    if not isinstance(plant, WindPlant):
        raise InputError("schedule: it needs a wake model, with wind directions and speeds.")
    if schedule := build_schedule(study, plant.agents, plant.controls):
        wind = plant.wind
        schedule.check_steps(np.unique(on_compass(wind.direction)), np.unique(wind.speed))
    return schedule


def build_schedule(study: Study, turbines: tuple[str, ...], controls: Controls) -> Schedule | None:
    """Return the study's schedule, if any, checked against the turbines' ranges.

    Where yaw is not a control, only the limit on wind speeds is kept.
    """
    if study.schedule is None:
        return None
    limits, steers = study.schedule.model_dump(exclude_none=True), "yaw" in controls.names
    limits = {key: value for key, value in limits.items() if steers or key == "speeds"}
    schedule = Schedule(**limits, one_side=steers)
    schedule.check_ranges(turbines, controls)
    return schedule


def plant_warnings(plant: Plant, table: LookupTable | None) -> list[str]:
    """Return warnings where the plant's ranges clip the table or leave out normal operation."""
    if not isinstance(plant, FarmPlant):
        return []
    controls = plant.controls
    found = list(table.changes(plant.agents, controls)) if table else []
    off = np.abs(controls.space.project(controls.normal) - controls.normal) > 0.005
    if isinstance(plant, WindPlant) and off.any():
        found.append("Some ranges leave out normal operation, so a gain can be negative.")
    return found
