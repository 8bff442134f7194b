"""Axial induction for FLORIS, which has no such input.

Operation models are added to FLORIS's table of them, with `a` carried in `power_setpoints`. That
table is not public API: this file is its only user, and pyproject.toml bounds FLORIS's version.
"""

import hashlib
from typing import Any

import numpy as np
from floris.core.rotor_velocity import average_velocity, compute_tilt_angles_for_floating_turbines
from floris.core.turbine.turbine import TURBINE_MODEL_MAP

from windzfo.core.arrays import Floats
from windzfo.farm.controls import power_fraction
from windzfo.farm.derating import Derating, nearness_to_rated

_MODELS = TURBINE_MODEL_MAP["operation_model"]

# FLORIS's operation models that can be given an induction. Each is mapped to the one of two basic
# models that it reduces to when no power setpoint is given.
WITH_INDUCTION = {
    "cosine-loss": "cosine-loss",
    "mixed": "cosine-loss",
    "simple": "simple",
    "simple-derating": "simple",
}


class _Derated:
    """A FLORIS operation model whose power and thrust are scaled for the turbine's induction."""

    def __init__(self, base: str, derating: Derating) -> None:
        self._base, self._derating = base, derating

    def power(self, **inputs: Any) -> Floats:
        normal: Floats = _MODELS[self._base].power(**inputs)
        return normal * power_fraction(inputs["power_setpoints"])

    def thrust_coefficient(self, **inputs: Any) -> Floats:
        return self._thrust(inputs)[0]

    def axial_induction(self, **inputs: Any) -> Floats:
        thrust, misalignment = self._thrust(inputs)
        return np.asarray((1 - np.sqrt(1 - thrust * misalignment)) / (2 * misalignment))

    def _thrust(self, inputs: dict[str, Any]) -> tuple[Floats, Floats]:
        """Return the thrust coefficient, and the cosine factor for the rotor's yaw and tilt. The
        factor leaves out the extra tilt of a floating turbine."""
        table = inputs["power_thrust_table"]
        speed = average_velocity(
            inputs["velocities"],
            method=inputs["average_method"],
            cubature_weights=inputs["cubature_weights"],
        )
        curve = np.array([table[key] for key in ("wind_speed", "power", "thrust_coefficient")])
        speeds, powers, thrusts = curve[:, np.argsort(curve[0], kind="stable")].astype(float)
        tabled = np.interp(speed, speeds, thrusts, left=0, right=0)
        nearness = np.interp(speed, speeds, nearness_to_rated(powers)).clip(0, 1)
        below, rated = self._derating.thrust_fractions(inputs["power_setpoints"])
        fraction = below + nearness * (rated - below)
        aligned = (np.minimum(tabled, self._derating.largest_thrust) * fraction).clip(1e-4, 0.9999)
        if self._base == "simple":
            return aligned, np.ones_like(aligned)
        tilt = inputs["tilt_angles"]
        floating = compute_tilt_angles_for_floating_turbines(tilt, inputs["tilt_interp"], speed)
        floating = np.where(inputs["correct_cp_ct_for_tilt"], floating, tilt)
        yawing = np.cos(np.radians(inputs["yaw_angles"])) / np.cos(np.radians(table["ref_tilt"]))
        return aligned * yawing * np.cos(np.radians(floating)), yawing * np.cos(np.radians(tilt))


def with_induction(model: str, derating: Derating) -> str:
    """Register a variant of an operation model that takes induction, and return its name.

    The variant is known only to this process's FLORIS. For a model that cannot take induction, the
    model's own name is returned.
    """
    if model not in WITH_INDUCTION:
        return model
    base = WITH_INDUCTION[model]
    name = f"windzfo-{hashlib.sha256(repr(derating).encode()).hexdigest()[:12]}-{base}"
    _MODELS.setdefault(name, _Derated(base, derating))
    return name
