"""Saving and restoring what an object has learnt, as named arrays."""

import json
from collections import Counter, defaultdict, deque
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

_NUMBERS = (bool, int, float, np.number, np.bool_)
_COLLECTIONS: dict[str, Any] = {"list": list, "tuple": tuple, "set": set, "frozenset": frozenset}
# An array of bytes that starts with this holds a plain Python value as JSON.
_PLAIN = b"plain:"


class Stateful:
    """An object whose whole changing state is the attributes named in `stored`.

    Each is an array, a number, another `Stateful`, or a plain value: None, text, a NumPy random
    generator, or a list, tuple, set, deque or dict of such values, numbers and arrays. A subclass
    names only what it adds.
    """

    stored: ClassVar[tuple[str, ...]] = ()

    def state(self) -> dict[str, NDArray[Any]]:
        """Return a copy of the state, as arrays that can be saved without a pickle.

        Returns:
            An array for each attribute in `stored`. The keys of a `Stateful` attribute start with
            its name and a dot.
        """
        arrays: dict[str, NDArray[Any]] = {}
        for name, value in self._parts().items():
            if isinstance(value, Stateful):
                arrays |= {f"{name}.{key}": array for key, array in value.state().items()}
                continue
            try:
                arrays[name] = _as_array(value)
            except TypeError as error:
                raise InputError(
                    f"{type(self).__name__}.stored names '{name}', which cannot be saved: {error}. "
                    "Keep it as arrays, numbers, text, lists, tuples, sets or dicts."
                ) from error
        return arrays

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        """Continue from a saved state.

        Args:
            state: What `state()` returned on an object built in the same way.

        Raises:
            InputError: An array is missing, or has another shape.
        """
        for name, array in self.state().items():
            if name not in state or not _fits(state[name], array):
                raise InputError(
                    f"The saved state does not fit: '{name}' is missing or has another shape. "
                    "Build the controller from the study that it was saved from."
                )
        self._take(state, "")

    def _take(self, state: Mapping[str, NDArray[Any]], prefix: str) -> None:
        """Set the stored attributes, unchecked, from the keys that start with `prefix`."""
        for name, value in self._parts().items():
            if isinstance(value, Stateful):
                value._take(state, f"{prefix}{name}.")
            else:
                setattr(self, name, _from_array(np.array(state[prefix + name]), value))

    def _parts(self) -> dict[str, Any]:
        """Return the attributes that this class and its bases name in `stored`."""
        listed = (vars(cls).get("stored", ()) for cls in type(self).__mro__)
        names = [name for own in listed for name in ([own] if isinstance(own, str) else own)]
        try:
            return {name: getattr(self, name) for name in names}
        except AttributeError as error:
            raise InputError(
                f"{type(self).__name__}.stored names '{error.name}', which it does not have. "
                "Give it a first value as the controller starts."
            ) from error


def _holds_plain_value(array: NDArray[Any]) -> bool:
    return array.dtype.kind == "S" and not array.ndim and array.item().startswith(_PLAIN)


def _fits(saved: NDArray[Any], present: NDArray[Any]) -> bool:
    """Return whether a saved array may replace the present one. An array must keep its shape,
    unless it starts empty. Any other value may grow."""
    free = not (present.ndim and present.size) or _holds_plain_value(saved)
    return free or saved.shape == present.shape


def _as_array(value: Any) -> NDArray[Any]:
    if isinstance(value, (np.ndarray, *_NUMBERS)) and (array := np.array(value)).dtype != object:
        return array
    return np.array(_PLAIN + json.dumps(_encoded(value)).encode())


def _from_array(saved: NDArray[Any], present: Any) -> Any:
    """Undo `_as_array`. The attribute's `present` value tells which type to return."""
    if _holds_plain_value(saved):
        return _decoded(json.loads(saved.item().removeprefix(_PLAIN)), present)
    if isinstance(present, np.ndarray):
        return saved
    # Releases up to 1.2 saved a list as an array.
    return saved if saved.ndim and not isinstance(present, (list, tuple)) else saved.tolist()


def _encoded(value: Any) -> Any:
    """Return a value as JSON can hold it. What JSON lacks becomes [its kind, its content…]."""
    if isinstance(value, np.generic):
        value = value.item()
    kind = type(value)
    if value is None or kind in (bool, int, float, str):
        return value
    if kind in _COLLECTIONS.values():
        return [kind.__name__, [_encoded(each) for each in value]]
    if kind is deque:
        return ["deque", _encoded(list(value)), value.maxlen]
    if kind in (dict, defaultdict, Counter):
        return ["dict", _encoded(list(value.items()))]
    if kind is np.ndarray and value.dtype.kind in "biufU":
        return ["array", value.ravel().tolist(), value.dtype.str, value.shape]
    if kind is np.random.Generator:
        return ["generator", _encoded(value.bit_generator.state)]
    raise TypeError(f"it holds a value of type {kind.__name__}")


def _decoded(data: Any, present: Any = None) -> Any:
    """Undo `_encoded`. A dict with defaults takes them from the `present` value."""
    match data:
        case ["deque", items, longest]:
            return deque(_decoded(items), longest)
        case ["dict", pairs] if isinstance(present, (defaultdict, Counter)):
            (filled := present.copy()).clear()
            filled.update(dict(_decoded(pairs)))
            return filled
        case ["dict", pairs]:
            return dict(_decoded(pairs))
        case ["array", values, dtype, shape]:
            return np.array(values, dtype).reshape(shape)
        case ["generator", encoded]:
            state = _decoded(encoded)
            bits = {each.__name__: each for each in np.random.BitGenerator.__subclasses__()}
            generator = np.random.Generator(bits[state["bit_generator"]](0))
            generator.bit_generator.state = state
            return generator
        case [kind, items]:
            return _COLLECTIONS[kind](map(_decoded, items))
    return data
