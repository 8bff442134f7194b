"""Reading windIO's wind resource, at the farm's position and at hub height."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Floats, ratio
from ...errors import InputError, listing
from ...farm.site import Air
from ...files.source import note, warn
from ..climates import Climate, Place, of_sectors, of_weibull, warn_if_outside
from ..loggers import Rows
from ..series import History, history_of
from .document import Document, as_windio, warn_unused

_RENAMED = {"speed": "wind_speed", "direction": "wind_direction", "TI": "turbulence_intensity"}
# A resource has one of these keys, which show whether it is a rose, Weibulls or a series.
_FORMS = ("probability", "weibull_a", "time", "timeseries")
_USED = {
    *(*_FORMS, "weibull_k", "sector_probability", *_RENAMED.values(), "name", "operating"),
    *("x", "y", "height", "wind_turbine", "reference_height", "shear", "density"),
}
_HOUR = 3600.0
# A wind from within this share of the hub's height differs by under 1% in speed.
_SAME_HEIGHT = 0.05


def has_wind(content: Document) -> bool:
    """Return whether a document holds a windIO site or wind resource."""
    return bool({"site", "energy_resource", "wind_resource"} & content.keys())


def resource(path: Path, content: Document, place: Place) -> tuple[Climate | History, Air]:
    """Return a document's wind, as a climate or a series, and its air's density and shear."""
    with as_windio("resource"):
        site = content.get("site", content)
        given = site.get("energy_resource", site)
        if not given.keys() & _FORMS:
            given = given["wind_resource"]
        own = _Resource(given, place, path)
        warn_unused(sorted(own.given.keys() - _USED), "the wake models have no such input")
        own.warn_of_outages()
        return own.history() if "time" in own.given else own.climate(), own.air()


class _Resource:
    """A windIO wind resource, whose fields are read for the farm as a whole.

    A field is taken at the nearest position and height, and as a mean over the turbines.
    """

    def __init__(self, given: Document, place: Place, path: Path) -> None:
        if records := given.get("timeseries"):
            columns = {key: [each.get(key) for each in records] for key in records[0]}
            given = {**given, **columns}
        self.given = {_RENAMED.get(key, key): value for key, value in given.items()}
        self._path, self._place = path, place
        shear = self.given.get("shear")
        self._shear = None if shear is None else _mean(shear["alpha"])
        stated = (self.given.get(key) for key in ("reference_height", "height"))
        height = next((each for each in stated if each is not None), shear and shear.get("h_ref"))
        self._height = None if height is None else _mean(height)
        self._has_several_heights = False

    def air(self) -> Air:
        density = _mean(self.given["density"]) if "density" in self.given else None
        if density is not None and not 0.5 < density < 2:
            raise InputError(f"its density is {density:g}, but must be 0.5 to 2 kg/m³.")
        if self._shear is not None and not abs(self._shear) < 1:
            raise InputError(f"its shear's alpha is {self._shear:g}, but must be −1 to 1.")
        return Air(density, self._shear)

    def climate(self) -> Climate:
        directions, axes = self._axis("wind_direction"), ("wind_direction", "wind_speed")
        if "weibull_a" not in self.given:
            weights = self._field("probability", *axes)
            if "sector_probability" in self.given:
                weights = weights * self._field("sector_probability", *axes)
            speeds = self._axis("wind_speed") * self._to_hub()
            climate = of_sectors(directions, speeds, weights, self._place, self._turbulence(*axes))
            return replace(climate, in_sectors=False)
        keys = ("sector_probability", "weibull_a", "weibull_k")
        weights, a, k = (self._field(key, "wind_direction") for key in keys)
        by_speed = "wind_speed" in _dims(self.given.get("turbulence_intensity"), ())
        turbulence = self._turbulence(*axes[: 1 + by_speed])
        speeds = self._axis("wind_speed") if by_speed else np.zeros(1)
        return of_weibull(
            directions, weights, a * self._to_hub(), k, self._place, turbulence, speeds
        )

    def history(self) -> History:
        """Return the resource's time series. Rows without distinct dates are taken an hour
        apart."""
        direction, speed = (self._field(key, "time") for key in ("wind_direction", "wind_speed"))
        stated = self._turbulence("time") if self._place.turbulence is None else None
        shares = np.empty((0, len(speed))) if stated is None else stated[None]
        times, seconds = (
            np.atleast_1d(_data(self.given["time"])),
            _HOUR * np.arange(len(speed), dtype=float),
        )
        if dated := times.dtype.kind in "MUO":
            stamps = pd.to_datetime(times, utc=True, format="mixed") - pd.Timestamp(0, tz="UTC")
            # Flow cases that are not a history may all carry one date.
            if dated := stamps.is_unique:
                seconds = stamps.total_seconds().to_numpy()
        names = [self._path.name]
        rows = Rows(
            path=self._path,
            lines=np.arange(1, len(speed) + 1),
            seconds=seconds,
            timed=dated,
            turbine=np.zeros(len(speed), dtype=np.int64),
            names=names,
            anemometers=names,
            direction=direction[None].copy(),
            speed=speed[None] * self._to_hub(),
            turbulence=np.where((shares >= 0) & (shares <= 1), shares, np.nan),
        )
        return history_of([rows], self._place.turbulence)

    def warn_of_outages(self) -> None:
        """Warn if the resource's `operating` flags stop any turbine, since they are not used."""
        if (flags := self.given.get("operating")) is None:
            return
        stopped, dims = np.array(_data(flags), dtype=float) == 0, _dims(flags, ())
        if stopped.any():
            which = "some turbines"
            if "wind_turbine" in dims:
                each = np.moveaxis(stopped, dims.index("wind_turbine"), 0)
                which = f"turbine {listing(np.flatnonzero([own.any() for own in each]) + 1)}"
            warn_unused(
                ["operating"],
                f"it stops {which}, for {stopped.mean():.1%} of all turbines' time, but here all "
                "run. List those that never do in `farm.unavailable`",
            )

    def _to_hub(self) -> float:
        """Return the factor that carries the resource's speeds to hub height.

        Call this after the wind's fields are read, since reading them settles the height.
        """
        place, chosen = self._place, self._has_several_heights
        if self._shear is None:
            return place.to_hub(self._path, self._height, chosen, _SAME_HEIGHT)
        if not chosen:
            place.check_against(self._height)
        height, hub = self._height or place.wanted_height, place.hub
        if height != hub:
            note(f"{self._path.name}: scaled its wind from {height:g} m to {hub:g} m by its shear.")
        return float((hub / height) ** self._shear)

    def _axis(self, name: str) -> Floats:
        return np.array(_data(self.given[name]), dtype=float, ndmin=1)

    def _turbulence(self, *axes: str) -> Floats | None:
        if "turbulence_intensity" not in self.given:
            return None
        values = self._field("turbulence_intensity", *axes)
        if np.nanmedian(values) > 1:
            note(f"{self._path.name}: read the turbulence intensity as per cent.")
            return values / 100
        return values

    def _field(self, name: str, *axes: str) -> Floats:
        """Return a field as an array over the given `axes`.

        Along x, y and height the value nearest to the farm is taken, and any other dimension is
        averaged. The field is repeated along an axis that it lacks.
        """
        sizes = [np.size(_data(self.given[axis])) for axis in axes]
        values = np.array(_data(self.given[name]), dtype=float)
        dims = _dims(self.given[name], (*axes, "height")[: values.ndim])
        centre = dict(zip("xy", self._place.centre or (), strict=False))
        beside = {}
        for dim in [dim for dim in dims if dim not in axes]:
            at = dims.index(dim)
            if (target := (centre | {"height": self._place.wanted_height}).get(dim)) is None:
                values = self._averaged(name, dim, np.moveaxis(values, at, -1))
            else:
                nearest = int(np.abs(self._axis(dim) - target).argmin())
                values, found = values.take(nearest, axis=at), float(self._axis(dim)[nearest])
                if dim == "height":
                    self._height, self._has_several_heights = found, len(self._axis(dim)) > 1
                else:
                    beside[dim] = found
                where = f"{dim} = {found:.10g} m"
                note(f"{self._path.name}: took the wind at {where} for the whole farm.")
            dims.remove(dim)
        if beside:
            cell = max(np.abs(np.diff(self._axis(dim))).max(initial=0) for dim in beside)
            apart = float(np.linalg.norm([found - centre[dim] for dim, found in beside.items()]))
            warn_if_outside(self._path, apart, cell)
        values = values.transpose([dims.index(axis) for axis in axes if axis in dims])
        shape = [size if axis in dims else 1 for axis, size in zip(axes, sizes, strict=True)]
        return np.broadcast_to(values.reshape(shape), sizes)

    def _averaged(self, name: str, dim: str, values: Floats) -> Floats:
        """Return the mean of a field over its last axis, with a warning if it varies along that.

        Wind directions are averaged as angles.
        """
        if (values != values[..., :1]).any():
            warn(f"{self._path.name}: its wind differs by `{dim}`. The whole farm gets the mean.")
        if name != "wind_direction":
            return ratio(np.nansum(values, -1), np.isfinite(values).sum(-1, dtype=float), np.nan)
        east, north = (np.nansum(part(np.radians(values)), axis=-1) for part in (np.sin, np.cos))
        means = np.degrees(np.arctan2(east, north)).round(9) % 360
        return np.where(np.isnan(values).all(axis=-1), np.nan, means)


def _data(field: Any) -> Any:
    return field["data"] if isinstance(field, dict) else field


def _dims(field: Any, otherwise: tuple[str, ...]) -> list[str]:
    dims = list(field.get("dims", otherwise) if isinstance(field, dict) else otherwise)
    return dims if all(isinstance(dim, str) for dim in dims) else list(otherwise)


def _mean(field: Any) -> float:
    return float(np.nanmean(np.array(_data(field), dtype=float)))
