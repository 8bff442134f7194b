"""Reading a study that sets several plants, controllers or tables side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...errors import InputError
from ...farm.controls import UnsupportedControlError
from ...files.source import ReadingLog, blamed_on, logged_reading
from ..schema.study import CompareBlock, Study, StudySource
from .prepare import Prepared, prepare
from .shared_ranges import within_shared_ranges

Groups = dict[str, dict[str, Any]]
"""A value for each label, in the two groups "plants" and "controllers"."""


@dataclass(frozen=True)
class ComparisonStudy:
    """A comparison with every file read."""

    study: Study
    members: Groups
    """The prepared study of each compared plant and controller, by group and label."""
    refused: dict[str, str]
    """For each plant that can act on none of the study's controls, the reason, by label."""
    transfers: bool = True
    """Whether each plant's setpoints are scored on the others."""


def members_of(study: Study, log: ReadingLog, release: str = "") -> ComparisonStudy:
    """Return the comparison, with a study prepared for each plant and controller in `compare`.

    `log` holds the notes and warnings from reading the study's keys. `release` is the version of
    windzfo that started a resumed comparison.
    """
    block = study.compare
    if not block or not (block.plants or block.controllers):
        raise InputError(
            "compare is missing or empty. Add `compare: {plants: {LABEL: PLANT, …}}`, "
            "`compare: {controllers: {LABEL: CONTROLLER, …}}`, `compare: {over: {KEY: [VALUE, "
            "…]}}` or several of them."
        )
    single = study.model_copy(update={"compare": None})
    members: Groups = {"plants": {}, "controllers": {}}
    refused = {}
    for label, settings in block.plants.items():
        plant = settings.among(block.plants)
        with blamed_on(f"compare.plants.{label}"):
            try:
                members["plants"][label] = _prepare_with_supported_controls(
                    single.model_copy(update={"plant": plant}), release
                )
            except UnsupportedControlError as error:
                refused[label] = error.reason
    if refused and not members["plants"]:
        raise InputError(f"controls: no plant can act on them: {'; '.join(refused.values())}.")
    if not release.startswith(("1.0.", "1.1.", "1.2.")) and not (
        study.controller and study.controller.held_table()
    ):
        members["plants"] = within_shared_ranges(members["plants"])
    shared = study.plant or next((each.study.plant for each in members["plants"].values()), None)
    for label, controller in block.controllers.items():
        members["controllers"][label] = prepare(
            single.model_copy(update={"plant": shared, "controller": controller})
        )
    for prepared in (each for group in members.values() for each in group.values()):
        prepared.log.follow(log)
    return ComparisonStudy(study, members, refused)


def prepare_score(
    source: StudySource,
    table: object,
    tuned: bool,
    vane_error: float | None,
    overrides: Sequence[str] = (),
    yaw_sign: str | None = None,
) -> Prepared | ComparisonStudy:
    """Prepare a study that scores a given table, in place of its controller, ranges and schedule.

    The result is a comparison if the study has `compare.plants`, or with `tuned`, which sets the
    study's own tuned result beside the table's.
    """
    vane_override = [] if vane_error is None else [f"wind.vane_error={vane_error}"]
    with logged_reading() as log:
        study = Study.load(source, [*overrides, *vane_override])
        given = {"kind": "lookup", "table": table, "interpolate": True}
        given |= {"yaw_sign": yaw_sign} if yaw_sign else {}
        if (own := study.controller) and own.held_table():
            given, study = own.model_dump() | given, study.model_copy(update={"controller": None})
        controller = Study.load({"controller": given}).controller
    farm = study.farm and study.farm.model_copy(update={"ranges": {}})
    plants = study.compare.plants if study.compare else {}
    keys = {"controller": controller, "controls": None, "schedule": None, "farm": farm}
    scored = study.model_copy(
        update=keys | {"compare": CompareBlock(plants=plants) if plants else None}
    )
    if not (plants or tuned):
        prepared = prepare(scored)
        prepared.log.follow(log)
        return prepared
    compared = (
        members_of(scored, ReadingLog()) if plants else ComparisonStudy(scored, {"plants": {}}, {})
    )
    plant = study.plant or next(
        (each.study.plant for each in compared.members["plants"].values()), None
    )
    pair = {"given": scored, "tuned": study} if tuned else {}
    compared.members["controllers"] = {
        label: prepare(each.model_copy(update={"plant": plant, "compare": None}))
        for label, each in pair.items()
    }
    for prepared in (each for group in compared.members.values() for each in group.values()):
        prepared.log.follow(log)
        prepared.warnings.extend(
            f"It cannot be scored on {label}, because {why}."
            for label, why in compared.refused.items()
        )
    return replace(compared, transfers=False)


def _prepare_with_supported_controls(study: Study, release: str) -> Prepared:
    """Prepare a study with only those of its controls that its plant can act on."""
    try:
        return prepare(study, release=release)
    except UnsupportedControlError as error:
        rest = {
            name: bounds for name, bounds in (study.controls or {}).items() if name != error.control
        }
        if not rest:
            raise
        farm = study.farm
        if farm:
            ranges = {
                name: {key: own[key] for key in own if key in rest}
                for name, own in farm.ranges.items()
            }
            farm = farm.model_copy(update={"ranges": ranges})
        prepared = _prepare_with_supported_controls(
            study.model_copy(update={"controls": rest, "farm": farm}), release
        )
        prepared.warnings.append(f"Tuned without {error.control}, because {error.reason}.")
        return prepared
