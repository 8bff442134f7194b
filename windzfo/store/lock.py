"""Keeping a second run out of a folder."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ..errors import InputError

LOCK_FILE = ".lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder's lock within this context, or raise `InputError` if another run holds it.

    The operating system keeps the lock, so it is released however the process ends.
    """
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(folder / LOCK_FILE, timeout=0))
        except Timeout:
            raise InputError(
                f"{folder} is in use by another run. Wait for it, or choose another --out."
            ) from None
        except (NotADirectoryError, FileExistsError, PermissionError) as error:
            raise InputError(f"{folder} cannot be written: {error.strerror}.") from error
        yield
