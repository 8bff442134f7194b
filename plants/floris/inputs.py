"""A user's FLORIS input file: its model, and the farm and wind that it holds."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from windzfo.errors import InputError
from windzfo.farm.layout import Layout, Turbine, numbered
from windzfo.farm.site import Site, Surroundings
from windzfo.farm.wind import Wind, nearest_condition
from windzfo.files.documents import read_document
from windzfo.files.source import blamed_on, logged_reading, note, warn
from windzfo.inputs.floris_objects import EXTRAS
from windzfo.inputs.turbines import library, load_turbine

# The shear exponent of FLORIS's example inputs, and so of the named wake models.
USUAL_SHEAR = 0.12


def read_input(path: Path, site: Site) -> tuple[dict[str, Any], Site]:
    """Return a FLORIS input file's content in the form of v4, and the site with its missing farm
    and wind filled in from the file."""
    config = read_document(path, includes=True)
    with blamed_on(path):
        for section in ("farm", "flow_field", "wake", "solver"):
            if not isinstance(config.get(section), dict):
                raise InputError(f"this is not a FLORIS input file: it has no '{section}' section.")
        try:
            if "turbulence_intensities" not in config["flow_field"]:
                _upgrade(config)
                note(f"{path.name} is a FLORIS v3 file, and was converted as it was read.")
            extras = config.pop(EXTRAS, {})
            if extras.get("operated"):
                warn("The model's own setpoints are not used: gains are over normal operation.")
            site = _fill_wind(config["flow_field"], extras, site)
            stated = _reference_height(config["flow_field"])
            if stated and not site.wind_height:
                site = replace(site, wind_height=_surroundings(config, path.parent).wind_height)
            return config, _fill_farm(config["farm"], path.parent, site)
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"the key {error} is missing.") from error
        except (TypeError, ValueError) as error:
            raise InputError(f"its farm or wind cannot be read: {error}.") from error


def surroundings_of(path: Path) -> Surroundings:
    """Return what an input file says of the air and the farm, as far as that can be read.

    Values that are missing or malformed are passed over here, and reported when the plant is built.
    """
    return _surroundings(read_document(path, includes=True), path.parent)


def _surroundings(config: dict[str, Any], folder: Path) -> Surroundings:
    """Return the air, the farm's centre and the turbines of a FLORIS input, as far as they can be
    read. A faulty input raises no error here."""
    found = Surroundings()
    with logged_reading(), suppress(KeyError, TypeError, ValueError):
        flow = config["flow_field"]
        found = replace(found, air_density=float(flow["air_density"]))
        found = replace(
            found, shear=float(flow["wind_shear"]), reference_height=_reference_height(flow)
        )
        x, y = (float(np.mean(config["farm"][key])) for key in ("layout_x", "layout_y"))
        found = replace(found, centre=(x, y))
        found = replace(found, turbines=_turbines(config["farm"], folder))
    return found


def _reference_height(flow: dict[str, Any]) -> float | None:
    """Return the reference wind height in metres, or None if the input states −1, which is FLORIS's
    code for the hub height."""
    height = float(flow["reference_wind_height"])
    if height != -1 and not 0 < height < np.inf:
        raise InputError(
            f"flow_field.reference_wind_height is {height:g}, but must be a height in metres, or "
            "-1 for the hub's."
        )
    return None if height == -1 else height


def _upgrade(config: dict[str, Any]) -> None:
    """Convert a FLORIS v3 input to v4, in place. A v3 input crosses every direction with every
    speed, under one turbulence intensity."""
    flow, wake = config["flow_field"], config["wake"]
    if "turbulence_intensity" not in flow:
        raise KeyError("flow_field.turbulence_intensities")
    wind = Wind.grid(flow["wind_directions"], flow["wind_speeds"], flow.pop("turbulence_intensity"))
    if inflow := flow.get("heterogenous_inflow_config"):
        rows = np.repeat(inflow["speed_multipliers"], len(flow["wind_speeds"]), axis=0)
        flow["heterogeneous_inflow_config"] = inflow | {"speed_multipliers": rows}
    flow.pop("heterogenous_inflow_config", None)
    flow["wind_directions"], flow["wind_speeds"] = wind.direction, wind.speed
    flow["turbulence_intensities"] = wind.turbulence
    wake.setdefault("enable_active_wake_mixing", False)
    if wake["model_strings"]["velocity_model"] == "multidim_cp_ct":
        wake["model_strings"]["velocity_model"] = "gauss"


def _fill_wind(flow: dict[str, Any], extras: dict[str, Any], site: Site) -> Site:
    """Return the site with the input's wind if the study has none, or with the input's turbulence
    if the study states only directions and speeds.

    `extras` may hold a `frequency` and a `price` for each of the flow field's conditions.
    """
    keys = ("wind_directions", "wind_speeds", "turbulence_intensities")
    columns = [np.array(flow[key], dtype=float, ndmin=1) for key in keys]
    if len({len(column) for column in columns}) > 1:
        raise InputError(f"flow_field: {', '.join(keys)} must have the same length.")
    for key, column in zip(keys, columns, strict=True):
        if not np.isfinite(column).all() or (key != keys[0] and (column < 0).any()):
            raise InputError(f"flow_field.{key} holds a NaN or a negative value.")
    if not len(columns[0]):
        return site
    if site.wind is None:
        if site.turbulence is not None:
            columns[2][:] = site.turbulence
        frequency, price = (
            None if (own := extras.get(key)) is None else np.array(own, float)
            for key in ("frequency", "price")
        )
        return replace(site, wind=Wind(columns[0], columns[1], columns[2], frequency, price))
    if site.turbulence_stated:
        return site
    turbulence = columns[2][nearest_condition(site.wind, columns[0], columns[1])]
    return replace(site, wind=replace(site.wind, turbulence=turbulence))


def _fill_farm(farm: dict[str, Any], folder: Path, site: Site) -> Site:
    """Return the site with the input's layout and turbines, wherever the study gives none."""
    if site.layout is None:
        x, y = (np.array(farm[key], dtype=float) for key in ("layout_x", "layout_y"))
        site = replace(site, layout=Layout(numbered(len(x)), x, y))
    return site if site.turbines else replace(site, turbines=_turbines(farm, folder))


def _turbines(farm: dict[str, Any], folder: Path) -> tuple[Turbine, ...]:
    stated = farm.get("turbine_library_path")
    types = {str(each): each for each in farm["turbine_type"]}
    loaded = {
        key: load_turbine(each, folder / stated if stated else _folder_of(each, folder))
        for key, each in types.items()
    }
    return tuple(loaded[str(each)] for each in farm["turbine_type"])


def _folder_of(turbine: Any, folder: Path) -> Path | None:
    """Return the folder of a turbine's file, for an input that states no turbine library of its
    own. The result is None for a turbine from FLORIS's own library."""
    if not isinstance(turbine, str):
        return folder
    name = turbine if Path(turbine).suffix in (".yaml", ".yml") else f"{turbine}.yaml"
    if turbine in library():
        if (folder / name).is_file():
            note(
                f"FLORIS's own {turbine} is used, as FLORIS would, and not the {name} beside the "
                f"input. For that, give `farm: {{turbine: {name}}}`."
            )
        return None
    if (folder / name).is_file():
        return folder
    below = [each for each in folder.iterdir() if os.path.isfile(each / name)]  # noqa: PTH113
    if len(below) != 1:
        raise InputError(
            f"the turbine '{turbine}' is neither in FLORIS's library nor beside the input. Give "
            "its file as `farm.turbine`, or its folder as the input's `turbine_library_path`."
        )
    note(f"Took the turbine '{turbine}' from the folder {below[0].name}.")
    return below[0]
