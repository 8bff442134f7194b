"""Unpacking gzip and zip files, within the limit on a table's size."""

import gzip
import tempfile
import zipfile
import zlib
from pathlib import Path
from typing import IO

from ..errors import InputError, listing
from .objects import spool_folder
from .source import MOST_TABLE_BYTES, first_bytes

# The most files that one zip archive may hold.
_MOST_MEMBERS = 5000


def unpacked(path: Path) -> list[Path]:
    """Return the files inside an archive, or the file itself if it is not an archive.

    The unpacked files are temporary, and last as long as the process.
    """
    return list(unpacked_with_names(path))


def unpacked_with_names(path: Path) -> dict[Path, str]:
    """Return the files that `unpacked` does, each with its path inside the zip archive.

    That path is empty for a file that did not come out of a zip archive.
    """
    start = first_bytes(path)
    try:
        if start.startswith(b"\x1f\x8b"):
            with gzip.open(path) as packed:
                name = path.stem if path.suffix.lower() == ".gz" else path.name
                return {_copied(packed, name, MOST_TABLE_BYTES): ""}
        return _members(path) if start.startswith(b"PK\x03\x04") else {path: ""}
    except (
        gzip.BadGzipFile,
        zipfile.BadZipFile,
        EOFError,
        zlib.error,
        RuntimeError,
        UnicodeError,
        OSError,
    ) as error:
        raise InputError(
            f"this archive or workbook is damaged, or cannot be unpacked: {error}"
        ) from error


def only_file(path: Path) -> Path:
    """Return the one file in an archive, or the file itself. An archive of several is refused."""
    first, *others = unpacked(path)
    if others:
        names = listing(each.name for each in (first, *others))
        raise InputError(f"it holds several files ({names}). Unpack the one to read.")
    return first


def _members(path: Path) -> dict[Path, str]:
    """Unpack a zip archive, and return each file with its path inside the archive.

    A workbook, which is a zip archive too, is left whole. Hidden files and READMEs are skipped.
    """
    with zipfile.ZipFile(path) as packed:
        if {"[Content_Types].xml", "mimetype"} & set(packed.namelist()):
            return {path: ""}
        members = [
            each
            for each in packed.infolist()
            if not (each.is_dir() or Path(each.filename).name.startswith((".", "README", "readme")))
        ]
        if not 0 < len(members) <= _MOST_MEMBERS:
            raise InputError(f"it holds {len(members):,} files, not 1 to {_MOST_MEMBERS:,}.")
        if sum(each.file_size for each in members) > MOST_TABLE_BYTES:
            raise _too_large()
        files = {}
        for member in members:
            with packed.open(member) as stream:
                name = member.filename.replace("\\", "/")
                files[_copied(stream, name, member.file_size)] = name
        return files


def _copied(stream: IO[bytes] | gzip.GzipFile, name: str, limit: int) -> Path:
    """Copy a stream of at most `limit` bytes to a temporary file, and return its path.

    Only the last part of `name` is used, so nothing can land outside the temporary folder.
    """
    path = Path(tempfile.mkdtemp(dir=spool_folder()), Path(name.replace("\\", "/")).name or "file")
    with path.open("wb") as target:
        while block := stream.read(2**22):
            if target.tell() + len(block) > limit:
                target.truncate(0)
                raise _too_large()
            target.write(block)
    return path


def _too_large() -> InputError:
    return InputError(f"it unpacks past the limit of {MOST_TABLE_BYTES // 2**20:,} MB.")
