"""Which kernel serves which of FLORIS's models, and with which of its parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from windzfo.core.jit import spread

from .cumulative import Cumulative, Wakes, fill_profiles, solve_cumulative
from .deflection import Deflection
from .empirical import Empirical, solve_empirical
from .frames import Frames
from .gauss import Deficit, solve_gauss
from .jensen import Jensen, solve_jensen
from .lanes import LANES
from .turbopark import Overlap, TurbOPark, solve_turbopark, solve_turbopark_gauss
from .turbulence import Turbulence
from .vortices import Curl, fill_vortices

# The most pairs of turbines, summed over frames, that are kept in memory. On a rotor grid of 3 by
# 3, a pair takes 168 bytes of vortices in each frame.
PAIRS_AT_ONCE = 1_000_000

Extras = Callable[[int], tuple[object, ...]]
"""A function that returns a kernel's last arguments for a given number of threads. They are the
tables that were worked out for the frames, and scratch arrays."""

Parameters = TypeVar("Parameters", Cumulative, Deficit, Deflection, Turbulence)


@dataclass(frozen=True)
class Model:
    """A compiled velocity model, with the FLORIS settings that it supports.

    `solve` is its kernel. `parameters` reads the kernel's parameters from FLORIS's
    `WakeModelManager`.
    """

    solve: Callable[..., None]
    parameters: Callable[[Any], tuple[object, ...]]
    deflection: str
    turbulence: tuple[str, ...]
    has_curl: bool = False
    effort: int = 1
    """The model's computing cost for a pair of turbines, as a multiple of gch's."""
    grids: tuple[str, ...] = ("turbine_grid",)
    combination: str | None = None
    """The wake combination that the model uses whatever the input says, or None if the input
    chooses."""
    feels_veer: bool = True
    has_flow: bool = True
    prepare: Callable[[tuple[Any, ...], Frames, int], Extras] = lambda *_: lambda threads: ()
    """A function that returns the kernel's `Extras`, from the parameters, the frames and the number
    of turbines."""


def _vortices(parameters: tuple[Any, ...], frames: Frames, turbines: int) -> Extras:
    """Return the `Extras` of a model with curl: a table of the speeds that vortices induce or, for
    a farm too large for the table, one scratch row for each thread."""
    sheds, count = parameters[3].transverse, len(frames.keys)
    row = (3 + 2 * frames.points.shape[2], turbines + -turbines % LANES)
    tabled = sheds and turbines**2 <= PAIRS_AT_ONCE
    table = np.empty((count, turbines * tabled, *row))
    if tabled:
        spread(
            fill_vortices, turbines, 4 * count * turbines**2, frames.rotors, frames.points, table
        )
    return lambda threads: (table, np.empty((threads, *row)) if sheds and not tabled else None)


def _profiles(parameters: tuple[Any, ...], frames: Frames, turbines: int) -> Extras:
    """Return the `Extras` of `cc`: those of the vortices, the wakes' profiles and scratch
    arrays."""
    vortices, points = _vortices(parameters, frames, turbines), frames.points.shape[2]
    profiles = np.empty((len(frames.keys), turbines, frames.places, 3))
    fill_profiles(parameters[0], frames.rotors, profiles)

    def extras(threads: int) -> tuple[object, ...]:
        wakes = Wakes(
            np.empty((threads, turbines, frames.places, points)),
            np.empty((threads, 3, max(turbines, points))),
            np.empty((threads, turbines), np.int64),
        )
        return (*vortices(threads), profiles, wakes)

    return extras


def _same_names(kind: type[Parameters], source: Any) -> Parameters:
    """Return a tuple of parameters, read from the attributes of the same names in `source`."""
    return kind(*(float(getattr(source, name)) for name in kind._fields))


def _curl_parameters(wake: Any) -> tuple[object, ...]:
    """Return the deflection, turbulence and curl parameters of FLORIS's `WakeModelManager`."""
    return (
        _same_names(Deflection, wake.deflection_model),
        _same_names(Turbulence, wake.turbulence_model),
        Curl(
            bool(wake.enable_secondary_steering),
            bool(wake.enable_transverse_velocities),
            bool(wake.enable_yaw_added_recovery),
        ),
    )


def _gauss(wake: Any) -> tuple[object, ...]:
    return (_same_names(Deficit, wake.velocity_model), *_curl_parameters(wake))


def _cumulative(wake: Any) -> tuple[object, ...]:
    return (_same_names(Cumulative, wake.velocity_model), *_curl_parameters(wake))


def _jensen(wake: Any) -> tuple[object, ...]:
    bending = wake.deflection_model
    return (Jensen(*map(float, (wake.velocity_model.we, bending.kd, bending.ad, bending.bd))),)


def _empirical(wake: Any) -> tuple[object, ...]:
    """Return the constants of FLORIS's empirical Gaussian wake, its rates of growth, and the
    distances in diameters at which the rate changes."""
    deficit, bending = wake.velocity_model, wake.deflection_model
    horizontal, vertical = bending.horizontal_deflection_gain_D, bending.vertical_deflection_gain_D
    values = (
        deficit.sigma_0_D,
        deficit.smoothing_length_D,
        deficit.mixing_gain_velocity,
        horizontal,
        horizontal if vertical == -1 else vertical,
        bending.deflection_rate,
        bending.mixing_gain_deflection,
        bending.yaw_added_mixing_gain if wake.enable_yaw_added_recovery else 0,
        wake.turbulence_model.atmospheric_ti_gain,
    )
    rates = np.array(deficit.wake_expansion_rates, dtype=float)
    return Empirical(*map(float, values)), rates, np.array(deficit.breakpoints_D, dtype=float)


def _turbopark(wake: Any) -> tuple[object, ...]:
    deficit = wake.velocity_model
    lookup = deficit.overlap_gauss_interp
    arrays = (np.array(each, float, order="C") for each in (*lookup.grid, lookup.values))
    return (
        Overlap(float(deficit.A), float(deficit.sigma_max_rel), *arrays),
        *_curl_parameters(wake)[:2],
    )


def _turbopark_gauss(wake: Any) -> tuple[object, ...]:
    return (TurbOPark(float(wake.velocity_model.A), bool(wake.velocity_model.include_mirror_wake)),)


MODELS = {
    "gauss": Model(
        solve_gauss, _gauss, "gauss", ("crespo_hernandez",), has_curl=True, prepare=_vortices
    ),
    "cc": Model(
        solve_cumulative,
        _cumulative,
        "gauss",
        ("crespo_hernandez",),
        has_curl=True,
        effort=8,
        combination="fls",
        prepare=_profiles,
    ),
    "jensen": Model(solve_jensen, _jensen, "jimenez", ("crespo_hernandez", "none")),
    "empirical_gauss": Model(
        solve_empirical, _empirical, "empirical_gauss", ("wake_induced_mixing",)
    ),
    "turbopark": Model(
        solve_turbopark,
        _turbopark,
        "gauss",
        ("crespo_hernandez",),
        effort=4,
        combination="sosfs",
        has_flow=False,
    ),
    "turboparkgauss": Model(
        solve_turbopark_gauss,
        _turbopark_gauss,
        "none",
        ("none",),
        grids=("turbine_grid", "turbine_cubature_grid"),
        feels_veer=False,
    ),
}
