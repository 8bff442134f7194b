"""The files of a SCADA export: which signals of which turbines each holds, and what is unused."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath

import numpy as np

from ..core.arrays import Floats, Ints
from ..errors import InputError, choices, listing
from ..files.packed import unpacked_with_names
from ..files.settings import TableOptions
from ..files.source import blamed_on, note, warn
from ..files.tables.headers import ANGLE, ENERGY, POWER, SPEED, Header
from ..scada.record import Readings
from .logs import Log
from .signal_columns import Column, best_columns
from .signal_names import ROLES, split_words, statistics_in
from .turbine_names import TurbineNames

# A log of events may give the wind and power at each event, and is known by such a column.
_EVENT = re.compile("message|description|comment|remark", re.I)


@dataclass(frozen=True)
class Part:
    """One column of one SCADA file, with each row's time and turbine.

    The values are converted to windzfo's units if the header states a unit.
    """

    column: Column
    seconds: Floats
    names: list[str]
    """The turbines of the rows. The list is empty if the column is the whole farm's."""
    turbine: Ints
    """Each row's index into `names`."""
    values: Readings


class Export:
    """All the files of a SCADA export, read into `parts`, with one part for each signal's
    column."""

    def __init__(
        self,
        paths: Sequence[Path],
        options: TableOptions,
        day_first: bool | None,
        turbines: TurbineNames,
    ) -> None:
        self._options, self._day_first, self._turbines = options, day_first, turbines
        self.parts: list[Part] = []
        self.labels: dict[str, dict[str, int]] = {}
        """For each role whose values are texts, such as the status, the code given to each text.

        A text has the same code in all files.
        """
        self.keys: dict[str, list[str]] = {"time": [], "turbine": []}
        """The headers of the columns of times and of turbines."""
        self._looks_like_signal: dict[str, bool] = {}
        self._mapped: set[str] = set()
        self._skipped: dict[str, list[str]] = {}
        self._files = list(_files(paths))
        for given, path, label in self._files:
            with blamed_on(given), blamed_on(given if path == given else path.name):
                self._read(path, label, in_archive=label.name != given.name)
        for why, names in self._skipped.items():
            note(f"Skipped {listing(names, 4)}, which {why}.")

    def check_columns(self) -> None:
        """Refuse an export that lacks a column that the user named."""
        for role, name in self._options.columns.items():
            if role not in self._mapped:
                allowed = choices(name, self._looks_like_signal)
                raise InputError(f"columns.{role}: there is no column '{name}'. {allowed}")

    def lacks(self, role: str) -> InputError:
        """Return the error to raise when no turbine has a column for this role."""
        skipped = (
            f" Skipped {listing(own, 4)}, which {why}." for why, own in self._skipped.items()
        )
        return InputError(
            f"no column holds the {role} of a turbine. The columns are "
            f"{listing(map(repr, self._looks_like_signal), 24)}.{''.join(skipped)} Name the column "
            f"with `columns: {{{role}: …}}`. The layout's name of each turbine must stand in a "
            "column, in the headers, or in the name of its file or folder. If a column has the "
            "turbines under other names, give it as `columns: {turbine: …}`."
        )

    def name_unused(self, used: set[str]) -> None:
        """Tell the user of every column that is not among the `used` headers."""
        used = used.union(*self.keys.values())
        unused = {text: own for text, own in self._looks_like_signal.items() if text not in used}
        if likely := [text for text, own in unused.items() if own]:
            note(
                f"These columns look like signals, and were not used: {summarised(likely)}. "
                "Give `scada.columns` to use one."
            )
        if others := [text for text, own in unused.items() if not own]:
            note(f"Other columns that were not used: {summarised(others, 8)}.")

    def _read(self, path: Path, label: PurePath, in_archive: bool) -> None:
        """Add one file's signals to `parts`, or record why the file is skipped.

        `label` is the file's path within the export, which may name its turbine.
        """
        try:
            log = Log(path, self._options, [*ROLES], [*ROLES], self._turbines, partial=True)
        except InputError as error:
            if not in_archive:
                raise
            return warn(f"Skipped {label}, which cannot be read as a table: {error}")
        owner, columns = self._owned_columns(log, label)
        self._remember(log)
        if not columns:
            return self._skip(label, "holds no signal of a turbine")
        measured = any(ROLES[each.role].holds != "label" for each in columns)
        if not log.clock and measured and (owner or log.turbine_column or columns[0].turbine):
            log.table.need("time")
        if not log.clock:
            return self._skip(label, "has no column of times")
        has_events = not measured or any(_EVENT.search(each.text) for each in log.table.headers)
        try:
            log.load([each.header for each in columns], self._day_first)
        except InputError:
            if measured:
                raise
            return self._skip(label, "is a log of events")
        if has_events and not _is_periodic(log):
            return self._skip(label, "is a log of events")
        self.keys["time"] += [each.text for each in log.clock.values()]
        self.keys["turbine"] += [log.turbine_column.text] if log.turbine_column else []
        for each in columns:
            names = log.names or [name for name in [each.turbine or owner] if name]
            self.parts.append(Part(each, log.seconds, names, log.turbine, self._values(log, each)))
        return None

    def _owned_columns(self, log: Log, label: PurePath) -> tuple[str | None, list[Column]]:
        """Return the turbine that the whole file is of, if any, and the columns to read."""
        plain, named = log.plain, log.named
        owner = self._turbines.in_path(label)
        if not named and len(self._files) > 1:
            owner = owner or self._turbines.number_in_path(label)
        # In one turbine's table, the number in `Temperature 1` or `Power L1` is a sensor's.
        is_wide = not any(each.role == "power" for each in plain) and any(
            each.role == "power" and each.around is None for each in named
        )
        if not is_wide and log.turbine_column:
            return None, best_columns(plain)
        if not is_wide and owner and (plain or not self._names_turbines(named)):
            return owner, best_columns(plain)
        log.turbine_column, taken = None, {each.header.index for each in named}
        shared = [each for each in plain if ROLES[each.role].shared]
        return None, best_columns([*named, *(c for c in shared if c.header.index not in taken)])

    def _names_turbines(self, columns: list[Column]) -> bool:
        return any(self._turbines.knows(split_words(each.turbine)) for each in columns)

    def _remember(self, log: Log) -> None:
        """Record a file's headers, for the messages about missing and unused columns."""
        self._mapped |= {each.stem for each in log.table.headers if each.mapped}
        self._mapped |= {each.role for each in (*log.plain, *log.named) if each.rank < 0}
        for header in log.table.headers:
            if header.text and header.text not in self._looks_like_signal:
                self._looks_like_signal[header.text] = _looks_like_signal(log, header)

    def _skip(self, label: PurePath, why: str) -> None:
        self._skipped.setdefault(why, []).append(str(label))

    def _values(self, log: Log, column: Column) -> Readings:
        """Return a column's readings as numbers, with each text of a status or toggle as its
        code."""
        role = ROLES[column.role]
        if role.holds != "label":
            return log.table.numbers(column.header, role.units, junk=True).astype(np.float32)
        known = self.labels.setdefault(column.role, {})
        places, texts = log.table.labels(column.header)
        numbers = [known.setdefault(each, len(known)) if each else np.nan for each in texts]
        return np.array(numbers, np.float32)[places]


def summarised(headers: Sequence[str], most: int | None = None) -> str:
    """Return the headers in quotes. Of those that differ only in numbers, the first is shown."""
    alike: dict[str, list[str]] = {}
    for text in dict.fromkeys(headers):
        alike.setdefault("".join(c for c in text if not c.isdecimal()), []).append(text)
    shown = [
        f"'{first}'" + f" and {len(more)} like it" * bool(more) for first, *more in alike.values()
    ]
    return listing(shown, most or len(shown))


def _files(paths: Sequence[Path]) -> Iterator[tuple[Path, Path, PurePath]]:
    """Yield each file of an export, with archives unpacked, as three paths.

    They are the path that the user gave, the file to read, and that file's path from the export's
    own folder.
    """
    try:
        root = Path(os.path.commonpath([each.parent for each in paths]))
    except ValueError:
        # On Windows, files on two drives share no folder.
        root = None
    for given in paths:
        with blamed_on(given):
            members = unpacked_with_names(given)
        for path, name in members.items():
            yield given, path, (given.relative_to(root) if root else given) / name.lstrip("/")


def _looks_like_signal(log: Log, header: Header) -> bool:
    words = split_words(header.text)
    has_unit = header.unit in POWER | ENERGY | SPEED | ANGLE
    return log.reader.signals.resembles(words) or (has_unit and statistics_in(words) <= {"mean"})


def _is_periodic(log: Log) -> bool:
    """Return whether most rows follow one another at one step, as events do not."""
    gaps = log.gaps()
    return len(gaps) > 10 and bool(np.mean(gaps == np.median(gaps)) > 0.8)
