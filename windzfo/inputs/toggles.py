"""When a trial's control was on: from a column of the SCADA, or from a log of times."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..core.arrays import Floats, ratio
from ..errors import InputError, listing
from ..files.settings import TableOptions
from ..files.source import blamed_on, note, warn
from ..files.tables.headers import Header
from ..files.tables.table import Table
from ..files.tables.times import clock_seconds, find_clock
from ..scada.record import Scada
from ..scada.uplift.toggle import Switches

_ON = (
    "1 on true yes y wahr an ein active enabled control controlled steering steered wakesteering "
    "test"
)
_OFF = "0 off false no n falsch aus inactive disabled normal baseline greedy reference"
_STATES = dict.fromkeys(_ON.split(), 1.0) | dict.fromkeys(_OFF.split(), 0.0)
_START = re.compile(r"start|from|begin|^on\b|^on_|_on$| on$", re.I)
_END = re.compile(r"end|stop|until|^to\b|^off\b|^off_|_off$| off$", re.I)


def toggle_column(scada: Scada) -> Switches | None:
    """Return the switches that the SCADA's column `toggle` shows, or None if it has no such column.

    A turbine whose toggle never changes is taken to stand outside the trial.
    """
    if (codes := scada.others.get("toggle")) is None:
        return None
    with blamed_on("scada"):
        states = np.append(_states(scada.labels["toggle"]), np.nan).astype(np.float32)
    values = states[np.nan_to_num(codes, nan=-1).astype(np.int32)]
    changes = (values == 1).any(axis=0) & (values == 0).any(axis=0)
    values = values[:, changes] if changes.any() else values
    known = np.isfinite(values)
    share = ratio(np.nansum(values, axis=1, dtype=float), known.sum(axis=1, dtype=float), np.nan)
    if (mixed := (share > 0) & (share < 1)).any():
        (warn if mixed.mean() > 0.2 else note)(
            f"The turbines' toggles disagree in {mixed.mean():.1%} of the times, which are left "
            f"out."
        )
    return Switches(scada.seconds, np.where(mixed, np.nan, share))


def read_toggle_log(path: Path, day_first: bool | None) -> Switches:
    """Read a log in which each row is a switch, or a period with a start and an end."""
    with blamed_on(path):
        table = Table(path, TableOptions(), ("time", "date"), (), recognises=_is_a_logs_header)
        start, end = (
            next(
                (
                    each
                    for each in table.headers
                    if form.search(each.text) and _holds_times(table, each)
                ),
                None,
            )
            for form in (_START, _END)
        )
        clocks = [{"time": start}, {"time": end}] if start and end else [find_clock(table)]
        times = [header for clock in clocks for header in clock.values()]
        state = next(
            (each for each in table.headers if each not in times and _holds_states(table, each)),
            None,
        )
        if not times or not (state or len(clocks) == 2):
            raise InputError(
                "a toggle's log needs the columns `time` and `toggle` (on or off), or `start` and "
                f"`end`. Its columns are {listing(repr(each.text) for each in table.headers)}."
            )
        table.load([*times, state])
        begins, *ends = (clock_seconds(table, clock, day_first) for clock in clocks)
        table.refuse(times[0], np.isnan(begins), "a time such as 2024-01-31 13:50")
        values = np.ones(len(begins))
        if state:
            places, texts = table.labels(state)
            values = _states(texts)[places]
        order = np.argsort(begins, kind="stable")
        if not ends:
            return Switches(begins[order], values[order])
        table.refuse(times[1], ~(ends[0] > begins), "a time after the period's start")
        if (begins[order][1:] < ends[0][order][:-1]).any():
            raise InputError("some of its periods overlap.")
        # Between the periods the control was off, unless the log names those times too.
        between = np.full(len(order), np.nan if (values == 0).any() else 0.0)
        between[-1] = np.nan
        seconds = np.column_stack([begins[order], ends[0][order]]).ravel()
        return Switches(seconds, np.column_stack([values[order], between]).ravel())


def _state(text: str) -> float | None:
    """Return 1 for on and 0 for off, NaN for a blank or a part of each, and None for other text."""
    try:
        share = float(text.strip().replace(",", ".") or "nan")
    except ValueError:
        return _STATES.get(re.sub(r"[\W_]", "", text.lower()))
    return share if share in (0, 1) else None if share < 0 or share > 1 else np.nan


def _states(texts: Sequence[str]) -> Floats:
    if unknown := [text for text in texts if _state(text) is None]:
        raise InputError(
            f"the toggle has the values {listing(map(repr, unknown), 5)}. Write 1 or on where the "
            "control is on, and 0 or off for normal operation. Leave other times blank."
        )
    return np.array([_state(text) for text in texts], float)


def _is_a_logs_header(header: Header) -> bool:
    named = re.search("toggle|state|status|mode|control", header.text, re.I)
    return (
        bool(named or _START.search(header.text) or _END.search(header.text))
        and _state(header.text) is None
    )


def _holds_times(table: Table, header: Header) -> bool:
    return bool(re.search(r"\d[-./:]\d.*\d|\d{5}", table.first_cell(header)))


def _holds_states(table: Table, header: Header) -> bool:
    return "toggle" in header.text.lower() or _state(table.first_cell(header)) in (0, 1)
