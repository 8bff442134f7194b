"""The summary of a sweep: each study's totals by trial, and the warnings and notes without repeats.

A "cell" is one study of the sweep: one plant or controller with one combination of the swept
values.
"""

import re
import sys
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from ..errors import InputError, listing
from ..files.writing import json_ready
from ..plant import Entry
from ..store.archive import FORMAT
from ..study.build.sweep import Cell, Sweep
from .result import Result, content_of
from .trials import trial_rows
from .warnings import of_the_check


class _Remarks(NamedTuple):
    """What a cell that ran says beside its figures."""

    warnings: list[str]
    notes: list[str]
    assumptions: dict[str, str]
    ideal_rotors: bool


class SweepTotals:
    """Collects a sweep's summary from its cells, in whatever order they finish."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self._controls: dict[str, str] = {}
        """The name of one cell for each set of controls that the sweep tunes."""
        self._cells: dict[int, Entry] = {}
        self._remarks: dict[int, _Remarks] = {}

    def add(self, cell: Cell, outcome: Result | str) -> None:
        """Take in a finished cell. `outcome` is its result, or the error message if the cell
        failed."""
        entry: Entry = {"group": cell.group, "name": cell.name, "settings": cell.settings}
        if isinstance(outcome, str):
            rows = [{"trial": trial, "error": outcome} for trial in range(cell.trials)]
            self._cells[id(cell)] = entry | {"error": outcome, "trials": rows}
            return
        own = content_of(outcome).summary
        self._controls.setdefault(" and ".join(own["runs"][0].get("setpoints", ())), cell.name)
        self._cells[id(cell)] = entry | {"trials": trial_rows(own)}
        # Most cells give the same texts, and interning keeps one copy of each in memory.
        self._remarks[id(cell)] = _Remarks(
            warnings=[*map(sys.intern, [*own["warnings"], *of_the_check(own)])],
            notes=[*map(sys.intern, own["notes"])],
            assumptions={name: sys.intern(text) for name, text in own["assumptions"].items()},
            ideal_rotors="ideal_rotors" in own,
        )

    def summary(self) -> Entry:
        """Return the sweep's summary once all cells are added. Raise `InputError` if all failed."""
        sweep = self._sweep
        cells = [self._cells[id(each)] for each in sweep.cells]
        failed = [(each["name"], each["error"]) for each in cells if "error" in each]
        if len(failed) == len(cells):
            raise InputError(
                "Every study of the sweep failed. The first was {}: {}".format(*failed[0])
            )
        ran = [(each.name, own) for each in sweep.cells if (own := self._remarks.get(id(each)))]
        warnings = [(name, text) for name, own in ran for text in own.warnings]
        notes = [(name, text) for name, own in ran for text in own.notes]
        failures = [(name, f"This failed, and has no figures. {cause}") for name, cause in failed]
        first, *others = (own.assumptions for _, own in ran)
        summary: Entry = {
            "format": FORMAT,
            "agents": [],
            "runs": [],
            "sweep": {"over": sweep.over, "date": str(date.today()), "cells": cells},
            "assumptions": {
                name: text
                + " (as in the first study; this differs across the sweep)"
                * any(each.get(name) != text for each in others)
                for name, text in first.items()
            },
            "warnings": [
                *_grouped(failures + warnings, len(cells)),
                *dict.fromkeys(sweep.log.warnings),
            ],
            "notes": [*dict.fromkeys(sweep.log.notes), *_grouped(notes, len(ran))],
        }
        if len(self._controls) > 1 and "controls" not in sweep.over:
            tuned = " and ".join(
                f"[{name}] tunes {own}" for own, name in sorted(self._controls.items())
            )
            summary["warnings"].append(
                f"The studies do not tune the same controls: {tuned}. Give `controls`."
            )
        if any(own.ideal_rotors for _, own in ran):
            summary["ideal_rotors"] = True
        return dict(json_ready(summary))


def _grouped(remarks: Sequence[tuple[str, str]], cells: int) -> Iterator[str]:
    """Yield each kind of warning or note once, with the names of the cells that gave it.

    `remarks` are pairs of a cell's name and a text, and `cells` is the number of cells. Texts that
    differ only in their numbers are of one kind, and the first stands for them all. A text that
    every cell gave word for word is yielded without names.
    """
    kinds: dict[str, dict[str, str]] = {}
    for name, text in remarks:
        kinds.setdefault(re.sub(r"[-+]?\d[\d.,]*", "", text), {}).setdefault(name, text)
    for texts in kinds.values():
        (name, text), *others = texts.items()
        if len(texts) == cells and len(set(texts.values())) == 1:
            yield text
        else:
            also = listing((f"[{each}]" for each, _ in others), 6)
            yield f"[{name}] {text}" + f" The like holds for {also}." * bool(others)
