"""The checks that a reviewer of a trial would ask for. Each has `passed`: True, False, or None
where the trial has nothing to make the check on."""

import numpy as np
from scipy.special import stdtr

from ...core.arrays import Bools
from ...farm.wind import Wind
from ...plant import Entry
from ...sensing.halves import Difference, difference
from ...sensing.wakes import whole_degrees
from ...tables.grid import SetpointGrid
from ..free_stream import mean_of
from ..operation import State
from ..steps import DAY
from .inflow import apparent_speeds
from .measure import Measurement, within_groups
from .trial import table_orders

# A sound trial fails each check by chance about this often.
_FALSE_ALARM = 0.003
# Smaller differences never fail: in a reference's power as a share, and in the wind and in the
# share of abnormal rows.
_SAME_POWER, _SAME_SPEED, _SAME_DIRECTION, _SAME_AVAILABILITY = 0.003, 0.1, 0.02, 0.01
_SAME_STOPS = 0.002
# Of so many shuffled toggles, at most this share may have an interval that leaves out zero.
_SHUFFLES, _MOST_FALSE = 200, 0.15
# A toggle keeps to the clock if the time of day foretells it this often. Blocks of so many hours
# then split the day's weather between the halves.
_BY_THE_CLOCK, _LONG_BLOCK = 0.9, 3.0
# An offset is compared where the table asks for this many degrees, and is held within this share.
_ASKED, _HELD = 5.0, 0.3
# Offsets of over so many degrees are steering. At most this share may come with the control off.
_LARGE_OFFSET, _STRAY_OFFSETS = 10.0, 0.05
# A turbine is judged if there are so many such rows.
_FEWEST_ROWS = 100


def reference_check(found: Measurement) -> Entry:
    """Compare each turbine that the control should leave alone with the other references."""
    site, trial, degrees = found.site, found.trial, whole_degrees(found.direction)
    readings = apparent_speeds(trial, found.footprint, site.curves, found.direction)[0]
    sound = found.valid & np.isfinite(readings)
    others = sound & found.footprint.references[degrees]
    total, count = np.where(others, readings, 0).sum(axis=1), others.sum(axis=1)
    turbines, differences = [], []
    for k, name in enumerate(site.farm.layout.names):
        rest = count - others[:, k]
        rows = np.flatnonzero(sound[:, k] & ~found.footprint.touched[degrees, k] & (rest > 0))
        if not len(rows):
            continue
        speed = np.exp((total - np.where(others[:, k], readings[:, k], 0))[rows] / rest[rows])
        power, sector = trial.power[rows, k].astype(float), degrees[rows] // 10
        left = power - site.curves.read(site.curves.powers, speed[:, None].astype(float))[:, k]
        left -= (np.bincount(sector, left) / np.maximum(np.bincount(sector), 1))[sector]
        own = difference(left, trial.on[rows], trial.group[rows])
        if (figures := own.as_gain(power.mean()))["gain"] is not None:
            turbines.append({"turbine": name} | figures)
            differences.append((own, _SAME_POWER * power.mean()))
    failed = [
        each["turbine"]
        for each, (own, least) in zip(turbines, differences, strict=True)
        if _differs(own, least, len(turbines))
    ]
    return {"passed": not failed if turbines else None, "failed": failed, "turbines": turbines}


def shuffle_check(found: Measurement) -> Entry:
    """Give the blocks their toggles in a random order, under which nothing can have been gained."""
    trial, weights, random = found.trial, found.site.weights, np.random.default_rng(0)
    left, size, normal = (
        found.left @ weights,
        found.size @ weights,
        float((found.energy @ weights).mean()),
    )
    _, first, block = np.unique(trial.block, return_index=True, return_inverse=True)
    shuffled = [
        within_groups(left, size, random.permutation(trial.on[first])[block], trial.group).as_gain(
            normal
        )
        for _ in range(_SHUFFLES)
    ]
    gains, low, high = np.array([[*each.values()] for each in shuffled], float).T
    if not (known := np.isfinite(gains)).any():
        return {"passed": None, "gains": []}
    false = float(((low > 0) | (high < 0))[known].mean())
    return {
        "passed": false <= _MOST_FALSE,
        "mean_gain": float(gains[known].mean()),
        "share_excluding_zero": false,
        "gains": gains[known].round(6).tolist(),
    }


def wind_check(found: Measurement) -> Entry:
    """Compare the halves' speeds and directions, and how often their turbines ran abnormally."""
    trial, angle = found.trial, np.radians(found.direction)
    abnormal = mean_of(1.0 * (trial.states > State.CALM), trial.states != State.MISSING)
    abnormal = np.nan_to_num(abnormal) * (not found.footprint.derates.any())
    quantities = {
        "wind speed": [(found.speed, _SAME_SPEED)],
        "wind direction": [
            (wave(k * angle), _SAME_DIRECTION) for k in (1, 2) for wave in (np.sin, np.cos)
        ],
        "stops and curtailment": [(abnormal, _SAME_AVAILABILITY)],
    }
    # The stops of one turbine would be lost among those of a whole farm.
    for name, own in zip(found.site.farm.layout.names, trial.states.T, strict=True):
        quantities[f"the stops of {name}"] = [(1.0 * (own == State.STOPPED), _SAME_STOPS)]
    among = sum(map(len, quantities.values()))
    failed = [
        name
        for name, own in quantities.items()
        if any(
            _differs(difference(values, trial.on, trial.group), least, among)
            for values, least in own
        )
    ]

    def described(half: Bools) -> Entry:
        shares = half / half.sum()
        return {
            "wind_speed": float(shares @ found.speed),
            "abnormal_share": float(shares @ abnormal),
            "by_speed": np.bincount(found.speed.round().astype(int), shares, 31).tolist(),
            "by_direction": np.bincount(
                (found.direction + 5).astype(int) % 360 // 10, shares, 36
            ).tolist(),
        }

    halves = {"on": described(trial.on), "off": described(~trial.on)}
    return {"passed": not failed, "failed": failed} | halves


def clock_check(found: Measurement) -> Entry:
    """Find a toggle that falls at the same hours of every day."""
    trial = found.trial
    slot = (trial.seconds % DAY // 600).astype(np.int64)
    ons, rows = np.bincount(slot, trial.on), np.bincount(slot)
    foretold, by_chance = (
        np.maximum(ons, rows - ons).sum() / len(slot),
        max(trial.on.mean(), 1 - trial.on.mean()),
    )
    same = bool(
        rows.max() >= 4 and (foretold - by_chance) / (1 - by_chance) > 2 * _BY_THE_CLOCK - 1
    )
    starts = trial.seconds[np.unique(trial.block, return_index=True)[1]]
    hours = float(np.quantile(np.diff(starts), 0.25, method="nearest") / 3600)
    return {"passed": not (same and hours >= _LONG_BLOCK), "same_hours": same, "block_hours": hours}


def toggle_check(found: Measurement) -> Entry:
    """Find offsets in the half that should have none, as when the toggle's clock is off.

    `share_off` is how often large offsets come with the control off, over how often they come in
    both halves together.
    """
    if (yaw := found.trial.reported_yaw) is None:
        return {"passed": None}
    trial, size = found.trial, np.abs(yaw)
    # A vane's own scatter is the same in both halves, so the calmer half shows it.
    scatter = np.minimum(*(np.median(size[half], axis=0) for half in (trial.on, ~trial.on))) / 0.675
    large = ((size > np.maximum(_LARGE_OFFSET, 5 * scatter)) & found.valid).sum(axis=1)
    if np.count_nonzero(large) < _FEWEST_ROWS or scatter.max() > _LARGE_OFFSET / 5:
        return {"passed": None}
    on, off = large[trial.on].mean(), large[~trial.on].mean()
    return {
        "passed": bool(off <= _STRAY_OFFSETS * (on + off)),
        "share_off": float(off / (on + off)),
    }


def held_offsets(found: Measurement, table: SetpointGrid) -> list[Entry]:
    """Return for each steering turbine the mean offset that the table `asked` for, and the one that
    it `reported` to the same side. Winds near a jump in the table are left out."""
    if (reported := found.trial.reported_yaw) is None:
        return []
    wind = Wind(found.direction, found.speed, found.speed).take(np.flatnonzero(found.trial.on))
    asked = table_orders(table, wind.direction, wind.speed)[0]
    clear = (np.abs(asked) >= _ASKED) & found.valid[found.trial.on]
    for turn, gust in ((-3, 0), (3, 0), (0, -0.5), (0, 0.5)):
        clear &= table_orders(table, (wind.direction + turn) % 360, wind.speed + gust)[0] * np.sign(
            asked
        ) > 0.5 * np.abs(asked)
    sizes, sides = (
        mean_of(each.T, clear.T)
        for each in (np.abs(asked), reported[found.trial.on] * np.sign(asked))
    )
    return [
        {"turbine": name, "asked": size, "reported": side, "held": abs(side / size - 1) <= _HELD}
        for name, size, side, rows in zip(
            found.site.farm.layout.names,
            sizes.tolist(),
            sides.tolist(),
            clear.sum(axis=0),
            strict=True,
        )
        if rows >= _FEWEST_ROWS
    ]


def _differs(found: Difference, least: float, among: int) -> bool:
    """Return whether one of so many differences is over `least`, and beyond what chance gives."""
    if not (found.freedom and abs(found.value) > least):
        return False
    chance = 2 * stdtr(found.freedom, -abs(found.value) / max(found.error, 1e-12))
    return bool(chance < _FALSE_ALARM / among)
