"""Fitting one wake model to the turbines' shares of power, by Gauss-Newton.

    power_i(θ, U) = the mean over θ' ~ N(θ, spread²) of  curve_i(speed_up_i(θ') · rotor_i(θ', U))
    log speed_up_i(θ) = level_i + harmonics of θ

`rotor` is the wake model's wind at the rotor. It is solved on a grid of directions, and taken as
linear in the logarithms of the model's factors until the fit has moved away.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy.linalg import block_diag, cho_factor, cho_solve

from ...core.arrays import Floats, ratio
from ...farm.adjustable import DEFLECTION, Adjustable
from ...farm.curves import STEP, Curves
from ...farm.wind import Wind, harmonics
from ..terrain import LEVEL, SPEED_UP
from .rotors import Rotors
from .sample import Cells

# Terrain that changes faster with the direction than this cannot be told from a wake.
MOST_HARMONICS = 6
# `_FACTOR` and `_SPREAD` are the priors' standard deviations of two logarithms: of a model's
# factor, and of the direction's spread about `_USUAL_SPREAD` degrees.
_FACTOR, _SPREAD, _USUAL_SPREAD = 0.7, 1.0, 3.0
# A factor is kept if its logarithm's standard error is at most `_DETERMINED`. That logarithm stays
# within ±`_FARTHEST`.
_DETERMINED, _FARTHEST = 0.3, np.log(5)
# The model is solved again when a factor's logarithm has moved by more than `_LINEAR`. Its slopes
# are finite differences over a step of `_DIFFERENCE`.
_LINEAR, _DIFFERENCE = 0.2, 0.15
# The speeds within a class scatter by about this many m/s, which rounds the curve's corners.
_WITHIN_A_CLASS = 0.4
# The bounds on the direction's spread, as logarithms of degrees.
_SPREADS = np.log([0.5, 15.0])


@dataclass(frozen=True)
class Estimate:
    """The fitted parameters of one wake model and of the terrain."""

    factors: dict[str, float]
    """The factor on each of the model's adjustable quantities, by name."""
    spread: float
    """The standard deviation of the wind direction, in degrees."""
    terrain: Floats
    """The coefficients of the logarithm of each turbine's speed-up: (turbines, 1 + 2 order).

    The first is the turbine's level, and the others belong to the harmonics of the direction.
    """
    errors: dict[str, float]
    """The standard error of each factor's logarithm."""
    has_levels: bool = True
    """Whether each turbine has its own level. If not, all are held at the farm's mean."""

    @property
    def at_bounds(self) -> list[str]:
        """The names of the parameters that the fit would have moved further if it could."""
        names = [
            name for name, each in self.factors.items() if abs(np.log(each)) > _FARTHEST - 0.01
        ]
        # A spread at its lower bound only means that the wakes are as sharp as the model's.
        return names + ["direction_std"] * bool(self.spread > 0.99 * np.exp(_SPREADS[1]))

    @property
    def order(self) -> int:
        """The number of harmonics of the direction in the terrain."""
        return int(self.terrain.shape[1] // 2)

    def speed_ups(self, directions: Floats) -> Floats:
        """Return the terrain's factor on each turbine's wind speed: (directions, turbines)."""
        return np.asarray(np.exp(harmonics(directions, self.order) @ self.terrain.T))

    def with_order(self, order: int) -> "Estimate":
        """Return the estimate with its terrain cut, or padded with zeros, to so many harmonics."""
        terrain = np.pad(self.terrain, ((0, 0), (0, 2 * order)))[:, : 1 + 2 * order]
        return replace(self, terrain=terrain)


def blurred(values: Floats, spread: float) -> Floats:
    """Return the values smoothed over wind direction, by a Gaussian of `spread` degrees.

    The first axis goes round the compass in whole degrees.
    """
    return (
        np.asarray(scipy.ndimage.gaussian_filter1d(values, spread, axis=0, mode="wrap"))
        if spread
        else values
    )


class Fit:
    """The Gauss-Newton fit of one wake model, in these classes of wind speed and turbulence."""

    def __init__(self, model: Adjustable, classes: Wind) -> None:
        self._model, self._classes, self._curves = model, classes, Curves(model.farm)
        self._load = scipy.ndimage.gaussian_filter1d(
            self._curves.powers, _WITHIN_A_CLASS / STEP, axis=1
        )
        self._load /= self._curves.powers.max(axis=1, keepdims=True)
        self.unfitted = Estimate({}, 0.0, np.zeros((len(model.farm.turbines), 1)), {})
        self._linearised_at: dict[str, float] = {}
        self._plain = self._rotors = self._solve({})
        self._slopes: dict[str, Floats] = {}

    def start(self, with_wakes: bool) -> Estimate:
        """Return the fit's first guess. Without `with_wakes`, no factor of the model is fitted."""
        names = [each for each in self._model.quantities if each != DEFLECTION and with_wakes]
        start = replace(self.unfitted, factors=dict.fromkeys(names, 1.0), spread=_USUAL_SPREAD)
        return start.with_order(MOST_HARMONICS)

    def powers(self, estimate: Estimate, wakes: bool = True) -> Floats:
        """Return the modelled powers as shares of rated power: (360, classes, turbines)."""
        winds = self._winds(estimate, wakes)
        return blurred(self._curves.read(self._load, winds), estimate.spread)

    def determined(self, cells: Cells, start: Estimate) -> Estimate:
        """Return the best estimate without the factors that the data cannot determine.

        Those are dropped one at a time, the least important first.
        """
        found = self.best(cells, start)
        while unsure := [name for name, error in found.errors.items() if error > _DETERMINED]:
            kept = {name: factor for name, factor in found.factors.items() if name != unsure[-1]}
            found = self.best(cells, replace(found, factors=kept))
        return found

    def best(self, cells: Cells, start: Estimate) -> Estimate:
        """Return the estimate that fits the cells best, by iterating from `start`."""
        estimate = start
        for _ in range(5):
            self._linearise(estimate.factors)
            for _ in range(12):
                estimate, moved = self._step(cells, estimate)
                if moved < 3e-3:
                    break
            if self._is_near(estimate.factors):
                break
        return estimate

    def _solve(self, factors: dict[str, float]) -> Floats:
        """Return the logarithm of each rotor's wind under these factors: (360, classes,
        turbines)."""
        return np.asarray(np.log(Rotors(self._model, factors).round_the_circle(self._classes)))

    def _is_near(self, factors: dict[str, float]) -> bool:
        """Return whether these factors are near those at which the model was linearised."""
        moved = (
            factors.get(name, 1) / self._linearised_at.get(name, 1)
            for name in {*factors, *self._linearised_at}
        )
        return all(abs(np.log(each)) <= _LINEAR for each in moved)

    def _linearise(self, factors: dict[str, float]) -> None:
        if not self._is_near(factors):
            self._linearised_at, self._rotors, self._slopes = factors, self._solve(factors), {}
        for name in factors.keys() - self._slopes.keys():
            moved = self._linearised_at | {
                name: self._linearised_at.get(name, 1.0) * np.exp(_DIFFERENCE)
            }
            self._slopes[name] = (self._solve(moved) - self._rotors) / _DIFFERENCE

    def _winds(self, estimate: Estimate, wakes: bool = True) -> Floats:
        logs = self._plain
        if estimate.factors:
            logs = self._rotors + sum(
                slope * np.log(estimate.factors.get(name, 1.0) / self._linearised_at.get(name, 1.0))
                for name, slope in self._slopes.items()
            )
        if not wakes:
            logs = self._plain.max(axis=(0, 2), keepdims=True)
        return np.asarray(np.exp(logs) * estimate.speed_ups(np.arange(360.0))[:, None])

    def _step(self, cells: Cells, estimate: Estimate) -> tuple[Estimate, float]:
        """Take one Gauss-Newton step, and return the new estimate and how far it moved.

        The unknowns are the logarithms of the factors and of the spread, and then the terrain.
        """
        names, spread, terrain, count = (
            list(estimate.factors),
            estimate.spread,
            estimate.terrain,
            cells.count,
        )
        winds = self._winds(estimate)
        sharp, slower, faster = (
            self._curves.read(self._load, winds * each) for each in (1, 0.99, 1.01)
        )
        power, rise = blurred(sharp, spread), (faster - slower) / 0.02
        slopes = [blurred(rise * self._slopes[name], spread) for name in names]
        slopes.append((blurred(sharp, 1.05 * spread) - power) / np.log(1.05))

        # A share is a power over the cell's mean power.
        weight = ratio(count, count.sum(axis=2, keepdims=True))
        mean = np.maximum((weight * power).sum(axis=2, keepdims=True), 1e-6)
        share, own = power / mean, blurred(rise, spread) / mean
        shared = np.stack(slopes, axis=-1) / mean[..., None]
        shared -= share[..., None] * np.einsum("dct,dctp->dcp", weight, shared)[:, :, None]
        residuals = cells.share - share
        square, product = _normal_equations(count, share, own, shared, residuals, estimate.order)

        # A model's errors are correlated across a whole wake, so 9° count as one measurement.
        sums, counts = (
            each.reshape(40, -1, each.shape[2]).sum(axis=1) for each in (count * residuals, count)
        )
        variance = max(ratio(sums**2, counts).sum() / max(np.count_nonzero(counts), 1), 1e-6)
        now = np.concatenate(
            [np.log([*estimate.factors.values(), spread / _USUAL_SPREAD]), terrain.ravel()]
        )
        each_turbine = np.diag(
            [(LEVEL if estimate.has_levels else 1e-5) ** -2, *[SPEED_UP**-2] * 2 * estimate.order]
        )
        # The free wind is the mean of the turbines', so the speed-ups' logarithms average to zero.
        turbines = np.eye(len(terrain)) + 1e4 / len(terrain)
        prior = block_diag(
            np.diag([*[_FACTOR**-2] * len(names), _SPREAD**-2]), np.kron(turbines, each_turbine)
        )
        factor = cho_factor(square / variance + prior)
        step = cho_solve(factor, product / variance - prior @ now)
        step *= min(1.0, 0.4 / max(np.abs(step).max(), 1e-12))
        new, size = now + step, len(names)
        around = np.log([self._linearised_at.get(name, 1.0) for name in names])
        logs = (
            new[:size].clip(around - 4 * _LINEAR, around + 4 * _LINEAR).clip(-_FARTHEST, _FARTHEST)
        )
        errors = np.sqrt(np.diag(cho_solve(factor, np.eye(len(now), size + 1))))[:size]
        found = Estimate(
            dict(zip(names, np.exp(logs).tolist(), strict=True)),
            float(np.exp(np.clip(new[size] + np.log(_USUAL_SPREAD), *_SPREADS))),
            new[size + 1 :].reshape(terrain.shape),
            dict(zip(names, errors.tolist(), strict=True)),
            estimate.has_levels,
        )
        moved = np.abs(
            [*(logs - now[:size]), np.log(found.spread / spread), *10 * step[size + 1 :]]
        )
        return found, float(moved.max())


def _normal_equations(
    count: Floats, share: Floats, own: Floats, shared: Floats, residuals: Floats, order: int
) -> tuple[Floats, Floats]:
    """Return JᵀWJ and JᵀWr without forming the Jacobian J, which may not fit in memory.

    W is `count`, and r is `residuals`. `shared` holds the shares' slopes by the factors and the
    spread, and `own` is each turbine's slope by its own speed-up. Turbine j's terrain moves the
    share of turbine i by (δᵢⱼ − shareᵢ weightⱼ) ownⱼ times the basis.
    """
    basis, weight = (
        harmonics(np.arange(360.0), order),
        ratio(count, count.sum(axis=2, keepdims=True)),
    )

    def on_basis(values: Floats) -> Floats:
        return np.reshape(values[..., None] * basis[:, None, None], (360 * values.shape[1], -1))

    def pulled(values: Floats) -> Floats:
        total = (count * share * values).sum(axis=2, keepdims=True)
        return np.ravel((own * (count * values - weight * total)).sum(axis=1).T @ basis)

    through_mean, direct = on_basis(weight * own), on_basis(count * share * own)
    sizes = (count * share**2).sum(axis=2).reshape(-1, 1)
    crossed = through_mean.T @ (sizes * through_mean / 2 - direct)
    blocks = np.einsum("dt,da,db->tab", (count * own**2).sum(axis=1), basis, basis, optimize=True)
    between = np.array([pulled(each) for each in np.moveaxis(shared, -1, 0)])
    flat = shared.reshape(-1, shared.shape[-1])
    weighted = flat.T * count.ravel()
    square = np.block(
        [[weighted @ flat, between], [between.T, block_diag(*blocks) + crossed + crossed.T]]
    )
    return square, np.concatenate([weighted @ residuals.ravel(), pulled(residuals)])
