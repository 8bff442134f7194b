"""FLORIS asks `inspect.stack()` for its callers' file names whenever it builds a model. That reads
their source and searches every loaded module, which takes longer than a small study. This gives
the same names at once. It is not public API, and pyproject.toml bounds FLORIS's version."""

import sys
import traceback
from types import SimpleNamespace

from floris import type_dec


def _stack() -> list[SimpleNamespace]:
    frames = traceback.walk_stack(sys._getframe(1))
    return [SimpleNamespace(filename=frame.f_code.co_filename) for frame, _ in frames]


def name_callers_quickly() -> None:
    type_dec.inspect = SimpleNamespace(stack=_stack)
