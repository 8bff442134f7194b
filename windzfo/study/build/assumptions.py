"""Describing in words what a run assumes and what its files hold, so that a misreading shows."""

from collections import Counter
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from ...control.supervisor import Supervisor
from ...core.arrays import Floats
from ...errors import listing
from ...farm.controls import Controls
from ...farm.derating import PITCH
from ...farm.layout import Farm, Turbine
from ...farm.plants import FarmPlant, WindPlant
from ...farm.wind import direction_bin
from ...fatigue.pricing import Fatigue
from ...fatigue.tabled import TabledLoads
from ...inputs.climates import SAME_METRES
from ...plugins import name_of
from ...runner.closed_loop import ClosedLoop
from ..schema.blocks import FieldBlock
from ..schema.study import Study
from .prepare import Prepared
from .rules import in_words


def assumptions(prepared: Prepared) -> dict[str, str]:
    """Return what a prepared study assumes, as a short text for each topic, such as "wind"."""
    job, study, plant = prepared.job, prepared.study, prepared.job.plant
    kind = (study.plant.kind or type(study.plant).__name__) if study.plant else type(plant).__name__
    budget = f"{job.length:,} evaluations"
    found = {"wake model" if isinstance(plant, WindPlant) else "plant": plant.description() or kind}
    if isinstance(plant, WindPlant):
        found |= describe_farm(plant.farm, plant.controls) | _describe_wind(prepared, plant)
        if plant.ideal_rotors:
            found["turbine"] = listing(dict.fromkeys(map(_ideal_rotor, plant.farm.turbines)), 4)
    if isinstance(plant, FarmPlant):
        controls = plant.controls
        found["ranges"] = _ranges(controls)
        if (
            "induction" in controls.names
            and isinstance(plant, WindPlant)
            and plant.with_derating(PITCH)
        ):
            given = study.farm.derating if study.farm else "pitch"
            found["derating"] = given if isinstance(given, str) else "by the given table"
    if study.schedule:
        limits = study.schedule.model_dump(exclude_none=True).items()
        words = (f"{name.replace('_', ' ')} {_span(np.array(value))}" for name, value in limits)
        found["schedule"] = ", ".join(["one side at all speeds", *words])
    found |= _describe_rules(study)
    if job.fatigue:
        found["fatigue"] = _describe_fatigue(job.fatigue)
    found["controller"] = name_of(job.controller) + (f", {budget}" if job.searches else "")
    if job.noise:
        found["noise"] = f"{job.noise:.1%} on each measurement"
    if study.field:
        found["field"] = _describe_field(study.field)
    if table := job.controller.held_table():
        spans = [
            f"{name} {_span(np.array(own))}" + "°" * (name == "yaw")
            for name, own in table.ranges().items()
        ]
        first = {"table": table.name}
        found = first | {key: found[key] for key in ("wind", "data") if key in found} | found
        found["ranges"] = ", ".join(spans) or "normal operation throughout"
        if not isinstance(job, ClosedLoop):
            del found["controller"]
    return found


def _describe_rules(study: Study) -> dict[str, str]:
    found = {}
    if study.farm and study.farm.restrictions:
        found["restrictions"] = "; ".join(map(in_words, study.farm.restrictions))
    if study.farm and study.farm.power_limit_mw is not None:
        found["power limit"] = f"{study.farm.power_limit_mw:g} MW"
    return found


def _describe_fatigue(fatigue: Fatigue) -> str:
    model = fatigue.model
    source = f"the table {model.table.name}" if isinstance(model, TabledLoads) else "our formula"
    text = f"loads by {source}, with Wöhler exponents of 10 for blades and 4 for towers"
    text = "FLORIS's variable operating cost" if model.name == "voc" else text
    if model.turbulence is not None:
        text += f", in an ambient turbulence of {model.turbulence:.1%}"
    text += f"; a weight of {fatigue.weight:g}" * bool(fatigue.weight)
    return text + (f"; a limit of {fatigue.limit:g}" if fatigue.limit else "")


def _describe_field(field: FieldBlock) -> str:
    usual = FieldBlock(rough=field.rough)
    changed = (
        f"{name.replace('_', ' ')} {value}"
        for name, value in field
        if name != "outages" and value != getattr(usual, name)
    )
    faults = (f"{each.fault} of {listing(each.turbines)}" for each in field.outages)
    rough = ["a rough farm, with all traits at their usual sizes"] * field.rough
    return ", ".join([*rough, *changed, *faults]) or "steady"


def supervisor_assumptions(supervisor: Supervisor) -> dict[str, str]:
    """Return what a live supervisor assumes, as a short text for each topic."""
    setup, operation = supervisor.setup, supervisor.operation
    return describe_farm(setup.farm, setup.controls) | {
        "ranges": _ranges(setup.controls),
        "controller": f"{supervisor.identity()['controller']}, deciding every {operation.period:g} "
        "s",
        "normal operation": f"{operation.toggle:.0%} of the time, in blocks drawn at random",
    }


def _ranges(controls: Controls) -> str:
    """Return the widest range of each control in words, and how many turbines have less."""
    low, high = controls.low, controls.high
    spans = ", ".join(
        f"{name} {_span(np.append(low[:, k], high[:, k]))}" + "°" * (name == "yaw")
        for k, name in enumerate(controls.names)
    )
    narrower = ((low > low.min(axis=0)) | (high < high.max(axis=0))).any(axis=1).sum()
    return spans + f"; narrower or fixed on {narrower} of {len(low)} turbines" * bool(narrower)


def describe_farm(farm: Farm, controls: Controls) -> dict[str, str]:
    """Return the assumptions on the farm in words: its turbines' types, number and spacing."""
    positions = farm.layout.positions
    types = Counter(map(_turbine, farm.turbines))
    turbines = f"{len(positions):,}"
    if len(positions) > 1:
        apart = KDTree(positions).query(positions, 2)[0][:, 1]
        turbines += (
            f", typically {np.median(apart):,.0f} m ({np.median(apart / farm.diameters):.1f} D) "
            f"from the nearest, and at least {apart.min():,.0f} m"
        )
    if stopped := np.array(farm.layout.names)[controls.stopped].tolist():
        turbines += f"; stopped: {listing(stopped)}"
    return {"turbine": listing(types, 4), "turbines": turbines}


def _turbine(turbine: Turbine) -> str:
    own = turbine.definition
    power = own["power_thrust_table"].get("power")
    rated = "" if power is None else f"{max(power) / 1e3:.3g} MW, "
    name = own.get("turbine_type", "unnamed")
    return f"{name} ({rated}rotor {turbine.diameter:g} m, hub {own['hub_height']:g} m)"


def _ideal_rotor(turbine: Turbine) -> str:
    name = turbine.definition.get("turbine_type", "the turbine")
    return f"an ideal rotor of {turbine.diameter:g} m, the size of {name}, without its power curve"


def _describe_wind(prepared: Prepared, plant: WindPlant) -> dict[str, str]:
    """Return the assumptions on the wind in words, by their names in the report."""
    series, bins = prepared.job.series, plant.wind
    wind = series.rows(bins) if series else bins
    weights = wind.weights / wind.weights.sum()
    sectors = np.bincount((direction_bin(wind.direction, 30) / 30).round().astype(int), weights, 12)
    main = (sectors + (np.roll(sectors, 1) + np.roll(sectors, -1)) / 20).argmax()
    directions, speeds = np.unique(bins.direction), np.unique(bins.speed)
    text = (
        f"{len(bins):,} condition{'s' * (len(bins) > 1)}: {_span(directions)}°, {_span(speeds)} m/s"
    )
    if bins.frequency is not None:
        text += (
            f"; mean speed {weights @ wind.speed:.2f} m/s; main direction "
            f"{30 * main}° ± 15° ({sectors[main]:.0%} of the time)"
        )
    if plant.direction_std:
        text += f"; each direction has a standard deviation of {plant.direction_std:g}°"
    found = {
        "wind": text,
        "turbulence": _span(100 * bins.turbulence) + "%",
        "height": _height(plant, prepared.log.height),
    }
    if files := prepared.study.wind and (prepared.study.wind.series or prepared.study.wind.rose):
        names = (Path(each).name for each in (files if isinstance(files, list) else [files]))
        named = [each for each in names if not each.startswith("DataFrame-")]
        found["wind"] = f"{listing(named, 3)}; " * bool(named) + text
    if series:
        days = len(wind) * series.step_s / 86_400
        found["data"] = (
            f"{days:.4g} days in {len(wind):,} rows, {series.step_s / 60:.3g} minutes apart"
        )
    return found


def _height(plant: WindPlant, file_height: float | None) -> str:
    """Describe the height at which the wind speeds hold, beside the hubs' and the file's
    heights."""
    farm, counted = plant.farm, plant.controls.weights > 0
    hubs = np.array([each.hub_height for each in farm.turbines])[counted]
    height = farm.wind_height or hubs.mean()
    text = f"{height:.4g} m, " + (
        "the hub height" if (hubs == height).all() else f"with hubs at {_span(hubs)} m"
    )
    if file_height and abs(file_height - height) > SAME_METRES:
        text += f"; the file's wind at {file_height:g} m is taken as it is"
    return text


def _span(values: Floats) -> str:
    low, high = (f"{each:.3g}" for each in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"
