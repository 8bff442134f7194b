"""Wake steering and induction control for wind farms: look-up tables, and closed loop.

The names in `__all__` are the public interface. Each loads on first use, so that importing this
package costs nothing.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from .moved import MovedModules
from .registration import register_environment

if TYPE_CHECKING:
    from . import plots, testing, theory
    from .api import (
        build_controller,
        build_plant,
        build_supervisor,
        calibrate,
        compare,
        load,
        make_env,
        run,
        score,
        uplift,
        write_report,
    )
    from .control.farm_controller import FarmController, Period
    from .control.policy import Policy
    from .control.supervisor import Supervisor
    from .controller import Controller, Setup
    from .core.network import Network
    from .core.sets import Ball, Box, Simplex, Unconstrained
    from .core.space import ActionSpace
    from .errors import InputError
    from .exports.tables import export
    from .farm.plants import WindPlant
    from .farm.site import Site
    from .farm.wind import Wind
    from .files.settings import InputFile
    from .plant import FunctionPlant, Plant, Problem
    from .plugins import ControllerSettings, PlantSettings
    from .results.analysis import Uplift
    from .results.calibration import Calibration
    from .results.comparison import Comparison
    from .results.result import Result
    from .store.checkpoint import load_state, save_state
    from .study.schema.study import Study

__all__ = [
    "ActionSpace",
    "Ball",
    "Box",
    "Calibration",
    "Comparison",
    "Controller",
    "ControllerSettings",
    "FarmController",
    "FunctionPlant",
    "InputError",
    "InputFile",
    "Network",
    "Period",
    "Plant",
    "PlantSettings",
    "Policy",
    "Problem",
    "Result",
    "Setup",
    "Simplex",
    "Site",
    "Study",
    "Supervisor",
    "Unconstrained",
    "Uplift",
    "Wind",
    "WindPlant",
    "build_controller",
    "build_plant",
    "build_supervisor",
    "calibrate",
    "compare",
    "export",
    "load",
    "load_state",
    "make_env",
    "plots",
    "run",
    "save_state",
    "score",
    "testing",
    "theory",
    "uplift",
    "write_report",
]

_SUBMODULES = ("plots", "testing", "theory")
_HOMES = {
    "api": "build_controller build_plant build_supervisor calibrate compare load run score "
    "make_env uplift write_report",
    "controller": "Controller Setup",
    "core.network": "Network",
    "core.sets": "Ball Box Simplex Unconstrained",
    "core.space": "ActionSpace",
    "errors": "InputError",
    "farm.plants": "WindPlant",
    "farm.site": "Site",
    "farm.wind": "Wind",
    "store.checkpoint": "load_state save_state",
    "files.settings": "InputFile",
    "control.farm_controller": "FarmController Period",
    "control.policy": "Policy",
    "control.supervisor": "Supervisor",
    "plant": "FunctionPlant Plant Problem",
    "plugins": "ControllerSettings PlantSettings",
    "results.analysis": "Uplift",
    "results.calibration": "Calibration",
    "results.comparison": "Comparison",
    "exports.tables": "export",
    "results.result": "Result",
    "study.schema": "Study",
}

if not TYPE_CHECKING:
    sys.meta_path.append(MovedModules())
    if sys.modules.get("gymnasium"):
        register_environment()

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("windzfo")
        if name in _SUBMODULES:
            return import_module(f".{name}", __name__)
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(import_module(f".{home}", __name__), name)
        raise AttributeError(f"module 'windzfo' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return list(__all__)
