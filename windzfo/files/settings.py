"""The base class of a study's blocks of settings, and plain messages for a block that is wrong."""

import codecs
import re
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from ..errors import InputError, choices
from .objects import as_file
from .source import first_bytes

# Matches pydantic's name for one of the forms that a key may take.
_FORM = re.compile(r"(function-\w+|dict)\[")
# One message lists at most this many faults.
_MOST_FAULTS = 8
# Phrases in pydantic's messages, and the words that replace them.
_PLAIN_WORDS = {
    r"^\w+ should": "should",
    r"a valid dictionary.*": "a block of keys",
    r"a valid (tuple|list)": "a list in brackets",
    r"a valid integer.*": "a whole number",
    r"a valid number.*": "a number",
    r" after validation": "",
}

Model = TypeVar("Model", bound=BaseModel)


class Settings(BaseModel):
    """The base class of a block of a study's keys. It refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    def __setstate__(self, state: dict[Any, Any]) -> None:
        # A worker has checked no such block yet, and older releases of pydantic then cannot write
        # one.
        type(self).model_rebuild()
        super().__setstate__(state)

    @field_validator("*", mode="before")
    @classmethod
    def _no_truth_as_number(cls, value: Any, info: ValidationInfo) -> Any:
        annotation = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool) and bool not in (annotation, *get_args(annotation)):
            raise ValueError(f"{str(value).lower()} is not allowed here")
        return value


def study_folder(info: ValidationInfo) -> Path:
    """Return the folder that a study's paths are relative to."""
    return Path((info.context or {}).get("folder", "."))


def locate(path: Path, info: ValidationInfo) -> Path:
    """Return the absolute path of a file that a study names, and check that it can be read."""
    folder = study_folder(info)
    found = folder / path.expanduser()
    if not found.exists():
        # A study written on Windows has backslashes.
        found = folder / str(path).replace("\\", "/")
    first_bytes(found)
    return found.resolve()


InputFile = Annotated[Path, BeforeValidator(as_file), AfterValidator(locate)]
"""The type of a settings field that names an input file.

The user gives a path, which may be relative to the study file, or a DataFrame, which is written to
a temporary Parquet file. The field then holds the absolute `Path` of a file that can be read.

Example:
    >>> import pandas as pd
    >>> import windzfo
    >>> class MySettings(windzfo.PlantSettings):
    ...     table: windzfo.InputFile
    ...
    ...     def build(self, site): ...
    >>> MySettings(table=pd.DataFrame({"yaw": [0, 10]})).table.suffix
    '.parquet'
"""


class TableOptions(Settings):
    """How to read a table, for the few things that a file cannot say itself."""

    columns: dict[str, str] = Field({}, description="A header for each role with an unusual name.")
    sheet: str | None = Field(None, description="The sheet of a workbook.")
    encoding: str | None = Field(None, description="A code page, such as cp1250.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, where in doubt.")

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "".encode(encoding or "utf-8")
            return encoding and codecs.lookup(encoding).name
        except LookupError:
            raise ValueError(f"'{encoding}' is not an encoding, such as utf-8 or cp1250") from None


def check_block(model: type[Model], content: Any, info: ValidationInfo, key: str) -> Model:
    """Check a block from inside a validator, so that a fault is told under its whole key."""
    try:
        return model.model_validate(content, context=info.context)
    except ValidationError as error:
        raise InputError(explain(error, model, key)) from error


def explain(error: ValidationError, model: type[BaseModel], within: str = "") -> str:
    """Return a validation error in plain words, with one line for each fault.

    A line gives the key, its value and what is allowed. `within` is the key of the block that was
    checked, and is put before the keys inside it.
    """
    lines: list[str] = []
    for fault in error.errors()[:_MOST_FAULTS]:
        # Where a key has several forms, pydantic puts the form that it tried in the key's path.
        place = [step for step in fault["loc"] if not _FORM.match(str(step))]
        if len(place) < len(fault["loc"]) and fault["type"] == "dict_type" and lines:
            continue
        steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in place)
        key = (within + "".join(step for step in steps if step != ".[key]")).lstrip(".")
        if fault["type"] == "extra_forbidden":
            allowed = _keys_at(model, fault["loc"][:-1])
            lines.append(f"unknown key '{key}'. {choices(fault['loc'][-1], allowed)}")
        elif fault["type"] == "missing":
            lines.append(f"{key} is missing.")
        elif fault["type"] == "value_error":
            reason = str(fault["ctx"]["error"]).removesuffix(".")
            named = not key or reason.removeprefix("unknown key '").startswith(
                (f"{key}.", f"{key} ", f"{key}:")
            )
            lines.append(f"{reason}." if named else f"{key}: {reason}.")
        else:
            rule = fault["msg"][0].lower() + fault["msg"][1:]
            for theirs, ours in _PLAIN_WORDS.items():
                rule = re.sub(theirs, ours, rule)
            value = " ".join(repr(fault["input"]).split())[:60]
            value = "NaN" if value == "nan" else value
            lines.append(f"{key} is {'empty' if value == 'None' else value}, but {rule}.")
    return "\n  ".join(dict.fromkeys(lines))


def _keys_at(model: type[BaseModel], place: tuple[int | str, ...]) -> list[str]:
    """Return the keys that are allowed in the nested block to which the path `place` leads."""
    for step in place:
        if isinstance(step, str) and step in model.model_fields:
            model = _model_within(model.model_fields[step].annotation) or model
    return list(model.model_fields)


def _model_within(annotation: Any) -> type[BaseModel] | None:
    """Return the first pydantic model in a type annotation, or None if it has none."""
    for part in get_args(annotation):
        if found := _model_within(part):
            return found
    is_class = isinstance(annotation, type) and not get_args(annotation)
    return annotation if is_class and issubclass(annotation, BaseModel) else None
