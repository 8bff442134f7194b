"""Reading time stamps as loggers and spreadsheets write them."""

import re
import warnings

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from .headers import DURATION, Header
from .table import Table

_DAY_AND_MONTH = re.compile(r"\d{1,2}([./-])\d{1,2}\1\d{2,4}\b")
# A spreadsheet's day numbers: those of 1982 to 2119, and that of 1 January 1970.
_EXCEL_DAYS, _EXCEL_1970 = (30_000, 80_000), 25_569
_STAMP = re.compile(r"\d{1,2}:\d\d|\d{4}-\d\d-\d\d|\d{1,2}[./]\d{1,2}[./]\d{4}")
# The seconds from 1970 to 1982 and to 2119, and the finer units in which they are counted.
_EPOCH = (3.8e8, 4.7e9)
_EPOCH_UNITS = {"milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
# The seconds between rows where a file does not show them: the ten minutes of SCADA.
USUAL_STEP_S = 600.0

Clock = dict[str, Header]
"""The columns that tell the time, by role."""


def find_clock(table: Table) -> Clock:
    """Return the columns that give each row's time, by role, or an empty mapping if none do.

    The time may stand in one column, in a date and a time, or in parts from the year to the minute.
    """
    found = {role: own for role in ("time", "date") if (own := table.find(role))}
    if "time" in found:
        return found
    parts = {role: own for role in ("year", "month", "hour", "minute") if (own := table.find(role))}
    # Beside a year, MM is the month and mm the minute.
    unnamed = [role for role in ("month", "minute") if role not in parts]
    parts |= zip(
        unnamed, (each for each in table.headers if each.text.lower() == "mm"), strict=False
    )
    if "date" in found and re.fullmatch(r"\d{1,3}([.,]\d*)?", table.first_cell(found["date"])):
        stamped = any(_STAMP.match(table.first_cell(each)) for each in table.headers)
        if "year" in parts or not stamped:
            return parts | {"day": found["date"]}
    stamps = (each for each in table.headers if _STAMP.match(table.first_cell(each)))
    if other := next((each for each in stamps if each not in found.values()), None):
        table.note(f"took '{other.text or 'its unnamed column'}' as the time.")
        return found | {"time": other}
    return found and found | {role: parts[role] for role in ("hour", "minute") if role in parts}


def clock_seconds(table: Table, clock: Clock, day_first: bool | None) -> Floats:
    """Return each row's time in seconds, with NaN where it cannot be read.

    Dates count from 1970, in UTC. `day_first` says whether 01/02 is 1 February, and None leaves
    that to be inferred. The rows of a table without a clock are taken to be evenly spaced.
    """
    if not clock:
        step = 8760 * 3600 / max(len(table.lines), 8760) if table.hourly else USUAL_STEP_S
        table.note(f"it has no column of times, so its rows are {step / 60:g} minutes apart.")
        return np.arange(len(table.lines), dtype=float) * step
    if "day" in clock:
        seconds = _midnights(table, clock)
    else:
        time = clock.get("time") or clock["date"]
        seconds = _read_seconds(table, time, clock.get("date"), day_first)
        if np.isnan(seconds).mean() > 0.5:
            table.refuse(time, np.isnan(seconds), "a time such as 2024-01-31 13:50")
    hour, minute = (
        table.numbers(clock[role], junk=True) if role in clock else np.zeros(1)
        for role in ("hour", "minute")
    )
    if (hour >= 100).mean() > 0.5:
        # Campbell's loggers write 13:50 as 1350.
        hour, minute = np.divmod(hour, 100)
    return seconds + 3600 * hour + 60 * minute


def _read_seconds(
    table: Table, time: Header, date: Header | None, day_first: bool | None
) -> Floats:
    """Return each row's seconds from a column of times, with its column of dates if it has one."""
    places, texts = table.labels(time)
    sample = next((text for text in texts if text), "")
    if date and date != time and re.match(r"\d{1,2}:\d\d", sample):
        days, dates = table.labels(date)
        if re.fullmatch(r"\d{1,5}([.,]0*)?", next((text for text in dates if text), "")):
            table.note(f"read '{date.text}' as day numbers.")
            clock = _parse([f"1970-01-01 {text}" if text else "" for text in texts], False)
            day = table.numbers(date, junk=True)
            day = np.where(day > _EXCEL_DAYS[0], day - _EXCEL_1970, day)
            return day * DURATION["day"] + clock[places]
        pairs, places = np.unique(days * len(texts) + places, return_inverse=True)
        texts = [f"{dates[pair // len(texts)][:10]} {texts[pair % len(texts)]}" for pair in pairs]
    elif re.fullmatch(r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?", sample) and not re.fullmatch(
        r"(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?", sample
    ):
        return _numeric_times(table, time)
    return _stamps(table, texts, day_first)[places]


def _midnights(table: Table, clock: Clock) -> Floats:
    """Return the start of each row's day, in seconds since 1970.

    The column of days may hold the day of the month, the day of the year, or a running number.
    """
    year, month, day = (
        table.numbers(clock[role], junk=True) if role in clock else np.ones(len(table.lines))
        for role in ("year", "month", "day")
    )
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    firsts = pd.DataFrame({"year": year if "year" in clock else 1970, "month": month, "day": 1})
    days = pd.to_datetime(firsts.where(firsts.abs() < 3000), errors="coerce") - pd.Timestamp(0)
    return np.asarray(days.dt.total_seconds() + (day - 1) * DURATION["day"], dtype=float)


def _numeric_times(table: Table, time: Header) -> Floats:
    """Return the seconds for a column of times that are plain numbers.

    Without a unit in the header, the numbers' size shows whether they are a Unix time in a finer
    unit, a spreadsheet's day numbers, or seconds.
    """
    values = table.numbers(time, junk=True)
    if time.unit in DURATION:
        return values * DURATION[time.unit]
    distinct = np.unique(values[~np.isnan(values)])
    for unit, per_second in _EPOCH_UNITS.items():
        if len(distinct) and _EPOCH[0] < np.median(distinct) / per_second < _EPOCH[1]:
            table.note(f"read '{time.text}' as {unit} since 1970.")
            return np.round(values / per_second, 3)
    if (
        len(distinct) > 1
        and _EXCEL_DAYS[0] < distinct[0] < _EXCEL_DAYS[1]
        and np.diff(distinct).min() < 0.05
    ):
        table.note(f"read '{time.text}' as a spreadsheet's day numbers.")
        return np.round((values - _EXCEL_1970) * DURATION["day"])
    table.note(f"read '{time.text}' as seconds.")
    return values


def _stamps(table: Table, texts: list[str], day_first: bool | None) -> Floats:
    """Return written dates as seconds since 1970, inferring `day_first` if it is None."""
    sample = next((text for text in texts if text), "")
    if not (match := _DAY_AND_MONTH.match(sample)):
        return _parse(texts, False)
    if day_first is None:
        fields = (re.split(r"[./-]", text) for text in texts if _DAY_AND_MONTH.match(text))
        first, second = np.array([(int(each[0]), int(each[1])) for each in fields]).max(axis=0)
        day_first = bool(first > 12 or (second <= 12 and match[1] == "."))
        if max(first, second) <= 12 and match[1] != ".":
            # Read the wrong way round, consecutive days lie a month apart.
            by_day, by_month = (
                np.ptp(each[~np.isnan(each)]) if np.isfinite(each).any() else np.inf
                for each in (_parse(texts, True), _parse(texts, False))
            )
            day_first = bool(by_day <= by_month)
            table.note(
                f"read '{sample}' with the {'day' if day_first else 'month'} first. "
                f"If that is wrong, give `day_first: {str(not day_first).lower()}`."
            )
    return _parse(texts, day_first)


def _parse(texts: list[str], day_first: bool) -> Floats:
    """Return these time stamps as seconds since 1970 in UTC, with NaN for an unreadable one."""
    with warnings.catch_warnings():
        # pandas warns when it has to guess the format of each stamp, which is what is wanted.
        warnings.simplefilter("ignore")
        series = pd.Series(texts)
        stamps = pd.to_datetime(series, dayfirst=day_first, utc=True, errors="coerce")
        # Spreadsheets leave the time out at midnight.
        odd = stamps.isna()
        stamps[odd] = pd.to_datetime(
            series[odd], dayfirst=day_first, utc=True, errors="coerce", format="mixed"
        )
    return np.asarray((stamps - pd.Timestamp(0, tz="UTC")).dt.total_seconds(), dtype=float)
