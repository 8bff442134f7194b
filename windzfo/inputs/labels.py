"""Reading the labels of a rose's bins: numbers, ranges and points of the compass."""

import re
from collections.abc import Mapping

import numpy as np

from ..core.arrays import Floats
from ..files.tables.headers import Header
from ..files.tables.table import Table

_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()  # noqa: SIM905
_NUMBER = r"(-?\d+(?:[.,]\d+)?)\s*(?:°|deg|m/s)?"
_LABEL = re.compile(
    rf"(?:ws|wd)?[\s_(\[]*([<>≤≥]=?)?\s*{_NUMBER}(?:\s*(?:-|–|to|, |\.\.)\s*{_NUMBER})?[)\]+]?",
    re.I,
)


def label_value(text: str) -> float | None:
    """Return the number that a bin's label stands for, or None if the text is no such label.

    A range gives its middle, and a point of the compass its degrees. "<4" is the range from 0 to 4,
    and ">25" is 25.
    """
    if text.upper() in _POINTS:
        return 22.5 * _POINTS.index(text.upper())
    if not (match := _LABEL.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))):
        return None
    low, high = (float((each or match[2]).replace(",", ".")) for each in match.groups()[1:])
    if match[1] and match[1][0] in "<≤":
        low = 0.0
    return middle(low, high) if high != low else low


def middle(low: float, high: float) -> float:
    """Return the middle of a range, which may span north: that of 350 to 10 is 0."""
    return (low + ((high - low) % 360 or 360) / 2) % 360


def label_values(table: Table, column: Header, units: Mapping[str, float]) -> Floats:
    """Return a column of plain numbers or of bins' labels as numbers, converted by `units`."""
    places, texts = table.labels(column)
    values = np.array([label_value(text) for text in texts], dtype=float)
    if np.isnan(values).any() or all(re.fullmatch(r"-?[\d.,]+", text) for text in texts):
        return table.numbers(column, units)
    return np.asarray(values[places] * units.get(column.unit or "", 1.0))
