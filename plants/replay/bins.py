"""A recording's cases, grouped by wind condition."""

import numpy as np

from windzfo.core.arrays import Floats, Ints
from windzfo.errors import InputError
from windzfo.farm.wind import bin_centre, check_condition_count, direction_bin
from windzfo.files.source import note
from windzfo.inputs.recordings import NO_CONTROL, Recording
from windzfo.plant import Condition

# The default widths of the bins, in degrees and in m/s.
_DEFAULT_STEP = {"wind_direction": 5.0, "wind_speed": 1.0}
# A wind column with more distinct values than this is taken as measured, and not as a sweep.
_MOST_SWEPT_VALUES = 12


def wind_bins(
    recording: Recording, direction_step: float | None, speed_step: float | None
) -> list[tuple[Condition, Ints]]:
    """Return each wind condition in which some setpoint varies, with the indices of its recorded
    cases."""
    steps = {"wind_direction": direction_step, "wind_speed": speed_step}
    labels = {}
    for key, values in recording.wind.items():
        if _swept(values) and not steps.get(key):
            labels[key] = values
        elif key in steps:
            step = steps[key] or _DEFAULT_STEP[key]
            labels[key] = (direction_bin if key == "wind_direction" else bin_centre)(values, step)
    table = np.column_stack([np.zeros(len(recording.power)), *labels.values()])
    conditions, place, counts = np.unique(table, axis=0, return_inverse=True, return_counts=True)
    check_condition_count(len(conditions))

    setpoints = np.column_stack(list(recording.setpoints.values()))
    groups = np.split(np.argsort(place.ravel(), kind="stable"), np.cumsum(counts)[:-1])
    bins: list[tuple[Condition, Ints]] = [
        (dict(zip(labels, condition[1:].tolist(), strict=True)), cases)
        for condition, cases in zip(conditions, groups, strict=True)
        if np.ptp(setpoints[cases], axis=0).any()
    ]
    if not bins:
        raise InputError(
            f"no setpoint varies{' within a wind bin' if labels else ''}, {NO_CONTROL}"
        )
    if len(bins) < len(conditions):
        note(
            f"left out {len(conditions) - len(bins)} wind bins of the recording in which no "
            "setpoint varies."
        )
    return bins


def _swept(values: Floats) -> bool:
    """Return whether a column only repeats a few exact values, as in a simulation or a wind tunnel.
    Binning would only blur such values."""
    counts = np.unique(values, return_counts=True)[1]
    return len(counts) <= _MOST_SWEPT_VALUES and bool(counts.min() > 1)
