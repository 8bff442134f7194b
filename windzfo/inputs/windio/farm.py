"""Reading the layouts and turbines of windIO's files."""

import numpy as np

from ...core.arrays import Floats
from ...errors import InputError
from ...farm.layout import Layout, numbered
from ...files.source import note
from ..curves import Curve, wind_power
from ..projection import local_metres
from .document import Document, as_windio, warn_unused

# The points from cut-in to rated speed in the curve of a turbine that has only rated values.
_RAMP_POINTS = 200


def has_farm(content: Document) -> bool:
    """Return whether a document describes a windIO farm, alone or within a system."""
    return "wind_farm" in content or "layouts" in content


def _farms(content: Document) -> list[Document]:
    """Return all the farms of a document, since the farms of one system wake each other."""
    farms = content.get("wind_farm", content)
    return farms if isinstance(farms, list) else [farms]


def _first_layout(farm: Document) -> Document:
    layouts = farm["layouts"]
    if isinstance(layouts, dict):
        layouts = [layouts] if "coordinates" in layouts else list(layouts.values())
    if len(layouts) > 1:
        note(f"Of windIO's {len(layouts)} layouts, took the first.")
    return dict(layouts[0])


def layout(content: Document) -> Layout:
    """Return one layout, in metres, that joins the first layout of each farm in a document."""
    with as_windio("farm"):
        layouts = [_first_layout(farm) for farm in _farms(content)]
        places = [own["coordinates"] for own in layouts]
        x, y, z = (
            np.concatenate([np.array(own.get(axis, []), dtype=float).ravel() for own in places])
            for axis in "xyz"
        )
        if len(z) and np.ptp(z):
            warn_unused(["z"], "all turbines stand on level ground")
        if isinstance(site := content.get("site"), dict) and site.get("elevation") is not None:
            warn_unused(["elevation"], "all turbines stand on level ground")
        _warn_of_attributes(content.get("attributes") or {})
        names = [str(name) for own in layouts for name in own.get("turbine_identifiers") or ()]
        if len(layouts) > 1 and len(set(names)) != len(x):
            names = []
        return Layout(tuple(names or numbered(len(x))), *_in_metres(x, y, places[0].get("crs")))


def _warn_of_attributes(attributes: Document) -> None:
    """Warn that the wake models and the run that a document asks for are not used."""
    models = [key for key in attributes.get("analysis") or {} if key.endswith(("_model", "ging"))]
    warn_unused(models, "the study's `plant` is the wake model")
    if "run_configuration" in (attributes.get("model_outputs_specification") or {}):
        warn_unused(["run_configuration"], "all of the resource's winds are run")


def _in_metres(x: Floats, y: Floats, crs: object) -> tuple[Floats, Floats]:
    """Return x and y in metres, given their coordinate reference system, if there is one."""
    if crs is None:
        return x, y
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        system = CRS.from_user_input(crs)
    except CRSError:
        warn_unused(["crs"], f"'{crs}' is unknown, so x and y are taken as metres")
        return x, y
    if system.is_geographic:
        if (np.abs(y) > 90).any() or (np.abs(x) > 360).any():
            raise InputError("its crs is in degrees, but x and y are not longitudes and latitudes.")
        return local_metres(y, x)
    metres = system.axis_info[0].unit_conversion_factor
    return x * metres, y * metres


def curves(content: Document) -> list[Curve]:
    """Return a document's turbine curves: one for all positions, or one for each position.

    The list is empty if the document has no windIO turbine.
    """
    with as_windio("turbine"):
        farms = _farms(content)
        found = [_curves_of(farm) or _curves_of(content) for farm in farms]
        if len(farms) == 1 or not any(found):
            return found[0]
        if not all(found):
            raise InputError("only some of its farms have a turbine. Give each its `turbines`.")
        counts = [len(_first_layout(farm)["coordinates"]["x"]) for farm in farms]
        return [
            curve
            for own, count in zip(found, counts, strict=True)
            for curve in own * (count // len(own))
        ]


def _curves_of(farm: Document) -> list[Curve]:
    """Return the turbine curves of one farm: one for all positions, one for each, or none.

    A turbine is recognised by its `performance`, under whichever key it stands.
    """
    if "performance" in farm:
        return [_curve(farm)]
    types: dict[str, Document] = {}
    for key, value in farm.items():
        if isinstance(value, dict) and "performance" in value:
            types[str(key)] = value
        elif isinstance(value, dict | list) and key != "wind_farm":
            inner = value.items() if isinstance(value, dict) else enumerate(value)
            types |= {
                str(k): own for k, own in inner if isinstance(own, dict) and "performance" in own
            }
    if placed := types and "layouts" in farm and _first_layout(farm).get("turbine_types"):
        made = {key: _curve(types[key]) for key in dict.fromkeys(map(str, placed))}
        return [made[str(key)] for key in placed]
    if len(types) > 1 and "turbines" not in types:
        raise InputError(
            f"it has {len(types)} types of turbine. Say which stands where, with `turbine_types` "
            "in its layout."
        )
    return [_curve(own) for key, own in types.items() if key == "turbines" or len(types) == 1]


def _curve(turbine: Document) -> Curve:
    """Return a windIO turbine's curve, from its power curve, its Cp curve or its rated values."""
    own, diameter = turbine["performance"], float(turbine["rotor_diameter"])

    def table(name: str) -> Floats:
        curve = own[f"{name}_curve"]
        rows = np.array([curve[f"{name}_wind_speeds"], curve[f"{name}_values"]], dtype=float)
        return np.asarray(rows[:, np.argsort(rows[0], kind="stable")])

    rated_power, efficiency = own.get("rated_power"), float(own.get("generator_efficiency", 1))
    if "Cp_curve" in own and "power_curve" not in own:
        speed, shares = table("Cp")
        watts = np.minimum(
            shares * wind_power(speed, diameter) * efficiency, float(rated_power or np.inf)
        )
    else:
        if "power_curve" in own:
            speed, watts = table("power")
        else:
            # IEA Wind Task 37's ramp, for a turbine that has only its rated values.
            first, rated, last = (
                float(own[f"{at}_wind_speed"]) for at in ("cutin", "rated", "cutout")
            )
            ramp = np.linspace(0, 1, _RAMP_POINTS)
            speed = np.append(first + ramp * (rated - first), last)
            watts = float(own["rated_power"]) * np.append(ramp**3, 1)
        if efficiency != 1:
            warn_unused(["generator_efficiency"], "the turbine's power is taken to be electrical")
        if rated_power and abs(watts.max() / float(rated_power) - 1) > 0.01:
            warn_unused(["rated_power"], f"the power curve reaches {watts.max() / 1e3:,.0f} kW")
    known, thrust = table("Ct")
    speeds = np.union1d(speed, known[(known > speed.min()) & (known < speed.max())])
    cut_in, cut_out = (float(own.get(f"{at}_wind_speed", 0)) or None for at in ("cutin", "cutout"))
    return Curve(
        str(turbine.get("name", "windIO turbine")),
        speeds,
        np.interp(speeds, speed, watts) / 1e3,
        np.interp(speeds, known, thrust),
        diameter,
        float(turbine["hub_height"]),
        cut_in=cut_in,
        cut_out=cut_out,
        tip_speed_ratio=float(turbine.get("TSR", Curve.tip_speed_ratio)),
    )
