"""A study's `farm.north_offsets`, and a warning where a calibration's are missing from it."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...farm.layout import find_names
from ...plant import Entry


def north_offsets(study: Entry, names: Sequence[str]) -> Floats | None:
    """Return each turbine's true minus reported direction, or None if the study gives none.

    `study` is plain data, as `Study.resolved` returns it. A turbine that it leaves out has 0.
    """
    if not (given := study.get("farm", {}).get("north_offsets")):
        return None
    offsets = np.zeros(len(names))
    offsets[find_names(tuple(names), given, "farm.north_offsets")] = list(given.values())
    return offsets


def missing_offsets(study: Entry) -> Iterator[str]:
    """Yield a warning if the study uses a calibration's layout without its north offsets.

    A fitted.yaml written by release 1.2 is such a study. An empty `north_offsets` says that no
    offsets are wanted.
    """
    farm = study.get("farm", {})
    if "north_offsets" in farm or not isinstance(farm.get("layout"), str):
        return
    path = Path(farm["layout"]).with_name("north_offsets.csv")
    if not (path.is_file() and path.with_name("fitted.yaml").is_file()):
        return
    try:
        with path.open(encoding="utf-8-sig", newline="") as lines:
            latest = {row["turbine"]: float(row["offset"]) for row in csv.DictReader(lines)}
        remedy = f"`north_offsets: {as_yaml(latest)}`"
    except (OSError, csv.Error, KeyError, TypeError, ValueError):
        remedy = "`north_offsets`, with each turbine's last offset in that file"
    yield (
        f"This farm was calibrated to true north, but the study lacks the offsets of its vanes, "
        f"which are in {path.name} beside its layout. Without them a table is read at the wrong "
        f"directions, and can lose energy. Under `farm`, add {remedy}."
    )


def as_yaml(offsets: Mapping[str, float]) -> str:
    """Return north offsets as one line of YAML, which can be pasted into a study."""
    return "{" + ", ".join(f"{name!r}: {offset:g}" for name, offset in offsets.items()) + "}"
