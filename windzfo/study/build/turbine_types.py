"""Using the turbine types that a layout's file names, and reporting those that cannot be used."""

from collections.abc import Iterable

import numpy as np

from ...errors import InputError, listing
from ...farm.layout import Layout, Turbine
from ...files.source import note, warn
from ...files.tables.headers import plain
from ...inputs.turbines import library, load_turbine

Turbines = tuple[Turbine, ...]

# A hub within this share of the stated height has under 0.4% more or less wind.
_OTHER_HUB = 0.03


def turbines_of_layout(layout: Layout, given: Turbines, fallback: Turbines) -> Turbines:
    """Return the study's turbines, once the layout's columns of types are taken into account.

    `given` is `farm.turbine`, and `fallback` is what the plant uses if the result is empty. Unless
    `given` has one type, or one for each position, a column says which type stands where. Without
    `farm.turbine`, the column may name the plant's types or those of FLORIS's library. The user is
    told of any column that disagrees with the outcome.
    """
    columns = {heading: own for heading, own in (layout.stated_types or {}).items() if any(own)}
    count, turbines = len(layout.names), given
    if columns and len(given) not in (1, count):
        heading, turbines = _placed(columns, given, fallback)
        columns.pop(heading, None)
    in_use = turbines or fallback
    # The plant refuses any other number of turbines.
    if len(in_use) in (1, count):
        in_use *= count // len(in_use)
        for heading, cells in columns.items():
            _report_if_unused(heading, cells, in_use, is_default=not turbines)
        _check_hub_heights(layout, in_use)
    return turbines


def _placed(
    columns: dict[str, tuple[str, ...]], given: Turbines, fallback: Turbines
) -> tuple[str, Turbines]:
    """Return the heading of the first column that names only known types, and those turbines."""
    own = {_key(_name(each)): each for each in given or fallback}
    in_library = {} if given else _library_names()
    for heading, cells in columns.items():
        keys = [_key(cell) for cell in cells]
        if set(keys) <= own.keys() | in_library.keys():
            types = own | {key: load_turbine(in_library[key]) for key in set(keys) - own.keys()}
            note(f"Took each turbine's type from the layout's column '{heading}'.")
            return heading, tuple(types[key] for key in keys)
    if given:
        heading, cells = next(iter(columns.items()))
        raise InputError(
            f"The layout's column '{heading}' has the types {_quoted(cells)}, but those of "
            f"farm.turbine are named {_quoted(map(_name, given))}. Name them alike, or give one "
            "turbine for each position."
        )
    return "", ()


def _report_if_unused(
    heading: str, cells: tuple[str, ...], in_use: Turbines, is_default: bool
) -> None:
    """Tell the user if a column of types differs from the turbines in use."""
    keys, names = [_key(cell) for cell in cells], [_key(_name(each)) for each in in_use]
    if keys == names:
        return
    # The user's own turbine often has another name than the maker's. That is no mistake as long as
    # the column divides the farm into the same groups as the turbines do.
    groups = {(key, id(turbine)) for key, turbine in zip(keys, in_use, strict=True)}
    same_groups = len(groups) == len(set(keys)) == len(set(map(id, in_use)))
    harmless = same_groups and not is_default and not set(keys) & _library_names().keys()
    (note if harmless else warn)(
        f"The layout's column '{heading}' is not used. It has {_quoted(cells)}, and the study "
        f"runs {_quoted(map(_name, in_use))}."
        + " Give the farm's types as `farm.turbine`, named as in the column."
        * (not harmless)
    )


def _check_hub_heights(layout: Layout, in_use: Turbines) -> None:
    if (stated := layout.stated_hub_heights) is None:
        return
    hubs = np.array([each.hub_height for each in in_use])
    for place in np.flatnonzero((stated > 0) & (np.abs(stated / hubs - 1) > _OTHER_HUB))[:1]:
        warn(
            f"The layout gives {layout.names[place]} a hub height of {stated[place]:g} m, but the "
            f"turbine in use has {hubs[place]:g} m. Give yours as `farm.turbine`."
        )


def _library_names() -> dict[str, str]:
    return {_key(name): name for name in library()}


def _key(name: str) -> str:
    """Return a type's name without letter case, punctuation or a file's suffix."""
    return plain(name.casefold().removesuffix(".yaml").removesuffix(".yml"))


def _name(turbine: Turbine) -> str:
    return str(turbine.definition.get("turbine_type", "unnamed"))


def _quoted(names: Iterable[str]) -> str:
    return listing(f"'{name}'" if name else "an empty cell" for name in dict.fromkeys(names))
