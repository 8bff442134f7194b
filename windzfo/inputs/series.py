"""The wind in time, from SCADA: a row for each time, or for each time and turbine."""

from pathlib import Path

import numpy as np

from ..core.arrays import Floats, Ints, ratio
from ..errors import InputError
from ..farm.wind import DEFAULT_TURBULENCE, FASTEST, Wind, mean_direction
from ..files.settings import TableOptions
from ..files.source import blamed_on, note_dropped
from ..files.tables.headers import ANGLE, SPEED, Header
from ..files.tables.table import Table
from ..files.tables.times import read_seconds
from .roses import stated_turbulence, turbulence_shares

_WIDE = ("direction", "speed", "turbulence")
_ROLES = ("time", "date", "turbine", "heading", *_WIDE)
_USUAL_STEP_S = 600.0


def read_series(
    path: Path, options: TableOptions, turbulence: float | None, day_first: bool | None
) -> tuple[Wind, float, bool]:
    """The farm's mean wind at each time, the usual time step, and whether turbulence was stated."""
    with blamed_on(path):
        table = Table(path, options, _ROLES, _WIDE)
        date = table.find("date")
        time, turbine = table.find("time") or date, table.find("turbine")
        if turbine and not time:
            time = table.need("time")
        directions = table.farm_or_turbines("direction") or _heading(table)
        speeds = table.farm_or_turbines("speed") or [table.need("speed")]
        intensities = table.farm_or_turbines("turbulence")
        if not stated_turbulence(table, next(iter(intensities), None), turbulence):
            intensities = []
        table.load([time, date, *directions, *speeds, *intensities])
        if turbine or len(speeds) > 1:
            table.note("the wind is the mean over the turbines, whose wakes make it a little slow.")

        rows = len(table.lines)
        seconds = (
            read_seconds(table, time, date, day_first) if time else np.arange(rows) * _USUAL_STEP_S
        )
        if time and np.isnan(seconds).mean() > 0.5:
            table.refuse(time, np.isnan(seconds), "a time such as 2024-01-31 13:50")
        direction = _within(
            [table.numbers(each, ANGLE, junk=True) for each in directions], -360, 720
        )
        speed = _within([table.numbers(each, SPEED, junk=True) for each in speeds], 0, FASTEST)
        usable = ~(
            np.isnan(seconds) | np.isnan(direction).all(axis=0) | np.isnan(speed).all(axis=0)
        )
        note_dropped(path, int((~usable).sum()), rows, "without a usable time, speed or direction")
        if not usable.any():
            raise InputError("no row has a usable time, wind speed and wind direction.")

        moments, moment = np.unique(seconds[usable], return_inverse=True)
        # A clock that is put back repeats an hour; more than that is a column gone unnoticed.
        if time and not turbine and len(moments) < 0.9 * len(moment):
            raise InputError(
                f"'{time.text}' has only {len(moments):,} different times in "
                f"{len(moment):,} rows. Name "
                "the turbines' column with `columns: {turbine: …}`, or give date and time "
                "in one column."
            )

        def known(values: Floats) -> tuple[Floats, Ints]:
            present = ~np.isnan(values := values[:, usable])
            return values[present], np.broadcast_to(moment, values.shape)[present]

        def mean(values: Floats, otherwise: float) -> Floats:
            present, group = known(values)
            total, count = (
                np.bincount(group, each, len(moments)) for each in (present, np.ones(len(group)))
            )
            return np.round(ratio(total.astype(float), count.astype(float), otherwise), 9)

        intensity = np.full(len(moments), DEFAULT_TURBULENCE if turbulence is None else turbulence)
        if intensities:
            shares = _within(
                [turbulence_shares(table, each, junk=True) for each in intensities], 0, 1
            )
            intensity = mean(shares, DEFAULT_TURBULENCE)
        wind = Wind(mean_direction(*known(direction)), mean(speed, 0.0), intensity)
        step = float(np.median(np.diff(moments))) if len(moments) > 1 else _USUAL_STEP_S
        return wind, step, bool(intensities) or turbulence is not None


def _heading(table: Table) -> list[Header]:
    if heading := table.find("heading"):
        table.note(f"it has no wind direction, so the nacelle's '{heading.text}' stands in for it.")
    return [heading or table.need("direction")]


def _within(columns: list[Floats], low: float, high: float) -> Floats:
    """(columns, rows), with NaN for loggers' error codes such as −999."""
    values = np.array(columns)
    values[(values < low) | (values > high)] = np.nan
    return values
