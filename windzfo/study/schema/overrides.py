"""Changing one key of a study that has not been checked yet, as `--set` and a sweep do."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from ...errors import InputError
from ...files.settings import explain
from ...inputs import floris_objects
from ...plugins import DEFAULT_KIND, PluginSettings


def named_controls(value: Any) -> Any:
    """Return `controls` as a dict. A name or a list of names stands for their default ranges."""
    if isinstance(value, str):
        return {value: None}
    if isinstance(value, list | tuple):
        blocks = (each if isinstance(each, dict) else {str(each): None} for each in value)
        return {name: bounds for block in blocks for name, bounds in block.items()}
    return value


def whole_block(name: str, value: Any) -> Any:
    """Return the `farm` or `wind` block as a dict, where only a file or an object was given.

    That file or object becomes `farm.layout`, or else `wind.rose` or `wind.series`.
    """
    if (
        isinstance(value, str | Path)
        or floris_objects.is_wind(value)
        or hasattr(value, "to_parquet")
    ):
        wind = "series" if floris_objects.is_series(value) else "rose"
        return {"layout" if name == "farm" else wind: value}
    return value


def with_key(block: Any, name: str, path: Sequence[str], value: Any) -> Any:
    """Return a copy of the block called `name`, in which the key at this path has this value."""
    if not path:
        return value
    keys = _as_keys(name, block)
    changed = keys | {path[0]: with_key(keys.get(path[0]), path[0], path[1:], value)}
    if not isinstance(block, PluginSettings):
        return changed
    # A script's own plugin has no entry point, by which its keys could be checked later.
    try:
        return type(block).model_validate(changed)
    except ValidationError as error:
        raise InputError(explain(error, type(block), name)) from error


def _as_keys(name: str, block: Any) -> dict[str, Any]:
    """Return a block's keys, whichever of its short forms it was given in."""
    if isinstance(block, BaseModel):
        return {key: getattr(block, key) for key in block.model_fields_set}
    if block is None or (block is True and name in ("fatigue", "uncertainty")):
        return {}
    if isinstance(block, str) and name in DEFAULT_KIND:
        return {"kind": block}
    if isinstance(block, str) and (name, block) == ("field", "rough"):
        return {"rough": True}
    block = named_controls(block) if name == "controls" else block
    block = whole_block(name, block) if name in ("farm", "wind") else block
    if not isinstance(block, dict):
        raise InputError(f"'{name}' is not a block of keys. Set it whole.")
    return block
