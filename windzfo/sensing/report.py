"""What a farm reports in one step, checked and put in the layout's order."""

import math
from collections import Counter
from collections.abc import Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..errors import InputError, choices, listing
from .signals import DIRECTION

_ARGUMENTS = (
    *("time", "power", "wind_direction", "wind_speed"),
    *("yaw", "available", "turbulence_intensity", "curtailed", "power_limit", "price"),
)

# A positive power limit below this many watts was surely meant in megawatts.
_LEAST_LIMIT = 1000.0


class Report(NamedTuple):
    """The arguments of `Supervisor.step` as numbers, with NaN for a missing value."""

    time: float
    power: Floats
    directions: Floats
    """The wind directions in degrees: one for the farm, or one for each turbine. `speeds` and
    `curtailed` may also be either."""
    speeds: Floats
    yaw: Floats | None
    available: Floats | None
    turbulence: float
    curtailed: Floats | None
    power_limit: float
    price: float

    @classmethod
    def of(cls, names: Sequence[str], *arguments: Any) -> "Report":
        """Read the arguments of `Supervisor.step`, in their order, for turbines of these names."""
        given = dict(zip(_ARGUMENTS, arguments, strict=True))

        def each(key: str, or_one: bool = False) -> Floats:
            values = given[key]
            # A row of a table may have labels of its own, such as `power_1`, that name no turbine.
            if hasattr(values, "keys") and set(names) & set(map(str, values.keys())):
                values = in_layout_order(values, names, key)
            return each_turbine(key, values, len(names), or_one)

        def one(key: str) -> float:
            return math.nan if given[key] is None else each_turbine(key, given[key], 1, True).item()

        check_power_limit(limit := one("power_limit"))
        return cls(
            one("time"),
            each("power"),
            _without_codes(each("wind_direction", True)),
            each("wind_speed", True),
            None if given["yaw"] is None else each("yaw"),
            None if given["available"] is None else each("available"),
            one("turbulence_intensity"),
            None if given["curtailed"] is None else each("curtailed", True),
            limit,
            one("price"),
        )


def check_power_limit(watts: float) -> None:
    """Refuse a limit below 0, and one so small that it was surely meant in megawatts."""
    if watts < 0 or 0 < watts < _LEAST_LIMIT:
        raise InputError(
            f"power_limit is {watts:g}, but must be in watts: 0, or {_LEAST_LIMIT:,.0f} or more."
        )


def each_turbine(name: str, values: Any, count: int, or_one: bool = False) -> Floats:
    """Return `count` values as numbers, with NaN for None. With `or_one`, one value will do."""
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be numbers: {error}.") from error
    if numbers.shape != (count,) and not (or_one and numbers.size == 1):
        one = ", or one for the farm" * or_one
        wanted = "one value" if count == 1 else f"{count} values{one}"
        raise InputError(f"{name} has shape {numbers.shape}: give {wanted}.")
    return numbers


def in_layout_order(labelled: Any, names: Sequence[str], subject: str) -> list[Any]:
    """Return the values of a dict or a pandas Series, or a DataFrame's columns, turbine by turbine.

    The labels are the turbines' names, or their places in the layout from 0. Other whole numbers,
    such as the row numbers that pandas leaves after a selection, say nothing of the order.
    `subject` says whose values they are, for an error's message.
    """
    pairs = list(labelled.items())
    by_label = {str(label): value for label, value in pairs}
    if len(by_label) < len(pairs):
        counts = Counter(str(label) for label, _ in pairs)
        twice = listing(label for label, count in counts.items() if count > 1)
        raise InputError(f"{subject} names {twice} more than once.")
    if by_label.keys() != set(names) and all(isinstance(label, Integral) for label, _ in pairs):
        if by_label.keys() == set(places := [str(place) for place in range(len(names))]):
            return [by_label[place] for place in places]
        if len(pairs) == len(names) and by_label.keys().isdisjoint(names):
            return list(by_label.values())
    if unknown := sorted(by_label.keys() - set(names)):
        raise InputError(
            f"{subject} names {listing(unknown)}, which the layout does not have. "
            f"{choices(unknown[0], names)}"
        )
    if missing := [name for name in names if name not in by_label]:
        raise InputError(
            f"{subject} has no value for {listing(missing)}. Give one for every turbine."
        )
    return [by_label[name] for name in names]


def _without_codes(directions: Floats) -> Floats:
    """Return the directions with NaN in place of loggers' codes for a missing value."""
    if directions.size == 1 or (directions.min() >= 0 and directions.max() <= 360):
        return directions
    return np.where(DIRECTION.codes(directions), np.nan, directions)
