"""Opening users' files: limits, encodings, and a log of what was read and assumed."""

import codecs
import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError

# The largest table, and the largest YAML, JSON or other small text file, that is read.
MOST_TABLE_BYTES = 4 * 2**30
MOST_DOCUMENT_BYTES = 16 * 2**20

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PICKLE_STARTS = tuple(bytes([0x80, protocol]) for protocol in range(2, 6))


@dataclass
class ReadingLog:
    """The files that a study read, and the choices made for the user in reading them."""

    files: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    dropped_rows: dict[str, int] = field(default_factory=dict)
    """The number of rows that were left out of each file, by the file's name."""
    height: float | None = None
    """The height in metres at which the wind's speeds hold, if that is known."""

    def follow(self, earlier: "ReadingLog") -> None:
        """Put the notes and warnings of an earlier log before those of this log."""
        self.notes[:0] = earlier.notes
        self.warnings[:0] = earlier.warnings

    def digest(self) -> str:
        """Return a SHA-256 fingerprint that changes when the content of any logged file does."""
        digests = set()
        for path in set(self.files):
            with path.open("rb") as stream:
                digests.add(hashlib.file_digest(stream, "sha256").digest())
        return hashlib.sha256(b"".join(sorted(digests))).hexdigest()


_log: ContextVar[ReadingLog | None] = ContextVar("reading", default=None)


@contextmanager
def logged_reading() -> Iterator[ReadingLog]:
    """Log what is read and noted inside the block."""
    log = ReadingLog()
    token = _log.set(log)
    try:
        yield log
    finally:
        _log.reset(token)


def note(message: str) -> None:
    """Tell the user, in the result, of a choice that was made for them."""
    if (log := _log.get()) and message not in log.notes:
        log.notes.append(message)


def warn(message: str) -> None:
    """Warn the user, in the result, of something in their input that is probably a mistake."""
    if (log := _log.get()) and message not in log.warnings:
        log.warnings.append(message)


def note_height(path: Path, height: float, wanted: float, slack: float = 0.25) -> None:
    """Log the height of a file's wind, and warn if it is far from the hub height, `wanted`.

    Both are in metres. They may differ by the fraction `slack` of the hub height without a warning.
    """
    if log := _log.get():
        log.height = height
    if abs(height - wanted) > slack * wanted:
        warn(
            f"{path.name}: its wind is that at {height:g} m, and is taken as it is for a hub at "
            f"{wanted:g} m. Scale its speeds to the hub's height first."
        )


def note_dropped(path: Path, count: int, total: int, why: str) -> None:
    """Log that `count` of a file's `total` rows were left out. `why` ends the note's sentence."""
    if log := _log.get():
        log.dropped_rows[path.name] = count
    if count:
        note(f"{path.name}: dropped {count:,} of {total:,} rows {why}.")


@contextmanager
def blamed_on(source: object) -> Iterator[None]:
    """Start the message of any InputError from the block with the file or key at fault."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(source)):
            raise
        raise InputError(f"{source}: {error}") from error


def first_bytes(path: Path, limit: int = MOST_TABLE_BYTES) -> bytes:
    """Check that a file may be read, log it, and return its first 4,096 bytes.

    A pickle is refused, and so is a file of more than `limit` bytes.
    """
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}.")
        if (size := path.stat().st_size) > limit:
            raise InputError(
                f"{path} has {size / 2**20:,.0f} MB; the limit is {limit // 2**20:,} MB."
            )
        with path.open("rb") as stream:
            start = stream.read(4096)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    if start.startswith(_PICKLE_STARTS):
        raise InputError(
            f"{path} is a pickle, which can run code when it is opened, so windzfo never reads "
            "one. Save its content as CSV or Parquet."
        )
    if log := _log.get():
        log.files.append(path)
    return start


def text_encoding(path: Path, start: bytes) -> str:
    """Return a text file's encoding, given the file's first bytes as `start`.

    A byte-order mark decides, or else the zero bytes of UTF-16. Any other file is UTF-8 if all of
    it decodes so, and otherwise is taken as Windows-1252.
    """
    for mark, name in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return name
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        with path.open("rb") as stream:
            while block := stream.read(2**22):
                decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        text = error.object.decode("utf-8", "replace")
        if sum(not each.isascii() for each in text) > 2 * text.count("\ufffd"):
            raise InputError(
                f"{path} mixes UTF-8 with another encoding. Save it as UTF-8."
            ) from error
        note(
            f"{path.name} is not UTF-8, and was read as Windows-1252. If names look wrong, save "
            "it as UTF-8 or, for a table, give its `encoding`."
        )
        return "cp1252"
    return "utf-8"


@contextmanager
def decoding(path: Path, encoding: str) -> Iterator[None]:
    """Turn a decoding error inside the block into an InputError that names the file."""
    try:
        yield
    except UnicodeError as error:
        raise InputError(f"{path} is not text in {encoding}. Save it as UTF-8.") from error


def read_text(path: Path, limit: int = MOST_DOCUMENT_BYTES) -> str:
    """Return the content of a small text file, in whichever encoding it is found to have."""
    encoding = text_encoding(path, first_bytes(path, limit))
    with decoding(path, encoding):
        return path.read_text(encoding)
