"""Reading a farm's layout, in metres or in latitude and longitude."""

import re
from pathlib import Path

import numpy as np

from ..core.arrays import Floats
from ..errors import InputError, listing
from ..farm.layout import MOST_TURBINES, Layout, numbered
from ..files.documents import read_document
from ..files.settings import TableOptions
from ..files.source import blamed_on
from ..files.tables.headers import ANGLE, LENGTH, Header, plain
from ..files.tables.table import Table
from . import windio
from .projection import local_metres
from .turbine_names import is_no_turbine

_ROLES = ("name", "x", "y", "latitude", "longitude", "position", "diameter")
# These patterns match headers without their punctuation, such as turbine_type, WTG model, Type,
# t_model and Hub height.
_OF_TURBINE = "(wind)?(turbine|turb|wtg|wt|wec|wea|machine|anlagen|t)?"
_TYPE = re.compile(
    rf"{_OF_TURBINE}(make(and)?)?(type?|modell?|modele|kind|variant|definition|powercurve)s?"
    r"(name|id|no|number|code|file|ofturbine)?"
)
_HUB_HEIGHT = re.compile(rf"{_OF_TURBINE}(hubheights?|hubht|hub|hh|nabenh(ö|oe)he)")
_OTHER_NAME = re.compile(
    r".*(name|title|id|identity|identifier|no|nr|number|code|serial|alias|tag)"
)
_KIND_OF_ASSET = re.compile(r"(asset|device|object|structure|station)?(type|kind|category|class)")
_ANY_TURBINE = re.compile(r"(wind)?turbine|wtg|wt|wec|wea")
_ANGLE = r"""([-+]?\d+(?:[.]\d+)?)\s*(?:°\s*(?:([\d.]+)['′]\s*(?:([\d.]+)["″])?)?)?\s*([NSEW])?"""
_PAIR = re.compile(rf"(?:POINT\s*)?[(\[]?\s*{_ANGLE}[\s,;/]+{_ANGLE}\s*[)\]]?", re.I)
# Beyond this many metres from the farm's middle, the projection would stretch distances by over
# 0.1%.
_FARTHEST_M = 400_000


def read_layout(path: Path, options: TableOptions) -> Layout:
    """Read the turbines' names and positions from a table or a windIO file.

    A table's diameters, hub heights, types and further names of the turbines are kept too.
    """
    with blamed_on(path):
        if path.suffix.lower() in windio.SUFFIXES:
            return windio.layout(read_document(path, includes=True))
        table = Table(path, options, _ROLES, most_rows=10 * MOST_TURBINES)
        degrees, both = table.find("latitude") or table.find("longitude"), table.find("position")
        metres = table.find("x") and table.find("y")
        in_degrees = degrees is not None and (degrees.mapped or not metres)
        if degrees and not in_degrees:
            table.note("took the positions from x and y, not from latitude and longitude.")
        both = both if both and (both.mapped or not (degrees or metres)) else None
        first, second = (
            (both, both) if both else map(table.need, _ROLES[3:5] if in_degrees else _ROLES[1:3])
        )
        name, diameter = table.find("name"), table.find("diameter")
        others = [each for each in table.headers if each not in (first, second, name, diameter)]
        types = [each for each in others if _TYPE.fullmatch(plain(each.stem))]
        hub = next((each for each in others if _HUB_HEIGHT.fullmatch(plain(each.stem))), None)
        spare = [] if name else [each for each in others if each not in types][:1]
        kinds = [each for each in others if _KIND_OF_ASSET.fullmatch(plain(each.stem))]
        ids = [
            each
            for each in others
            if each.rank("name") is not None or _OTHER_NAME.fullmatch(plain(each.stem))
        ]
        table.load([first, second, name, diameter, hub, *types, *spare, *kinds, *ids])
        _keep_turbines(table, name, [*types, *kinds])
        types = [
            each
            for each in types
            if not all(_ANY_TURBINE.fullmatch(plain(cell)) for cell in table.texts(each))
        ]
        cells = (tuple(table.texts(each)) for each in ids)
        if both:
            x, y = _project(table, both, both, *_latitudes_and_longitudes(table, both))
        elif in_degrees:
            x, y = _project(
                table, first, second, *(table.numbers(each, ANGLE) for each in (first, second))
            )
        else:
            x, y = table.numbers(first, LENGTH), table.numbers(second, LENGTH)
        return Layout(
            _names(table, name, spare),
            x,
            y,
            stated_diameters=_sizes(table, diameter),
            stated_hub_heights=_sizes(table, hub),
            stated_types={each.text: tuple(table.texts(each)) for each in types},
            other_names=tuple(own for own in cells if all(own) and len(set(own)) == len(own)),
        )


def _keep_turbines(table: Table, name: Header | None, kinds: list[Header]) -> None:
    """Leave out the rows that their type, or else their name, shows to be masts or the like."""
    for column in filter(None, [*kinds, name]):
        other = np.array([is_no_turbine(cell) for cell in table.texts(column)])
        if other.any() and not other.all():
            rows = table.texts(name) if name else [f"line {line}" for line in table.lines]
            table.note(
                f"left out {listing(np.array(rows)[other])}, which is no turbine by its "
                f"'{column.text}'."
            )
            table.keep(~other)
            return


def _sizes(table: Table, column: Header | None) -> Floats | None:
    """Return a column of lengths in metres, or None if it is absent or unreadable.

    The lengths serve only as a check, so a column that holds words is not refused.
    """
    try:
        return table.numbers(column, LENGTH, junk=True) if column else None
    except InputError:
        return None


def _latitudes_and_longitudes(table: Table, column: Header) -> tuple[Floats, Floats]:
    """Return the latitudes and longitudes in degrees from a column that holds both in each cell.

    The latitude comes first, unless the header, the letters E and W, or a WKT POINT say otherwise.
    """
    texts = table.texts(column)
    pointed = (
        text if "." in text or not re.search(r"\d,\d+[\s;]+-?\d", text) else text.replace(",", ".")
        for text in texts
    )
    matches = [_PAIR.fullmatch(text) for text in pointed]
    table.refuse(column, np.array([not each for each in matches]), "a latitude and a longitude")
    rows = []
    for match in filter(None, matches):
        parts = [each or "" for each in match.groups()]
        try:
            pair = [_angle(*parts[:4]), _angle(*parts[4:])]
        except ValueError:
            pair = [np.inf, np.inf]
        swapped = parts[3].upper() in ("E", "W") or "POINT" in match[0].upper()
        rows.append(pair[::-1] if swapped or column.text.casefold().startswith("lon") else pair)
    latitude, longitude = np.array(rows).T
    return latitude, longitude


def _angle(degrees: str, minutes: str, seconds: str, side: str) -> float:
    """Return signed degrees from the texts of degrees, minutes, seconds and N, S, E or W."""
    size = abs(float(degrees)) + float(minutes or 0) / 60 + float(seconds or 0) / 3600
    return -size if degrees.startswith("-") or side.upper() in ("S", "W") else size


def _names(table: Table, header: Header | None, spare: list[Header]) -> tuple[str, ...]:
    """Return the turbines' names from the column `header`, or else from a `spare` column.

    The turbines are numbered if no column suits.
    """
    if header:
        names = table.texts(header)
        table.refuse(header, np.array(names) == "", "a name")
        if len(set(names)) > len(names) / 2 or (len(names) == 2 and names[0][-1].isdigit()):
            return tuple(names)
        table.note(f"'{header.text}' names projects and not turbines, so those are numbered.")
        return numbered(len(names))
    for other in spare:
        names = table.texts(other)
        if len(set(names)) == len(names) and all(any(map(str.isalpha, name)) for name in names):
            table.note(f"took '{other.text}' as the name. Give `columns: {{name: …}}` for another.")
            return tuple(names)
    table.note("no column of names was found, so the turbines are numbered in the file's order.")
    return numbered(len(table.lines))


def _project(
    table: Table, north: Header, east: Header, latitude: Floats, longitude: Floats
) -> tuple[Floats, Floats]:
    """Check the latitudes and longitudes, and return them as x and y in metres."""
    table.refuse(north, np.abs(latitude) > 90, "a latitude from −90 to 90")
    table.refuse(east, np.abs(longitude) > 360, "a longitude from −180 to 360")
    x, y = local_metres(latitude, longitude)
    distance = np.hypot(x - np.median(x), y - np.median(y))
    if distance.max() > _FARTHEST_M:
        raise InputError(
            f"line {table.lines[distance.argmax()]}: this turbine stands "
            f"{distance.max() / 1000:,.0f} km "
            "from the others. Check its latitude and longitude."
        )
    return x, y
