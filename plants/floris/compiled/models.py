"""Which kernel serves which of FLORIS's models, and with which of its parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .cumulative import Cumulative, fill_profiles, solve_cumulative
from .deflection import Deflection
from .empirical import Empirical, solve_empirical
from .gauss import Deficit, solve_gauss
from .jensen import Jensen, solve_jensen
from .turbopark import TurbOPark, solve_turbopark
from .turbulence import Turbulence
from .vortices import Curl

Parameters = TypeVar("Parameters", Cumulative, Deficit, Deflection, Turbulence)


@dataclass(frozen=True)
class Model:
    """A compiled velocity model. `parameters` takes FLORIS's `WakeModelManager`."""

    solve: Callable[..., None]
    parameters: Callable[[Any], tuple[object, ...]]
    deflection: str
    turbulence: tuple[str, ...]
    has_curl: bool = False
    effort: int = 1
    """Its cost for a pair of turbines, against gch's."""
    grids: tuple[str, ...] = ("turbine_grid",)
    fill_profiles: Callable[..., None] | None = None


def _same_names(kind: type[Parameters], source: Any) -> Parameters:
    return kind(*(float(getattr(source, name)) for name in kind._fields))


def _curled(wake: Any) -> tuple[object, ...]:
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
    return (_same_names(Deficit, wake.velocity_model), *_curled(wake))


def _cumulative(wake: Any) -> tuple[object, ...]:
    return (_same_names(Cumulative, wake.velocity_model), *_curled(wake))


def _jensen(wake: Any) -> tuple[object, ...]:
    bending = wake.deflection_model
    return (Jensen(*map(float, (wake.velocity_model.we, bending.kd, bending.ad, bending.bd))),)


def _empirical(wake: Any) -> tuple[object, ...]:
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
    return (TurbOPark(float(wake.velocity_model.A), bool(wake.velocity_model.include_mirror_wake)),)


MODELS = {
    "gauss": Model(solve_gauss, _gauss, "gauss", ("crespo_hernandez",), has_curl=True),
    "cc": Model(
        solve_cumulative,
        _cumulative,
        "gauss",
        ("crespo_hernandez",),
        has_curl=True,
        effort=8,
        fill_profiles=fill_profiles,
    ),
    "jensen": Model(solve_jensen, _jensen, "jimenez", ("crespo_hernandez", "none")),
    "empirical_gauss": Model(
        solve_empirical, _empirical, "empirical_gauss", ("wake_induced_mixing",)
    ),
    "turboparkgauss": Model(
        solve_turbopark,
        _turbopark,
        "none",
        ("none",),
        grids=("turbine_grid", "turbine_cubature_grid"),
    ),
}
