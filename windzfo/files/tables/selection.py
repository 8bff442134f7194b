"""Choosing a recording's rows, and refusing a choice that mixes different experiments."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...errors import InputError, choices, listing
from .headers import Header
from .table import Table

Selection = str | list[str] | dict[str, float]
"""What a column must hold for a row to be kept: a value, one of a list, or `min` to `max`."""

# A column with one of these words in its header may describe the inflow or the layout.
_INFLOW_WORDS = {
    *("u", "u0", "uinf", "ws", "wd", "ti", "tke", "wind", "speed", "velocity", "direction"),
    *(
        "inflow",
        "precursor",
        "turbulence",
        "shear",
        "veer",
        "stability",
        "density",
        "layout",
        "spacing",
    ),
}
# Positions within this many metres are the same. Surveyed positions repeat to well within it.
_SAME_PLACE_M = 1.0


def select_rows(table: Table, select: Mapping[str, Selection]) -> None:
    """Keep only the table's rows that match `select`, which gives a selection by column name."""
    for name, wanted in select.items():
        column = _column(table, name)
        places, texts = table.labels(column)
        rows = _matches(texts, wanted)[places]
        if not rows.any():
            raise InputError(
                f"select.{name}: no row left has {wanted}. The rows have {listing(texts)}."
            )
        table.keep(rows)


def refuse_mixtures(
    table: Table,
    case: Ints,
    case_column: Header | None,
    places: Sequence[Floats],
    understood: Sequence[Header | None],
    select: Mapping[str, Selection],
) -> None:
    """Refuse a recording whose cases differ in layout or inflow, and say how to select one.

    `case` is each row's case number, and `places` are the turbines' x and y in metres, each as
    (cases, turbines). `understood` are the columns that the caller reads. Neither they nor the
    columns in `select` count as a difference of inflow.
    """
    settings = _case_columns(table, case, [case_column, *understood])
    chosen = [_column(table, name) for name in select]
    # A measured quantity has a new value in nearly every case; a setting of the inflow has few.
    inflow = [
        column
        for column, values in settings.items()
        if column not in chosen
        and len(values) <= (case.max() + 1) / 2
        and _INFLOW_WORDS & set(re.split(r"[\W_]+", column.stem.casefold()))
    ]
    moved = any(
        (np.fmax.reduce(each) - np.fmin.reduce(each) > _SAME_PLACE_M).any() for each in places
    )
    sizes = np.bincount(case)
    counted = [
        column
        for column, values in settings.items()
        if len(values) == len(np.unique(sizes)) and set(values) == {str(size) for size in sizes}
    ]
    if not (moved or counted or inflow):
        return
    mixed = " and ".join(
        word for word, found in (("layouts", moved or counted), ("inflows", inflow)) if found
    )
    lines = [f"it mixes {mixed}. Choose one with `select`, by these columns:"]
    lines += [f"{column.text}: {listing(values, 5)}" for column, values in settings.items()]
    if case_column:
        lines.append(f"{case_column.text}: a list, or a range such as {{min: 1, max: 9}}")
        lines += _largest_groups(table, case, case_column, places, inflow)
    raise InputError("\n  ".join(lines))


def _largest_groups(
    table: Table, case: Ints, case_column: Header, places: Sequence[Floats], inflow: list[Header]
) -> list[str]:
    """Return a line of a message for each of the three largest groups of comparable cases."""
    first = np.unique(case, return_index=True)[1]
    parts = [np.nan_to_num(each, nan=np.inf).round() for each in places]
    parts += [table.labels(column)[0][first, None].astype(float) for column in inflow]
    group = np.unique(np.column_stack([np.bincount(case), *parts]), axis=0, return_inverse=True)[
        1
    ].ravel()
    names = np.array(table.texts(case_column))[first]
    return [
        f"{count} cases share one layout and inflow: {case_column.text} "
        f"{listing(names[group == number], 60)}"
        for number, count in Counter(group.tolist()).most_common(3)
    ]


def _case_columns(
    table: Table, case: Ints, skipped: Sequence[Header | None]
) -> dict[Header, list[str]]:
    """Return the columns that are constant within each case but differ between cases.

    Each comes with its distinct values.
    """
    first = np.unique(case, return_index=True)[1]
    found = {}
    for column in table.headers:
        if column.text and column not in skipped:
            places, texts = table.labels(column)
            if len(texts) > 1 and (places == places[first][case]).all():
                found[column] = texts
    return found


def _column(table: Table, name: str) -> Header:
    for column in table.headers:
        if name.casefold() in (column.text.casefold(), column.stem.casefold()):
            return column
    raise InputError(
        f"select: there is no column '{name}'. "
        f"{choices(name, (each.text for each in table.headers))}"
    )


def _matches(texts: list[str], wanted: Selection) -> Bools:
    numbers = np.array([_number(text) for text in texts])
    if isinstance(wanted, dict):
        return (numbers >= wanted.get("min", -math.inf)) & (numbers <= wanted.get("max", math.inf))
    values = [wanted] if isinstance(wanted, str) else wanted
    equal = np.isclose(numbers[:, None], [_number(value) for value in values], rtol=1e-12, atol=0)
    named = np.isin([text.casefold() for text in texts], [value.casefold() for value in values])
    return np.asarray(equal.any(axis=1) | named)


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan
