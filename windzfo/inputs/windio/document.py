"""The error handling and the warning that the readers of windIO's parts share."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ...errors import InputError, listing
from ...files.source import warn

Document = Mapping[str, Any]


@contextmanager
def as_windio(part: str) -> Iterator[None]:
    """Turn an error from a malformed document inside the block into an InputError.

    `part` names what was being read, such as "farm".
    """
    try:
        yield
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"as a windIO {part}, it lacks the key {error}.") from error
    except (TypeError, ValueError, IndexError, AttributeError) as error:
        raise InputError(f"its windIO {part} cannot be read: {error}.") from error


def warn_unused(keys: Iterable[str], because: str) -> None:
    """Warn that these keys of a windIO file are not used, and why. No keys give no warning."""
    if names := [f"`{key}`" for key in keys]:
        warn(f"windIO's {listing(names, 20)} {'are' if names[1:] else 'is'} not used: {because}.")
