"""Reading a wind series from one file or many, as the mean over the farm at each time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.arrays import Bools, Floats, Ints, ratio
from ..errors import InputError, listing
from ..farm.wind import DEFAULT_TURBULENCE, Wind, mean_direction, turn_between
from ..files.source import blamed_on, note, note_dropped, warn
from ..files.tables.times import USUAL_STEP_S
from ..scada.seasons import season_weights
from ..scada.validity import valid_readings
from ..scada.vanes import compare_vanes
from ..sensing.signals import CALM, DIRECTION, HEADING, SPEED, Signal
from .loggers import Rows, SeriesSettings, read_rows
from .logs import read_each

# A file is refused if more than this fraction of its rows repeat a turbine and time with another
# wind.
_FEW_REPEATS = 0.01
# The directions of one farm's nacelles differ by fewer degrees than this on average, unless their
# north offsets differ.
_ANOTHER_NORTH = 25.0
# Vanes that differ by more than this many degrees make the farm's mean direction uncertain by a
# wake's width.
_DISAGREEING = 5.0
# The vanes are compared on about this many readings at most, to bound the time that takes.
_MOST_COMPARED = 1_000_000
_CALIBRATE = "`windzfo calibrate` finds each turbine's true north, and its jumps."


@dataclass(frozen=True)
class History:
    """A wind series as it was read: the farm's wind at each time."""

    wind: Wind
    """The wind at each time. It has frequencies only if the times do not all weigh the same."""
    step_s: float
    """The median interval between the times, in seconds."""
    turbulence_stated: bool
    """Whether a file or the study gave the turbulence intensity, so that it is no default."""
    seconds: Floats
    """The time of each row in seconds, counted from 1970 if the files have dates."""


def read_series(paths: Sequence[Path], settings: SeriesSettings) -> History:
    """Read a wind series from its files, which may be one for each turbine or for each month."""
    return history_of(read_each(paths, lambda path: read_rows(path, settings)), settings.turbulence)


def history_of(given: Sequence[Rows], turbulence: float | None) -> History:
    """Join the readings of several files into one series, averaged over the turbines.

    Faulty readings are left out, and so are the directions of a turbine whose north disagrees with
    the others'. `turbulence` is the study's turbulence intensity, if it gives one.
    """
    _leave_out_faults(given)
    files = []
    for rows in given:
        with blamed_on(rows.path):
            files.append((rows, *_usable(rows, alone=len(given) == 1)))
    if not any(len(kept) for _, kept, _ in files):
        raise InputError("wind.series: no row has a usable time, wind speed and wind direction.")
    names = dict.fromkeys(name for rows in given for name in rows.names)
    if len(files) > 1 and (untimed := [rows.path.name for rows, *_ in files if not rows.timed]):
        raise InputError(f"{listing(untimed)}: several files need times, by which to join them.")
    moments, moment = np.unique(np.concatenate([own for *_, own in files]), return_inverse=True)
    places = np.split(moment, np.cumsum([len(own) for *_, own in files])[:-1])
    numbers = {name: number for number, name in enumerate(names)}

    def known(quantity: str) -> tuple[Floats, Ints, Ints]:
        """Return a quantity's readings in all files, with the index of each one's time and
        turbine."""
        parts = []
        for (rows, kept, _), place in zip(files, places, strict=True):
            own = np.array([numbers[name] for name in rows.names], dtype=np.int32)
            for column, values in enumerate(each[kept] for each in getattr(rows, quantity)):
                there = ~np.isnan(values)
                owner = own[np.minimum(rows.turbine[kept][there] + column, len(own) - 1)]
                parts.append((values[there], place[there], owner))
        nothing = np.empty(0), np.empty(0, np.int64), np.empty(0, np.int32)
        values, when, who = map(np.concatenate, zip(nothing, *parts, strict=True))
        return values, when, who

    def mean(quantity: str, otherwise: float) -> Floats:
        values, when, _ = known(quantity)
        total, count = (np.bincount(when, each, len(moments)) for each in (values, None))
        return np.round(ratio(total.astype(float), count.astype(float), otherwise), 9)

    degrees, when, who = known("direction")
    agreed = _same_north(degrees, when, who, list(names))
    speed = mean("speed", 0.0)
    windy = agreed & (speed[when] >= 1.5 * CALM)
    _warn_of_norths(moments, degrees[windy], when[windy], who[windy], list(names))
    seen, when = np.unique(when[agreed], return_inverse=True)
    stated = any(len(rows.turbulence) for rows, *_ in files)
    usual = DEFAULT_TURBULENCE if turbulence is None else turbulence
    step = float(np.median(np.diff(moments))) if len(moments) > 1 else USUAL_STEP_S
    wind = Wind(
        mean_direction(degrees[agreed], when),
        speed[seen],
        mean("turbulence", usual)[seen],
        season_weights(moments[seen], step) if given[0].timed else None,
        _without_gaps(mean("price", np.nan)[seen]),
        mean("power_limit", np.inf)[seen] if any(len(each.power_limit) for each in given) else None,
        (moments[seen] if given[0].timed else step * np.arange(len(seen))) / 3600 % 24,
    )
    return History(wind, step, stated or turbulence is not None, moments[seen])


def _without_gaps(price: Floats) -> Floats | None:
    """Return the prices with their mean in place of each missing one, or None if all are."""
    if (missing := np.isnan(price)).all():
        return None
    if missing.any():
        warn(
            f"The series has no price at {missing.sum():,} of its {len(price):,} times. Those are "
            f"given the mean price, {np.nanmean(price):.4g}."
        )
    return np.where(missing, np.nanmean(price), price)


def _leave_out_faults(files: Sequence[Rows]) -> None:
    """Replace faulty speeds and directions with NaN, in place.

    All files are judged together, since a sensor that never moves shows only beside others.
    """

    def judge(signal: Signal, quantity: str, label: str, should_move: Bools | None = None) -> None:
        arrays = [getattr(rows, quantity) for rows in files]
        names = list(dict.fromkeys(name for rows in files for name in getattr(rows, label)))
        sensors, seconds = [], []
        for rows, values in zip(files, arrays, strict=True):
            own = np.array([names.index(name) for name in getattr(rows, label)])
            sensors += [own[np.minimum(rows.turbine + k, len(own) - 1)] for k in range(len(values))]
            seconds += [rows.seconds] * len(values)
        joined = map(np.concatenate, ([each.ravel() for each in arrays], seconds, sensors))
        values, when, sensor = joined
        unit = files[0].speed_unit if signal is SPEED else 1.0
        sound = valid_readings(signal, values, when, sensor, names, should_move, unit)
        parts = np.split(sound, np.cumsum([each.size for each in arrays])[:-1])
        for array, part in zip(arrays, parts, strict=True):
            array[:] = part.reshape(array.shape)

    judge(SPEED, "speed", "anemometers")
    windy = [np.tile(np.fmax.reduce(rows.speed) >= CALM, len(rows.direction)) for rows in files]
    vane = replace(HEADING, name="direction") if files[0].by_heading else DIRECTION
    judge(vane, "direction", "names", np.concatenate(windy))


def _usable(rows: Rows, alone: bool) -> tuple[Ints, Floats]:
    """Return the indices of a file's usable rows, and their times.

    Of rows that repeat a turbine and time, the first is kept. `alone` says that this is the only
    file, which is then refused if it has no usable row.
    """
    unknown = np.isnan(rows.direction).all(axis=0) | np.isnan(rows.speed).all(axis=0)
    kept = np.flatnonzero(~(np.isnan(rows.seconds) | unknown))
    why = "without a usable time, speed or direction"
    note_dropped(rows.path, len(rows.lines) - len(kept), len(rows.lines), why)
    if alone and not len(kept):
        raise InputError("no row has a usable time, wind speed and wind direction.")
    kept = kept[np.lexsort((rows.seconds[kept], rows.turbine[kept]))]
    seconds = rows.seconds[kept]
    again = 1 + np.flatnonzero((np.diff(seconds) == 0) & (np.diff(rows.turbine[kept]) == 0))
    if not len(again):
        return kept, seconds
    values = np.nan_to_num(np.vstack([rows.direction, rows.speed]))
    differing = again[(values[:, kept[again]] != values[:, kept[again - 1]]).any(axis=0)]
    if len(differing):
        first, second = rows.lines[kept[differing[0] - 1 : differing[0] + 1]]
        repeat = f"lines {first} and {second} repeat a turbine and time, with different winds"
        if len(differing) > _FEW_REPEATS * len(kept):
            raise InputError(
                f"{repeat}: it has only {len(kept) - len(again):,} different times in "
                f"{len(kept):,} "
                "rows. Name the turbines' or the days' column with `columns: "
                "{turbine: …, date: …}`, "
                "or give date and time in one column, on a 24-hour clock."
            )
        warn(f"{rows.path.name}: {repeat}. Of {len(differing):,} such pairs, the first was kept.")
    else:
        note(f"{rows.path.name}: {len(again):,} rows come twice, and count once.")
    return np.delete(kept, again), np.delete(seconds, again)


def _same_north(degrees: Floats, when: Ints, who: Ints, names: list[str]) -> Bools:
    """Return a mask of the readings from turbines whose north agrees with that of most others.

    The user is warned of the other turbines. `when` and `who` are the indices of each reading's
    time and turbine.
    """
    reference = np.full(when.max() + 1, np.nan)
    fullest = who == np.bincount(who).argmax()
    reference[when[fullest]] = degrees[fullest]
    shared = np.flatnonzero(~np.isnan(reference[when]))
    shared = shared[:: len(shared) // 500_000 + 1]
    compared, owner = np.unique(who[shared], return_inverse=True)
    offsets = mean_direction(degrees[shared] - reference[when[shared]], owner)
    apart = turn_between(offsets[:, None], offsets)
    alike = np.abs(apart) <= _ANOTHER_NORTH
    usual = alike.sum(axis=1).argmax()
    if len(off := np.flatnonzero(~alike[usual])):
        named = listing(f"{names[compared[k]]} ({apart[usual, k]:+.0f}°)" for k in off)
        caution = (
            "" if alike[usual].mean() > 0.5 else " Most do not agree, so check that one's north."
        )
        warn(
            f"The north of {named} disagrees with that of {names[compared[usual]]}. It is left out "
            f"of the wind's direction.{caution} {_CALIBRATE}"
        )
    return np.asarray(~np.isin(who, compared[off]))


def _warn_of_norths(
    seconds: Floats, degrees: Floats, when: Ints, who: Ints, names: list[str]
) -> None:
    """Warn of turbines whose north offset jumps in time, or differs from the other turbines'.

    `when` and `who` are each reading's indices into `seconds` and `names`.
    """
    turbines, column = np.unique(who, return_inverse=True)
    # Files of one month each have one reading at a time.
    if (
        len(turbines) < 2
        or len(seconds) < 50
        or len(degrees) < 1.5 * np.count_nonzero(np.bincount(when))
    ):
        return
    every = len(seconds) * len(turbines) // _MOST_COMPARED + 1
    readings = np.full((len(seconds[::every]), len(turbines)), np.nan, np.float32)
    kept = when % every == 0
    readings[when[kept] // every, column[kept]] = degrees[kept]
    offsets = compare_vanes(seconds[::every], readings).offsets
    jumping, apart = [], []
    for turbine, own in zip(turbines.tolist(), offsets, strict=True):
        jump = np.abs(turn_between(own.values[:-1], own.values[1:])).max(initial=0)
        if jump > _DISAGREEING:
            jumping.append(f"{names[turbine]} ({jump:.0f}°)")
        elif (off := abs(own.values[0])) > max(_DISAGREEING, 3 * own.errors[0]):
            apart.append(f"{names[turbine]} ({off:.0f}°)")
    found = {"jumps": jumping, "disagrees with the others'": apart}
    if said := [f"{what} for {listing(own, 6)}" for what, own in found.items() if own]:
        warn(f"The north {', and '.join(said)}, so the wind's direction is in doubt. {_CALIBRATE}")
