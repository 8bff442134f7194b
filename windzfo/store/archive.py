"""The archive, windzfo's own binary file: NumPy's npz with a JSON header, and never a pickle."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..files.source import MOST_TABLE_BYTES, first_bytes
from ..files.writing import atomic

FORMAT = 1
_HEADER = "windzfo"

Arrays = Mapping[str, NDArray[Any]]


def check_format(path: Path, number: object) -> None:
    """Refuse a file whose format `number` is not the one that this release reads."""
    if number != FORMAT:
        raise InputError(
            f"{path} has format {number}, and this windzfo reads {FORMAT}. Upgrade windzfo."
        )


def write_archive(path: Path, kind: str, header: Mapping[str, Any], arrays: Arrays) -> None:
    """Write the header and the arrays atomically. `kind` names the content, such as
    "checkpoint"."""
    text = json.dumps({"kind": kind, "format": FORMAT, **header})
    content: dict[str, Any] = {_HEADER: np.frombuffer(text.encode(), np.uint8), **arrays}
    with atomic(path) as stream:
        np.savez(stream, **content)


def is_archive(path: Path) -> bool:
    """Return whether a file ends in .npz, or else is a zip file with an archive's header in it."""
    if path.suffix != ".npz" and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as packed:
            return f"{_HEADER}.npy" in packed.namelist()
    return path.suffix == ".npz"


def read_archive(path: Path, kind: str) -> tuple[dict[str, Any], Arrays]:
    """Return an archive's header and arrays. A file that is damaged, too large, or of another
    `kind` or format raises `InputError`."""
    first_bytes(path)
    try:
        with zipfile.ZipFile(path) as packed:
            if sum(part.file_size for part in packed.infolist()) > MOST_TABLE_BYTES:
                raise ValueError("it unpacks past the size limit")
        with np.load(path, allow_pickle=False) as content:
            arrays = dict(content)
        header = json.loads(arrays.pop(_HEADER).tobytes())
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is damaged, or is not a windzfo {kind}: {error}") from error
    if header.get("kind") != kind:
        raise InputError(f"{path} is a windzfo {header.get('kind')}, not a {kind}.")
    check_format(path, header.get("format"))
    return header, arrays
