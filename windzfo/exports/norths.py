"""The north offsets that go with an exported table, and the warnings that they call for."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..control.supervisor import Supervisor
from ..core.arrays import Floats
from ..errors import InputError, choices, listing
from ..farm.wind import turn_between
from ..results.result import Result, content_of
from ..study.build.norths import missing_offsets, north_offsets

DIRECTIONS = ("true", "reported")


def offsets_of_table(
    result: Result | Supervisor, names: Sequence[str]
) -> tuple[Floats | None, list[str]]:
    """Return the north offsets that go with a result's table, and a list of warnings.

    An offset is the degrees to add to a turbine's reported direction to get the table's direction.
    The offsets are None if the study gives none. There is a warning if the study comes from a
    calibration but lacks that calibration's offsets.
    """
    if isinstance(result, Supervisor):
        offsets, status, remarks = result.setup.north_offsets, result.status(), []
    else:
        study, summary = content_of(result).study, content_of(result).summary
        offsets, remarks = north_offsets(study, names), list(missing_offsets(study))
        status = summary["supervisor"] if summary.get("live") else {}
    if offsets is not None and status:
        # A real farm's vanes may have drifted or jumped since the calibration, so the supervisor's
        # latest offsets are used. The part that all vanes share is already in the learnt table.
        latest = status["north_offsets"]
        common = status["direction_offset"] or 0.0
        offsets = turn_between(common, np.array(latest)) if latest else np.zeros(len(names))
    return offsets, remarks


def check_directions(
    directions: str, format: str, offsets: Floats | None, remarks: Sequence[str]
) -> None:
    """Refuse an unknown value of `directions`, and refuse "reported" unless the export is a
    workbook and the north offsets are known."""
    if directions not in DIRECTIONS:
        raise InputError(f"Unknown directions '{directions}'. {choices(directions, DIRECTIONS)}")
    if directions == "reported" and format != "xlsx":
        raise InputError(
            f"The {format} format has one wind direction for the whole farm. For each turbine's "
            "reported direction, export a workbook (.xlsx)."
        )
    if directions == "reported" and offsets is None:
        lacking = "A table by reported directions needs `farm.north_offsets` in the run's study."
        raise InputError(" ".join([lacking, *remarks]))


def true_north_warning(format: str, offsets: Mapping[str, float]) -> str:
    """Return the warning that a table by true north must not be read at reported directions."""
    if format == "xlsx":
        where = "Each sheet gives its offset. `--directions reported` applies them for you."
    else:
        each = (f"{name} {offset:+.1f}°" for name, offset in offsets.items())
        where = f"This file does not hold the offsets, as a workbook does: {listing(each, 12)}."
    return (
        "The table is by true north. Add each turbine's north offset to the direction that it "
        f"reports before reading the table, or it can lose energy. {where}"
    )
