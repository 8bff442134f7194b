"""Look-up tables of setpoints, from our own export or a plain CSV."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..controller import Setup
from ..core.arrays import Bools, Floats
from ..errors import InputError, listing
from ..farm.controls import NORMAL, WIDEST_RANGE, Controls, Range
from ..farm.grid import SetpointGrid
from ..farm.wind import Wind, turn_between
from ..files.settings import TableOptions
from ..files.source import blamed_on
from ..files.tables.headers import ANGLE, SHARE, SPEED, Header
from ..files.tables.table import Table

# Farther than this from every row, a table says nothing about the wind at hand.
NEAR_DEGREES = 5.0
NEAR_SPEED = 2.0
# A setpoint this near to another is that one, written with fewer digits.
_SAME = {"yaw": 0.005, "induction": 0.004}
_UNITS = {"yaw": ANGLE, "induction": SHARE}


@dataclass(frozen=True)
class LookupTable:
    """`wind` is (rows, direction | speed | turbulence), with NaN for what the table lacks."""

    name: str
    wind: Floats
    turbines: list[str]
    setpoints: dict[str, Floats]
    """For each control, (rows, turbines), with NaN where the table has no value."""

    def ranges(self) -> dict[str, Range]:
        """The least and the most of each control that is anywhere away from normal operation."""
        return {
            name: (float(np.nanmin(values)), float(np.nanmax(values)))
            for name, values in self.setpoints.items()
            if (np.abs(values - NORMAL[name]) > _SAME[name]).any()
        }

    def changes(self, agents: tuple[str, ...], controls: Controls) -> list[str]:
        """Where these controls keep a turbine from following the table."""
        found = [
            f"The {name} in {self.name} is not used, since it is not among the study's controls."
            for name in self.ranges()
            if name not in controls.names
        ]
        for name, given, allowed in self._within(agents, controls):
            moved = (np.abs(given - allowed) > _SAME[name]) & ~controls.stopped
            if (moved := moved & (np.abs(given - NORMAL[name]) > _SAME[name])).any():
                worst = np.unravel_index((moved * np.abs(given - allowed)).argmax(), moved.shape)
                found.append(
                    f"The study's ranges clip the {name} in {self.name} for "
                    f"{listing(np.array(agents)[moved.any(axis=0)])}: {agents[worst[1]]}'s "
                    f"{given[worst]:g} becomes {allowed[worst]:g}. Widen `controls` to keep it."
                )
        return found

    def grid(self, agents: tuple[str, ...], controls: Controls) -> SetpointGrid | None:
        """To be read between its rows. None for a table without directions."""
        if np.isnan(self.wind[:, 0]).any():
            return None
        setpoints = {name: allowed for name, _, allowed in self._within(agents, controls)}
        return SetpointGrid.of(Wind(*np.nan_to_num(self.wind).T.copy()), setpoints)

    def _within(
        self, agents: tuple[str, ...], controls: Controls
    ) -> Iterator[tuple[str, Floats, Floats]]:
        """Each control's setpoints (rows, agents) as given, and cut to the ranges."""
        for place, name in enumerate(controls.names):
            given = np.full((len(self.wind), len(agents)), NORMAL[name])
            if name in self.setpoints:
                own = np.nan_to_num(self.setpoints[name], nan=NORMAL[name])
                given[:, self._places(agents)] = own
            yield name, given, given.clip(controls.low[:, place], controls.high[:, place])

    def actions(self, setup: Setup) -> tuple[Floats, Bools]:
        """Each run's joint action from the nearest row, and whether any row was near."""
        problem = setup.problem
        if not set(self.setpoints) & set(problem.controls):
            raise InputError(
                f"{self.name} holds {listing(self.setpoints)}, and the study's controls are "
                f"{listing(problem.controls) or 'of another kind'}."
            )
        keys = ("wind_direction", "wind_speed", "turbulence_intensity")
        wanted = np.array([[each.get(key, np.nan) for key in keys] for each in problem.conditions])
        wanted = np.broadcast_to(wanted, (setup.runs, len(keys)))
        apart = np.abs(wanted[:, None] - self.wind)
        apart[..., 0] = np.abs(turn_between(wanted[:, None, 0], self.wind[:, 0]))
        apart = np.nan_to_num(apart)
        near = (apart[..., 0] <= NEAR_DEGREES) & (apart[..., 1] <= NEAR_SPEED)
        # Direction matters far more than speed, and speed more than turbulence.
        row = np.where(near, (apart * (1, 0.1, 0.01)).sum(axis=-1), np.inf).argmin(axis=1)
        found = near.any(axis=1)

        actions = setup.normal.reshape(setup.runs, len(problem.agents), -1)
        places = self._places(problem.agents)
        for place, control in enumerate(problem.controls):
            if control in self.setpoints:
                values = np.where(found[:, None], self.setpoints[control][row], np.nan)
                actions[:, places, place] = np.where(
                    np.isnan(values), actions[:, places, place], values
                )
        return problem.space.project(actions.reshape(setup.runs, -1)), found

    def _places(self, agents: tuple[str, ...]) -> list[int]:
        """By name, or by number where the table counts all turbines from 0."""
        if set(self.turbines) <= set(agents):
            return [agents.index(name) for name in self.turbines]
        numbers = [int(name) for name in self.turbines if name.isdecimal()]
        if sorted(numbers) == list(range(len(agents))):
            return numbers
        unknown = [name for name in self.turbines if name not in agents]
        raise InputError(
            f"{self.name} has turbines that the farm lacks: {listing(unknown)}. The farm has "
            f"{listing(agents)}."
        )


def read_lookup(path: Path, options: TableOptions) -> LookupTable:
    """Long, with a row for each wind and turbine, or wide, with yaw_NAME columns."""
    with blamed_on(path):
        table = Table(
            path, options, ("direction", "speed", "turbulence", "turbine", *NORMAL), tuple(NORMAL)
        )
        wind_columns = [table.find(role) for role in ("direction", "speed", "turbulence")]
        turbine = table.find("turbine")
        columns = _long_columns(table) if turbine else _wide_columns(table, wind_columns)
        table.load(
            [*wind_columns, turbine, *(each for own in columns.values() for each in own.values())]
        )
        wind = np.full((len(table.lines), 3), np.inf)
        for place, (column, units) in enumerate(
            zip(wind_columns, (ANGLE, SPEED, SHARE), strict=True)
        ):
            if column:
                wind[:, place] = table.numbers(column, units)
        winds, row = np.unique(wind, axis=0, return_inverse=True)

        owners = (
            table.texts(turbine) if turbine else [name for own in columns.values() for name in own]
        )
        places = {name: place for place, name in enumerate(dict.fromkeys(owners))}
        setpoints = {}
        for control, own in columns.items():
            setpoints[control] = grid = np.full((len(winds), len(places)), np.nan)
            for name, column in own.items():
                values, (low, high) = table.numbers(column, _UNITS[control]), WIDEST_RANGE[control]
                table.refuse(column, (values < low) | (values > high), f"from {low:g} to {high:g}")
                own_place = np.array(
                    [places[each] for each in (owners if turbine else [name] * len(values))]
                )
                cells, first = np.unique(row.ravel() * len(places) + own_place, return_index=True)
                grid.flat[cells] = values[first]
                if len(cells) < len(values):
                    table.need("direction")
                    table.note("where a wind and turbine come more than once, took the first row.")
        return LookupTable(
            path.name, np.where(np.isinf(winds), np.nan, winds), list(places), setpoints
        )


def _long_columns(table: Table) -> dict[str, dict[str, Header]]:
    found = {control: {"": column} for control in NORMAL if (column := table.find(control))}
    return found or {"yaw": {"": table.need("yaw")}}


def _wide_columns(table: Table, wind: list[Header | None]) -> dict[str, dict[str, Header]]:
    if found := {control: own for control in NORMAL if (own := table.per_turbine(control))}:
        return found
    table.need("direction")
    table.note("read the columns after the wind as each turbine's yaw.")
    return {"yaw": {each.stem: each for each in table.headers if each.text and each not in wind}}
