"""The wind climate that every reader of roses returns, and building one from sectors or
Weibulls."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.arrays import Floats, Ints
from ..errors import InputError
from ..farm.wind import DEFAULT_TURBULENCE, FASTEST, Wind, check_condition_count
from ..files.source import note, note_height, warn

# A Weibull distribution is binned up to the speed that is exceeded with this probability.
_RAREST = 1e-4
# Evenly spaced directions up to this many degrees apart are known as neighbours.
_WIDEST_PART = 30.0
# Heights within this many metres are one height, written with other rounding.
SAME_METRES = 0.5


@dataclass(frozen=True)
class Place:
    """The position and height at which to read a wind, and the study's settings for reading it."""

    hub: float
    """The height in metres at which the plant takes its wind speeds."""
    height: float | None
    """The study's `wind.height` in metres, if it gives one."""
    centre: tuple[float, float] | None
    """The x and y of the farm's middle in metres, at which a resource grid is read."""
    speed_step: float
    """The width in m/s of the bins into which a Weibull distribution is cut."""
    turbulence: float | None
    """The study's turbulence intensity, which replaces the file's, if it gives one."""
    shear: float | None = None
    """The plant's shear exponent, if it has one."""

    @property
    def wanted_height(self) -> float:
        """The height in metres to look for in a file: `wind.height`, or else the hub's."""
        return self.height or self.hub

    def to_hub(
        self, path: Path, stated: float | None = None, chosen: bool = False, slack: float = 0.25
    ) -> float:
        """Return the factor that carries a file's wind speeds to hub height.

        `stated` is the height in metres that the file gives, if any, and `chosen` says that it was
        chosen among several in the file. In that case, or without `wind.height`, the factor is 1,
        with a warning if `stated` differs from the hub height by more than the fraction `slack`.
        Otherwise `wind.height` says where the speeds hold, and the shear carries them to the hub.
        """
        if not self.height or chosen:
            if stated:
                note_height(path, stated, self.hub, slack)
            return 1.0
        self.check_against(stated)
        factor = 1.0
        if abs(self.height - self.hub) > SAME_METRES:
            if self.shear is None:
                raise InputError(
                    f"wind.height is {self.height:g} m, but this plant gives no shear by which to "
                    f"carry the wind to the hub at {self.hub:g} m. Give the speeds at the hub, and "
                    "leave wind.height out."
                )
            factor = float((self.hub / self.height) ** self.shear)
            note(
                f"{path.name}: scaled the speeds by {factor:.3f}, from wind.height at "
                f"{self.height:g} m to {self.hub:g} m, with a shear exponent of {self.shear:g}."
            )
        note_height(path, self.hub, self.hub)
        return factor

    def check_against(self, stated: float | None) -> None:
        """Refuse a `wind.height` that contradicts the only height of a file."""
        if self.height and stated and abs(stated - self.height) > SAME_METRES:
            raise InputError(
                f"wind.height is {self.height:g} m, but the file has the wind at {stated:g} m "
                f"only. Give {stated:g}, or leave wind.height out."
            )


@dataclass(frozen=True)
class Climate:
    """A wind rose as it was read from a file, with what a study needs to know of its origin."""

    wind: Wind
    turbulence_stated: bool
    """Whether the file or the study gave the turbulence intensity, so that it is no default."""
    in_sectors: bool = False
    """Whether the directions are wide sectors, to be spread over fine ones by default."""
    at_hub: bool = False
    """Whether the file's reader has already applied `Place.to_hub` to the speeds."""


def of_sectors(
    directions: Floats,
    speeds: Floats,
    weights: Floats,
    place: Place,
    turbulence: Floats | None = None,
) -> Climate:
    """Return the climate for a table of frequencies by direction (degrees) and speed (m/s).

    `weights` are the frequencies as (directions, speeds), on any scale. `turbulence` has that shape
    or broadcasts to it.
    """
    if not (np.isfinite(weights).all() and (weights >= 0).all() and 0 < weights.sum() < np.inf):
        raise InputError("its frequencies must be 0 or more, and not all 0.")
    if not ((speeds >= 0) & (speeds <= FASTEST)).all() or not (np.abs(directions) <= 720).all():
        raise InputError(f"its speeds must be 0 to {FASTEST:g} m/s, and its directions 0 to 360°.")
    stated = place.turbulence if place.turbulence is not None else turbulence
    shares = np.broadcast_to(DEFAULT_TURBULENCE if stated is None else stated, weights.shape)
    if not ((shares >= 0) & (shares <= 1)).all():
        raise InputError("its turbulence intensity must be a share from 0 to 1.")
    check_condition_count(weights.size)
    direction, speed = (
        each.ravel() for each in np.meshgrid(directions % 360, speeds, indexing="ij")
    )
    wind = Wind(direction, speed, shares.ravel().astype(float), weights.ravel() / weights.sum())
    return Climate(wind, stated is not None, True)


def of_weibull(
    directions: Floats,
    weights: Floats,
    a: Floats,
    k: Floats,
    place: Place,
    turbulence: Floats | None = None,
    at_speeds: Floats | None = None,
) -> Climate:
    """Return the climate for sectors that each have a Weibull distribution of speeds.

    `weights` are the sectors' frequencies, `a` their scales in m/s, and `k` their shapes. The edges
    of the speed bins are multiples of `place.speed_step`, since power curves cut in and out at such
    round speeds. `turbulence` is (sectors,), or (sectors, speeds) for the speeds `at_speeds`.
    """
    a, k = np.where(weights > 0, a, 1.0)[:, None], np.where(weights > 0, k, 2.0)[:, None]
    if not ((a > 0) & (a < 40) & (k >= 0.5) & (k < 20)).all():
        raise InputError("a Weibull A must be 0 to 40 m/s, and k 0.5 to 20.")
    directions, rows, shares = _split_sectors(directions)
    weights, a, k = weights[rows] * shares, a[rows], k[rows]
    fastest = min((a * (-np.log(_RAREST)) ** (1 / k)).max(), FASTEST - place.speed_step)
    check_condition_count(int(fastest / place.speed_step))
    speeds = np.arange(place.speed_step / 2, fastest + place.speed_step, place.speed_step).round(9)
    below = 1 - np.exp(-(((speeds[:-1] + place.speed_step / 2) / a) ** k))
    shares = weights[:, None] * np.diff(below, axis=1, prepend=0, append=1)
    if turbulence is not None:
        known = np.zeros(1) if at_speeds is None else at_speeds
        turbulence = np.array([np.interp(speeds, known, np.ravel(own)) for own in turbulence[rows]])
    return of_sectors(directions, speeds, shares, place, turbulence)


def warn_if_outside(path: Path, metres: float, cell: float) -> None:
    """Warn if the farm lies outside a resource grid.

    `metres` is the distance from the farm's middle to the nearest point, and `cell` is the grid's
    spacing in metres.
    """
    if metres > max(2 * cell, 1000):
        warn(
            f"{path.name}: the farm lies outside its grid, {metres / 1000:,.{int(metres < 1e4)}f} "
            "km from the nearest point, which was taken. Give the layout in the grid's coordinates."
        )


def _split_sectors(centres: Floats) -> tuple[Floats, Ints, Floats]:
    """Split sectors into parts, so that the spacing of the directions shows the sectors' widths.

    Return each part's direction, the index of its sector, and its share of that sector. Four or
    more evenly spaced sectors stay whole. A gap of two sectors or more is one in which no wind
    occurs.
    """
    order = np.argsort(centres % 360)
    after = np.empty(len(centres))
    after[order] = np.diff(centres[order] % 360, append=centres[order[0]] % 360 + 360)
    if len(centres) >= 4 and np.ptp(after) < 0.1:
        return centres, np.arange(len(centres)), np.ones(len(centres))
    usual = np.sort(after)[(len(after) - 1) // 2]
    after = np.where(after < 1.9 * usual, after, usual)
    before = np.empty(len(centres))
    before[order] = np.roll(after[order], 1)
    widths = (before + after) / 2
    counts = np.ceil(widths / _WIDEST_PART - 1e-3).astype(np.int64)
    # Two directions alone would not show their spacing.
    counts *= 1 + (counts.sum() < 3)
    rows = np.repeat(np.arange(len(centres)), counts)
    part = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
    return centres[rows] - before[rows] / 2 + part * widths[rows], rows, 1 / counts[rows]
