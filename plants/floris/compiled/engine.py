"""Runs the compiled models with the parameters and tables of a loaded FLORIS model."""

from typing import Any

import numpy as np

from windzfo.core.arrays import Floats, Ints
from windzfo.core.jit import spread
from windzfo.farm.controls import power_fraction
from windzfo.farm.derating import Derating, nearness_to_rated
from windzfo.farm.memo import Memo
from windzfo.farm.wind import Wind

from .frames import Shape, turn_farm
from .models import MODELS
from .rotors import ROTOR, Batch, Records
from .vortices import fill_vortices

Geometry = tuple[Floats, Records, Records, Floats, Floats]
"""Distinct directions, and their rotors, points, vortices and profiles."""

_NO_POINTS = np.empty((0, 2))
_POINTS_AT_ONCE = 4000
# A pair of turbines takes 160 bytes of vortex geometry for each direction.
_PAIRS_AT_ONCE = 2_000_000


def obstacle(core: Any) -> str | None:
    """The first setting of a FLORIS `Core` that the compiled engine lacks, if there is one."""
    wake, flow = core.wake, core.flow_field
    names = {key: name.lower() for key, name in wake.model_strings.items()}
    velocity = names["velocity_model"]
    if velocity not in MODELS:
        return f"the velocity model {velocity}"
    model = MODELS[velocity]
    mixes = wake.enable_yaw_added_recovery and velocity != "empirical_gauss"
    curled = wake.enable_secondary_steering or wake.enable_transverse_velocities or mixes
    turbines = core.farm.turbine_map
    lacks = {
        f"{names['deflection_model']} deflection with {velocity}": names["deflection_model"]
        != model.deflection,
        f"{names['turbulence_model']} turbulence with {velocity}": names["turbulence_model"]
        not in model.turbulence,
        f"{names['combination_model']} combination": names["combination_model"] != "sosfs",
        f"{core.solver['type']} with {velocity}": core.solver["type"] not in model.grids,
        f"the curl effects with {velocity}": curled and not model.has_curl,
        "a turbulence grid on each rotor": wake.enable_turbine_turbulence_grid,
        "heterogeneous inflow": flow.heterogeneous_inflow_config is not None,
        "wind veer": flow.wind_veer != 0,
        "multi-dimensional turbine tables": any(t.multi_dimensional_cp_ct for t in turbines),
        "floating turbines": any(t.correct_cp_ct_for_tilt for t in turbines),
        "operation models other than cosine-loss": any(
            not t.operation_model.endswith("cosine-loss") for t in turbines
        ),
    }
    return next((name for name, lacking in lacks.items() if lacking), None)


class CompiledEngine:
    """`core` is a FLORIS `Core` with one turbine of each type; `types` indexes them by position."""

    def __init__(self, core: Any, positions: Floats, types: Ints, derating: Derating) -> None:
        self.derating = derating
        self._name = core.wake.model_strings["velocity_model"].lower()
        self._parameters = MODELS[self._name].parameters(core.wake)
        self._sheds = bool(
            core.wake.enable_transverse_velocities or core.wake.enable_secondary_steering
        )
        self._curves = _curves(core.farm.turbine_map)
        rotors = _rotors(core.farm.turbine_map, core.flow_field.air_density)[types]
        rotors["index"] = np.arange(len(types))
        across, upward, self._thrust_weights = _rotor_points(core, rotors["diameter"])
        flow = core.flow_field
        self._shape = Shape(
            positions, rotors, across, upward, float(flow.wind_shear), flow.reference_wind_height
        )
        self._mean_shear = self._shape.mean_shear
        self._geometry: Memo[Geometry] = Memo()

    def solve(self, wind: Wind, yaw: Floats, induction: Floats) -> tuple[Floats, Floats]:
        """Power in watts and thrust coefficient, each (conditions, probes, turbines)."""
        size = max(_PAIRS_AT_ONCE // yaw.shape[2] ** 2, 1)
        parts = []
        for start in range(0, len(wind), size):
            rows = np.arange(start, min(start + size, len(wind)))
            parts.append(self._run(wind.take(rows), yaw[rows], induction[rows], _NO_POINTS))
        _, kilowatts, thrust = np.concatenate(parts, axis=1)
        return 1000 * kilowatts * power_fraction(induction), thrust

    def speed_at(self, wind: Wind, yaw: Floats, induction: Floats, points: Floats) -> Floats:
        groups = np.array_split(points, len(points) // _POINTS_AT_ONCE + 1)
        speeds = [
            self._run(wind, yaw, induction, group)[0, ..., yaw.shape[2] :] for group in groups
        ]
        return np.concatenate(speeds, axis=-1)

    def _run(self, wind: Wind, yaw: Floats, induction: Floats, bare: Floats) -> Floats:
        geometry = self._turn(wind.direction, bare) if len(bare) else self._frames(wind.direction)
        frame = np.searchsorted(geometry[0], wind.direction)
        rotors, points, vortices, profiles = geometry[1:]
        results = np.zeros((3, *yaw.shape[:2], rotors.shape[1]))
        batch = Batch(
            rotors,
            points,
            vortices,
            profiles,
            self._curves,
            self._thrust_weights,
            self._mean_shear,
            frame,
            wind.speed,
            wind.turbulence,
            np.ascontiguousarray(yaw),
            np.stack(self.derating.thrust_fractions(induction), axis=-1).copy(),
            self.derating.largest_thrust,
            results,
        )
        model, pairs = MODELS[self._name], yaw.size * rotors.shape[1]
        spread(
            model.solve, yaw.shape[0] * yaw.shape[1], model.effort * pairs, batch, *self._parameters
        )
        return results

    def _frames(self, directions: Floats) -> Geometry:
        """The last geometry serves again for any of its directions."""

        def holds(last: Geometry) -> bool:
            return bool(
                (last[0].take(last[0].searchsorted(directions), mode="clip") == directions).all()
            )

        return self._geometry.get_if(holds, lambda: self._turn(directions, _NO_POINTS))

    def _turn(self, directions: Floats, bare: Floats) -> Geometry:
        distinct = np.unique(directions)
        rotors, points = turn_farm(self._shape, distinct, bare)
        size = len(self._shape.rotors) if self._sheds else 0
        vortices = np.zeros((len(distinct), size, 2 + 2 * points.shape[2], size))
        if self._sheds:
            geometry = (rotors, points, self._shape.shear, self._mean_shear, vortices)
            spread(fill_vortices, len(distinct) * size, 4 * len(distinct) * size**2, *geometry)
        fill = MODELS[self._name].fill_profiles
        profiles = np.empty(
            (len(distinct), len(self._shape.rotors) if fill else 0, rotors.shape[1], 3)
        )
        if fill:
            fill(self._parameters[0], rotors, profiles)
        return distinct, rotors, points, vortices, profiles


def _rotors(turbines: list[Any], air_density: float) -> Records:
    rotors = np.zeros(len(turbines), ROTOR)
    for curve, (rotor, turbine) in enumerate(zip(rotors, turbines, strict=True)):
        table = turbine.power_thrust_table
        rotor["curve"] = curve
        rotor["hub"] = turbine.hub_height
        rotor["diameter"] = turbine.rotor_diameter
        rotor["tip_speed_ratio"] = turbine.TSR
        rotor["tilt"] = np.radians(table["ref_tilt"])
        rotor["yaw_exponent"] = table["cosine_loss_exponent_yaw"] / 3
        rotor["density_factor"] = (air_density / table["ref_air_density"]) ** (1 / 3)
    return rotors


def _curves(turbines: list[Any]) -> Floats:
    """The turbines' tables, sorted by speed and padded to one length with their last rows."""
    names = ("wind_speed", "power", "thrust_coefficient")
    tables = [np.array([each.power_thrust_table[name] for name in names]) for each in turbines]
    length = max(table.shape[1] for table in tables)
    ordered = (table[:, np.argsort(table[0], kind="stable")] for table in tables)
    whole = (np.vstack([table, nearness_to_rated(table[1])]) for table in ordered)
    padded = [np.pad(table, ((0, 0), (0, length - table.shape[1])), "edge") for table in whole]
    return np.ascontiguousarray(padded, dtype=float)


def _rotor_points(core: Any, diameters: Floats) -> tuple[Floats, Floats, Floats]:
    """The points' sideways and upward offsets, (turbines, points), and their weights for thrust."""
    side = core.grid.grid_resolution
    if core.solver["type"] == "turbine_grid":
        line = np.linspace(-diameters / 4, diameters / 4, side, axis=1) * (side > 1)
        return np.repeat(line, side, axis=1), np.tile(line, side), np.empty(0)
    rule, weights = core.grid.get_cubature_coefficients(side), core.grid.cubature_weights.ravel()
    across, upward = (np.outer(diameters / 2, np.kron(rule["r"], rule[axis])) for axis in "qt")
    return across, upward, weights / weights.sum()
