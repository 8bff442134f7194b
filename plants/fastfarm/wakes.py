"""FAST.Farm's wake models: their grids, their constants and the turbulence that they add."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

WakeKind = Literal["polar", "curled"]

# How far from its axis a wake is solved, in rotor diameters.
WAKE_RADIUS = 1.5
# For each model: FAST.Farm's number for it, and the medium grid's width of a ring in diameters.
_MODELS = {"polar": (1, 0.08), "curled": (2, 0.12)}
# FAST.Farm's guidelines for the wakes' time step, in diameters over the wind speed, and for the
# cut-off frequency of their filter, in wind speeds over the diameter.
_STEP, _FILTER = 0.19, 2.56
# Wakes are followed for this multiple of the farm's length, because a shorter wake fades early.
_PAST_THE_FARM = 1.7
# A deep wake travels at this share of the free wind's speed.
SLOWEST_WAKE = 0.5
# FAST.Farm 5.0 keeps this many planes for each diameter of a wake's length: 15 over C_Meander.
_PLANES_A_DIAMETER = 15 / 1.9
_WAKE_KEYS = """C_HWkDfl_O C_HWkDfl_OY C_HWkDfl_x C_HWkDfl_xY C_NearWake k_vAmb k_vShr
Mod_WakeDiam C_WakeDiam Mod_Meander C_Meander"""
_CURL_KEYS = "Swirl k_VortexDecay NumVortices sigma_D FilterInit k_vCurl Mod_Projection"
# FAST.Farm's manual gives the curled wake's eddy viscosity at these three thrust coefficients.
_THRUSTS, _VISCOSITIES = (0.4, 0.7, 0.9), (0.9, 2.0, 3.0)
# The curled wake keeps FAST.Farm's defaults, except for the three constants below. They were chosen
# on yawed pairs in large-eddy simulation (LES) at 8 m/s.
# The factor on that viscosity. Without it the wake is too deep.
_MORE_VISCOUS = 1.35
# The metres that an unyawed wake moves to the left for each metre downwind. In LES it moves right.
_DRIFT = -0.016
# The further deflection for each degree of yaw and metre downwind, at the two turbulence
# intensities of the LES. It is read linearly between them, and held beyond.
_INTENSITIES, _DEFLECTIONS = (0.065, 0.09), (0.0018, 0.001)
# The points of the box of wake-added turbulence, along the wind, across it and upwards.
_BOX = (256, 32, 16)


@dataclass(frozen=True)
class WakeGrid:
    """How finely and how far a case's wakes are solved."""

    kind: WakeKind
    diameter: float
    step: float
    """The seconds between two wake planes."""
    ring: float
    """The metres between two radii."""
    length: int
    """How far a wake is followed, in rotor diameters: FAST.Farm's `NumDFull`. It also bounds the
    number of planes."""

    @classmethod
    def sized(
        cls,
        kind: WakeKind,
        diameter: float,
        span: float,
        speeds: tuple[float, float],
        coarseness: float,
        tick: float,
    ) -> "WakeGrid":
        """Return the grid for a farm `span` metres long, in winds between these two speeds.

        The fastest wind sets the step, which is a multiple of `tick`. In the slowest wind the
        planes then lie closest together, and there must be enough of them to cross the farm.
        """
        step = tick * max(round(coarseness * _STEP * diameter / speeds[1] / tick), 1)
        planes = span / (SLOWEST_WAKE * speeds[0] * step)
        length = max(
            _PAST_THE_FARM * span / diameter,
            planes / _PLANES_A_DIAMETER,
            3,
        )
        ring = round(coarseness * _MODELS[kind][1] * diameter, 1)
        return cls(kind, diameter, step, ring, math.ceil(length))

    @property
    def radii(self) -> int:
        return int(WAKE_RADIUS * self.diameter / self.ring) + 2

    @property
    def nodes(self) -> int:
        """The number of points at which each wake plane is solved."""
        return (2 * self.radii) ** 2

    def blocks(
        self, mean_speed: float, thrust: float, turbulence: float
    ) -> list[dict[str, object]]:
        """Return the two blocks of FAST.Farm's input that describe the wakes of rotors with this
        thrust coefficient, in a wind with this turbulence intensity."""
        grid = {"Mod_Wake": _MODELS[self.kind][0], "RotorDiamRef": self.diameter, "dr": self.ring}
        grid |= {"NumRadii": self.radii, "NumDFull": self.length, "NumDBuff": 1}
        grid |= {"f_c": _FILTER * mean_speed / self.diameter}
        viscosity = _MORE_VISCOUS * float(np.interp(thrust, _THRUSTS, _VISCOSITIES))
        deflection = round(float(np.interp(turbulence, _INTENSITIES, _DEFLECTIONS)), 5)
        curled = {"k_vCurl": round(viscosity, 2), "C_HWkDfl_x": _DRIFT, "C_HWkDfl_xY": deflection}
        chosen = curled if self.kind == "curled" else {}
        wake, curl = (
            {key: chosen.get(key, "DEFAULT") for key in keys.split()}
            for keys in (_WAKE_KEYS, _CURL_KEYS)
        )
        return [{**grid, **wake}, {**curl}]


def added_turbulence_block(spacing: float | None) -> dict[str, object]:
    """Return the block on wake-added turbulence, for a box of this spacing, or for none."""
    box = {"WAT_BoxFile": "added.u", "WAT_NxNyNz": _BOX, "WAT_DxDyDz": (spacing or 1.0,) * 3}
    scales = {"WAT_ScaleBox": True, "WAT_k_Def": "DEFAULT", "WAT_k_Grad": "DEFAULT"}
    return {"WAT": 2 if spacing else 0, **box, **scales}


def write_added_turbulence(folder: Path, spacing: float, diameter: float, seed: int) -> None:
    """Write the isotropic box that FAST.Farm scales into wake-added turbulence.

    It is Mann's model without shear, with von Kármán's spectrum and the rotor's diameter as its
    length scale. The curl of filtered white noise makes it free of divergence.
    """
    waves = [2 * np.pi * np.fft.fftfreq(points, spacing) for points in _BOX]
    wave = np.array(np.meshgrid(*waves, indexing="ij"))
    noise = np.fft.fftn(np.random.default_rng(seed).normal(size=wave.shape), axes=(1, 2, 3))
    spectrum = (1 + diameter**2 * (wave**2).sum(axis=0)) ** (-17 / 12)
    gusts = np.fft.ifftn(1j * spectrum * np.cross(wave, noise, axis=0), axes=(1, 2, 3)).real
    for name, own in zip("uvw", gusts, strict=True):
        (own / own.std()).astype("<f4").tofile(folder / f"added.{name}")
