"""Axial induction for FLORIS, which has no such input.

Operation models are added to FLORIS's table of them, with `a` carried in `power_setpoints`. That
table is not public API: this file is its only user, and pyproject.toml bounds FLORIS's version.
"""

from typing import Any

import numpy as np
from floris.core.rotor_velocity import average_velocity, compute_tilt_angles_for_floating_turbines
from floris.core.turbine.turbine import TURBINE_MODEL_MAP

from windzfo.core.arrays import Floats
from windzfo.farm.controls import power_fraction, thrust_fraction

_MODELS = TURBINE_MODEL_MAP["operation_model"]

# FLORIS's models that reduce to one of two when no power setpoint is given.
WITH_INDUCTION = {
    "cosine-loss": "windzfo-cosine-loss",
    "mixed": "windzfo-cosine-loss",
    "simple": "windzfo-simple",
    "simple-derating": "windzfo-simple",
}


class _IdealRotorScaling:
    """One of FLORIS's models with its tables scaled as an ideal rotor's would be."""

    def __init__(self, base: str) -> None:
        self._base = base

    def power(self, **inputs: Any) -> Floats:
        normal: Floats = _MODELS[self._base].power(**inputs)
        return normal * power_fraction(inputs["power_setpoints"])

    def thrust_coefficient(self, **inputs: Any) -> Floats:
        return self._thrust(inputs)[0]

    def axial_induction(self, **inputs: Any) -> Floats:
        thrust, misalignment = self._thrust(inputs)
        return np.asarray((1 - np.sqrt(1 - thrust * misalignment)) / (2 * misalignment))

    def _thrust(self, inputs: dict[str, Any]) -> tuple[Floats, Floats]:
        """The thrust coefficient, and the misalignment loss without a floating turbine's tilt."""
        table = inputs["power_thrust_table"]
        speed = average_velocity(
            inputs["velocities"],
            method=inputs["average_method"],
            cubature_weights=inputs["cubature_weights"],
        )
        curve = np.array([table["wind_speed"], table["thrust_coefficient"]], dtype=float)
        speeds, thrusts = curve[:, np.argsort(curve[0], kind="stable")]
        tabled = np.interp(speed, speeds, thrusts, left=0, right=0)
        aligned = np.clip(tabled * thrust_fraction(inputs["power_setpoints"]), 0.0001, 0.9999)
        if self._base == "simple":
            return aligned, np.ones_like(aligned)
        tilt = inputs["tilt_angles"]
        floating = compute_tilt_angles_for_floating_turbines(tilt, inputs["tilt_interp"], speed)
        floating = np.where(inputs["correct_cp_ct_for_tilt"], floating, tilt)
        yawing = np.cos(np.radians(inputs["yaw_angles"])) / np.cos(np.radians(table["ref_tilt"]))
        return aligned * yawing * np.cos(np.radians(floating)), yawing * np.cos(np.radians(tilt))


def register() -> None:
    """Add the models to this process's FLORIS."""
    for base in ("cosine-loss", "simple"):
        _MODELS[WITH_INDUCTION[base]] = _IdealRotorScaling(base)
