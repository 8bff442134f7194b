"""Turning FLORIS's Python objects into the files that they stand for, without changing them."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..files.objects import as_document, as_file
from .turbines import DEFAULT_TURBINE, library

EXTRAS = "windzfo"
"""The key under which a written input file keeps what FLORIS's own keys cannot hold."""


def _is_a(value: Any, *names: str) -> bool:
    """Return whether a value is of one of these FLORIS classes, without importing FLORIS."""
    classes = type(value).__mro__
    return any(each.__name__ in names and each.__module__.startswith("floris") for each in classes)


def is_model(value: Any) -> bool:
    """Return whether a value is a FlorisModel, or the dict of a FLORIS input file."""
    return _is_a(value, "FlorisModel") or (isinstance(value, dict) and "flow_field" in value)


def is_series(value: Any) -> bool:
    """Return whether a value is a FLORIS TimeSeries."""
    return _is_a(value, "TimeSeries")


def is_wind(value: Any) -> bool:
    """Return whether a value is a FLORIS TimeSeries, WindRose or WindTIRose."""
    return is_series(value) or _is_a(value, "WindRose", "WindTIRose")


def wind_file(value: Any) -> Any:
    """Write a WindRose, WindTIRose, TimeSeries or DataFrame as a table, and return its path.

    A value that is a path already is returned unchanged.
    """
    if not is_wind(value):
        return as_file(value)
    direction, speed, turbulence, frequency, values, inflow = value.unpack()
    if inflow is not None:
        raise InputError(
            "its heterogeneous inflow would be lost. Set it on a FlorisModel, and give that as "
            "`plant.input`"
        )
    columns = {
        "wd": direction,
        "ws": speed,
        "ti": turbulence,
        "frequency": frequency,
        "value": values,
    }
    return as_file(pd.DataFrame({name: each for name, each in columns.items() if each is not None}))


def input_file(value: Any) -> Any:
    """Write a FlorisModel, or the dict of one, as a FLORIS input file, and return its path.

    A value that is a path already is returned unchanged.
    """
    if isinstance(value, str | Path):
        return value
    if isinstance(value, dict):
        farm = value.get("farm")
        if isinstance(farm, dict) and farm.get("turbine_library_path"):
            folder = Path(farm["turbine_library_path"]).resolve()
            value = value | {"farm": farm | {"turbine_library_path": folder}}
        return as_document("input", value)
    if not is_model(value):
        raise InputError(f"give a file, a dict or a FlorisModel, not a {type(value).__name__}")
    content, farm = value.core.as_dict(), value.core.farm
    turbines = [
        _with_absolute_table_path(each, Path(farm.turbine_library_path))
        for each in farm.turbine_definitions
    ]
    same = all(each["turbine_type"] == turbines[0]["turbine_type"] for each in turbines)
    content["farm"] = {
        "layout_x": farm.layout_x,
        "layout_y": farm.layout_y,
        "turbine_type": turbines[:1] if same else turbines,
    }
    extras: dict[str, Any] = {
        "operated": bool(np.any(farm.yaw_angles) or np.min(farm.power_setpoints) < 1e11)
    }
    if value.wind_data is not None:
        frequency = np.asarray(value.wind_data.unpack_freq())
        if frequency.ndim != 1:
            raise InputError(
                "its rose differs from turbine to turbine. Give the .wrg file as `wind.rose`"
            )
        extras |= {"frequency": frequency, "price": value.wind_data.unpack_value()}
    return as_document("FlorisModel", content | {EXTRAS: extras})


def _with_absolute_table_path(turbine: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Return a turbine's definition with an absolute path to its file of power and thrust.

    The definition is unchanged unless it names a file in `folder`, outside FLORIS's own library.
    """
    table = turbine["power_thrust_table"]
    name = table.get("power_thrust_data_file")
    if (
        not name
        or folder.resolve() == library()[DEFAULT_TURBINE].parent.resolve()
        or not (folder / name).is_file()
    ):
        return turbine
    return turbine | {
        "power_thrust_table": table | {"power_thrust_data_file": (folder / name).resolve()}
    }
