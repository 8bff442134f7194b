"""Steady wind conditions, wind series, and arithmetic on wind directions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..errors import InputError
from ..plant import Condition

MOST_CONDITIONS = 100_000
DEFAULT_TURBULENCE = 0.06
# The highest wind speed in m/s that an input may state.
FASTEST = 100.0
WIND_KEYS = ("wind_direction", "wind_speed", "turbulence_intensity")


@dataclass(frozen=True)
class Wind:
    """A set of steady wind conditions, one for each run. Every array has a value for each
    condition.

    Args:
        direction: Where the wind comes from, in degrees clockwise from north.
        speed: The free wind speed in m/s.
        turbulence: The turbulence intensity as a fraction, such as 0.06.
        frequency: Each condition's share of the year, where that is known.
        price: The price of a unit of energy, in any currency, where that is known.
        power_limit: The watts that the farm may make in each row of a series, or infinity.
        hour: The time of day of each row of a series, in hours.

    >>> import windzfo
    >>> wind = windzfo.Wind.grid(directions=[270, 280], speeds=[8, 10], turbulence=0.06)
    >>> len(wind), wind.direction.tolist()
    (4, [270.0, 270.0, 280.0, 280.0])
    """

    direction: Floats
    speed: Floats
    turbulence: Floats
    frequency: Floats | None = None
    """Each condition's share of the year, where that is known."""
    price: Floats | None = None
    """What a unit of energy is worth in each condition, in any currency, where that is known."""
    power_limit: Floats | None = None
    """The watts that the farm may make in each row of a series, and infinity where it is free."""
    hour: Floats | None = None
    """The time of day of each row of a series that is followed, in hours."""

    def __len__(self) -> int:
        return len(self.direction)

    @classmethod
    def grid(
        cls, directions: Sequence[float], speeds: Sequence[float], turbulence: float
    ) -> "Wind":
        """Return every direction with every speed, the direction changing slowest."""
        check_condition_count(len(directions) * len(speeds))
        direction, speed = np.meshgrid(directions, speeds, indexing="ij")
        turbulences = np.full(direction.size, float(turbulence))
        return cls(direction.ravel().astype(float), speed.ravel().astype(float), turbulences)

    @property
    def weights(self) -> Floats:
        """Each condition's weight in a mean: its frequency, or 1 if the wind has no frequencies."""
        return np.ones(len(self)) if self.frequency is None else self.frequency

    @property
    def value(self) -> Floats:
        """What the tuning takes a watt to be worth in each condition: the price, or else 1. A price
        below 0 counts as 0, so that no table yaws a turbine just to waste its power."""
        return np.ones(len(self)) if self.price is None else np.maximum(self.price, 0)

    @property
    def columns(self) -> dict[str, Floats]:
        """The arrays that this wind has, by the names of their fields."""
        return {name: values for name, values in vars(self).items() if values is not None}

    def take(self, rows: Ints) -> "Wind":
        """Return the conditions at these indices."""
        return Wind(**{name: values[rows] for name, values in self.columns.items()})

    def followed_by(self, other: "Wind") -> "Wind":
        """Return these conditions and then the other's, which must have the same `columns`."""
        theirs = other.columns
        return Wind(**{name: np.append(own, theirs[name]) for name, own in self.columns.items()})

    def mean_price(self, group: Ints) -> Floats | None:
        """Return the price in each numbered group of conditions, as their mean by frequency."""
        if self.price is None:
            return None
        weights = self.weights + 1e-12 * self.weights.max()
        return np.asarray(np.bincount(group, weights * self.price) / np.bincount(group, weights))

    def at_each(self, turbulences: Sequence[float]) -> "Wind":
        """Return each condition repeated at each of these turbulence intensities, with an equal
        share of its frequency."""
        check_condition_count(len(self) * (count := len(turbulences)))
        wind = self.take(np.repeat(np.arange(len(self)), count))
        frequency = None if wind.frequency is None else wind.frequency / count
        return replace(wind, turbulence=np.tile(turbulences, len(self)), frequency=frequency)

    def varied(self, turn: Floats, gust: Floats) -> "Wind":
        """Return each condition once for each pair of a `turn`, in degrees added to its direction,
        and a `gust`, a factor on its speed."""
        repeated = {name: np.repeat(own, len(turn)) for name, own in self.columns.items()}
        repeated["direction"] = (self.direction[:, None] + turn).ravel()
        return Wind(**repeated | {"speed": (self.speed[:, None] * gust).ravel()})

    def conditions(self) -> list[Condition]:
        """Return a dict for each condition, with its direction, speed and turbulence intensity, and
        its frequency and price where those are known."""
        columns = dict(zip(WIND_KEYS, (self.direction, self.speed, self.turbulence), strict=True))
        if self.frequency is not None:
            columns["frequency"] = self.frequency
        if self.price is not None:
            columns["price"] = self.price
        rows = np.column_stack(list(columns.values())).tolist()
        return [dict(zip(columns, row, strict=True)) for row in rows]


@dataclass(frozen=True)
class Series:
    """The wind in time: one row of `wind` every `step_s` seconds, and the rose that bins it."""

    wind: Wind
    step_s: float
    rose: Wind
    bin: Ints
    """The index of each row's bin in the rose."""

    @classmethod
    def binned(
        cls,
        wind: Wind,
        step_s: float,
        direction_step: float,
        speed_step: float,
        classes: Sequence[float] = (),
    ) -> "Series":
        """Return the series of this wind, with the rose that bins its rows.

        Bins are centred on multiples of the steps. Each bin has the mean turbulence of its rows,
        unless the rows are sorted into the nearest of some turbulence `classes`. A bin's power
        limit is the loosest of its rows', so that the bin is tuned if any of them can gain.
        """
        pairs = direction_bin(wind.direction, direction_step) + 1j * bin_centre(
            wind.speed, speed_step
        )
        cells, cell = np.unique(pairs, return_inverse=True)
        levels = np.sort(classes or [0.0])
        level = np.searchsorted((levels[1:] + levels[:-1]) / 2, wind.turbulence)
        bins, place, count = np.unique(
            cell * len(levels) + level, return_inverse=True, return_counts=True
        )
        check_condition_count(len(bins))
        cells, turbulence = cells[bins // len(levels)], levels[bins % len(levels)]
        if not classes:
            turbulence = np.round(np.bincount(place, wind.turbulence) / count, 9)
        shares = np.bincount(place, wind.weights)
        rose = Wind(cells.real.copy(), cells.imag.copy(), turbulence, shares / shares.sum())
        loosest = None
        if wind.power_limit is not None:
            np.maximum.at(loosest := np.zeros(len(rose)), place, wind.power_limit)
        rose = replace(rose, price=wind.mean_price(place), power_limit=loosest)
        return cls(wind, step_s, rose, place)

    def rows(self, bins: Wind) -> Wind:
        """Return each row's wind. If the series' own turbulence never varies, each row takes that
        of its bin in `bins`."""
        if np.ptp(self.wind.turbulence):
            return self.wind
        return replace(self.wind, turbulence=bins.turbulence[self.bin])


def check_condition_count(count: int) -> None:
    """Raise `InputError` if a wind would have more than `MOST_CONDITIONS` conditions."""
    if count > MOST_CONDITIONS:
        raise InputError(
            f"The wind has {count:,} conditions; the limit is {MOST_CONDITIONS:,}. Use wider bins."
        )


def turn_between(start: Floats | float, end: Floats | float) -> Floats:
    """Return the shortest turn from one direction to another, from −180 to 180 degrees."""
    return np.asarray((np.subtract(end, start) + 180) % 360 - 180)


def nearest_condition(wind: Wind, directions: Floats, speeds: Floats) -> Ints:
    """Return, for each of the wind's conditions, the index of the nearest among these pairs of
    direction and speed. Direction counts first, and then speed."""
    parts = np.array_split(np.arange(len(wind)), len(wind) * len(speeds) // 1_000_000 + 1)
    apart = (
        np.abs(turn_between(wind.direction[rows, None], directions))
        + 1e-3 * np.abs(wind.speed[rows, None] - speeds)
        for rows in parts
    )
    return np.concatenate([each.argmin(axis=1) for each in apart])


def mean_direction(degrees: Floats, group: Ints) -> Floats:
    """Return the circular mean of each numbered group of directions, from 0 to 360 degrees."""
    east, north = (np.bincount(group, part(np.radians(degrees))) for part in (np.sin, np.cos))
    # Rounding keeps the mean of equal directions from falling across the edge of a bin.
    return np.asarray(np.round(np.degrees(np.arctan2(east, north)), 9) % 360)


def bin_centre(values: Floats, step: float) -> Floats:
    """Return the multiple of `step` that is nearest to each value."""
    return np.round(np.floor(values / step + 0.5) * step, 9)


def direction_bin(degrees: Floats, step: float) -> Floats:
    """Return the centre of each direction's bin, a multiple of `step` from 0 up to 360 degrees."""
    centre = bin_centre(degrees % 360, step)
    return np.where(centre >= 360, 0.0, centre)


def harmonics(degrees: Floats, order: int) -> Floats:
    """Return the terms of a Fourier series in the direction: 1, and then the cosine and sine of
    each multiple up to `order`. The shape is (…, 1 + 2 × order)."""
    angles = (k * np.radians(degrees) for k in range(1, order + 1))
    waves = [part(angle) for angle in angles for part in (np.cos, np.sin)]
    return np.stack([np.ones_like(degrees, dtype=float), *waves], axis=-1)
