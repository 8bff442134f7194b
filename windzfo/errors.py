"""The error for bad input, and the phrases that its messages share."""

import difflib
import importlib
import logging
from collections.abc import Iterable


class InputError(ValueError):
    """Something in the user's study, files or arguments is wrong, and the message says what.

    >>> import windzfo
    >>> try:
    ...     windzfo.Simplex(0)
    ... except windzfo.InputError as error:
    ...     print(error)
    A simplex needs at least 1 choice, not 0.
    """


def need_extra(extra: str, purpose: str, *modules: str) -> None:
    """Raise an `InputError` that says how to install the optional `extra`, unless its `modules` can
    be imported. `purpose` names what needs them."""
    try:
        for module in modules:
            importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f'{purpose} needs {modules[0]}. Install it with: pip install "windzfo[{extra}]"'
        ) from error


def listing(items: Iterable[object], most: int = 12) -> str:
    """Return the items separated by commas. Those past the first `most` are only counted."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def choices(wrong: object, allowed: Iterable[object]) -> str:
    """Return the text that suggests the nearest spelling of `wrong`, and lists what is allowed."""
    words = [str(word) for word in allowed]
    near = difflib.get_close_matches(str(wrong), words, n=1)
    guess = f"Did you mean '{near[0]}'? " if near else ""
    return f"{guess}Allowed: {listing(words, 24) or 'nothing'}."


def log_warning(text: object) -> None:
    """Send a warning to the `windzfo` logger, for callers that do not use the command line."""
    logging.getLogger("windzfo").warning("Warning: %s", text)
