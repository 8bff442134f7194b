"""The wind speed at each rotor, according to a wake model."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...farm.adjustable import Adjustable, Factors
from ...farm.controls import NORMAL
from ...farm.layout import YAW_EXPONENT, Farm, Turbine, yaw_exponent
from ...farm.wind import Wind

YAW_LOSS = "yaw_loss"


class Rotors:
    """A wake model that gives the wind speed at each rotor.

    Its turbines keep their thrust, but make a kilowatt for each m/s. So their power tells the wind
    at every speed, and the true power curve can be read at that wind times a speed-up.
    """

    def __init__(self, model: Adjustable, factors: Factors) -> None:
        farm = with_yaw_loss(model.farm, factors)
        kinds = {id(each): _as_anemometer(each) for each in farm.turbines}
        turbines = tuple(kinds[id(each)] for each in farm.turbines)
        self._plant = model.plant(factors, replace(farm, turbines=turbines))

    def at(self, wind: Wind, yaw: Floats | None = None) -> Floats:
        """Return the wind speed at each rotor in m/s: (conditions, turbines)."""
        yaw = np.zeros((len(wind), len(self._plant.agents))) if yaw is None else yaw
        induction = np.full_like(yaw, NORMAL["induction"])
        speeds = self._plant.power(wind, yaw[:, None], induction[:, None])[:, 0] / 1e3
        return np.asarray(np.fmax(speeds, 0.05 * wind.speed[:, None]))

    def round_the_circle(self, classes: Wind) -> Floats:
        """Return the rotors' wind speeds for each whole degree: (360, classes, turbines)."""
        wind = classes.take(np.tile(np.arange(len(classes)), 360))
        wind = replace(wind, direction=np.repeat(np.arange(360.0), len(classes)))
        return self.at(wind).reshape(360, len(classes), -1)

    def unwaked(self) -> Floats:
        """Return each unwaked rotor's wind over that at the hub, which shear and air density
        set."""
        return np.asarray(
            self._plant.unwaked_power(self._plant.wind)[0] / 1e3 / self._plant.wind.speed
        )


def with_yaw_loss(farm: Farm, factors: Factors) -> Farm:
    """Return the farm with each turbine's yaw-loss exponent multiplied by its fitted factor."""
    if YAW_LOSS not in factors:
        return farm
    kinds = {
        id(each): _with_table(
            each, {YAW_EXPONENT: round(yaw_exponent(each) * factors[YAW_LOSS], 3)}
        )
        for each in farm.turbines
    }
    return replace(farm, turbines=tuple(kinds[id(each)] for each in farm.turbines))


def _as_anemometer(turbine: Turbine) -> Turbine:
    """Return the turbine with a power curve whose kilowatts equal the wind speed in m/s."""
    table = turbine.definition["power_thrust_table"]
    rows = sorted(zip(table["wind_speed"], table["thrust_coefficient"], strict=True))
    below = [(0.0, 0.0), (rows[0][0] - 1e-6, 0.0)] if rows[0][0] > 0 else []
    speeds, thrusts = (list(map(float, each)) for each in zip(*below, *rows, strict=True))
    return _with_table(
        turbine, {"wind_speed": speeds, "power": speeds, "thrust_coefficient": thrusts}
    )


def _with_table(turbine: Turbine, keys: dict[str, object]) -> Turbine:
    table = turbine.definition["power_thrust_table"] | keys
    return replace(turbine, definition={**turbine.definition, "power_thrust_table": table})
