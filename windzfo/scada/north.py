"""Estimating each turbine's north offset over time, and its standard error."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from ..core.arrays import Bools, Floats
from ..farm.layout import Farm
from ..farm.wind import turn_between
from ..files.source import note, warn
from ..sensing.wakes import Wakes
from .common_north import Match, by_degree, match_wakes, shared_steps
from .record import Readings
from .steps import DAY, Steps
from .vanes import Vanes, compare_vanes, middle_direction

# The largest error of the vanes that could plausibly go unnoticed, and the least scatter of a
# farm's mean wind direction, both in degrees.
_USUAL_ERROR, _LEAST_SPREAD = 45.0, 1.5
# The wakes are found if they explain this weighted sum of squares, and if no other rotation
# explains more than this share of what they do.
_LEAST_EVIDENCE, _RUNNER_UP_SHARE = 30.0, 0.7
# The wind must come from outside any sector of this many degrees for this share of the time.
_ONE_SECTOR, _ELSEWHERE = 60, 0.05
# A mast or a reanalysis is this many degrees off the hub's direction, as a standard deviation.
_REFERENCE_ERROR = 5.0
# The standard error of an unknown north, in degrees. Its 95% interval is the whole compass.
_UNKNOWN = 180 / 1.96


@dataclass(frozen=True)
class Reference:
    """A mast's or a reanalysis's wind directions in degrees, at times that are not calm."""

    seconds: Floats
    direction: Floats


@dataclass(frozen=True)
class North:
    """The turbines' north offsets, and how well the data determine them."""

    vanes: Vanes
    """Each vane's offsets over time, as true minus reported direction."""
    error: float | None
    """The standard error in degrees of the offset that all vanes share, or None if unknown."""
    wakes_found: bool
    """Whether the turbines' power shows the layout's wakes at this north."""
    reference_difference: float | None
    """The reference's direction less the corrected SCADA's, in degrees, if a reference was used."""


def find_north(
    farm: Farm,
    seconds: Floats,
    readings: Readings,
    trusted: Bools,
    winds: Readings,
    reference: Reference | None,
) -> North:
    """Return each turbine's north offset over time.

    The vanes are first made to agree with each other. Their shared offset then comes from where the
    wakes fall, or else from the `reference`.

    The arrays are (times, turbines). `readings` are the reported directions, of which `trusted`
    marks those to compare. `winds` is the logarithm of each turbine's wind over the farm's mean,
    where that is known.
    """
    running = np.where(trusted, readings, np.nan)
    vanes, rows = compare_vanes(seconds, running, readings), np.arange(len(seconds))
    direction = middle_direction(vanes.corrected(running))
    winds = np.where(np.isnan(direction)[:, None], np.nan, winds)
    deficit = Wakes(farm, _LEAST_SPREAD).deficit
    steps = Steps(np.zeros(1, np.int64), np.zeros(1), np.zeros(1))
    if deficit.any() and np.isfinite(winds).any():
        steps = _snapped_to_vane_jumps(
            shared_steps(seconds, direction, winds, deficit), vanes, seconds
        )
        longest = steps.values[np.diff(steps.starts, append=len(rows)).argmax()]
        steps = replace(steps, values=turn_between(longest, steps.values))
    direction = direction + steps.at(rows)
    sums, counts = by_degree(direction, winds)
    reference_offset = _offset_from_reference(reference, seconds, direction) if reference else None
    offset, error, found = _shared_offset(sums, counts, deficit, reference_offset)

    difference = None if reference_offset is None else float(turn_between(offset, reference_offset))
    if difference is not None and found:
        say = warn if abs(difference) > 2 * _REFERENCE_ERROR else note
        say(f"The reference's direction is {difference:+.1f}° from the north that the wakes give.")
    shared = Steps(steps.starts, steps.values + offset, np.hypot(steps.errors, error or _UNKNOWN))
    true = Vanes(
        [each.plus(shared, 2.0) for each in vanes.offsets],
        np.roll(vanes.turns, round(offset), axis=0),
        turn_between(-shared.at(vanes.blocks)[:, None], vanes.daily),
        vanes.blocks,
    )
    return North(true, error, found, difference)


def _shared_offset(
    sums: Floats, counts: Floats, deficit: Floats, reference_offset: float | None
) -> tuple[float, float | None, bool]:
    """Return the vanes' shared offset, its standard error, and whether the wakes lie there.

    `reference_offset` is the offset according to the reference, if there is one. The user is warned
    if the wakes cannot tell north, and the error is None if there is no reference either.
    """
    expected = reference_offset or 0.0

    def unsure(why: str, match: Match | None = None) -> tuple[float, float | None, bool]:
        apart = 180.0 if match is None else abs(float(turn_between(expected, match.offset)))
        if reference_offset is None:
            warn(
                f"The SCADA cannot tell north: {why}. The vanes are only made to agree with each "
                "other. Give a `reference`, such as a mast or ERA5."
            )
            near = apart < _USUAL_ERROR
            return match.offset if match and near else 0.0, None, near
        said = f"The SCADA cannot tell north: {why}. It is taken from the reference"
        if match and apart < 1.96 * _REFERENCE_ERROR:
            warn(f"{said}, and moved by {apart:.1f}° to where the wakes fit best.")
            # The interval about the wakes' north still holds the whole of the reference's.
            return match.offset, _REFERENCE_ERROR + apart / 1.96, True
        warn(f"{said}, although the wakes fit best {apart:.0f}° from it." if match else f"{said}.")
        return reference_offset, _REFERENCE_ERROR, False

    if (counts.any(axis=0)).sum() < 2 or not deficit.any():
        return unsure("that takes two turbines, of which one wakes the other")
    match, mirrored = (
        match_wakes(sums, counts, each) for each in (deficit, deficit[-np.arange(360)])
    )
    best = match.evidence.max()
    if _is_unambiguous(mirrored) and best < _RUNNER_UP_SHARE * mirrored.evidence.max():
        return unsure(
            "the wakes fall as if the layout were mirrored. Check whether x and y are swapped, or "
            "whether the directions count anticlockwise"
        )
    if best < _LEAST_EVIDENCE:
        return unsure("no wakes show in the turbines' power")
    if not _is_unambiguous(match):
        why = (
            f"the wakes fit at {match.offset:+.0f}° and at {turn_between(0, match.runner_up):+.0f}°"
        )
        return unsure(f"{why} nearly as well", match_wakes(sums, counts, deficit, expected))
    rows = counts.sum(axis=1)
    if (
        _ONE_SECTOR * scipy.ndimage.uniform_filter1d(rows, _ONE_SECTOR, mode="wrap").max()
        > (1 - _ELSEWHERE) * rows.sum()
    ):
        return unsure("nearly all of its wind comes from one sector", match)
    if abs(match.offset) > _USUAL_ERROR:
        by_reference = reference_offset is not None and abs(reference_offset) < _USUAL_ERROR
        warn(
            f"The layout is turned by {match.offset:+.0f}° against the SCADA's directions. "
            + (
                "The reference sides with the vanes, so check the layout. "
                if by_reference
                else "Either it or nearly every vane is wrong. "
            )
            + "North here is the layout's."
        )
    return match.offset, match.error, True


def _is_unambiguous(match: Match) -> bool:
    """Return whether the wakes fit clearly at one rotation, and much less well at any other."""
    best = match.evidence.max()
    return bool(
        best >= _LEAST_EVIDENCE and match.evidence[round(match.runner_up)] < _RUNNER_UP_SHARE * best
    )


def _snapped_to_vane_jumps(steps: Steps, vanes: Vanes, seconds: Floats) -> Steps:
    """Return the shared steps, each moved to a nearby jump of one vane that it undoes.

    Of two vanes it cannot be told which one jumped. If the wrong one was taken, the wakes show a
    step of the same size near that time, which the vanes date far better.
    """
    starts, changes = steps.starts.copy(), turn_between(steps.values[:-1], steps.values[1:])
    for place, change in enumerate(changes.tolist()):
        for own in vanes.offsets:
            undone = turn_between(own.values[1:], own.values[:-1])
            near = np.abs(seconds[own.starts[1:]] - seconds[steps.starts[place + 1]]) < 14 * DAY
            for k in np.flatnonzero(
                near & (np.abs(turn_between(change, undone)) < 0.3 * abs(change))
            ):
                starts[place + 1], changes[place] = own.starts[k + 1], undone[k]
    if (np.diff(starts) <= 0).any():
        return steps
    return Steps(starts, np.cumsum([steps.values[0], *changes]), steps.errors)


def _offset_from_reference(
    reference: Reference, seconds: Floats, direction: Floats
) -> float | None:
    """Return the reference's direction less the farm's in degrees, or None with too few times."""
    rows = np.searchsorted(seconds, reference.seconds).clip(max=len(seconds) - 1)
    apart = turn_between(direction[rows], reference.direction)
    apart = apart[(np.abs(seconds[rows] - reference.seconds) <= 3600) & np.isfinite(apart)]
    if len(apart) < 20:
        warn("The reference shares too few times with the SCADA, and is not used.")
        return None
    return float(turn_between(0, middle_direction(apart[None])[0]))
