"""Time stamps as loggers and spreadsheets write them."""

import re
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from .headers import DURATION, Header
from .table import Table

_DAY_AND_MONTH = re.compile(r"\d{1,2}([./-])\d{1,2}\1\d{2,4}\b")
_EXCEL_DAYS = (30_000, 80_000)


def read_seconds(table: Table, time: Header, date: Header | None, day_first: bool | None) -> Floats:
    """Each row's time in seconds from any fixed moment, and NaN where it cannot be read."""
    places, texts = table.labels(time)
    sample = next((text for text in texts if text), "")
    if date and date != time and re.match(r"\d{1,2}:\d\d", sample):
        days, dates = table.labels(date)
        if re.fullmatch(r"\d{1,5}([.,]0*)?", next((text for text in dates if text), "")):
            table.note(f"read '{date.text}' as day numbers.")
            clock = _parse([f"1970-01-01 {text}" if text else "" for text in texts], False)
            return table.numbers(date, junk=True) * DURATION["day"] + clock[places]
        pairs, places = np.unique(days * len(texts) + places, return_inverse=True)
        texts = [f"{dates[pair // len(texts)][:10]} {texts[pair % len(texts)]}" for pair in pairs]
    elif re.fullmatch(r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?", sample) and not re.fullmatch(
        r"(19|20)\d{10}(\d\d)?", sample
    ):
        return _counted(table, time)
    return _stamps(table, texts, day_first)[places]


def assembled_seconds(table: Table, parts: Mapping[str, Header]) -> Floats:
    """From columns of year, month, day and hour, and perhaps minute."""
    numbers = {name: table.numbers(column, junk=True) for name, column in parts.items()}
    clock = 3600 * numbers.pop("hour") + 60 * numbers.pop("minute", 0)
    sound = {name: np.where(np.abs(own) < 3000, own, np.nan) for name, own in numbers.items()}
    days = pd.to_datetime(pd.DataFrame(sound), errors="coerce") - pd.Timestamp(0)
    return np.asarray(days.dt.total_seconds() + clock, dtype=float)


def _counted(table: Table, time: Header) -> Floats:
    values = table.numbers(time, DURATION, junk=True)
    if time.unit in DURATION:
        return values
    distinct = np.unique(values[~np.isnan(values)])
    if (
        len(distinct) > 1
        and _EXCEL_DAYS[0] < distinct[0] < _EXCEL_DAYS[1]
        and np.diff(distinct).min() < 0.05
    ):
        table.note(f"read '{time.text}' as a spreadsheet's day numbers.")
        return np.round(values * DURATION["day"])
    table.note(f"read '{time.text}' as seconds.")
    return values


def _stamps(table: Table, texts: list[str], day_first: bool | None) -> Floats:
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
