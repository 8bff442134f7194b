"""Fitting deflection and the yaw-loss exponent to the times of a wake-steering trial."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from ...core.arrays import Bools, Floats, ratio
from ...farm.adjustable import DEFLECTION, Adjustable
from ...farm.curves import Curves
from ...farm.plants import SPREAD_STDS, gaussian_weights
from ...farm.wind import Wind
from ..free_stream import mean_of
from ..survey import LOADS, Survey
from .fit import Estimate
from .rotors import YAW_LOSS, Rotors

# A trial with fewer usable times than this is not fitted.
_FEWEST_TIMES = 100
# Each time is solved on its own, so only a sample of times is used. It holds about `_PAIRS` pairs
# of turbines in all, and its number of times stays within `_SAMPLE`.
_PAIRS, _SAMPLE = 3_000_000, (400, 4000)
# The priors' standard deviation of each logarithm, and the noise in one time's share of power.
_PRIOR, _NOISE = 0.7, 0.2


@dataclass(frozen=True)
class Trial:
    """A sample of the times at which some turbine was steered. Arrays are (times, turbines)."""

    wind: Wind
    yaw: Floats
    """The yaw offsets in degrees, with the SCADA's own sign."""
    power: Floats
    """The power in watts, with NaN for a turbine that does not count."""
    steered: Bools
    """Whether each turbine was yawed on purpose, or stood behind one that was."""

    @classmethod
    def of(cls, survey: Survey, speed: Floats, turbulence: Floats) -> "Trial | None":
        """Return the survey's steered times below rated power, or None if there are too few."""
        low, high = (survey.curves.speed_for(each).mean() for each in LOADS)
        seen = (survey.sound & survey.steered).any(axis=1) & (survey.sound.sum(axis=1) > 1)
        rows = np.flatnonzero(seen & (speed > low) & (speed < high))
        if survey.scada.yaw is None or len(rows) < _FEWEST_TIMES:
            return None
        most = int(np.clip(_PAIRS // survey.sound.shape[1] ** 2, *_SAMPLE))
        rows = rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).astype(np.int64)]
        rows = rows[np.argsort(survey.degrees[rows], kind="stable")]
        return cls(
            Wind(survey.degrees[rows].astype(float), speed[rows], turbulence[rows]),
            np.nan_to_num(survey.scada.yaw[rows]).astype(float),
            np.where(survey.sound[rows], survey.scada.power[rows], np.nan),
            survey.steered[rows],
        )


def fit_steering(model: Adjustable, estimate: Estimate, trial: Trial) -> tuple[Estimate, int]:
    """Return the estimate with factors for deflection and yaw loss, and the sign of the yaw.

    The sign is the factor of 1 or −1 that turns the trial's yaw into FLORIS's.
    """
    curves, known = Curves(model.farm), np.isfinite(trial.power)
    turns = np.round(2 * estimate.spread * SPREAD_STDS) / 2
    wind = trial.wind.varied(turns, np.ones(len(turns)))
    speed_ups, yaw = estimate.speed_ups(wind.direction), np.repeat(trial.yaw, len(turns), axis=0)
    measured = ratio(np.nan_to_num(trial.power), mean_of(trial.power, known)[:, None])

    def factors(logs: Floats) -> dict[str, float]:
        return estimate.factors | dict(
            zip((DEFLECTION, YAW_LOSS), np.exp(logs).tolist(), strict=True)
        )

    def residuals(logs: Floats, sign: int) -> Floats:
        winds = speed_ups * Rotors(model, factors(logs)).at(wind, sign * yaw)
        power = curves.read(curves.powers, winds).reshape(len(known), len(turns), -1)
        power = np.einsum("tkj,k->tj", power, gaussian_weights(SPREAD_STDS))
        missed = measured - ratio(power, mean_of(power, known)[:, None])
        return np.append(missed[known & trial.steered] / _NOISE, logs / _PRIOR)

    sign = min((1, -1), key=lambda each: float(np.sum(residuals(np.zeros(2), each) ** 2)))
    # The model's parameters are rounded to five digits, so the finite differences must be wide.
    found = least_squares(
        lambda x: residuals(x - 1, sign),
        np.ones(2),
        bounds=(-0.6, 2.6),
        diff_step=0.05,
        xtol=0.01,
        max_nfev=5,
    )
    # Neighbouring times err together, which about doubles the error.
    errors = 2 * np.sqrt(np.diag(np.linalg.inv(found.jac.T @ found.jac)))
    all_errors = estimate.errors | dict(zip((DEFLECTION, YAW_LOSS), errors.tolist(), strict=True))
    return replace(estimate, factors=factors(found.x - 1), errors=all_errors), sign
