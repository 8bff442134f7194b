"""Runs the compiled models with the parameters and tables of a loaded FLORIS model."""

import copy
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from windzfo.core.arrays import Bools, Floats, Ints
from windzfo.core.jit import cores, spread
from windzfo.farm.controls import power_fraction
from windzfo.farm.derating import Derating
from windzfo.farm.memo import Memo
from windzfo.farm.wind import Wind

from .batch import COMBINATIONS, CONDITION, NOTE_ROWS, ROTOR, SHARES, Batch, Records, Settings
from .frames import Frames, Shape, rotate_farm
from .models import MODELS, PAIRS_AT_ONCE, Extras
from .normal import NormalSolutions
from .stated import Stated, Table
from .vortices import set_own_swirls

_NO_POINTS = np.empty((0, 2))
# The most points at which one run of a kernel samples the flow.
_POINTS_AT_ONCE = 4000
# The pairs of turbines, summed over frames, in each part of a wind that is too large to keep whole.
_PAIRS_IN_PASSING = 130_000


def obstacle(core: Any) -> str | None:
    """Return in words the first setting of a FLORIS `Core` that the compiled engine lacks, or None
    if it supports them all."""
    wake = core.wake
    names = {key: name.lower() for key, name in wake.model_strings.items()}
    velocity = names["velocity_model"]
    if velocity not in MODELS:
        return f"the velocity model {velocity}"
    model = MODELS[velocity]
    mixes = wake.enable_yaw_added_recovery and velocity != "empirical_gauss"
    curled = wake.enable_secondary_steering or wake.enable_transverse_velocities or mixes
    lacks = {
        f"{names['deflection_model']} deflection with {velocity}": names["deflection_model"]
        != model.deflection,
        f"{names['turbulence_model']} turbulence with {velocity}": names["turbulence_model"]
        not in model.turbulence,
        f"{names['combination_model']} combination": names["combination_model"] not in COMBINATIONS,
        f"{core.solver['type']} with {velocity}": core.solver["type"] not in model.grids,
        f"the curl effects with {velocity}": curled and not model.has_curl,
        "a turbulence grid on each rotor": wake.enable_turbine_turbulence_grid,
        "operation models other than cosine-loss": any(
            not each.operation_model.endswith("cosine-loss") for each in core.farm.turbine_map
        ),
    }
    return next((name for name, lacking in lacks.items() if lacking), None)


class CompiledEngine:
    """The engine that solves a FLORIS model on a farm with compiled kernels.

    `core` is a FLORIS `Core` with one turbine of each type, and `flow` is the `flow_field` of its
    input. `types` gives the number of the turbine type at each of the `positions`.
    """

    def __init__(
        self, core: Any, flow: dict[str, Any], positions: Floats, types: Ints, derating: Derating
    ) -> None:
        self.derating, names = derating, core.wake.model_strings
        self._name, field = names["velocity_model"].lower(), core.flow_field
        model = MODELS[self._name]
        self._parameters = model.parameters(core.wake)
        self._stated = Stated(flow, core.farm.turbine_map)
        rotors = _rotors(core.farm.turbine_map, self._stated.tables[0], field.air_density)[types]
        rotors["index"] = np.arange(len(types))
        across, upward, weights = _rotor_points(core, rotors["diameter"])
        self._grid = np.array(
            [across[0] / rotors[0]["span"], upward[0] / rotors[0]["span"], weights]
        )
        shear, height = float(field.wind_shear), field.reference_wind_height
        if model.has_curl:
            set_own_swirls(rotors, across, upward, shear)
        self._shape = Shape(positions, rotors, across, upward, shear, height, self._stated.inflow)
        veer = np.radians(field.wind_veer) * model.feels_veer
        self._settings = Settings(
            COMBINATIONS.index(model.combination or names["combination_model"].lower()),
            float(np.cos(veer)),
            float(np.sin(veer)),
            np.inf,
            float(np.abs(self._grid[0]).max()),
            int(core.grid.grid_resolution),
        )
        self._last: Memo[tuple[Frames, Extras]] = Memo()

    def solve(self, wind: Wind, yaw: Floats, induction: Floats) -> tuple[Floats, Floats]:
        """Return the power in watts and the thrust coefficient, each (conditions, probes,
        turbines)."""

        def solver(wanted: Bools) -> Floats:
            results = np.empty((*wanted.shape, 2, yaw.shape[2]))
            rows = np.flatnonzero(wanted.any(axis=1))
            for part in self._parts(wind.take(rows)) if len(rows) else ():
                own = rows[part]
                solved = self._run(
                    wind.take(own), yaw[own], induction[own], wanted[own], _NO_POINTS
                )
                results[own] = solved[:, :, 1:]
            return results

        results = self._normal.solve(solver, wind, yaw, induction)
        return results[:, :, 0] * (1000 * power_fraction(_once(induction))), results[:, :, 1]

    def with_derating(self, derating: Derating) -> Self:
        """Return the same engine for turbines that derate in this way."""
        other = copy.copy(self)
        other.derating, other._normal = derating, NormalSolutions()
        return other

    @cached_property
    def _normal(self) -> NormalSolutions:
        # An engine that an earlier release has pickled comes without this attribute.
        return NormalSolutions()

    def speed_at(self, wind: Wind, yaw: Floats, induction: Floats, points: Floats) -> Floats | None:
        """Return the wind speed (conditions, probes, points) at the mean hub height, or None if the
        model gives no flow field. `points` is (points, 2)."""
        if not MODELS[self._name].has_flow:
            return None
        groups = np.array_split(points, len(points) // _POINTS_AT_ONCE + 1)
        run = partial(self._run, wind, yaw, induction, np.ones(yaw.shape[:2], bool))
        return np.concatenate([run(each)[:, :, 0, yaw.shape[2] :] for each in groups], axis=-1)

    def _parts(self, wind: Wind) -> list[Ints]:
        """Return the wind's rows in the groups that are solved together.

        All rows are one group if their frames are small enough to keep for the next call. Otherwise
        a group has a few frames, so that memory is used again instead of being asked of the system.
        """
        rows, pairs = np.arange(len(wind)), len(self._shape.rotors) ** 2
        if len(rows) * pairs <= PAIRS_AT_ONCE:
            return [rows]
        keys = wind.direction + 1j * self._stated.of(wind)[0]
        frame = np.unique(keys, return_inverse=True)[1]
        if (frame.max() + 1) * pairs <= PAIRS_AT_ONCE:
            return [rows]
        part = np.cumsum(np.diff(frame, prepend=frame[0]) != 0) // max(
            _PAIRS_IN_PASSING // pairs, 1
        )
        return np.split(rows, np.flatnonzero(np.diff(part)) + 1)

    def _run(
        self, wind: Wind, yaw: Floats, induction: Floats, wanted: Bools, bare: Floats
    ) -> Floats:
        """Run the model's kernel on the `wanted` cases (conditions, probes), and return
        `Batch.results`. `bare` (points, 2) are the positions at which the wind speed is wanted."""
        maps, tables = self._stated.of(wind)
        keys = wind.direction + 1j * maps
        frames, extras = self._rotate(keys, bare) if len(bare) else self._frames(keys)
        conditions = np.empty(len(wind), CONDITION)
        conditions["frame"] = frame = np.searchsorted(frames.keys, keys)
        conditions["speed"], conditions["turbulence"] = wind.speed, wind.turbulence
        conditions["inflow"], conditions["tables"] = wind.speed * frames.mean_free[frame], tables
        setpoints = np.empty((*yaw.shape, 3))
        setpoints[..., 0] = np.radians(yaw)
        setpoints[..., 1], setpoints[..., 2] = self.derating.thrust_fractions(_once(induction))
        cases, (points, padded) = np.flatnonzero(wanted), frames.points.shape[2:]
        # Cases of one frame follow each other, so that its geometry stays in the processor's cache.
        cases = cases[np.argsort(frame[cases // yaw.shape[1]], kind="stable")]
        threads, model = max(min(cores(), len(cases)), 1), MODELS[self._name]
        batch = Batch(
            self._settings._replace(largest_thrust=self.derating.largest_thrust),
            cases,
            conditions,
            frames.rotors,
            frames.points,
            self._stated.curves,
            self._grid,
            setpoints,
            np.zeros((*yaw.shape[:2], 3, frames.places)),
            np.empty((threads, SHARES + 1, max(points, NOTE_ROWS), padded)),
        )
        cost = model.effort * len(cases) * yaw.shape[2] * padded
        spread(model.solve, len(cases), cost, batch, *self._parameters, *extras(threads))
        return batch.results

    def _frames(self, keys: NDArray[np.complex128]) -> tuple[Frames, Extras]:
        """Return frames that cover these keys, and the kernel's extra arguments for them. The last
        call's frames are used again if they hold every key."""

        def holds(last: tuple[Frames, Extras]) -> bool:
            known = last[0].keys
            return bool((known.take(known.searchsorted(keys), mode="clip") == keys).all())

        return self._last.get_if(holds, lambda: self._rotate(keys, _NO_POINTS))

    def _rotate(self, keys: NDArray[np.complex128], bare: Floats) -> tuple[Frames, Extras]:
        frames = rotate_farm(self._shape, np.unique(keys), bare)
        return frames, MODELS[self._name].prepare(self._parameters, frames, len(self._shape.rotors))


def _once(values: Floats) -> Floats:
    """Return one value alone if all are equal, as the inductions of a study of yaw are."""
    first = values.flat[:1]
    return first if values.size and (values == first).all() else values


def _rotors(turbines: list[Any], tables: list[Table], air_density: float) -> Records:
    """Return a `ROTOR` record for each of FLORIS's turbine types, without a position."""
    rotors = np.zeros(len(turbines), ROTOR)
    for curve, (rotor, turbine, table) in enumerate(zip(rotors, turbines, tables, strict=True)):
        rotor["curve"] = curve
        rotor["hub"] = turbine.hub_height
        rotor["diameter"] = rotor["span"] = turbine.rotor_diameter
        rotor["tip_speed_ratio"] = turbine.TSR
        rotor["tilt"] = np.radians(table["ref_tilt"])
        rotor["yaw_exponent"] = table["cosine_loss_exponent_yaw"] / 3
        rotor["density_factor"] = (air_density / table["ref_air_density"]) ** (1 / 3)
        if turbine.correct_cp_ct_for_tilt:
            rotor["tilt_curve"] = len(turbines) + curve
            rotor["tilt_exponent"] = table["cosine_loss_exponent_tilt"] / 3
    return rotors


def _rotor_points(core: Any, diameters: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the rotor points' sideways and upward offsets in metres, each (turbines, points), and
    their weights in the wind speed for thrust. The weights are 0 except on a cubature grid."""
    side = core.grid.grid_resolution
    if core.solver["type"] == "turbine_grid":
        line = np.linspace(-diameters / 4, diameters / 4, side, axis=1) * (side > 1)
        return np.repeat(line, side, axis=1), np.tile(line, side), np.zeros(side**2)
    rule, weights = core.grid.get_cubature_coefficients(side), core.grid.cubature_weights.ravel()
    across, upward = (np.outer(diameters / 2, np.kron(rule["r"], rule[axis])) for axis in "qt")
    return across, upward, weights / weights.sum()
