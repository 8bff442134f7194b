"""What a FLORIS input states for each of its conditions: a map of the inflow, and which of a
turbine's tables holds. Any other wind takes them from the nearest of those conditions."""

from typing import Any

import numpy as np
from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator
from scipy.spatial import Delaunay

from windzfo.core.arrays import Floats, Ints
from windzfo.errors import InputError
from windzfo.farm.derating import nearness_to_rated
from windzfo.farm.memo import Memo
from windzfo.farm.wind import Wind, nearest_condition

Table = dict[str, Any]


class Inflow:
    """An input's heterogeneous inflow, as its distinct maps of speed multipliers. `numbers` gives
    the map of each of the input's conditions."""

    def __init__(self, stated: dict[str, Any] | None, conditions: int) -> None:
        self.is_uneven, self.numbers = bool(stated), np.zeros(conditions, np.int64)
        if stated:
            multipliers = np.array(stated["speed_multipliers"], float)[:conditions]
            self._maps, numbers = np.unique(multipliers, axis=0, return_inverse=True)
            self.numbers = numbers.ravel()
            axes = [stated[axis] for axis in "xyz" if stated.get(axis) is not None]
            self._nodes = np.column_stack(axes).astype(float)
            linear = stated.get("interp_method", "linear") == "linear"
            self._mesh = Delaunay(self._nodes) if linear else None

    def speed_ups(self, number: int, *position: Floats) -> Floats:
        """Return the numbered map's speed multipliers, interpolated at positions x, y and z."""
        if self._mesh is None:
            between = NearestNDInterpolator(self._nodes, self._maps[number])
        else:
            between = LinearNDInterpolator(self._mesh, self._maps[number], fill_value=1.0)
        return np.asarray(between(*position[: self._nodes.shape[1]]))


class Stated:
    """The inflow maps and turbine tables that a FLORIS input states for its wind conditions.

    `flow` is the input's `flow_field`, and `turbines` has FLORIS's `Turbine` of each type.
    """

    def __init__(self, flow: dict[str, Any], turbines: list[Any]) -> None:
        self._directions = np.array(flow["wind_directions"], float)
        self._speeds = np.array(flow["wind_speeds"], float)
        count, seas = max(len(self._speeds), 1), flow.get("multidim_conditions") or {}
        self.inflow = Inflow(flow.get("heterogeneous_inflow_config"), count)
        columns = [np.broadcast_to(values, count) for values in seas.values()]
        distinct, sets = np.unique(
            np.column_stack([np.zeros(count), *columns]), axis=0, return_inverse=True
        )
        self.tables = [
            [_table_in_sea_state(dict(zip(seas, sea[1:], strict=True)), each) for each in turbines]
            for sea in distinct
        ]
        self.curves = _curves(self.tables, turbines)
        self._numbers = np.stack([self.inflow.numbers, sets.ravel()])
        self._last: Memo[Ints] = Memo()

    def of(self, wind: Wind) -> Ints:
        """Return the number of each condition's inflow map, and that of its set of turbine tables:
        (2, conditions)."""
        if not self._numbers.any():
            return np.zeros((2, len(wind)), np.int64)
        return self._last.get(
            np.concatenate([wind.direction, wind.speed]),
            lambda: self._numbers[:, nearest_condition(wind, self._directions, self._speeds)],
        )


def _table_in_sea_state(sea: dict[str, float], turbine: Any) -> Table:
    """Return a turbine's power and thrust table in this sea state. As in FLORIS, the nearest tabled
    value is taken along each dimension separately."""
    tables: dict[Any, Any] = turbine.power_thrust_table
    if not turbine.multi_dimensional_cp_ct:
        return tables
    names, keys = tables["condition_keys"], np.array([key for key in tables if type(key) is tuple])
    key = tuple(
        values[np.abs(values - sea[name]).argmin()]
        for name, values in zip(names, keys.T, strict=True)
    )
    if key not in tables:
        wanted = ", ".join(f"{name} {value:g}" for name, value in zip(names, key, strict=True))
        raise InputError(f"A turbine's multi-dimensional table has no rows for {wanted}.")
    return dict(tables[key])


def _curves(sets: list[list[Table]], turbines: list[Any]) -> Floats:
    """Return the array `Batch.curves`. Each set has the turbine types' power and thrust curves and
    then their tilt curves, all padded to one length."""

    def by_speed(table: Table, *names: str) -> Floats:
        rows = np.array([table[name] for name in ("wind_speed", *names)], float)
        return np.asarray(rows[:, np.argsort(rows[0], kind="stable")])

    tilts = [
        by_speed(each.floating_tilt_table, *["tilt"] * 3) * [[1], *[[np.pi / 180]] * 3]
        if each.correct_cp_ct_for_tilt
        else np.zeros((4, 1))
        for each in turbines
    ]
    curves = []
    for tables in sets:
        ordered = (by_speed(table, "power", "thrust_coefficient") for table in tables)
        curves += [*(np.vstack([rows, nearness_to_rated(rows[1])]) for rows in ordered), *tilts]
    length = max(rows.shape[1] for rows in curves)
    padded = [np.pad(rows, ((0, 0), (0, length - rows.shape[1])), "edge") for rows in curves]
    return np.array(padded).reshape(len(sets), -1, 4, length)
