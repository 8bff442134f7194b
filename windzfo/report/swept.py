"""The curves of a sweep: any figure against a swept key or against another figure."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..errors import InputError, choices
from ..results.intervals import LABELS, figures_in, main_figure, means, settings_in
from ..study.build.sweep import named

INTERVAL = "95% interval of the mean"


class Axis(NamedTuple):
    """How a figure is shown on an axis: the plotted value is `scale * (value - zero)`."""

    label: str
    scale: float = 1.0
    zero: float = 0.0

    def of(self, values: Any) -> Floats:
        """Return the given values as they are plotted."""
        return np.asarray(self.scale * (np.asarray(values, float) - self.zero))


AXES = {
    "gain": Axis("gain over normal operation (%)", 100),
    "gain_at_bins": Axis("gain in the tuned winds (%)", 100),
    "unchecked_gain": Axis("gain before the final check (%)", 100),
    "table_gain": Axis("gain of the final table (%)", 100),
    "revenue_gain": Axis("gain in revenue (%)", 100),
    "net_gain": Axis("gain less the price of load (%)", 100),
    "energy_gain": Axis("gain over the whole run (%)", 100),
    "uplift": Axis("measured uplift (%)", 100),
    "load": Axis("change in the farm's lifetime load (%)", 100, 1),
    "blade_load": Axis("change in the blades' lifetime load (%)", 100, 1),
    "tower_load": Axis("change in the towers' lifetime load (%)", 100, 1),
    "worst_load": Axis("change in the worst turbine's load (%)", 100, 1),
    "rms_error": Axis("RMS tracking error (%)", 100),
    "gwh": Axis("annual energy (GWh)"),
    "energy_mwh": Axis("energy (MWh)"),
    "energy_over_mwh": Axis("energy over the limit (MWh)"),
    "energy_missed_mwh": Axis("energy missed below the limit (MWh)"),
    "yaw_travel_deg": Axis("yaw travel of all turbines (°)"),
    "payback_hours": Axis("payback time (h)"),
    "gap": Axis("relative gap (f − f*) / f*"),
    "cost": Axis("mean cost"),
}
_KEY_LABELS = {
    "noise": "noise (share of an unwaked turbine's power)",
    "farm.layout.spacing": "spacing (rotor diameters)",
    "wind.speeds": "wind speed (m/s)",
    "wind.directions": "wind direction (°)",
    "wind.turbulence_intensity": "turbulence intensity",
}


class Curve(NamedTuple):
    """One curve of a sweep: a figure's mean at each x, with the ends of the mean's 95% interval."""

    label: str
    x: Floats
    mean: Floats
    low: Floats
    high: Floats
    notes: list[str]
    """The swept value at each point, as "key=value", if x is a figure. The list is empty if x is a
    swept key."""


class Curves(NamedTuple):
    """All the curves of one chart of a sweep, with the labels of its axes."""

    x_label: str
    y_label: str
    curves: list[Curve]
    names: list[str] | None
    """The swept value at each position 0, 1, … along x, if those values are not all numbers."""


def axis_of(figure: str) -> Axis:
    """Return the label and the scale with which a figure is plotted."""
    return AXES.get(figure, Axis(figure.replace("_", " ")))


def swept_keys(table: pd.DataFrame) -> list[str]:
    """Return the swept keys that can serve as the x axis, those with numeric values first.

    The columns `plant` and `controller` are returned only if nothing else varies.
    """
    varied = [key for key in settings_in(table) if table[key].nunique() > 1]
    keys = [key for key in varied if key not in LABELS] or varied or settings_in(table)[:1]
    return sorted(keys, key=lambda key: not _is_numeric(table[str(key)]))


def curves_of(
    table: pd.DataFrame, x: str | None, y: str | None, at: Mapping[str, Any] | None = None
) -> Curves:
    """Return the curves of the figure `y` against `x`, from a comparison's `table()`.

    There is a curve for each label and each value of the swept keys other than `x`. `at` keeps only
    the rows that have the given values. If `x` is itself a figure, the points of a curve are the
    values of the first swept key.
    """
    settings, y = settings_in(table), main_figure(table, y)
    for key, value in (at or {}).items():
        if key not in settings:
            raise InputError(f"at: '{key}' is not swept. {choices(key, settings)}")
        if not (
            chosen := table[key].isin(value if isinstance(value, list | tuple) else [value])
        ).any():
            raise InputError(f"at: {key} is never {value}. {choices(value, table[key].unique())}")
        table = table[chosen]
    x = x or swept_keys(table)[0]
    if x not in (known := [*settings, *figures_in(table)]):
        raise InputError(f"x: '{x}' is neither a swept key nor a figure. {choices(x, known)}")
    along, found, names = x if x in settings else swept_keys(table)[0], means(table, y), None
    if x not in settings:
        found["place"] = axis_of(x).of(means(table, x)["mean"])
    elif _is_numeric(table[x]):
        found["place"] = found[x]
    else:
        names = [*dict.fromkeys(map(str, found[x]))]
        found["place"] = [names.index(str(each)) for each in found[x]]
    others = [key for key in settings if key != along and table[key].nunique(dropna=False) > 1]
    labels = [named(dict(row.dropna())) for _, row in found[others].astype(object).iterrows()]
    curves = []
    for label, own in found.groupby(np.array(labels), sort=False):
        own = own.sort_values(along) if _is_numeric(table[along]) else own
        mean, low, high = (axis_of(y).of(own[name]) for name in ("mean", "low", "high"))
        notes = [] if x in settings else [f"{along}={each}" for each in own[along]]
        curves.append(Curve(str(label), own["place"].to_numpy(float), mean, low, high, notes))
    x_label = _KEY_LABELS.get(x, x) if x in settings else axis_of(x).label
    return Curves(x_label, axis_of(y).label, curves, names)


def sideways_shift(place: int, count: int) -> float:
    """Return how far to shift one of `count` curves along an axis of names, so that the curves'
    intervals do not hide each other. `place` is the curve's number."""
    return 0.4 * (place - (count - 1) / 2) / count


def _is_numeric(column: "pd.Series[Any]") -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)
