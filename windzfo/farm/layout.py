"""Turbines and where they stand."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats, Ints
from ..errors import InputError, choices

MOST_TURBINES = 3000
YAW_EXPONENT = "cosine_loss_exponent_yaw"


@dataclass(frozen=True)
class Turbine:
    """A turbine type, with its rotor diameter in metres.

    `definition` is the content of its FLORIS turbine file. `table_file` is the content of the
    user's own CSV file, if the definition names one for a multi-dimensional power and thrust table.
    """

    diameter: float
    definition: Mapping[str, Any]
    table_file: bytes | None = None

    @property
    def hub_height(self) -> float:
        return float(self.definition["hub_height"])


@dataclass(frozen=True)
class Layout:
    """Named positions in metres, x to the east and y to the north, in the user's order."""

    names: tuple[str, ...]
    x: Floats
    y: Floats
    stated_diameters: Floats | None = None
    """The rotor diameters that the layout's file states, in metres, as a check on the turbine."""
    stated_hub_heights: Floats | None = None
    """The hub heights that the layout's file states, in metres, as a check on the turbine."""
    stated_types: Mapping[str, tuple[str, ...]] | None = None
    """The cells of each column that names the turbines' types, by the column's heading."""
    other_names: tuple[tuple[str, ...], ...] = ()
    """The cells of each further column of names or ids, by which SCADA may call the turbines."""

    def __post_init__(self) -> None:
        names = self.names
        if not 1 <= len(names) <= MOST_TURBINES:
            raise InputError(f"A farm has 1 to {MOST_TURBINES} turbines, not {len(names)}.")
        if not len(names) == len(self.x) == len(self.y):
            raise InputError(
                f"The layout has {len(names)} names, {len(self.x)} x and {len(self.y)} y values."
            )
        for name, count in Counter(names).items():
            if count > 1:
                raise InputError(f"{count} turbines are named '{name}'. Each needs its own name.")
        for index in np.flatnonzero(~np.isfinite(self.x + self.y)):
            raise InputError(f"The position of turbine {names[index]} is NaN or infinite.")
        if close := self.closer_than(1e-6):
            a, b = close
            raise InputError(
                f"Turbines {names[a]} and {names[b]} stand on the same spot "
                f"({self.x[a]:.10g}, {self.y[a]:.10g})."
            )

    @property
    def positions(self) -> Floats:
        return np.column_stack([self.x, self.y])

    def closer_than(self, metres: float) -> tuple[int, int] | None:
        """Return the indices of the first two turbines within `metres` of each other, or None."""
        return min(KDTree(self.positions).query_pairs(metres), default=None)


@dataclass(frozen=True)
class Farm:
    """A layout with one turbine type for each position."""

    layout: Layout
    turbines: tuple[Turbine, ...]
    wind_height: float | None = None
    """The height in metres at which the wind's speeds hold. `Site.need_farm` always gives it."""

    def __post_init__(self) -> None:
        layout, smallest = self.layout, self.diameters.min()
        if close := layout.closer_than(smallest / 2):
            a, b = close
            apart = np.hypot(layout.x[a] - layout.x[b], layout.y[a] - layout.y[b])
            raise InputError(
                f"Turbines {layout.names[a]} and {layout.names[b]} stand {apart:.3g} m apart, on "
                f"one spot for a rotor of {smallest:g} m. Give positions in metres, or in columns "
                "named latitude and longitude."
            )

    @property
    def diameters(self) -> Floats:
        return np.array([turbine.diameter for turbine in self.turbines])


def yaw_exponent(turbine: Turbine) -> float:
    """Return the exponent of the cosine loss, by which yaw lowers a turbine's own power. FLORIS's
    default is 1.88."""
    return float(turbine.definition["power_thrust_table"].get(YAW_EXPONENT, 1.88))


def numbered(count: int) -> tuple[str, ...]:
    """Return the names T01, T02, …, for turbines that come without names."""
    return tuple(f"T{number:0{max(len(str(count)), 2)}}" for number in range(1, count + 1))


def find_names(names: tuple[str, ...], wanted: Iterable[str], key: str) -> Ints:
    """Return the indices of the `wanted` turbines among `names`. An unknown name raises an
    `InputError` that cites the study's `key`."""
    places = {name: place for place, name in enumerate(names)}
    found = []
    for name in wanted:
        if name not in places:
            raise InputError(f"{key}: there is no turbine '{name}'. {choices(name, names)}")
        found.append(places[name])
    return np.array(found, dtype=np.int64)


def wind_frame(positions: Floats, direction: Floats) -> tuple[Floats, Floats]:
    """Return the positions' distances along the wind and to its left, each (directions, points).

    A direction is where the wind comes from, in degrees clockwise from north.
    """
    x, y = positions.T
    turn = np.radians((direction[:, None] - 270) % 360)
    return x * np.cos(turn) - y * np.sin(turn), x * np.sin(turn) + y * np.cos(turn)


def pair_offsets(
    positions: Floats, direction: Floats, targets: slice = slice(None)
) -> tuple[Floats, Floats]:
    """Return how far turbine j stands downstream of turbine i, and how far to either side, each
    (directions, i, j). `targets` selects the turbines j."""
    along, across = wind_frame(positions - positions.mean(0), direction)
    aside = np.abs(across[:, None, targets] - across[..., None])
    return along[:, None, targets] - along[..., None], aside


def paired_order(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Return the place among `names` of each `wanted` turbine. The turbines of two plants pair by
    name where both have the same names, and otherwise by order."""
    if set(names) == set(wanted):
        return [names.index(name) for name in wanted]
    return list(range(len(names)))
