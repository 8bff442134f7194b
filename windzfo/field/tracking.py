"""How well a farm has followed a limit on its power."""

import numpy as np

from ..core.arrays import Floats, ratio
from ..plant import Entry

# The farm counts as over its limit from this share above it.
_OVER = 0.005
# A change of the limit by this share is a step, and the farm has this many seconds to follow it.
_STEP, _SETTLING = 0.02, 60.0
# The most points in the time series that is kept for the plot.
_POINTS = 1200


def tracking_figures(step_s: float, watts: Floats, limit: Floats, available: Floats) -> Entry:
    """Return the summary's `tracking`, in which errors are shares of the limit.

    The arrays have a value in watts for each row of `step_s` seconds: the farm's power, its limit,
    and the power that normal operation could have made without the limit.
    """
    limited, to_mwh = np.isfinite(limit), step_s / 3.6e9
    reachable = np.minimum(limit, np.maximum(available, watts))
    error, excess = ratio(watts - reachable, limit), ratio(watts, limit, 1.0) - 1
    steps = np.flatnonzero(~np.isclose(limit, np.append(-1, limit[:-1]), rtol=_STEP))
    rows = np.arange(len(limit))
    since = step_s * (rows + 1 - steps[np.searchsorted(steps, rows, "right") - 1])
    settled = limited & (since > _SETTLING)

    def rms(chosen: Floats) -> float | None:
        return float(np.sqrt(np.mean(chosen**2))) if len(chosen) else None

    starts = np.unique(np.linspace(0, len(rows), _POINTS, endpoint=False).astype(np.int64))
    sizes = np.diff(starts, append=len(rows))
    course = {"hours": (rows + 0.5) * step_s / 3600, "power_mw": watts / 1e6}
    course |= {"limit_mw": np.where(limited, limit / 1e6, np.nan), "available_mw": available / 1e6}
    return {
        "hours_limited": float((available > limit).sum() * step_s / 3600),
        "rms_error": rms(error[limited]),
        "settled_rms_error": rms(error[settled]),
        "largest_excess": float(excess[limited].max(initial=0)),
        "hours_over": float(((watts > (1 + _OVER) * limit + 1) & limited).sum() * step_s / 3600),
        "energy_over_mwh": float(np.maximum(watts - limit, 0).sum() * to_mwh),
        "energy_missed_mwh": float((reachable - watts)[limited].clip(0).sum() * to_mwh),
        "energy_curtailed_mwh": float(np.maximum(available - limit, 0).sum() * to_mwh),
        "course": {
            key: (np.add.reduceat(own, starts) / sizes).tolist() for key, own in course.items()
        },
    }


def over_the_trials(trials: list[Entry]) -> Entry:
    """Return the trials' tracking figures as one entry: the mean of each figure, but the largest
    `largest_excess` of all, and the first trial's time series (`course`)."""
    found = dict(trials[0])
    for key in found.keys() - {"course"}:
        values = [each[key] for each in trials if each[key] is not None]
        found[key] = (
            float((np.max if key == "largest_excess" else np.mean)(values)) if values else None
        )
    return found
