"""The six named wake models, as changes to FLORIS's defaults. They equal FLORIS's examples."""

import copy
from functools import cache
from typing import Any

from floris import FlorisModel

from .inputs import USUAL_SHEAR

# FLORIS's switches for the three effects of a yawed rotor's vortices.
_CURL = ("enable_secondary_steering", "enable_transverse_velocities", "enable_yaw_added_recovery")

# Each named model's velocity, deflection, turbulence and wake combination models.
_MODELS = {
    "gch": ("gauss", "gauss", "crespo_hernandez", "sosfs"),
    "jensen": ("jensen", "jimenez", "crespo_hernandez", "sosfs"),
    "cc": ("cc", "gauss", "crespo_hernandez", "sosfs"),
    "emgauss": ("empirical_gauss", "empirical_gauss", "wake_induced_mixing", "sosfs"),
    "turbopark": ("turbopark", "gauss", "crespo_hernandez", "fls"),
    "turboparkgauss": ("turboparkgauss", "none", "none", "sosfs"),
}
_EFFECTS = {"gch": _CURL, "cc": _CURL, "emgauss": ("enable_yaw_added_recovery",)}
_SOLVERS = {"turbopark": ("turbine_grid", 1), "turboparkgauss": ("turbine_cubature_grid", 4)}
_TURBULENCE = {"cc": {"initial": 0.01, "constant": 0.9, "ai": 0.83, "downstream": -0.25}}


_defaults = cache(FlorisModel.get_defaults)


def preset(name: str) -> dict[str, Any]:
    """Return the FLORIS input of a named wake model. The caller supplies the farm and the wind."""
    config: dict[str, Any] = copy.deepcopy(_defaults())
    config["flow_field"]["wind_shear"] = USUAL_SHEAR
    wake = config["wake"]
    kinds = ("velocity_model", "deflection_model", "turbulence_model", "combination_model")
    wake["model_strings"] = dict(zip(kinds, _MODELS[name], strict=True))
    wake |= {effect: effect in _EFFECTS.get(name, ()) for effect in _CURL}
    wake["wake_turbulence_parameters"]["crespo_hernandez"] |= _TURBULENCE.get(name, {})
    if name in _SOLVERS:
        config["solver"] = dict(zip(("type", "turbine_grid_points"), _SOLVERS[name], strict=True))
    return config
