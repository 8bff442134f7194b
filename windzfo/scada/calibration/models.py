"""Calibrating one wake model: choosing its terrain, fitting it, and scoring it on held-out
weeks."""

from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from ...core.arrays import Floats
from ...farm.adjustable import DEFLECTION, Adjustable
from ...farm.curves import Curves
from ...farm.wind import Wind
from ...tables.grid import between
from .fit import Estimate, Fit, blurred
from .rotors import Rotors
from .sample import Misses, Sample
from .steering import Trial, fit_steering

# More harmonics must lower the held-out error by this share, since they can also absorb wakes.
_LEAST_IMPROVEMENT = 0.03
# The speeds at which a model is solved for its wake loss, as shares of the rated speed.
_SPEEDS = np.array([0.35, 0.45, 0.6, 0.8, 0.95, 1.05, 1.15, 1.3, 1.5])


@dataclass(frozen=True)
class Fitted:
    """One calibrated wake model, with its held-out errors and its predictions."""

    estimate: Estimate
    """The parameters as fitted to all weeks."""
    misses: Misses | None
    """The residuals on the odd weeks of a fit to the even ones, or None if either has no rows."""
    errors_by_step: dict[str, float]
    """The held-out error as more is fitted: `unfitted`, `wakes`, `levels` and `terrain`."""
    powers: dict[str, Floats]
    """The `fitted`, `unfitted` and `unwaked` shares of rated power: (360, classes, turbines)."""
    unwaked: Floats
    """Each unwaked rotor's wind speed as a share of the free wind at the hub."""
    speeds: Floats
    """The free wind speeds in m/s at which `shares` is given."""
    shares: Floats
    """Each rotor's share of the free wind at each of the `speeds`: (360, speeds, turbines)."""
    yaw_sign: int | None
    """The factor of 1 or −1 that turns the SCADA's yaw into FLORIS's, if a trial was fitted."""

    def wake_loss(self, curves: Curves, wind: Wind) -> float:
        """Return the share of the energy in these winds that wakes take."""
        speeds, column = np.unique(np.round(2 * wind.speed) / 2, return_inverse=True)
        cell = np.round(wind.direction).astype(np.int64) % 360 * len(speeds) + column
        weights = np.bincount(cell, wind.weights, 360 * len(speeds)).reshape(360, -1)
        low, high, part = between(speeds, self.speeds)
        shares = self.shares[:, low] + part[:, None] * (self.shares[:, high] - self.shares[:, low])
        free = speeds[:, None] * self.estimate.speed_ups(np.arange(360.0))[:, None]
        runs = free * self.unwaked <= curves.cut_out
        waked, unwaked = (
            np.sum(
                weights
                * blurred(runs * curves.read(curves.powers, free * each), self.estimate.spread).sum(
                    -1
                )
            )
            for each in (shares, self.unwaked)
        )
        return float(1 - waked / unwaked) if unwaked > 0 else 0.0


def fit_model(
    model: Adjustable, sample: Sample, trial: Trial | None, wakes_found: bool, turbulence: float
) -> Fitted:
    """Fit one wake model to the sample, and its response to yaw to the `trial` if there is one.

    Unless `wakes_found`, the model's own factors are left alone. `turbulence` is the intensity at
    which the model is solved for its wake loss.
    """
    # The fit's matrices are too small to gain from threads, and the wake model needs the cores.
    with threadpool_limits(1, "blas"):
        estimate, misses, errors, powers = _fit_wakes(model, sample, wakes_found)
        sign = None
        if trial and wakes_found and DEFLECTION in model.quantities:
            estimate, sign = fit_steering(model, estimate, trial)
    rotors = Rotors(model, estimate.factors)
    speeds = _SPEEDS * Curves(model.farm).speed_for(0.98).mean()
    winds = rotors.round_the_circle(Wind.grid([0], speeds.tolist(), turbulence))
    return Fitted(
        estimate, misses, errors, powers, rotors.unwaked(), speeds, winds / speeds[:, None], sign
    )


def _fit_wakes(
    model: Adjustable, sample: Sample, wakes_found: bool
) -> tuple[Estimate, Misses | None, dict[str, float], dict[str, Floats]]:
    """Fit the wakes with the fewest harmonics of terrain that do well on the held-out weeks.

    Return the `estimate`, `misses`, `errors_by_step` and `powers` of a `Fitted`.
    """
    held_out = sample.held_out
    if held_out.all() or not held_out.any():
        return Estimate({}, 3.0, np.zeros((len(model.farm.turbines), 1)), {}), None, {}, {}
    fit, cells = Fit(model, sample.classes), sample.cells(~held_out)
    richest = fit.determined(cells, fit.start(wakes_found))
    tried = [(richest, sample.misses(fit.powers(richest)))]
    for order in (4, 3, 2, 1, 0):
        estimate = fit.best(cells, tried[0][0].with_order(order))
        tried.insert(0, (estimate, sample.misses(fit.powers(estimate))))
        if tried[0][1].error() > 1.1 * tried[1][1].error():
            break
    least = min(misses.error() for _, misses in tried)
    chosen, misses = next(
        each for each in tried if each[1].error() <= (1 + _LEAST_IMPROVEMENT) * least
    )
    estimate = fit.best(sample.cells(np.ones_like(held_out)), chosen)
    powers = {
        "fitted": fit.powers(estimate),
        "unfitted": fit.powers(fit.unfitted),
        "unwaked": fit.powers(replace(estimate, spread=0.0), wakes=False),
    }
    errors, simpler = {"terrain": misses.error()}, chosen.with_order(0)
    for step, has_levels in (("levels", True), ("wakes", False)):
        simpler = fit.best(cells, replace(simpler, has_levels=has_levels))
        errors[step] = sample.misses(fit.powers(simpler)).error()
    errors["unfitted"] = sample.misses(powers["unfitted"]).error()
    return estimate, misses, dict(reversed(errors.items())), powers
