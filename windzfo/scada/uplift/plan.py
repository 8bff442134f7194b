"""How long a trial must run: SCADA of normal operation is toggled at random, without any effect,
and measured as the trial would be."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ...core.arrays import Floats
from ...errors import InputError
from ...plant import Entry
from ..steps import DAY
from .measure import Measurement, Site
from .trial import Trial

MONTH = 365.25 / 12 * DAY
MONTHS = np.arange(1, 25)
# Trials of these many months are tried, in at most so many stretches of the SCADA each.
_TRIED, _STRETCHES = (1, 3, 6, 12, 24), 4
# A gain of this many half-widths of the 95% interval is shown with a chance of 80%.
_FOR_80_PER_CENT = float(1 + ndtri(0.8) / ndtri(0.975))
_LONGEST = 1200


def half_widths(site: Site, trial: Trial, progress: Callable[[float], None]) -> Entry:
    """Return half the width of the 95% interval after each number of `months`.

    Beyond `measured_months`, the SCADA's own length, it falls as the root of the time.
    """
    trial = replace(trial, reported_yaw=None)
    since = (trial.seconds - trial.seconds[0]) / MONTH
    whole = min(float(since[-1]), _TRIED[-1])
    lengths, found = [*(each for each in _TRIED if each < whole / 1.3), whole], {}
    for done, months in enumerate(lengths):
        halves = []
        for start in np.linspace(0, since[-1] - months, min(round(since[-1] / months), _STRETCHES)):
            own = trial.take((since >= start) & (since <= start + months))
            # A stretch that falls in a long gap of the SCADA says nothing of a trial.
            if len(own.on) > 0.5 * len(since) * months / since[-1] and 0 < own.on.mean() < 1:
                uplift = Measurement(site, own).uplift()
                halves += [uplift["high"] - uplift["gain"]] if uplift["gain"] is not None else []
        if halves and min(halves) > 0:
            found[months] = float(np.mean(halves))
        progress((done + 1) / len(lengths))
    if not found:
        raise InputError(
            "The SCADA is too short for a plan, or has no wind in which the table acts. Give a "
            "month of it at the least, and a year if you can."
        )
    # A width times the root of its length changes slowly, and is held beyond the lengths tried.
    scaled = [half * np.sqrt(months) for months, half in found.items()]
    widths = np.interp(np.log(MONTHS), np.log([*found]), scaled) / np.sqrt(MONTHS)
    widths = np.minimum.accumulate(widths)
    return {"months": MONTHS.tolist(), "half_width": widths.tolist(), "measured_months": whole}


def months_needed(half_width: Floats, gain: float) -> int | None:
    """Return the months that give an 80% chance of showing this gain, or None if none would."""
    if not gain > 0:
        return None
    if (enough := _FOR_80_PER_CENT * half_width <= gain).any():
        return int(MONTHS[enough.argmax()])
    months = int(np.ceil(MONTHS[-1] * (_FOR_80_PER_CENT * half_width[-1] / gain) ** 2))
    return months if months <= _LONGEST else None
