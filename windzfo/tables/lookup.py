"""A look-up table that a user gives, and the setpoints that it means for a farm's turbines."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..controller import Setup
from ..core.arrays import Bools, Floats, Ints
from ..errors import InputError, listing
from ..farm.controls import NORMAL, Controls, Range
from ..farm.wind import WIND_KEYS, Wind, turn_between
from .grid import SetpointGrid

# A table covers a wind if one of its rows is within this many degrees and m/s of it.
NEAR_DEGREES = 5.0
NEAR_SPEED = 2.0
# Setpoints that differ by no more than this are the same, but for rounding.
_SAME = {"yaw": 0.005, "induction": 0.004}
_NUMBERED = re.compile(r"[^\W\d]*[ -]?(\d+)")


@dataclass(frozen=True)
class LookupTable:
    """A table of setpoints as it was read from a file, with a row for each wind."""

    name: str
    wind: Floats
    """Each row's direction, speed and turbulence, (rows, 3), with NaN for what the table lacks."""
    turbines: list[str]
    setpoints: dict[str, Floats]
    """Each control's setpoints, (rows, turbines), with NaN where the table has no value."""
    by_order: bool = False
    """Whether the table's turbines have no names, and stand in the farm's order."""
    by_sheet: bool = False
    """Whether the table is an operator's workbook, which should have a sheet for each turbine."""
    north_offsets: dict[str, float] | None = None
    """The north offsets in degrees that a workbook states, by turbine.

    The directions in `wind` are from true north all the same.
    """

    def ranges(self) -> dict[str, Range]:
        """Return the least and greatest setpoint of each control that leaves normal operation."""
        return {
            name: (float(np.nanmin(values)), float(np.nanmax(values)))
            for name, values in self.setpoints.items()
            if (np.abs(values - NORMAL[name]) > _SAME[name]).any()
        }

    def changes(self, agents: Sequence[str], controls: Controls) -> Iterator[str]:
        """Yield a warning wherever a turbine has no sheet, or cannot follow the table."""
        lacking = controls.weights > 0
        lacking[self._places(agents)] = False
        if self.by_sheet and lacking.any():
            yield (
                f"{self.name} has no sheet for {listing(np.array(agents)[lacking], len(agents))}. "
                "A turbine without a sheet stays in normal operation."
            )
        for name in self.ranges():
            if name not in controls.names:
                yield f"The {name} in {self.name} is not used: the study has no such control."
                continue
            given, place = (
                self._for_agents(agents, name, self.setpoints[name]),
                controls.names.index(name),
            )
            allowed = given.clip(controls.low[:, place], controls.high[:, place])
            cut = np.abs(given - allowed) * (np.abs(given - NORMAL[name]) > _SAME[name])
            if (moved := (cut := cut * ~controls.stopped) > _SAME[name]).any():
                worst = np.unravel_index(cut.argmax(), cut.shape)
                yield (
                    f"The study's ranges clip the {name} in {self.name} for "
                    f"{listing(np.array(agents)[moved.any(axis=0)])}: {agents[worst[1]]}'s "
                    f"{given[worst]:g} becomes {allowed[worst]:g}. Widen them to keep it."
                )

    def grid(self, agents: Sequence[str], controls: Controls) -> SetpointGrid:
        """Return the table as a grid that can be interpolated, clipped to the controls' ranges."""
        grid, setpoints = self._grid, {}
        for place, name in enumerate(controls.names):
            given = self._for_agents(agents, name, grid.setpoints[name])
            setpoints[name] = given.clip(controls.low[:, place], controls.high[:, place])
        return replace(grid, setpoints=setpoints)

    def actions(self, setup: Setup, linear: bool = False) -> tuple[Floats, Bools]:
        """Return each run's joint action, and whether the table covers that run's wind.

        The action is the nearest row's, or with `linear` it is interpolated between the rows.
        """
        problem = setup.problem
        self.check_controls(problem.controls)
        wanted = [[each.get(key, np.nan) for key in WIND_KEYS] for each in problem.conditions]
        wind = np.broadcast_to(wanted, (setup.runs, len(WIND_KEYS)))
        between = linear and not np.isnan(wind[:, 0]).any()
        values, found = self._between_rows(wind) if between else self._nearest_row(wind)
        actions = setup.normal.reshape(setup.runs, len(problem.agents), -1)
        places = self._places(problem.agents)
        for place, control in enumerate(problem.controls):
            if control in self.setpoints:
                given = found[:, None] & ~np.isnan(values[control])
                actions[:, places, place] = np.where(
                    given, values[control], actions[:, places, place]
                )
        return problem.space.project(actions.reshape(setup.runs, -1)), found

    def nearest(self, wind: Wind, agents: Sequence[str], controls: Controls) -> Floats:
        """Return the setpoints of the row nearest to each wind: (conditions, agents, controls)."""
        values, found = self._nearest_row(_columns(wind))
        chosen = np.tile(controls.normal.reshape(controls.low.shape), (len(wind), 1, 1))
        for place, name in enumerate(controls.names):
            if name in values:
                chosen[found, :, place] = self._for_agents(agents, name, values[name][found])
        return chosen.clip(controls.low, controls.high)

    def covers(self, wind: Wind, linear: bool) -> Bools:
        """Return whether the table covers each wind, by its nearest row or else by
        interpolation."""
        return (self._between_rows if linear else self._nearest_row)(_columns(wind))[1]

    def check_controls(self, controls: Sequence[str]) -> None:
        """Raise an `InputError` if the table holds none of these controls."""
        if not set(self.setpoints) & set(controls):
            raise InputError(
                f"{self.name} holds {listing(self.setpoints)}, and the study's controls are "
                f"{listing(controls) or 'of another kind'}."
            )

    def _nearest_row(self, wind: Floats) -> tuple[dict[str, Floats], Bools]:
        row, found = np.zeros(len(wind), dtype=np.int64), np.zeros(len(wind), dtype=bool)
        directions, place = self._directions
        for number, (direction, *rest) in enumerate(wind):
            turns = np.nan_to_num(np.abs(turn_between(direction, directions)))
            rows = np.flatnonzero((turns <= NEAR_DEGREES)[place])
            speed, turbulence = np.nan_to_num(np.abs(self.wind[rows, 1:] - rest)).T
            # Direction matters far more than speed, and speed more than turbulence.
            apart = turns[place[rows]] + 0.1 * speed + 0.01 * turbulence
            if (near := speed <= NEAR_SPEED).any():
                row[number], found[number] = rows[near][apart[near].argmin()], True
        return {name: values[row] for name, values in self.setpoints.items()}, found

    def _between_rows(self, wind: Floats) -> tuple[dict[str, Floats], Bools]:
        grid, wanted = self._grid, Wind(*np.nan_to_num(wind).T)
        rows = np.broadcast_to(
            (grid.source >= 0).any(axis=(1, 2), keepdims=True), grid.source.shape
        )
        covered = replace(grid, setpoints={"covered": rows[..., None].astype(float)}).at(wanted)[
            "covered"
        ]
        return grid.at(wanted), covered[:, 0] > 0

    @cached_property
    def _directions(self) -> tuple[Floats, Ints]:
        return np.unique(self.wind[:, 0], return_inverse=True)

    @cached_property
    def _grid(self) -> SetpointGrid:
        wind, rows = np.nan_to_num(self.wind), np.arange(len(self.wind))
        if np.isnan(self.wind[0, 0]):
            # A table without directions holds in all of them.
            rows = np.tile(rows, 12)
            wind = wind[rows] + np.outer(np.repeat(np.arange(0, 360, 30), len(wind)), [1, 0, 0])
        absent = np.full((len(self.wind), len(self.turbines)), np.nan)
        setpoints = {
            name: np.nan_to_num(self.setpoints.get(name, absent), nan=normal)[rows]
            for name, normal in NORMAL.items()
        }
        return SetpointGrid.of(Wind(*wind.T.copy()), setpoints)

    def _for_agents(self, agents: Sequence[str], control: str, values: Floats) -> Floats:
        """Return one control's values reordered from (…, the table's turbines) to (…, agents).

        An agent without a value gets normal operation.
        """
        placed = np.full((*values.shape[:-1], len(agents)), NORMAL[control])
        placed[..., self._places(agents)] = np.nan_to_num(values, nan=NORMAL[control])
        return placed

    def _places(self, agents: Sequence[str]) -> list[int]:
        """Return the index among the agents of each of the table's turbines.

        They are matched by name, or by number where the table counts all turbines from 0.
        """
        if not self.by_order and set(self.turbines) <= set(agents):
            return [agents.index(name) for name in self.turbines]
        numbers = [int(own[1]) for name in self.turbines if (own := _NUMBERED.fullmatch(name))]
        if len(numbers) == len(self.turbines) and sorted(numbers) == list(range(len(agents))):
            return numbers
        if self.by_order:
            raise InputError(
                f"{self.name} has {len(numbers)} turbines in each row, and the farm {len(agents)}."
            )
        unknown = [name for name in self.turbines if name not in agents]
        raise InputError(
            f"{self.name} has turbines that the farm lacks: {listing(unknown)}. The farm has "
            f"{listing(agents)}."
        )


def _columns(wind: Wind) -> Floats:
    return np.column_stack([wind.direction, wind.speed, wind.turbulence])
