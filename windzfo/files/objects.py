"""Objects that a script gives in place of a file, such as a DataFrame.

Each object is written to a temporary file, so that it is read, fingerprinted and sent to workers as
any file is, and a run folder can keep a copy.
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

# The subfolder of an output folder that holds the copies of input files.
KEPT_IN = "inputs"


@cache
def _spool() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="windzfo-", ignore_cleanup_errors=True)


def spool_folder() -> Path:
    """Return the temporary folder that holds such files until the process ends."""
    return Path(_spool().name).resolve()


def as_document(name: str, content: Any) -> Path:
    """Write plain data and arrays to a temporary JSON file, and return its path."""

    def plain(value: Any) -> Any:
        if hasattr(value, "tolist"):
            return value.tolist()
        if isinstance(value, Path):
            return str(value)
        raise InputError(f"the {name} holds a {type(value).__name__}, which is not plain data")

    return spooled(f"{name}.json", json.dumps(content, default=plain, skipkeys=True).encode())


def spooled(name: str, content: bytes) -> Path:
    """Write these bytes to a file that lasts as long as the process, and return its path.

    The file is called `name`, with a hash of the content before the suffix.
    """
    stem, suffix = name.split(".")
    path = spool_folder() / f"{stem}-{hashlib.sha256(content).hexdigest()[:8]}.{suffix}"
    if not path.exists():
        path.write_bytes(content)
    return path


def as_file(value: Any) -> Any:
    """Write a DataFrame to a temporary Parquet file and return its path.

    A value that is a path already is returned unchanged.
    """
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
    """Return a DataFrame's cell as text, since one column may hold words, numbers and arrays."""
    return str(value.tolist() if hasattr(value, "tolist") else value)


def kept(content: Any, folder: Path, also: Collection[Path] = ()) -> Any:
    """Copy a study's temporary files into `folder`, and return the study with the copies' paths.

    `content` is the study as plain data. Those of its files that are listed in `also` are copied
    too. The new paths are relative to `folder`.
    """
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
