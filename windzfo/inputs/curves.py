"""A turbine that is described by its curves of power and thrust coefficient against wind speed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..errors import InputError
from ..files.settings import TableOptions
from ..files.source import note, warn
from ..files.tables.headers import POWER, SHARE, SPEED, likeliest_power_unit
from ..files.tables.table import Table

# The standard density of air at sea level, in kg/m³.
AIR_DENSITY = 1.225
_ROLES = ("speed", "power", "thrust_coefficient", "thrust")
_NEWTONS = {"kn": 1e3, "n": 1.0, "mn": 1e6}
_BETZ = 16 / 27
# Cut-out speeds in m/s. Even turbines for light winds run up to the first, so a curve that ends
# below it is incomplete, and is extended to the second.
_LOWEST_CUT_OUT, _USUAL_CUT_OUT = 18.0, 25.0


@dataclass(frozen=True)
class Curve:
    """A turbine's power and thrust coefficient at each wind speed, and its dimensions.

    Speeds are in m/s, lengths in metres, and the air's density in kg/m³.
    """

    name: str
    speed: Floats
    kilowatts: Floats
    thrust: Floats
    """The thrust coefficient at each speed."""
    diameter: float | None
    hub_height: float | None
    air_density: float = AIR_DENSITY
    cut_in: float | None = None
    cut_out: float | None = None
    tip_speed_ratio: float = 8.0

    def definition(self) -> dict[str, Any]:
        """Check the curve, and return it as the content of a FLORIS turbine file."""
        if self.diameter is None or self.hub_height is None:
            raise _needs_sizes("FILE")
        if len(self.speed) < 2 or not self.kilowatts.max() > 0:
            raise InputError("a turbine's curve needs two or more speeds, and some power.")
        if not ((self.thrust >= 0) & (self.thrust < 3)).all() or not 0.5 < self.air_density < 2:
            raise InputError("its thrust coefficients must be 0 to 3, and its air 0.5 to 2 kg/m³.")
        best = _peak_power_coefficient(self.speed, 1e3 * self.kilowatts, self.diameter)
        if not 0.2 < best < 1.05 * _BETZ:
            warn(
                f"{self.name}: a rotor of {self.diameter:g} m would take {best:.0%} of the wind's "
                "power at best. Check the diameter and the unit of power."
            )
        note(
            f"{self.name}: took a yaw loss of cos^1.88, a tilt of 5° and a tip-speed ratio of "
            f"{self.tip_speed_ratio:g}."
        )
        speed, kilowatts, thrust = self._from_cut_in_to_cut_out().tolist()
        table = {
            "wind_speed": speed,
            "power": kilowatts,
            "thrust_coefficient": thrust,
            "ref_air_density": self.air_density,
            "ref_tilt": 5.0,
            "cosine_loss_exponent_yaw": 1.88,
            "cosine_loss_exponent_tilt": 1.88,
        }
        sizes = {"rotor_diameter": self.diameter, "hub_height": self.hub_height}
        return {
            "turbine_type": self.name,
            **sizes,
            "TSR": self.tip_speed_ratio,
            "operation_model": "cosine-loss",
            "power_thrust_table": table,
        }

    def _from_cut_in_to_cut_out(self) -> Floats:
        """Return the curve, cut or extended to run from the cut-in to the cut-out speed.

        The array is (3, points): the speeds, the kilowatts and the thrust coefficients. FLORIS
        gives no power outside these speeds.
        """
        rows = np.array([self.speed, self.kilowatts.clip(0), self.thrust])
        rows = rows[:, np.argsort(self.speed, kind="stable")]
        (last, power, thrust), cut_out = rows[:, -1], self.cut_out
        if cut_out is None and power > 0 and last < _LOWEST_CUT_OUT:
            cut_out = _USUAL_CUT_OUT
            warn(
                f"{self.name}: its curve ends at {last:g} m/s, so its {power:,.0f} kW are held up "
                f"to a cut-out of {cut_out:g} m/s. Give the whole curve if that is wrong."
            )
        if cut_out and cut_out > last and power > 0:
            # At constant power, the thrust coefficient falls about as the power coefficient does.
            beyond = np.append(np.arange(np.floor(last) + 1, cut_out), cut_out)
            rows = np.hstack([rows, [beyond, 0 * beyond + power, thrust * (last / beyond) ** 3]])
        first, last = max(self.cut_in or 0, rows[0, 0]), min(cut_out or np.inf, rows[0, -1])
        if not first < last:
            raise InputError(f"it cuts in at {first:g} m/s, and out at {last:g}.")
        inner = rows[:, (rows[0] >= first) & (rows[0] <= last)]
        ends = [end for end in (first, last) if end not in inner[0]]
        rows = np.hstack([inner, [np.interp(ends, rows[0], each) for each in rows]])
        return np.asarray(rows[:, np.argsort(rows[0], kind="stable")])


def wind_power(speed: Floats, diameter: float) -> Floats:
    """Return the wind's power in watts through a rotor's area, at the standard density of air."""
    return np.asarray(AIR_DENSITY / 2 * np.pi * diameter**2 / 4 * speed**3)


def read_curve(
    path: Path, options: TableOptions, diameter: float | None, hub_height: float | None
) -> Curve:
    """Read a turbine's curve from a table of speed, power, and thrust or its coefficient.

    A power without a unit is read in the unit that gives a peak power coefficient nearest to 0.45.
    """
    table = Table(path, options, _ROLES, most_rows=10_000)
    speed, power = table.need("speed"), table.need("power")
    thrust = (
        table.find("thrust_coefficient") or table.find("thrust") or table.need("thrust_coefficient")
    )
    if diameter is None or hub_height is None:
        raise _needs_sizes(path.name)
    table.load([speed, power, thrust])
    speeds, watts = table.numbers(speed, SPEED), table.numbers(power, POWER)
    if power.unit not in POWER:
        best = _peak_power_coefficient(speeds, watts, diameter)
        unit, factor = likeliest_power_unit(max(best, 1e-30) / 0.45)
        table.note(f"read '{power.text}' as {unit}, which suits the rotor.")
        watts = watts * factor
    force = _NEWTONS.get((thrust.unit or "").lower())
    shares = table.numbers(thrust, None if force else SHARE)
    if force:
        shares = shares * force * speeds / np.maximum(wind_power(speeds, diameter), 1.0)
    return Curve(path.stem, speeds, watts / 1e3, shares, diameter, hub_height)


def _peak_power_coefficient(speed: Floats, watts: Floats, diameter: float) -> float:
    """Return a curve's highest power coefficient at speeds of 5 m/s or more."""
    return float((watts / np.maximum(wind_power(speed, diameter), 1e-9))[speed >= 5].max(initial=0))


def _needs_sizes(name: str) -> InputError:
    return InputError(
        "it does not give both the rotor's diameter and the hub height. Give them in metres: "
        f"`turbine: {{curve: {name}, diameter: 112, hub_height: 94}}`."
    )
