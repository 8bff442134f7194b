"""The engine that runs FLORIS itself, with many wind conditions and setpoints in each call."""

import copy
import tempfile
import weakref
from pathlib import Path
from typing import Any

import numpy as np
from floris import FlorisModel

from windzfo.core.arrays import Floats
from windzfo.errors import InputError
from windzfo.farm.controls import NORMAL
from windzfo.farm.derating import Derating
from windzfo.farm.layout import Farm, Turbine
from windzfo.farm.memo import Memo
from windzfo.farm.wind import Wind, nearest_condition

from .callers import name_callers_quickly
from .induction import WITH_INDUCTION, with_induction

# The limit on rows × turbines² in one call, which bounds the memory. A row is one wind condition
# with one set of setpoints. FLORIS holds some forty arrays of rows × turbines × 9, and its `cc`
# model one of rows × turbines² × 9.
_PAIRS_AT_ONCE = 2_000_000
# The most rows in one call, however small the farm.
_MOST_ROWS = 1000
_QUIET = {
    "console": {"enable": True, "level": "ERROR"},
    "file": {"enable": False, "level": "ERROR"},
}


name_callers_quickly()


class RealEngine:
    """The engine that runs FLORIS itself, with the model of a FLORIS input on a given farm.

    The input `config` must state its reference height in metres, and not as FLORIS's −1.
    """

    def __init__(self, config: dict[str, Any], farm: Farm, derating: Derating) -> None:
        self._config, self._positions, self._derating = config, farm.layout.positions, derating
        self._kinds: list[Turbine] = []
        types = []
        for turbine in farm.turbines:
            if turbine not in self._kinds:
                self._kinds.append(turbine)
            types.append(self._kinds.index(turbine))
        self.types = np.array(types)
        self.operation_models = [
            kind.definition.get("operation_model", "cosine-loss") for kind in self._kinds
        ]
        self._takes_induction = np.isin(self.operation_models, list(WITH_INDUCTION))[self.types]
        self.rows_at_once = min(max(_PAIRS_AT_ONCE // len(types) ** 2, 2), _MOST_ROWS)
        self._model: Memo[Any] = Memo()

    def sample_core(self, wind: Wind) -> Any:
        """Return FLORIS's `Core` after a trial run with one turbine of each type. The run exercises
        every setting of the input, so a bad setting fails here."""
        types = np.arange(len(self._kinds))
        positions = self._positions[0] + 1000.0 * types[:, None]
        model = self._build(wind, positions, types.tolist())
        takes = np.isin(self.operation_models, list(WITH_INDUCTION))
        carried = np.where(takes, NORMAL["induction"], model.core.farm.power_setpoints)
        model.set_operation(power_setpoints=carried)
        with np.errstate(all="ignore"):
            model.run()
            model.get_turbine_powers()
        return model.core

    def solve(self, wind: Wind, yaw: Floats, induction: Floats) -> tuple[Floats, Floats]:
        """Return the power in watts and the thrust coefficient, each (conditions, probes,
        turbines)."""
        turbines = yaw.shape[2]
        condition = np.repeat(np.arange(len(wind)), yaw.shape[1])
        angles, inductions = yaw.reshape(-1, turbines), induction.reshape(-1, turbines)
        parts = []
        for start in range(0, len(condition), self.rows_at_once):
            rows = slice(start, start + self.rows_at_once)
            model = self._operated(wind.take(condition[rows]), angles[rows], inductions[rows])
            with np.errstate(all="ignore"):
                model.run()
                parts.append([model.get_turbine_powers(), model.get_turbine_thrust_coefficients()])
        power, thrust = np.concatenate(parts, axis=1).reshape(2, *yaw.shape)
        return power, thrust

    def speed_at(self, wind: Wind, yaw: Floats, induction: Floats, points: Floats) -> Floats | None:
        """Return the wind speed (1, probes, points) at the mean hub height in the first condition,
        or None for `turbopark`, whose flow FLORIS cannot sample. `points` is (points, 2)."""
        if self._config["wake"]["model_strings"]["velocity_model"].lower() == "turbopark":
            return None
        model = self._operated(
            wind.take(np.zeros(yaw.shape[1], dtype=np.int64)), yaw[0], induction[0]
        )
        height = np.full(len(points), model.core.farm.hub_heights.mean())
        with np.errstate(all="ignore"):
            return np.asarray(model.sample_flow_at_points(*points.T, height))[None]

    def _operated(self, wind: Wind, yaw: Floats, induction: Floats) -> Any:
        """Return a `FlorisModel` in this wind with these setpoints (rows, turbines), ready to
        run."""
        if (induction[:, ~self._takes_induction] != NORMAL["induction"]).any():
            raise InputError(
                "A turbine cannot be stopped under its operation model. Use cosine-loss, or "
                "leave the turbine out of the layout."
            )
        key = np.concatenate([wind.direction, wind.speed, wind.turbulence])
        model = self._model.get(
            key, lambda: self._build(wind, self._positions, self.types.tolist())
        )
        carried = np.where(self._takes_induction, induction, model.core.farm.power_setpoints)
        model.set_operation(yaw_angles=yaw.copy(), power_setpoints=carried)
        return model

    def _build(self, wind: Wind, positions: Floats, types: list[int]) -> Any:
        """Return a new `FlorisModel` in this wind, with a turbine of the numbered type at each
        position."""
        config, definitions = copy.deepcopy(
            (self._config, [dict(kind.definition) for kind in self._kinds])
        )
        for number, (definition, model) in enumerate(
            zip(definitions, self.operation_models, strict=True)
        ):
            definition["turbine_type"] = f"type {number}"
            definition["operation_model"] = with_induction(model, self._derating)
        config["logging"] = _QUIET
        config["farm"] = {
            "layout_x": positions[:, 0],
            "layout_y": positions[:, 1],
            "turbine_type": [definitions[kind] for kind in types]
            if len(definitions) > 1
            else definitions,
        }
        _set_wind(config["flow_field"], wind)
        if all(kind.table_file is None for kind in self._kinds):
            return FlorisModel(config)
        # FLORIS takes these tables only by path, and reads them again at each change of setpoints.
        folder = tempfile.TemporaryDirectory()
        for number, (definition, kind) in enumerate(zip(definitions, self._kinds, strict=True)):
            if kind.table_file is not None:
                path = Path(folder.name, f"{number}.csv")
                path.write_bytes(kind.table_file)
                definition["power_thrust_table"]["power_thrust_data_file"] = str(path)
        built = FlorisModel(config)
        weakref.finalize(built, folder.cleanup)
        return built


def _set_wind(flow: dict[str, Any], wind: Wind) -> None:
    """Replace the wind conditions in an input's `flow_field`, in place.

    Each new condition takes its heterogeneous inflow and its sea state from the nearest of the
    input's own conditions.
    """
    directions = np.array(flow["wind_directions"], dtype=float)
    if len(directions):
        nearest = nearest_condition(wind, directions, np.array(flow["wind_speeds"], dtype=float))
        if inflow := flow.get("heterogeneous_inflow_config"):
            inflow["speed_multipliers"] = np.array(inflow["speed_multipliers"])[nearest]
        for name, value in (flow.get("multidim_conditions") or {}).items():
            if np.ndim(value):
                flow["multidim_conditions"][name] = np.array(value)[nearest]
    flow["wind_directions"], flow["wind_speeds"] = wind.direction, wind.speed
    flow["turbulence_intensities"] = wind.turbulence
