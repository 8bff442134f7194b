"""Each turbine's power as a smooth function of the setpoints, through the recorded points."""

from typing import Any

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.optimize import linprog

from windzfo.core.arrays import Floats, Ints

# SciPy's kernels with the degree of polynomial that each needs. The first fits any points.
_KERNELS = (("linear", 0), ("thin_plate_spline", 1), ("cubic", 1), ("quintic", 2))
# The most points that are left out in turn to measure a kernel's error.
_MOST_LEFT_OUT = 60
# Past this many points, each value is interpolated from its nearest ones alone.
_MOST_POINTS = 300


class Surface:
    """A response surface, which interpolates each turbine's power between recorded setpoints.

    It uses the radial basis kernel that best predicts points that are left out. Repeated cases are
    averaged.
    """

    def __init__(self, actions: Floats, power: Floats) -> None:
        """Fit the surface to `actions` (cases, setpoints) and `power` (cases, turbines) in
        watts."""
        self.low, self.high = actions.min(axis=0), actions.max(axis=0)
        self._moved = self.high > self.low
        _, first, place, repeats = np.unique(
            self._scaled(actions).round(7),
            axis=0,
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        self.actions, self._points = actions[first], self._scaled(actions[first])
        self.power = np.column_stack(
            [np.bincount(place.ravel(), each) / repeats for each in power.T]
        )
        count = len(self._points)
        out = np.linspace(0, count - 1, min(count, _MOST_LEFT_OUT)).round().astype(int)
        recorded = self.power.sum(axis=1)[out]
        found = {kernel: self._left_out(kernel, out) for kernel in _KERNELS}
        errors = {k: float(np.sqrt(np.mean((each - recorded) ** 2))) for k, each in found.items()}
        self._kernel = min(errors, key=lambda kernel: errors[kernel])
        self.left_out = recorded, found[self._kernel]
        """The farm power of some cases as recorded, and as predicted from all the other cases."""
        self.error = errors[self._kernel]
        """The root mean square leave-one-out error of farm power, in watts."""
        self._interpolant = self._fit(self._kernel, self._points, self.power)

    def __call__(self, actions: Floats) -> Floats:
        # Points are evaluated one at a time, so that round-off does not depend on the batch.
        rows = self._scaled(actions.reshape(-1, actions.shape[-1]))
        return np.reshape([self._at(row) for row in rows], (*actions.shape[:-1], -1))

    def distance(self, action: Floats) -> float:
        """Return the distance from an action to the nearest recorded point, in shares of the
        recorded ranges."""
        return float(np.linalg.norm(self._points - self._scaled(action), axis=1).min())

    def surrounds(self, action: Floats) -> bool:
        """Return whether the action lies in the convex hull of the recorded points."""
        mixing = np.vstack([self._points.T, np.ones(len(self._points))])
        found = linprog(
            np.zeros(len(self._points)), A_eq=mixing, b_eq=np.append(self._scaled(action), 1)
        )
        return bool(found.success)

    def _at(self, point: Floats) -> Floats:
        apart = np.abs(self._points - point).max(axis=1)
        if apart.min() < 1e-12:
            return np.asarray(self.power[apart.argmin()])
        try:
            return np.asarray(self._interpolant(point[None])[0])
        except np.linalg.LinAlgError:
            # The nearest points alone may all lie in one plane.
            return np.asarray(self._fit(_KERNELS[0], self._points, self.power)(point[None])[0])

    def _scaled(self, actions: Floats) -> Floats:
        """Return the setpoints that vary in the recording, scaled to run from 0 to 1."""
        return np.asarray(
            (actions - self.low)[..., self._moved] / (self.high - self.low)[self._moved]
        )

    def _left_out(self, kernel: tuple[str, int], cases: Ints) -> Floats:
        """Return each of these cases' farm power as this kernel predicts it from all the other
        cases. The values are infinite if the kernel cannot be fitted."""
        total, predicted = self.power.sum(axis=1), []
        for out in cases:
            try:
                rest = self._fit(
                    kernel, np.delete(self._points, out, axis=0), np.delete(total, out)
                )
                predicted.append(rest(self._points[out][None])[0])
            except (ValueError, np.linalg.LinAlgError):
                return np.full(len(cases), np.inf)
        return np.array(predicted)

    @staticmethod
    def _fit(kernel: tuple[str, int], points: Floats, values: Floats) -> Any:
        name, degree = kernel
        terms = [np.ones((len(points), 1)), points, points**2][: degree + 1]
        if np.linalg.matrix_rank(np.hstack(terms)) < 1 + degree * points.shape[1]:
            raise ValueError("the points do not determine the polynomial")
        neighbours = _MOST_POINTS // 2 if len(points) > _MOST_POINTS else None
        return RBFInterpolator(points, values, neighbors=neighbours, kernel=name, degree=degree)
