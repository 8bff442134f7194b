"""Explicit state, as named arrays."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError


class Stateful:
    """An object whose whole changing state is the attributes named in `stored`.

    Each is an array, a number or another `Stateful`. A subclass names only what it adds.
    """

    stored: ClassVar[tuple[str, ...]] = ()

    def state(self) -> dict[str, NDArray[Any]]:
        """A copy of the state."""
        arrays: dict[str, NDArray[Any]] = {}
        for name, value in self._parts().items():
            if isinstance(value, Stateful):
                arrays |= {f"{name}.{key}": array for key, array in value.state().items()}
            else:
                arrays[name] = np.array(value)
        return arrays

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        """Continue from what `state()` returned on an object built in the same way."""
        for name, array in self.state().items():
            if name not in state or state[name].shape != array.shape:
                raise InputError(
                    f"The saved state does not fit: '{name}' is missing or has another shape. "
                    "Build the controller from the study that it was saved from."
                )
        self._take(state, "")

    def _take(self, state: Mapping[str, NDArray[Any]], prefix: str) -> None:
        for name, value in self._parts().items():
            if isinstance(value, Stateful):
                value._take(state, f"{prefix}{name}.")
            else:
                saved = np.array(state[prefix + name])
                setattr(self, name, saved if isinstance(value, np.ndarray) else saved.tolist())

    def _parts(self) -> dict[str, Any]:
        names = (name for cls in type(self).__mro__ for name in vars(cls).get("stored", ()))
        return {name: getattr(self, name) for name in names}
