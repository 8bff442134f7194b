"""Reading a study with `compare.over`: every combination is checked before the first one runs."""

import json
import math
import pickle
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...errors import InputError
from ...files.settings import explain
from ...files.source import ReadingLog, blamed_on, logged_reading
from ...plant import Entry
from ...plugins import name_of
from ...store.shelf import Shelf
from ..schema.overrides import with_key
from ..schema.study import CompareBlock, Study, StudySource, unchecked_content
from .comparing import ComparisonStudy, members_of
from .prepare import Prepared, prepare

MOST_STUDIES = 10_000
"""The limit on a sweep's combinations times its controllers and plants."""
# Prepared studies wait on disk, up to this many bytes in all. Any further ones are read again.
_MOST_SHELVED = 2**30

Values = dict[str, Any]


@dataclass(frozen=True)
class Cell:
    """One study of a sweep: a controller or a plant, at one combination of the swept keys."""

    group: str
    """The kind of member that this study is: "controllers" or "plants"."""
    name: str
    """The label and the values, such as "spsa, noise=0.02"."""
    settings: Entry
    """The label and the values, as the columns of `Comparison.table()`."""
    prepared: Callable[[], Prepared]
    """A function that returns the prepared study, from disk or by reading it again."""
    fingerprint: str
    trials: int
    runs: int
    stays_here: bool
    """Whether the study must run in this process, because it writes files or cannot be pickled."""


@dataclass(frozen=True)
class Sweep:
    """All the checked studies of a comparison that sweeps keys with `compare.over`."""

    study: Study
    """The study at the first combination, with its `compare` block."""
    cells: list[Cell]
    over: dict[str, list[Any]]
    """Each swept key's values, as the table shows them."""
    log: ReadingLog

    def size(self) -> str:
        """Return a sentence that says how much will run."""
        combinations = math.prod(map(len, self.over.values()))
        return (
            f"The sweep has {combinations:,} combination{'s' * (combinations != 1)}, which make "
            f"{len(self.cells):,} studies, {sum(each.trials for each in self.cells):,} trials "
            f"and {sum(each.runs for each in self.cells):,} runs."
        )


def prepare_comparison(
    source: StudySource, overrides: Sequence[str] = (), release: str = ""
) -> ComparisonStudy | Sweep:
    """Read a study's `compare` block into a comparison, or into a sweep if it has `over`.

    `release` is the version of windzfo that started a resumed comparison.
    """
    with logged_reading() as log:
        content, file = unchecked_content(source, overrides)
        over = swept_keys(content, file)
        study = None if over else Study.checked(content, file)
    if study:
        return members_of(study, log, release)
    first = _study_at(content, file, {key: values[0] for key, values in over.items()})
    block = first.compare or CompareBlock()
    count = math.prod(map(len, over.values())) * max(len(block.plants) + len(block.controllers), 1)
    if count > MOST_STUDIES:
        raise InputError(
            f"compare.over makes {count:,} studies, and the limit is {MOST_STUDIES:,}. Sweep "
            "fewer keys or values at a time."
        )
    for key in ("plant", "controller"):
        if key in over and getattr(block, f"{key}s"):
            raise InputError(f"Give compare.{key}s or compare.over.{key}, not both.")
    shown = {key: _as_shown(values) for key, values in over.items()}
    shelf, cells = Shelf(), list[Cell]()
    for values, labels in zip(product(*over.values()), product(*shown.values()), strict=True):
        settings = dict(zip(over, labels, strict=True))
        read = partial(_read, content, file, dict(zip(over, values, strict=True)))
        with blamed_on(f"compare.over, at {named(settings)}"):
            cells += _cells(read, settings, shelf, log)
    return Sweep(first, cells, shown, log)


def swept_keys(content: dict[str, Any], file: Path | None) -> dict[str, list[Any]]:
    """Return the checked `compare.over` of a study whose other keys need not be complete."""
    if isinstance(block := content.get("compare"), CompareBlock):
        return block.over
    given = block.get("over") if isinstance(block, dict) else None
    with blamed_on(file or ""):
        try:
            context = {"folder": file.parent if file else "."}
            return CompareBlock.model_validate({"over": given}, context=context).over
        except ValidationError as error:
            raise InputError(explain(error, CompareBlock, "compare")) from error


def named(settings: Entry) -> str:
    """Return the name of a combination of swept values, such as "spsa, noise=0.02"."""
    return ", ".join(
        str(value) if key in ("plant", "controller") else f"{key}={value}"
        for key, value in settings.items()
    )


def _study_at(content: dict[str, Any], file: Path | None, values: Values) -> Study:
    """Return the checked study at one combination of the swept values.

    A key under `controller` or `plant` is set in each compared controller or plant, if any.
    """
    compare = dict(content["compare"])
    # A whole block is set before the keys inside it.
    for key in sorted(values, key=lambda key: key.count(".")):
        name, *path = key.split(".")
        with blamed_on(f"compare.over.{key}"):
            if (
                path
                and name in ("plant", "controller")
                and isinstance(members := compare.get(f"{name}s"), dict)
                and members
            ):
                compare[f"{name}s"] = {
                    label: with_key(own, name, path, values[key]) for label, own in members.items()
                }
            else:
                content = with_key(content, "", [name, *path], values[key])
    return Study.checked(content | {"compare": compare}, file)


def _read(content: dict[str, Any], file: Path | None, values: Values) -> ComparisonStudy:
    """Return the prepared members of the comparison at one combination of the swept values."""
    with logged_reading() as log:
        study = _study_at(content, file, values)
    if study.compare and (study.compare.plants or study.compare.controllers):
        return members_of(study, log)
    alone = prepare(study.model_copy(update={"compare": None}))
    alone.log.follow(log)
    return ComparisonStudy(study, {"controllers": {name_of(alone.job.controller): alone}}, {})


def _cells(
    read: Callable[[], ComparisonStudy], settings: Entry, shelf: Shelf, log: ReadingLog
) -> Iterator[Cell]:
    """Yield a cell for each member of one combination, and put its prepared study on the shelf."""
    compared = read()
    for label, why in compared.refused.items():
        log.warnings.append(f"{label} is left out at {named(settings)}, because {why}.")
    for group, members in compared.members.items():
        for label, prepared in members.items():
            again, job = partial(_member, read, group, label), prepared.job
            shelved = None
            with suppress(pickle.PicklingError, AttributeError, TypeError):
                shelved = shelf.put(prepared if shelf.size < _MOST_SHELVED else None)
            own = {group[:-1]: label} | settings
            yield Cell(
                group=group,
                name=named(own),
                settings=own,
                prepared=partial(_shelved_or_read_again, shelved, again),
                fingerprint=prepared.fingerprint(),
                trials=job.trials,
                runs=len(job.labels),
                stays_here=bool(job.record or job.simulator or not shelved),
            )


def _shelved_or_read_again(
    shelved: Callable[[], Prepared | None] | None, again: Callable[[], Prepared]
) -> Prepared:
    return (shelved and shelved()) or again()


def _member(read: Callable[[], ComparisonStudy], group: str, label: str) -> Prepared:
    prepared: Prepared = read().members[group][label]
    return prepared


def _as_shown(values: list[Any]) -> list[Any]:
    """Return each value as a number or a short text, and no two alike."""

    def short(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: short(each) for key, each in value.items()}
        if isinstance(value, list):
            return short(value[0]) if len(value) == 1 else [*map(short, value)]
        return Path(value).name if isinstance(value, str) and Path(value).is_absolute() else value

    shown, seen = [], Counter[Any]()
    for value in map(short, values):
        if value is None or isinstance(value, dict | list):
            value = json.dumps(value, ensure_ascii=False).replace('"', "")
        seen[value] += 1
        shown.append(f"{value} ({seen[value]})" if seen[value] > 1 else value)
    return shown
