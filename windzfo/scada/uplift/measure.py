"""What a trial's control gained: the measured power less the expected, with control and without."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats, Ints, ratio, summed
from ...farm.curves import Curves
from ...farm.layout import Farm
from ...farm.wind import Wind
from ...plant import Entry
from ...sensing.halves import FEWEST_GROUPS, Difference, difference
from ...sensing.wakes import Wakes, whole_degrees
from ...tables.grid import SetpointGrid
from ..operation import State
from ..record import Readings
from .capped import held_back
from .expected import Cells, Expected, from_other_groups, read, smoothed
from .inflow import free_direction, free_speed, in_metres_a_second, offsets_of, runs_normally
from .references import Footprint
from .trial import Trial

# The pattern of the gain, the long-term wind and the share of rows left out are taken on these
# grids.
_PATTERN, _CLIMATE, _EXCLUSIONS = Cells(4, 2.0), Cells(5, 1.0), Cells(4, 0.5)
# A wind of the trial may stand for at most this many times its own share of the time.
_MOST_WEIGHT = 8.0
# The halves are compared within groups if at least this share of their contrast lies within groups.
_MIXED = 0.6


@dataclass(frozen=True)
class Site:
    """What is known of the farm before the trial."""

    farm: Farm
    curves: Curves
    wakes: Wakes
    weights: Floats
    """How much each turbine's power counts."""
    table: SetpointGrid | None


class Measurement:
    """A trial's rows, made ready to give the uplift of any of its turbines and times."""

    def __init__(
        self, site: Site, trial: Trial, progress: Callable[[float], None] = lambda _: None
    ) -> None:
        self.site, self.trial, direction = site, trial, trial.rough_direction
        # The direction says which vanes to trust, and those give a better direction.
        for _ in range(2):
            self.footprint = footprint = Footprint.of(
                site.farm, site.wakes, trial, direction, site.table
            )
            yaw, kept = offsets_of(trial, footprint, direction, site.table)
            self._direction = free_direction(trial, footprint, yaw, direction)
            self.direction = direction = self._direction.value
        progress(0.3)
        self._speed = free_speed(trial, footprint, site.curves, direction, yaw, kept)
        self.speed = speed = in_metres_a_second(self._speed)
        progress(0.6)

        has_wind, normal = (
            np.isfinite(self._speed.value),
            runs_normally(trial, footprint, direction),
        )
        # Unknown offsets turn the vanes by unknown amounts, so the expectation must do without
        # them.
        direction = direction * footprint.known
        learnt_from = normal & has_wind[:, None] & (trial.sound | footprint.derates.any())
        expected = Expected(
            site.curves, site.wakes, direction, speed, trial.power, learnt_from, trial.group
        )
        below_curve = ~normal & (trial.states >= State.CURTAILED)
        capped, ran_freely = held_back(trial, below_curve, expected.power)
        self.valid = (normal | below_curve) & ~capped & has_wind[:, None]
        """Whether a turbine's power can be compared with the expected one."""
        acting = (speed >= footprint.speeds[0]) & (speed <= footprint.speeds[1])
        self.touched = footprint.touched[whole_degrees(direction)] & acting[:, None]
        self.stands_for = self.valid * _share_of_all(direction, speed, self.valid, ran_freely)
        """How many rows like itself each valid one stands for, beside those left out needlessly."""
        counted = self.stands_for * self.touched
        self.left = counted * np.nan_to_num(trial.power - expected.power)
        """Measured less expected watts. It is 0 where the control cannot have changed the power."""
        self.size = counted * expected.power
        """The expected watts, wherever `left` is not 0 by definition."""
        unknown = normal & ~has_wind[:, None]
        self.energy = np.where(unknown, 0, np.nan_to_num(trial.power))
        """The watts that the gain is a share of. A curtailed turbine's count, and gain nothing."""
        self.without_reference = (counted > 0).any(axis=1) & ~self._speed.by_reference
        # These are the watts by which the expectation rises with each of the wind's two signals.
        self._slopes = [
            counted * (expected.at(direction + 2, speed) - expected.at(direction - 2, speed)) / 4,
            counted
            * (expected.at(direction, 1.04 * speed) - expected.at(direction, speed / 1.04))
            / (2 * math.log(1.04)),
        ]
        progress(1.0)

    def uplift(self, turbines: Floats | None = None, rows: Floats | float = 1.0) -> Entry:
        """Return the `gain` with its 95% interval from `low` to `high`, or None for all three.

        `turbines` and `rows` are weights. By default the whole farm and all rows count.
        """
        trial, on = self.trial, self.trial.on
        weights = (self.site.weights if turbines is None else turbines).astype(np.float32)
        left, size, energy, *slopes = (
            rows * (each @ weights).astype(float)
            for each in (self.left, self.size, self.energy, *self._slopes)
        )
        # Where the control has acted on a few days only, those are all that the interval rests on.
        by_group = np.bincount(trial.group, size if size.any() else np.abs(energy))
        groups = by_group.sum() ** 2 / max(by_group @ by_group, 1e-9)
        if groups < FEWEST_GROUPS or not (energy[on].any() and energy[~on].any()):
            return dict.fromkeys(("gain", "low", "high"))
        # The expectation holds a part of the gain, since it was learnt from both halves.
        pattern = self._pattern(left, size)
        left = left + on.mean() * pattern
        # A gain that varies with the wind in a known way is no error of the trial's own gain.
        found = within_groups(left - on * pattern, size, on, trial.group)
        found = found._replace(
            value=found.value + pattern[on].mean(), freedom=min(found.freedom, groups - 1)
        )
        signals = zip((self._direction, self._speed), slopes, strict=True)
        of_the_wind = math.hypot(
            *(signal.error_of(on * slope / on.sum()) for signal, slope in signals)
        )
        return found.as_gain(energy[on].mean() - found.value, of_the_wind)

    def long_term(self, wind: Wind) -> Entry:
        """Return the uplift with each row weighted to this wind's frequencies. `covered` is the
        share of its energy that comes in winds of which the trial has seen enough."""

        def density(direction: Floats, speed: Floats, weights: Floats) -> Floats:
            cells, shares = _CLIMATE.of(direction, speed), (weights / weights.sum())[:, None]
            return np.asarray(smoothed(shares, cells, _CLIMATE.shape, 0 * cells, 1).ravel())

        seen = density(self.direction, self.speed, np.asarray(self.energy.any(axis=1), float))
        wanted = density(wind.direction, wind.speed, wind.weights)
        weights = np.minimum(wanted / np.maximum(seen, 1e-12), _MOST_WEIGHT)
        curves = self.site.curves
        watts = np.resize(
            [curves.power(_CLIMATE.speed * k).sum() for k in range(_CLIMATE.shape[1])], len(seen)
        )
        found = self.uplift(rows=weights[_CLIMATE.of(self.direction, self.speed)])
        return found | {
            "covered": float((weights * seen) @ watts / max(float(wanted @ watts), 1e-9))
        }

    def _pattern(self, left: Floats, size: Floats) -> Floats:
        """Return each row's gain in watts as the other days foretell it from its wind. It is scaled
        down as far as it fails to foretell, so that a pattern of pure noise comes to nothing."""
        trial, cells = self.trial, _PATTERN.of(self.direction, self.speed)
        side = trial.on - trial.on.mean()
        columns = (each.astype(np.float32)[:, None] for each in (left * side, size * side**2))
        table = from_other_groups(next(columns), next(columns), cells, _PATTERN.shape, trial.group)
        pattern = read(table, cells, trial.group)[:, 0] * size
        foretold = side * pattern
        return np.asarray(pattern * np.clip(foretold @ left / max(foretold @ foretold, 1e-9), 0, 1))


def within_groups(left: Floats, size: Floats, on: Bools, group: Ints) -> Difference:
    """Return the mean watts that the control adds, from the two halves of each day side by side.

    What a whole day makes beyond the expected, as in dense air, then drops out. `size` are the
    expected watts. Where few groups hold both halves, the plain difference is better.
    """

    def levelled(values: Floats) -> Floats:
        return values - size * ratio(summed(group, values), summed(group, size))[group]

    whole, part = (difference(each, on, group).value for each in (on * size, levelled(on * size)))
    if not part > _MIXED * whole:
        return difference(left, on, group)
    share = difference(levelled(left), on, group).value / part
    found = difference(levelled(left - share * on * size), on, group)
    return Difference(share * whole, found.error * whole / part, found.freedom)


def _share_of_all(direction: Floats, speed: Floats, valid: Bools, ran_freely: Bools) -> Readings:
    """Return each turbine's rows that ran freely in each row's wind, over its valid ones there.

    A farm's gain is a small difference of its turbines' gains and losses, so each needs its own.
    """
    cells = _EXCLUSIONS.of(direction, speed)
    kept, others = (
        smoothed(each.astype(np.float32), cells, _EXCLUSIONS.shape, 0 * cells, 1)[0]
        for each in (valid, ran_freely)
    )
    return np.asarray(np.minimum(1 + others / np.maximum(kept, 1), _MOST_WEIGHT)[cells])
