"""The reader of logged signals that a wind series and a calibration share.

A log is a table with a row for each time, or for each time and turbine. This module opens its
files, matches its headers, reads its clock and its turbines, and adds vanes to headings.
"""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from ..core.arrays import Floats, Ints
from ..errors import InputError
from ..farm.layout import MOST_TURBINES
from ..farm.wind import turn_between
from ..files.packed import unpacked
from ..files.settings import TableOptions
from ..files.source import blamed_on, note
from ..files.tables.headers import Header
from ..files.tables.table import Table
from ..files.tables.times import clock_seconds, find_clock
from ..scada.record import Readings
from ..sensing.signals import DIRECTION, HEADING
from .signal_columns import ColumnReader, best_columns
from .signal_names import split_words
from .turbine_names import TurbineNames

T = TypeVar("T")

_HOUR, _DAY = 3600.0, 86_400.0
# The usual periods of a log in seconds. A stamp is moved onto one by at most a fifth of it, and by
# no more than `_LATEST` seconds.
_CADENCES = np.array([60.0, 120, 300, 600, 900, 1200, 1800, 3600])
_LATEST = 120.0


def read_each(paths: Sequence[Path], read: Callable[[Path], T]) -> list[T]:
    """Read every file, and every file inside an archive. An error names the file at fault."""
    found = []
    for given in paths:
        with blamed_on(given):
            for path in unpacked(given):
                with blamed_on(given if path == given else path.name):
                    found.append(read(path))
    return found


class Log:
    """One file of logged signals, with each row's time and turbine.

    Ask for its columns by role, `load` them, and take their values from `table`. `roles` are the
    signals that the caller reads, and `wide` those of them that may come as a column for each
    turbine. `column` and `turbine_columns` match the headers to these roles. `turbines` are the
    layout's names. A `partial` file is one of several, and need not have every column.
    """

    seconds: Floats
    """Each loaded row's time in seconds, and NaN where it cannot be read."""
    turbine: Ints
    """Each loaded row's index into `names`."""
    names: list[str]
    """The turbines in `turbine_column`. The list is empty if there is no such column."""

    def __init__(
        self,
        path: Path,
        options: TableOptions,
        roles: Sequence[str],
        wide: Sequence[str],
        turbines: TurbineNames | None = None,
        partial: bool = False,
    ) -> None:
        turbines = turbines or TurbineNames()
        self.reader = ColumnReader(roles, options.columns, turbines)
        known = ("time", "date", "turbine", *roles)
        self.table = Table(
            path, options, known, wide, recognises=self.reader.recognises, partial=partial
        )
        self.plain, self.named = self.reader.columns(self.table.headers)
        """The columns of signals whose headers name no turbine, and those that name one."""
        self.clock, self.turbine_column = find_clock(self.table), self._turbine_column(turbines)
        if self.turbine_column and not self.clock and not partial:
            self.table.need("time")

    def _turbine_column(self, turbines: TurbineNames) -> Header | None:
        """Return the column that says which turbine each row is of, or None.

        That is the column that the user named, or else one that holds the layout's names, or else
        one with a usual header such as "turbine".
        """
        table = self.table
        if turbines.names and not any(each.rank("turbine") == -1 for each in table.headers):
            signals = {each.header.index for each in (*self.plain, *self.named)}
            others = (each for each in table.headers if each.index not in signals)
            for header in sorted(others, key=lambda each: each.rank("turbine") is None):
                cell = table.first_cell(header)
                # A bare number may be any reading that happens to equal an id.
                likely = header.rank("turbine") is not None or any(map(str.isalpha, cell))
                if (likely or len(cell) > 4) and turbines.knows(split_words(cell)):
                    return header
        return table.find("turbine")

    def column(self, role: str) -> Header | None:
        """Return the column that holds a signal without naming a turbine, if there is one."""
        if usual := self.table.find(role):
            return usual
        found = best_columns(each for each in self.plain if each.role == role)
        return found[0].header if found else None

    def turbine_columns(self, role: str) -> dict[str, Header]:
        """Return a wide table's columns for a signal, by the turbine that each header names."""
        found = best_columns(each for each in self.named if each.role == role)
        return {each.turbine: each.header for each in found}

    def load(self, columns: Iterable[Header | None], day_first: bool | None) -> None:
        """Read these columns, and each row's time and turbine."""
        table = self.table
        table.load([*self.clock.values(), self.turbine_column, *columns])
        self.seconds = clock_seconds(table, self.clock, day_first)
        self.turbine, self.names = np.zeros(len(self.seconds), np.int64), []
        if self.turbine_column:
            self.turbine, self.names = table.labels(self.turbine_column)
        if len(self.names) > MOST_TURBINES and self.turbine_column:
            raise InputError(
                f"'{self.turbine_column.text}' has {len(self.names):,} different values, so it "
                "does not name the turbines. Name their column with `columns: {turbine: …}`."
            )
        if self.clock:
            self._snap_to_cadence()
        self._separate_repeated_hours()

    def gaps(self) -> Floats:
        """Return the seconds from each of a turbine's stamps to its next."""
        order = np.lexsort((self.seconds, self.turbine))
        gaps = np.diff(self.seconds[order])[np.diff(self.turbine[order]) == 0]
        return np.asarray(gaps[gaps > 0])

    def _snap_to_cadence(self) -> None:
        """Move stamps that are seconds early or late to the start or middle of their period."""
        if not (self.seconds % 60 > 0).any() or not len(gaps := self.gaps()):
            return
        step = _CADENCES[np.abs(_CADENCES - np.median(gaps)).argmin()]
        slack = min(step / 5, _LATEST)
        # Rows that come irregularly, or faster than the period, have no cadence to keep to.
        if abs(np.median(gaps) - step) > slack or np.mean(gaps < step / 2) > 0.01:
            return
        late = self.seconds - np.round(self.seconds / (step / 2)) * (step / 2)
        if (moved := (late != 0) & (np.abs(late) <= slack)).any():
            self.seconds = np.where(moved, np.round(self.seconds - late), self.seconds)
            note(f"Moved stamps that are seconds early or late onto a step of {step / 60:g} min.")

    def _separate_repeated_hours(self) -> None:
        """Give times of their own to the rows of the hour that comes again when clocks go back.

        Those rows are real measurements, so they are kept. They are spread, in their order, over
        the gap after the hour's last stamp, so that no other row's time changes.
        """
        seconds = self.seconds
        night = np.flatnonzero(seconds % _DAY < 5 * _HOUR)
        if seconds[0] > seconds[-1]:
            night = night[::-1]
        night = night[np.lexsort((seconds[night], self.turbine[night]))]
        repeats = (np.diff(seconds[night]) == 0) & (np.diff(self.turbine[night]) == 0)
        first, again = night[:-1][repeats], night[1:][repeats]
        if not len(again) or np.isin(first, again).any() or self.table.same_rows(first, again):
            return
        stamps, twice = np.unique(seconds[~np.isnan(seconds)]), np.unique(seconds[again])
        # Clocks go back by one hour, before four in the morning, and months after the last time.
        hours = np.split(twice, 1 + np.flatnonzero(np.diff(twice) > 100 * _DAY))
        starts, ends = np.array([hour[[0, -1]] for hour in hours]).T
        if len(twice) == len(stamps) or any((ends - starts > _HOUR) | (starts % _DAY >= 4 * _HOUR)):
            return
        self.table.note("an hour comes twice, as when clocks go back. Both are kept.")
        end, gap = ends[np.searchsorted(ends, seconds[again])], np.diff(stamps).min()
        seconds[again] = end + gap * (seconds[again] - end + _HOUR + gap) / (_HOUR + 2 * gap)


def vane_plus_heading(angle: Readings, heading: Readings, named_vane: bool) -> Readings | None:
    """Return the wind's direction if `angle` is relative to the nacelle, and otherwise None.

    Exports name their angles in every way, so the values decide. A relative angle stays near zero
    wherever the nacelle points, and a direction follows the nacelle. Less evidence is needed if
    the header names a vane. Where either reading is a logger's code, the result is NaN.
    """
    heading = np.where(HEADING.codes(heading), np.nan, heading)
    apart = np.abs(turn_between(angle, heading))
    margin = np.abs(turn_between(0, angle)) if named_vane else 30
    if (apart > margin).sum() <= (apart <= margin).sum() or not (named_vane or hugs_zero(angle)):
        return None
    return np.asarray(np.where(DIRECTION.codes(angle), np.nan, angle + heading) % 360)


def hugs_zero(angle: Readings) -> bool:
    """Return whether most readings lie within 45° of zero, as those of a nacelle's vane do."""
    known = angle[DIRECTION.within(angle)]
    return bool(len(known) and (np.abs(turn_between(0, known)) < 45).mean() > 0.7)
