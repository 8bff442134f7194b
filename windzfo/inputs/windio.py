"""windIO's plant files: a whole system, or its farm, turbine, site or resource."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..errors import InputError
from ..farm.layout import Layout, numbered
from ..farm.wind import DEFAULT_TURBULENCE, FASTEST, Wind
from ..files.source import note, note_height
from .climates import Climate, Place, of_sectors, of_weibull
from .curves import Curve, wind_power
from .series import History

Document = Mapping[str, Any]

SUFFIXES = (".yaml", ".yml", ".json")
_RAMP_POINTS = 200


@contextmanager
def _as_windio(part: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"as a windIO {part}, it lacks the key {error}.") from error
    except (TypeError, ValueError, IndexError, AttributeError) as error:
        raise InputError(f"its windIO {part} cannot be read: {error}.") from error


def has_farm(content: Document) -> bool:
    return "wind_farm" in content or "layouts" in content


def has_wind(content: Document) -> bool:
    return bool({"site", "energy_resource", "wind_resource"} & content.keys())


def _first_layout(content: Document) -> Document:
    layouts = content.get("wind_farm", content)["layouts"]
    if isinstance(layouts, dict):
        layouts = [layouts] if "coordinates" in layouts else list(layouts.values())
    if len(layouts) > 1:
        note(f"Of windIO's {len(layouts)} layouts, took the first.")
    return dict(layouts[0])


def layout(content: Document) -> Layout:
    with _as_windio("farm"):
        own = _first_layout(content)
        x, y = (np.array(own["coordinates"][axis], dtype=float).reshape(-1) for axis in "xy")
        return Layout(tuple(map(str, own.get("turbine_identifiers") or numbered(len(x)))), x, y)


def curves(content: Document) -> list[Curve]:
    """One for all positions, or one for each. None where the file has no windIO turbine."""
    with _as_windio("turbine"):
        farm = content.get("wind_farm", content)
        if "performance" in farm:
            return [_curve(farm)]
        if "turbine_types" in farm and "turbine_types" in (own := _first_layout(content)):
            types = {str(key): _curve(each) for key, each in farm["turbine_types"].items()}
            return [types[str(key)] for key in own["turbine_types"]]
        return [_curve(farm["turbines"])] if "turbines" in farm else []


def _curve(turbine: Document) -> Curve:
    own, diameter = turbine["performance"], float(turbine["rotor_diameter"])

    def table(name: str) -> Floats:
        curve = own[f"{name}_curve"]
        return np.array([curve[f"{name}_wind_speeds"], curve[f"{name}_values"]], dtype=float)

    if "power_curve" in own:
        speed, watts = table("power")
    elif "Cp_curve" in own:
        speed, shares = table("Cp")
        watts = shares * wind_power(speed, diameter) * float(own.get("generator_efficiency", 1))
        watts = np.minimum(watts, float(own.get("rated_power", np.inf)))
    else:
        # IEA Wind Task 37's ramp, for a turbine that has only its rated values.
        first, rated, last = (float(own[f"{at}_wind_speed"]) for at in ("cutin", "rated", "cutout"))
        ramp = np.linspace(0, 1, _RAMP_POINTS)
        speed = np.append(first + ramp * (rated - first), last)
        watts = float(own["rated_power"]) * np.append(ramp**3, 1)
    known, thrust = table("Ct")
    speeds = np.union1d(speed, known[(known > speed.min()) & (known < speed.max())])
    values = np.interp(speeds, speed, watts) / 1e3, np.interp(speeds, known, thrust)
    name = str(turbine.get("name", "windIO turbine"))
    return Curve(name, speeds, *values, diameter, float(turbine["hub_height"]))


def resource(path: Path, content: Document, place: Place) -> Climate | History:
    with _as_windio("resource"):
        site = content.get("site", content)
        own = _Resource(site.get("energy_resource", site)["wind_resource"], place, path)
        if "time" in own.given:
            return _history(own, place)
        directions = own.axis("wind_direction")
        if "weibull_a" in own.given:
            keys = ("sector_probability", "weibull_a", "weibull_k")
            weights, a, k = (own.field(key, "wind_direction") for key in keys)
            return of_weibull(directions, weights, a, k, place, own.turbulence("wind_direction"))
        axes = ("wind_direction", "wind_speed")
        weights = own.field("probability", *axes)
        if "sector_probability" in own.given:
            weights = weights * own.field("sector_probability", *axes)
        climate = of_sectors(
            directions, own.axis("wind_speed"), weights, place, own.turbulence(*axes)
        )
        return replace(climate, in_sectors=False)


def _history(own: "_Resource", place: Place) -> History:
    direction, speed = (own.field(key, "time") for key in ("wind_direction", "wind_speed"))
    stated = own.turbulence("time") if place.turbulence is None else place.turbulence
    shares = np.broadcast_to(DEFAULT_TURBULENCE if stated is None else stated, speed.shape)
    usable = (
        np.isfinite(direction) & (speed >= 0) & (speed <= FASTEST) & (shares >= 0) & (shares <= 1)
    )
    if not usable.any():
        raise InputError("no time has a usable wind speed and wind direction.")
    times, step = np.asarray(own.given["time"]), 3600.0
    if times.dtype.kind in "MUO" and len(times) > 1:
        step = (
            pd.Series(pd.to_datetime(times, utc=True, format="mixed"))
            .diff()
            .median()
            .total_seconds()
            or step
        )
    wind = Wind(direction[usable] % 360, speed[usable], shares[usable].astype(float))
    return History(wind, step, stated is not None)


class _Resource:
    """Its fields at the farm: at the nearest place and height, and as a mean over the turbines."""

    def __init__(self, given: Document, place: Place, path: Path) -> None:
        renamed = {"speed": "wind_speed", "direction": "wind_direction"}
        self.given, self._path, self._place = (
            {renamed.get(k, k): v for k, v in given.items()},
            path,
            place,
        )

    def axis(self, name: str) -> Floats:
        return np.array(self.given[name], dtype=float, ndmin=1)

    def turbulence(self, *axes: str) -> Floats | None:
        if "turbulence_intensity" not in self.given:
            return None
        values = self.field("turbulence_intensity", *axes)
        if np.nanmedian(values) > 1:
            note(f"{self._path.name}: read the turbulence intensity as per cent.")
            return values / 100
        return values

    def field(self, name: str, *axes: str) -> Floats:
        given, sizes = self.given[name], [np.size(self.given[axis]) for axis in axes]
        values = np.array(given["data"] if isinstance(given, dict) else given, dtype=float)
        dims = list(given["dims"] if isinstance(given, dict) else axes[: values.ndim])
        if not all(isinstance(dim, str) for dim in dims):
            dims = [*axes, "height"][: values.ndim]
        for dim in [dim for dim in dims if dim not in axes]:
            at = dims.index(dim)
            wanted = dict(zip("xy", self._place.centre or (), strict=False))
            if (target := (wanted | {"height": self._place.wanted_height}).get(dim)) is None:
                values = values.mean(axis=at)
            else:
                nearest = int(np.abs(self.axis(dim) - target).argmin())
                values, found = values.take(nearest, axis=at), float(self.axis(dim)[nearest])
                note(f"{self._path.name}: took the wind at {dim} = {found:g} m for the whole farm.")
                if dim == "height":
                    note_height(self._path, found, self._place.hub)
            dims.remove(dim)
        values = values.transpose([dims.index(axis) for axis in axes if axis in dims])
        shape = [size if axis in dims else 1 for axis, size in zip(axes, sizes, strict=True)]
        return np.broadcast_to(values.reshape(shape), sizes)
