"""Reading turbine types from FLORIS's library or from a file, without importing FLORIS."""

import importlib.util
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, choices
from ..farm.layout import Turbine
from ..files.documents import read_document
from ..files.settings import TableOptions
from ..files.source import blamed_on, first_bytes
from . import windio
from .curves import read_curve
from .wasp import read_wtg

DEFAULT_TURBINE = "nrel_5MW"
_CURVES = ("wind_speed", "power", "thrust_coefficient")


def library() -> dict[str, Path]:
    """Return the paths of the turbine files that come with FLORIS, by name."""
    package = importlib.util.find_spec("floris")
    folder = Path(str(package and package.origin)).parent / "turbine_library"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def turbine_of_curve(
    path: Path,
    options: TableOptions,
    air_density: float,
    diameter: float | None = None,
    hub_height: float | None = None,
) -> Turbine:
    """Return the turbine whose curves are in a table or in WAsP's .wtg file.

    A given `diameter` or `hub_height`, in metres, replaces the file's. `air_density`, in kg/m³,
    chooses among the tables of a .wtg file.
    """
    with blamed_on(path):
        if path.suffix.lower() == ".wtg":
            curve = read_wtg(path, air_density)
            curve = replace(
                curve,
                diameter=diameter or curve.diameter,
                hub_height=hub_height or curve.hub_height,
            )
        else:
            curve = read_curve(path, options, diameter, hub_height)
        return _turbine(curve.definition(), path.parent)


def load_turbine(source: str | Mapping[str, Any], folder: Path | None = None) -> Turbine:
    """Return a turbine that is defined in FLORIS's format.

    `source` is the content of a turbine file, its path, its name in `folder`, or else its name in
    FLORIS's library.
    """
    if isinstance(source, Mapping):
        return _turbine(dict(source), folder or Path())
    known = library()
    own = [folder / source, folder / f"{source}.yaml"] if folder else [Path(source)]
    path = next((path for path in own if path.suffix and path.is_file()), known.get(source))
    if path is None:
        raise InputError(
            f"the turbine '{source}' is neither a file nor in FLORIS's library. "
            + choices(Path(source).name, known)
        )
    with blamed_on(path):
        return _turbine(read_document(path, includes=True), path.parent)


def load_turbines(path: Path) -> tuple[Turbine, ...]:
    """Return the turbines in a FLORIS turbine file, or in windIO's file of a turbine or a farm.

    There is one turbine for all positions or one for each, and none if a windIO farm defines none.
    """
    with blamed_on(path):
        content = read_document(path, includes=True)
        if curves := windio.curves(content):
            types = {id(each): _turbine(each.definition(), path.parent) for each in curves}
            return tuple(types[id(each)] for each in curves)
        return () if windio.has_farm(content) else (_turbine(content, path.parent),)


def _turbine(definition: dict[str, Any], folder: Path) -> Turbine:
    """Check a FLORIS turbine definition and return its turbine. A file it names is in `folder`."""
    if "generator_efficiency" in definition or "pP" in definition:
        raise InputError(
            "this is a FLORIS v3 turbine. Convert it with "
            "`python -m floris.convert_turbine_v3_to_v4 FILE`."
        )
    for key in ("rotor_diameter", "hub_height"):
        value = definition.get(key)
        if not isinstance(value, int | float) or not 0 < value < 1000:
            raise InputError(f"a turbine needs a {key} between 0 and 1000 m, not {value}.")
    table = definition.get("power_thrust_table")
    if not isinstance(table, dict):
        raise InputError("a turbine needs a power_thrust_table.")
    table_file = None
    if name := table.get("power_thrust_data_file"):
        # FLORIS finds the tables of its own library itself, on whichever machine it runs.
        if (folder / name).is_file() and folder != library()[DEFAULT_TURBINE].parent:
            first_bytes(folder / name)
            table_file = (folder / name).read_bytes()
    else:
        _check_curves(table)
    return Turbine(float(definition["rotor_diameter"]), definition, table_file)


def _check_curves(table: dict[str, Any]) -> None:
    for key in _CURVES:
        values = table.get(key)
        if not isinstance(values, list | np.ndarray) or len(values) < 2:
            raise InputError(f"power_thrust_table.{key} must be a list of numbers.")
        for value in values:
            if not isinstance(value, int | float | np.number) or not np.isfinite(value):
                raise InputError(f"power_thrust_table.{key} holds '{value}', not a number.")
    if len({len(table[key]) for key in _CURVES}) > 1:
        raise InputError(f"power_thrust_table: {', '.join(_CURVES)} differ in length.")
