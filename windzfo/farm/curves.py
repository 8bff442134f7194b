"""The turbines' power and thrust curves: all that is known of them without a model."""

from functools import lru_cache

import numpy as np

from ..core.arrays import Bools, Floats, ratio
from .controls import power_fraction
from .layout import Farm, Turbine, yaw_exponent

# The spacing in m/s of the wind speeds, `SPEEDS`, at which the curves are tabled.
STEP = 0.05
SPEEDS = np.arange(0, 40 + STEP / 2, STEP).round(9)
# From this share of rated power on, a turbine's power no longer tells its wind speed.
_NEAR_RATED = 0.98


class Curves:
    """The power and thrust curves of a farm's turbines.

    `powers`, in watts, and `thrusts` are tables of (types, `SPEEDS`). `type` gives each turbine's
    row in them, and `rated` each turbine's rated power in watts.
    """

    def __init__(self, farm: Farm) -> None:
        kinds = {id(turbine): turbine for turbine in farm.turbines}
        self.type = np.array([list(kinds).index(id(turbine)) for turbine in farm.turbines])
        self.powers, self.thrusts = np.swapaxes([_tabled(each) for each in kinds.values()], 0, 1)
        self.rated: Floats = np.maximum(self.powers.max(axis=1), 1.0)[self.type]
        last = len(SPEEDS) - 1 - (self.powers > 0)[:, ::-1].argmax(axis=1)
        self.cut_out: Floats = SPEEDS[last][self.type].round(9)
        """The strongest wind in which each turbine runs."""
        self.yaw_exponents = np.array([yaw_exponent(each) for each in farm.turbines])
        self._by_speed = np.ascontiguousarray(self.powers[self.type].T)

    def power(self, speed: float) -> Floats:
        """Return the watts that each turbine makes without wakes, at the tabled speed nearest to
        this."""
        return np.asarray(self._by_speed[min(round(speed / STEP), len(SPEEDS) - 1)])

    def read(self, table: Floats, speed: Floats) -> Floats:
        """Return a table shaped like `powers`, interpolated at each turbine's own wind speed.
        `speed` and the result are (…, turbines)."""
        place = np.clip(speed / STEP, 0, len(SPEEDS) - 1.001)
        below = place.astype(np.int64)
        flat, start = table.ravel(), below + self.type * len(SPEEDS)
        return np.asarray(flat[start] + (place - below) * (flat[start + 1] - flat[start]))

    def speed_of(self, power: Floats, up_to: float = 0.8) -> Floats:
        """Return the wind speed at which each turbine makes this power: (…, turbines).

        Above the share `up_to` of rated power, the power is taken to go on rising with the speed's
        cube.
        """
        speeds = np.empty_like(power)
        for own, watts, winds in _rising(self, up_to):
            beyond = np.cbrt(np.maximum(power[..., own] / watts[-1], 1))
            speeds[..., own] = np.interp(power[..., own], watts, winds) * beyond
        return speeds

    def power_at_other_yaw(
        self,
        power: Floats,
        induction: Floats,
        start: Floats,
        end: Floats,
        steeper: Floats | float = 0.0,
    ) -> Floats:
        """Return the power that turbines would make at the yaw `end`, given that they make `power`
        at the yaw `start` in the same wind.

        Yaw is in degrees. `steeper` is added to the cosine exponents at the yaw `end`. The power of
        a turbine whose available power is near rated stays as it is.
        """
        before, after = (np.log(np.cos(np.radians(each.clip(-80, 80)))) for each in (start, end))
        factor = np.exp((after * (self.yaw_exponents + steeper) - before * self.yaw_exponents) / 3)
        available = ratio(power, power_fraction(induction))
        speed = self.speed_of(available, _NEAR_RATED)
        before, after = (self.read(self.powers, speed * each) for each in (1, factor))
        return np.where(
            available < _NEAR_RATED * self.rated, power * ratio(after, before, 1.0), power
        )

    def speed_for(self, share: float) -> Floats:
        """Return the lowest wind speed at which each turbine makes this share of its rated
        power."""
        reached = self.powers >= share * self.powers.max(axis=1, keepdims=True)
        return np.asarray(SPEEDS[reached.argmax(axis=1)][self.type])


@lru_cache(maxsize=8)
def _rising(curves: Curves, up_to: float) -> list[tuple[Bools | slice, Floats, Floats]]:
    """Return, for each turbine type, which turbines are of it, and the powers and speeds of its
    curve up to this share of rated power."""
    found: list[tuple[Bools | slice, Floats, Floats]] = []
    for number, curve in enumerate(curves.powers):
        top = int((curve >= up_to * curve.max()).argmax())
        rising = np.flatnonzero(curve[: top + 1] > 0.005 * curve.max())
        own = curves.type == number if len(curves.powers) > 1 else slice(None)
        found.append((own, np.maximum.accumulate(curve[rising]), SPEEDS[rising]))
    return found


def _tabled(turbine: Turbine) -> tuple[Floats, Floats]:
    """Return a turbine's power in watts and its thrust coefficient at each of `SPEEDS`."""
    table = turbine.definition["power_thrust_table"]
    if "power" not in table:
        # A turbine with a table for each sea state is taken to be an ordinary one of its size.
        running, speed = (SPEEDS >= 3) & (SPEEDS <= 25), np.minimum(SPEEDS, 10.6)
        power = 0.46 * 1.225 / 2 * np.pi * turbine.diameter**2 / 4 * speed**3
        return power * running, 0.8 * (speed / np.maximum(SPEEDS, STEP)) ** 3 * running
    rows = np.array([table[key] for key in ("wind_speed", "power", "thrust_coefficient")], float)
    speeds, kilowatts, thrust = rows[:, np.argsort(rows[0], kind="stable")]
    return 1e3 * np.interp(SPEEDS, speeds, kilowatts, 0, 0), np.interp(SPEEDS, speeds, thrust, 0, 0)
