"""The error for bad input, and the phrases that its messages share."""

import difflib
import importlib
import logging
from collections.abc import Iterable


class InputError(ValueError):
    """Something in the user's study, files or arguments is wrong, and the message says what."""


def need_extra(extra: str, purpose: str, *modules: str) -> None:
    """Refuse, with the command that mends it, unless an extra's modules can be imported."""
    try:
        for module in modules:
            importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f'{purpose} needs {modules[0]}. Install it with: pip install "windzfo[{extra}]"'
        ) from error


def listing(items: Iterable[object], most: int = 12) -> str:
    """The items separated by commas, cut short past `most`."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def choices(wrong: object, allowed: Iterable[object]) -> str:
    """What is allowed in place of `wrong`, with the nearest spelling first."""
    words = [str(word) for word in allowed]
    near = difflib.get_close_matches(str(wrong), words, n=1)
    guess = f"Did you mean '{near[0]}'? " if near else ""
    return f"{guess}Allowed: {listing(words, 24) or 'nothing'}."


def log_warning(text: object) -> None:
    """For a script, which has no terminal of ours."""
    logging.getLogger("windzfo").warning("Warning: %s", text)
