"""A PyWake plant for windzfo: a Gaussian wake with Jiménez's deflection."""

import numpy as np
from py_wake.deficit_models.gaussian import BastankhahGaussianDeficit
from py_wake.deflection_models import JimenezWakeDeflection
from py_wake.site import UniformSite
from py_wake.superposition_models import SquaredSum
from py_wake.wind_farm_models import PropagateDownwind
from py_wake.wind_turbines import WindTurbine
from py_wake.wind_turbines.power_ct_functions import PowerCtFunctionList, PowerCtTabular
from pydantic import Field

import windzfo


class PyWakeSettings(windzfo.PlantSettings):
    """PyWake's Bastankhah Gaussian wake with Jiménez deflection. Yaw only."""

    wake_expansion: float = Field(0.0324555, gt=0, description="k, the wake's growth.")

    def build(self, site: windzfo.Site) -> windzfo.Plant:
        return PyWakePlant(site, self.wake_expansion)


class PyWakePlant(windzfo.WindPlant):
    def __init__(self, site: windzfo.Site, wake_expansion: float) -> None:
        super().__init__(site)
        self.controls.refuse("induction", "the pywake plant acts on yaw alone")
        turbine, *others = self.farm.turbines
        table = turbine.definition["power_thrust_table"]
        if any(other != turbine for other in others) or "wind_speed" not in table:
            raise windzfo.InputError("The pywake plant takes one turbine type with a plain table.")
        self._turbine, self._expansion = turbine, wake_expansion

    def power(self, wind: windzfo.Wind, yaw: np.ndarray, induction: np.ndarray) -> np.ndarray:
        _, probes, turbines = yaw.shape
        flow = self._model()(
            self.farm.layout.x,
            self.farm.layout.y,
            wd=np.repeat(wind.direction, probes),
            ws=np.repeat(wind.speed, probes),
            TI=np.repeat(wind.turbulence, probes),
            yaw=yaw.reshape(-1, turbines).T,
            tilt=0,
            operating=(induction > 0).reshape(-1, turbines).T.astype(int),
            time=True,
        )
        return flow.Power.values.T.reshape(yaw.shape)

    def _model(self) -> PropagateDownwind:
        """Built for each call, which is cheap and keeps the plant easy to send to workers."""
        definition = self._turbine.definition
        table = definition["power_thrust_table"]
        thrust = np.minimum(table["thrust_coefficient"], 0.999)
        running = PowerCtTabular(table["wind_speed"], table["power"], "kW", thrust)
        stopped = PowerCtTabular([0, 100], [0, 0], "kW", [0, 0])
        curves = PowerCtFunctionList("operating", [stopped, running], default_value=1)
        return PropagateDownwind(
            UniformSite(),
            WindTurbine("turbine", self._turbine.diameter, definition["hub_height"], curves),
            BastankhahGaussianDeficit(k=self._expansion),
            superpositionModel=SquaredSum(),
            deflectionModel=JimenezWakeDeflection(),
        )
