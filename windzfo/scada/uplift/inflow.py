"""The wind of each row of a trial, in a form that does not move with the control.

It comes from the reference turbines. In a direction that has none, it comes from the front
turbines that steer, less what their own offsets do to their signals. `own_effect.py` measures that.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy.sparse import csr_array

from ...core.arrays import Bools, Floats, Ints, ratio
from ...farm.curves import Curves
from ...farm.wind import turn_between
from ...sensing.wake_match import sums_by_degree
from ...sensing.wakes import whole_degrees
from ...tables.grid import SetpointGrid
from ..free_stream import mean_of
from ..operation import NEAR_RATED, State
from ..record import Readings
from .own_effect import Anchors, Term, design, own_effect
from .references import Footprint
from .trial import FASTEST, Trial, table_orders

# Power tells the wind between these shares of rated power.
_TELLING = 0.05, 0.8


@dataclass(frozen=True)
class Signal:
    """The direction, or the logarithm of the speed, in each row."""

    value: Floats
    terms: csr_array
    """How far the value falls for a unit of each coefficient of the own effect: (rows, terms)."""
    covariance: Floats
    """That of those coefficients."""
    by_reference: Bools
    """Whether the row's value comes from reference turbines alone."""

    def error_of(self, slope: Floats) -> float:
        """Return the standard error that the own effect gives to the sum of `slope` times
        `value`."""
        moved = self.terms.T @ slope
        return float(np.sqrt(max(moved @ self.covariance @ moved, 0)))


def free_direction(trial: Trial, footprint: Footprint, yaw: Readings, start: Floats) -> Signal:
    """Return the direction in degrees. `start` is an earlier estimate, which chooses the vanes."""
    turns = np.where(
        trial.states != State.STOPPED, turn_between(start[:, None], trial.vanes), np.nan
    )
    turns = np.where(np.abs(turns) < 30, turns, np.nan)
    mast = None if trial.mast is None else turn_between(start, trial.mast[:, 0])
    # A vane behind a yawed rotor misreads by a share of the offset, and so to the offset's side.
    degrees = whole_degrees(start)
    side = np.sign(np.bincount(degrees, (yaw * footprint.in_free_wind[degrees]).sum(axis=1)))[
        degrees
    ]
    found = _signal(trial, footprint, start, turns, [Term(yaw, 0.3)], Anchors(mast, side, False))
    return Signal(
        (start + np.nan_to_num(found.value)) % 360,
        found.terms,
        found.covariance,
        found.by_reference,
    )


def free_speed(
    trial: Trial,
    footprint: Footprint,
    curves: Curves,
    direction: Floats,
    yaw: Readings,
    kept: Readings | None,
) -> Signal:
    """Return the logarithm of the speed, from the turbines' power and their anemometers."""
    readings, of_power = apparent_speeds(trial, footprint, curves, direction)
    on, angle = trial.on[:, None], np.radians(yaw)
    if footprint.known:
        facing = np.log(np.cos(angle.clip(-1.2, 1.2)))
        # Both signals follow a power of the cosine, about an offset that may be some degrees off.
        terms = [Term(facing * of_power, 1.0), Term(facing * (1 - of_power), 1.0)]
        terms += [Term(angle, 0.05), Term(angle, 0.05, by_turbine=True)]
        if kept is not None:
            terms += [
                Term(np.log(kept.clip(0.01)) * each, 0.5) for each in (of_power, 1 - of_power)
            ]
    else:
        terms = [Term(np.broadcast_to(on, readings.shape).astype(np.float32), 0.1)]
    mast = None if trial.mast is None else np.log(trial.mast[:, 1].clip(1))
    return _signal(
        trial, footprint, direction, readings, terms, Anchors(mast, np.ones(len(direction)), True)
    )


def offsets_of(
    trial: Trial, footprint: Footprint, direction: Floats, table: SetpointGrid | None
) -> tuple[Readings, Readings | None]:
    """Return each turbine's yaw offset, and the share of its power that it keeps if any derates.
    Offsets that the turbines report come before the table's."""
    acting = footprint.acts[whole_degrees(direction)] & trial.on[:, None]
    yaw, kept = np.zeros_like(trial.power), None
    if table:
        yaw, kept = table_orders(table, direction, trial.rough_speed)
        kept = np.where(acting, kept, 1) if footprint.derates.any() else None
    return (yaw if trial.reported_yaw is None else trial.reported_yaw) * acting, kept


def runs_normally(trial: Trial, footprint: Footprint, direction: Floats) -> Bools:
    """Return where a turbine's power can be compared. The control's own derating is no fault."""
    ours = footprint.derates[whole_degrees(direction)] & (trial.states == State.CURTAILED)
    return np.asarray((trial.states <= State.CALM) | ours)


def apparent_speeds(
    trial: Trial, footprint: Footprint, curves: Curves, direction: Floats
) -> tuple[Readings, Readings]:
    """Return the logarithm of the wind that each turbine shows, and the weight of its power in
    that.

    The rest is its anemometer's. Each of the two counts by how well the turbines agree on it.
    """
    normal = runs_normally(trial, footprint, direction) & (trial.states != State.CALM)
    by_power = np.where(normal, np.log(curves.speed_of(trial.power, NEAR_RATED).clip(1)), np.nan)
    if trial.anemometers is None:
        return by_power, np.ones_like(by_power)
    degrees, running = whole_degrees(direction), normal | (trial.states == State.CURTAILED)
    by_cups = np.where(running, np.log(trial.anemometers.clip(1)), np.nan)
    least, most = (np.log(curves.speed_for(share).mean()) for share in _TELLING)
    rough = np.log(trial.rough_speed.clip(1))
    both = (~trial.on & (rough > least) & (rough < most))[:, None] & footprint.in_free_wind[degrees]
    both &= np.isfinite(by_power + by_cups)
    apart = np.where(both, by_power - by_cups, 0)
    by_cups += ratio(apart.sum(axis=0, dtype=float), both.sum(axis=0, dtype=float)).astype(
        np.float32
    )
    scatters = [
        np.nansum((each - mean_of(each, both)[:, None])[both] ** 2) + 1e-9
        for each in (_levelled(signal, both, degrees) for signal in (by_power, by_cups))
    ]
    cups = np.nan_to_num(mean_of(by_cups, footprint.in_free_wind[degrees]), nan=(least + most) / 2)
    # The power's weight fades towards the ends of the curve, where it says little of the wind.
    fading = np.interp(cups, [least - 0.15, least, most, most + 0.1], [0, 1, 1, 0])[:, None]
    weight = np.where(
        np.isnan(by_cups), 1, np.isfinite(by_power) * fading * scatters[1] / sum(scatters)
    )
    mixed = weight * np.nan_to_num(by_power) + (1 - weight) * np.nan_to_num(by_cups)
    known = np.isfinite(by_power) | np.isfinite(by_cups)
    return np.where(known, mixed, np.nan).astype(np.float32), weight.astype(np.float32)


def in_metres_a_second(speed: Signal) -> Floats:
    return np.asarray(np.minimum(np.exp(np.nan_to_num(speed.value)), FASTEST))


def _signal(
    trial: Trial,
    footprint: Footprint,
    direction: Floats,
    readings: Readings,
    terms: list[Term],
    anchors: Anchors,
) -> Signal:
    """Return the mean reading of the references, or else of the front turbines less their own
    effect."""
    degrees = whole_degrees(direction)
    front = footprint.in_free_wind[degrees] & np.isfinite(readings)
    readings = _levelled(readings, front & ~trial.on[:, None], degrees)
    references = front & footprint.references[degrees]
    by_reference = np.asarray(references.any(axis=1))
    chosen = np.where(by_reference[:, None], references, front)
    value, (rows, matrix) = mean_of(readings, chosen), design(terms, chosen)
    shares = 1 / chosen.sum(axis=1)[rows], (rows, np.arange(len(rows)))
    means = csr_array(shares, shape=(len(value), len(rows))) @ matrix
    rows_without = ~by_reference & np.isfinite(value)
    coefficients, covariance = own_effect(
        trial, readings, front, terms, value, means, rows_without, anchors
    )
    return Signal(value - means @ coefficients, means, covariance, by_reference)


def _levelled(readings: Readings, among: Bools, degrees: Ints) -> Readings:
    """Return the readings less each turbine's usual excess over the others in that direction, so
    that their mean does not jump when one of them drops out."""
    among = among & (among.sum(axis=1, keepdims=True) > 1)
    for _ in range(3):
        excess = np.where(among, readings - mean_of(readings, among)[:, None], np.nan)
        sums, counts = (
            scipy.ndimage.gaussian_filter1d(each, 5, axis=0, mode="wrap")
            for each in sums_by_degree(degrees, excess)
        )
        readings = readings - (sums / (counts + 0.3)).astype(np.float32)[degrees]
    return readings
