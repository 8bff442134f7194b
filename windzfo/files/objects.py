"""Objects that a script gives in place of a file.

Each is written to a file of its own, so that it is read, fingerprinted and sent to workers as any
file is, and a run folder can keep a copy.
"""

import hashlib
import io
import json
import os
import shutil
import tempfile
from collections.abc import Collection
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from ..errors import InputError

KEPT_IN = "inputs"


@cache
def _spool() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="windzfo-", ignore_cleanup_errors=True)


def spool_folder() -> Path:
    return Path(_spool().name).resolve()


def as_document(name: str, content: Any) -> Path:
    """Plain data and arrays as a JSON file."""

    def plain(value: Any) -> Any:
        if hasattr(value, "tolist"):
            return value.tolist()
        if isinstance(value, Path):
            return str(value)
        raise InputError(f"the {name} holds a {type(value).__name__}, which is not plain data")

    return spooled(f"{name}.json", json.dumps(content, default=plain, skipkeys=True).encode())


def spooled(name: str, content: bytes) -> Path:
    """A file with this content, which lasts as long as the process."""
    stem, suffix = name.split(".")
    path = spool_folder() / f"{stem}-{hashlib.sha256(content).hexdigest()[:8]}.{suffix}"
    if not path.exists():
        path.write_bytes(content)
    return path


def as_file(value: Any) -> Any:
    """A DataFrame becomes a file. A path stays as it is."""
    if isinstance(value, str | os.PathLike):
        return value
    if not hasattr(value, "to_parquet"):
        raise InputError(f"give a file or a DataFrame, not a {type(value).__name__}")
    counted = value.index.inferred_type == "integer" and value.columns.inferred_type == "string"
    named = any(value.index.names) or not counted
    frame = value.reset_index(drop=not named, allow_duplicates=True)
    frame.columns = [
        " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label)
        for label in frame.columns
    ]
    frame = frame.loc[:, ~frame.columns.duplicated()]
    for name in frame.columns[frame.dtypes == "object"]:
        frame[name] = frame[name].map(_cell, na_action="ignore")
    frame.attrs = {}
    try:
        frame.to_parquet(buffer := io.BytesIO(), index=False)
    except (ValueError, TypeError, NotImplementedError) as error:
        raise InputError(f"this DataFrame is not a plain table: {error}") from error
    return spooled("DataFrame.parquet", buffer.getvalue())


def _cell(value: Any) -> str:
    """As text, since one column may hold words, numbers and arrays."""
    return str(value.tolist() if hasattr(value, "tolist") else value)


def kept(content: Any, folder: Path, also: Collection[Path] = ()) -> Any:
    """A study in which each object's file, and each of `also`, is a copy in `folder`, and is named
    relative to it."""
    if isinstance(content, dict):
        return {key: kept(each, folder, also) for key, each in content.items()}
    if isinstance(content, list):
        return [kept(each, folder, also) for each in content]
    if not isinstance(content, str):
        return content
    path, place = Path(content), Path(KEPT_IN)
    if path in also:
        # Two files may share a name.
        place /= hashlib.sha256(path.read_bytes()).hexdigest()[:8]
    elif not (_spool.cache_info().currsize and path.parent == spool_folder()):
        return content
    (folder / place).mkdir(parents=True, exist_ok=True)
    with suppress(shutil.SameFileError):
        shutil.copyfile(path, folder / place / path.name)
    return (place / path.name).as_posix()
