"""Which of a FLORIS model's parameters a calibration moves, and the input file that results."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from floris import FlorisModel

from windzfo.core.arrays import Floats
from windzfo.errors import InputError
from windzfo.farm.adjustable import DEFLECTION, Factors
from windzfo.farm.controls import ControlWishes
from windzfo.farm.layout import Farm
from windzfo.farm.site import Site
from windzfo.farm.wind import DEFAULT_TURBULENCE, Wind
from windzfo.files.objects import as_document
from windzfo.files.source import note

from .inputs import read_input
from .plant import FlorisPlant
from .presets import preset

# The parameters that a calibration scales, by the part of the wake model and by FLORIS's name for
# the model of that part. Each entry has the calibrated quantity, FLORIS's parameter, and the power
# to which the quantity's factor is raised. The Gaussian deflection model has its own `ka` and `kb`,
# which are scaled too so that they stay in step with the growth of the wake that it bends.
_SCALED_PARAMETERS = {
    "velocity": {
        "gauss": [("wake_growth", "ka", 1), ("wake_growth", "kb", 1)],
        "cc": [("wake_growth", "a_s", 1), ("wake_growth", "b_s", 1)],
        "jensen": [("wake_growth", "we", 1)],
        "empirical_gauss": [
            ("wake_growth", "wake_expansion_rates", 1),
            ("added_mixing", "mixing_gain_velocity", 1),
        ],
        "turbopark": [("wake_growth", "A", 1)],
        "turboparkgauss": [("wake_growth", "A", 1)],
    },
    "turbulence": {"crespo_hernandez": [("added_turbulence", "constant", 1)]},
    "deflection": {
        "gauss": [("wake_growth", "ka", 1), ("wake_growth", "kb", 1), (DEFLECTION, "dm", 1)],
        "jimenez": [(DEFLECTION, "kd", -1)],
        "empirical_gauss": [(DEFLECTION, "horizontal_deflection_gain_D", 1)],
    },
}
# The wind speed in m/s that is written into an input file, which must state some speed.
_USUAL_SPEED = 8.0


class AdjustableFloris:
    """A FLORIS model whose wake parameters a calibration can scale.

    The model is that of the input file at `path`, or else the named `wake_model`. The methods are
    described in `windzfo.farm.adjustable.Adjustable`.
    """

    def __init__(self, site: Site, wake_model: str, path: Path | None, engine: str) -> None:
        config, filled = read_input(path, site) if path else (preset(wake_model), site)
        flow = config["flow_field"]
        if flow.pop("heterogeneous_inflow_config", None):
            note("The input's heterogeneous inflow is replaced by the speed-ups that are fitted.")
        stated = flow["turbulence_intensities"]
        usual = float(np.median(stated)) if len(stated) else DEFAULT_TURBULENCE
        self.turbulence = usual if site.turbulence is None else site.turbulence
        self.farm, self._config, self._engine = filled.need_farm(), config, engine
        if any("power" not in each.definition["power_thrust_table"] for each in self.farm.turbines):
            raise InputError("a turbine with a table for each sea state cannot be calibrated.")
        wind = Wind.grid([270], [_USUAL_SPEED], self.turbulence)
        self._site = replace(filled, wind=wind, controls=ControlWishes(), direction_std=0.0)
        # Building a plant here reports a model that FLORIS cannot run before the fitting starts.
        self.plant({}, self.farm)

    @property
    def quantities(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(quantity for *_, quantity, _, _ in self._scaled_parameters()))

    def plant(self, factors: Factors, farm: Farm) -> FlorisPlant:
        path = as_document("model", self._input(factors, farm, np.array([270.0]), self.turbulence))
        site = replace(self._site, turbines=farm.turbines, wind_height=farm.wind_height)
        return FlorisPlant(site, "", path, self._engine)

    def values(self, factors: Factors) -> dict[str, Any]:
        wake = self._wake(factors)
        return {
            key: wake[section][name][key]
            for section, name, quantity, key, _ in reversed(list(self._scaled_parameters()))
            if quantity in factors
        }

    def document(
        self, factors: Factors, farm: Farm, directions: Floats, speed_ups: Floats, turbulence: float
    ) -> dict[str, Any]:
        config = self._input(factors, farm, directions, turbulence)
        config["flow_field"]["heterogeneous_inflow_config"] = {
            "x": farm.layout.x.tolist(),
            "y": farm.layout.y.tolist(),
            "interp_method": "nearest",
            "speed_multipliers": speed_ups.round(4).tolist(),
        }
        return config

    def _input(
        self, factors: Factors, farm: Farm, directions: Floats, turbulence: float
    ) -> dict[str, Any]:
        """Return a FLORIS v4 input with the scaled wake parameters, this farm, and one wind
        condition for each direction."""
        kinds = {id(each): dict(each.definition) for each in farm.turbines}
        if len({each.get("turbine_type") for each in kinds.values()}) < len(kinds):
            for number, each in enumerate(kinds.values(), 1):
                each["turbine_type"] = f"{each.get('turbine_type', 'type')} {number}"
        types = [kinds[id(each)] for each in farm.turbines]
        flow = self._config["flow_field"] | {
            "wind_directions": directions.tolist(),
            "wind_speeds": [_USUAL_SPEED] * len(directions),
            "turbulence_intensities": [round(turbulence, 4)] * len(directions),
        }
        if flow["reference_wind_height"] != -1 or len(kinds) > 1 or self._site.wind_height:
            flow["reference_wind_height"] = farm.wind_height
        layout = {"layout_x": farm.layout.x.tolist(), "layout_y": farm.layout.y.tolist()}
        return self._config | {
            "floris_version": "v4",
            "farm": layout | {"turbine_type": types if len(kinds) > 1 else types[:1]},
            "flow_field": flow,
            "wake": self._wake(factors),
        }

    def _wake(self, factors: Factors) -> dict[str, Any]:
        """Return the input's `wake` section with its parameters scaled, to five significant
        digits."""
        wake: dict[str, Any] = copy.deepcopy(self._config["wake"])
        defaults = FlorisModel.get_defaults()["wake"]
        for section, name, quantity, key, power in self._scaled_parameters():
            own = wake[section][name] = defaults[section][name] | (wake[section].get(name) or {})
            scaled = np.multiply(own[key], factors.get(quantity, 1.0) ** power)
            own[key] = np.vectorize(lambda value: float(f"{value:.5g}"))(scaled).tolist()
        return wake

    def _scaled_parameters(self) -> Iterator[tuple[str, str, str, str, int]]:
        """Yield the input's section, the model's name, the quantity, the parameter and the factor's
        power, for each parameter of this wake model that a calibration scales."""
        names = {
            part: str(self._config["wake"]["model_strings"][f"{part}_model"]).lower()
            for part in _SCALED_PARAMETERS
        }
        for part, name in names.items():
            # Jensen's wake does not feel the turbulence.
            if part != "turbulence" or names["velocity"] != "jensen":
                for moved in _SCALED_PARAMETERS[part].get(name, ()):
                    yield f"wake_{part}_parameters", name, *moved
