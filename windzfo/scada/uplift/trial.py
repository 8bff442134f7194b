"""The rows of a trial that can be compared, with what the control did in each."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...farm.controls import power_fraction
from ...farm.wind import DEFAULT_TURBULENCE, Wind
from ...tables.grid import SetpointGrid
from ..operation import States
from ..record import Readings
from ..survey import Survey
from .toggle import Toggle, groups_of

FASTEST = 30.0
"""Stronger winds, in m/s, are all treated as this one."""
_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True, kw_only=True)
class Trial:
    """The rows of a toggle trial's SCADA that can be compared: those with a known wind, in which
    the farm had settled after a switch. Arrays are (rows,) or (rows, turbines), unless stated."""

    seconds: Floats
    on: Bools
    block: Ints
    power: Readings
    states: States
    sound: Bools
    """Whether a turbine was in normal operation, and behind no turbine that was not."""
    vanes: Readings
    anemometers: Readings | None
    reported_yaw: Readings | None
    """The offsets in degrees, from the level at which each turbine rests in normal operation."""
    mast: Floats | None
    """A mast's direction and speed: (rows, 2), and NaN in the gaps of its record."""
    rough_direction: Floats
    """The farm's direction from all vanes, which the control moves by some degrees."""
    rough_speed: Floats
    """The free wind's speed from the front turbines, which the control moves by some per cent."""

    @classmethod
    def of(cls, survey: Survey, toggle: Toggle, yaw: Readings | None, mast: Floats | None) -> Self:
        speed = survey.free_speed(np.ones_like(survey.wakes.deficit))
        whole = cls(
            seconds=survey.scada.seconds,
            on=toggle.on,
            block=toggle.block,
            power=survey.scada.power,
            states=survey.states,
            sound=survey.sound,
            vanes=survey.vanes,
            anemometers=survey.speed,
            reported_yaw=yaw,
            mast=mast,
            rough_direction=survey.direction,
            rough_speed=np.minimum(speed, FASTEST),
        )
        return whole.take(toggle.settled & np.isfinite(survey.direction + whole.rough_speed))

    def take(self, rows: Bools) -> Self:
        arrays = {each.name: getattr(self, each.name) for each in fields(self)}
        return replace(self, **{name: own[rows] for name, own in arrays.items() if own is not None})

    @cached_property
    def group(self) -> Ints:
        """Each row's group of time. Groups are taken to err independently."""
        return groups_of(self.seconds, self.block)


def from_rest(yaw: Readings, toggle: Toggle) -> Readings:
    """Return a column of yaw less each turbine's usual value in normal operation. A blank is 0."""
    rest = yaw[toggle.settled & ~toggle.on]
    level = [
        np.median(own[known]) if (known := np.isfinite(own)).mean() > 0.5 else 0 for own in rest.T
    ]
    return np.asarray(np.nan_to_num(yaw - np.array(level, yaw.dtype)))


def table_orders(
    table: SetpointGrid, direction: Floats, speed: Floats
) -> tuple[Readings, Readings]:
    """Return the table's yaw in these winds, and the share of its power that each turbine keeps."""
    yaws, kept = [], []
    for rows in np.array_split(np.arange(len(speed)), len(speed) // _ROWS_AT_ONCE + 1):
        read = table.at(Wind(direction[rows], speed[rows], np.full(len(rows), DEFAULT_TURBULENCE)))
        zeros = np.zeros(next(iter(read.values())).shape, np.float32)
        yaws.append(read.get("yaw", zeros).astype(np.float32))
        kept.append(
            (power_fraction(read["induction"]) if "induction" in read else zeros + 1).astype(
                np.float32
            )
        )
    return np.concatenate(yaws), np.concatenate(kept)
