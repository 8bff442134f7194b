"""A quick replacement for FLORIS's calls to `inspect.stack()`.

FLORIS asks `inspect.stack()` for its callers' file names whenever it builds a model. That call
reads their source and searches every loaded module, which takes longer than a small study. The
replacement gives the same names at once. The module that it patches is not FLORIS's public API, so
pyproject.toml bounds FLORIS's version.
"""

import sys
import traceback
from types import SimpleNamespace

from floris import type_dec


def _stack() -> list[SimpleNamespace]:
    frames = traceback.walk_stack(sys._getframe(1))
    return [SimpleNamespace(filename=frame.f_code.co_filename) for frame, _ in frames]


def name_callers_quickly() -> None:
    """Make FLORIS's `type_dec` module use the quick replacement for `inspect.stack()`."""
    type_dec.inspect = SimpleNamespace(stack=_stack)
