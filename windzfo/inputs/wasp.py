"""Reading WAsP's observed climates (.tab), resource grids (.wrg, .rsf) and turbines (.wtg)."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from ..core.arrays import Floats
from ..errors import InputError
from ..files.source import MOST_TABLE_BYTES, first_bytes, note, read_text, warn
from .climates import Climate, Place, of_sectors, of_weibull, warn_if_outside
from .curves import Curve

# A resource grid without fixed-width fields must have fewer sectors than this.
_MOST_SECTORS = 360


def _numbers(line: str) -> list[float] | None:
    """Return the numbers on a line, or None if it holds anything else.

    A comma is a decimal mark if the line has no points and its numbers stand between spaces, tabs
    or semicolons. Otherwise a comma is a separator.
    """
    line = line.replace('"', "").strip(" \t\r\n,;\x1a\ufeff")
    decimal = "." not in line and re.search(r"\d[\s;]+[-\d]", line)
    try:
        values = [*map(float, re.split(r"[\s;,]+", line.replace(",", ".") if decimal else line))]
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _first_rows(path: Path) -> list[list[float]]:
    """Return the first few rows of numbers that follow a file's title."""
    text = first_bytes(path).replace(b"\0", b"").decode("latin-1")
    return [row for row in map(_numbers, text.splitlines()[1:12]) if row]


def refuse_lib(path: Path) -> None:
    """Refuse a file that is WAsP's generalised climate (.lib), which is not a site's wind.

    It is known by its content: the counts of roughnesses, heights and sectors, and then a row with
    that many numbers for each.
    """
    rows = _first_rows(path)
    if len(rows) > 3 and rows[0] == [len(row) for row in rows[1:4]] and rows[1][0] < 1:
        raise InputError(
            "this is WAsP's generalised climate, which holds for flat ground of several "
            "roughnesses and not for your site. Give the site's own: a .tab, a .wrg, or a table "
            "of Weibull sectors."
        )


def is_tab(path: Path) -> bool:
    """Return whether a file is WAsP's observed climate (.tab).

    It is known by its content: a position, the number of sectors, and that many frequencies.
    """
    rows = _first_rows(path)
    shaped = len(rows) > 2 and len(rows[0]) == 3 and len(rows[1]) in (3, 4)
    named = path.suffix.lower() == ".tab"
    return shaped and rows[1][0] == len(rows[2]) and (named or len(rows[2]) > 3) and rows[1][1] < 3


def read_tab(path: Path, place: Place) -> Climate:
    """Return the climate in a .tab file.

    A row's speed is its bin's upper edge, and its values are per mille of each sector.
    """
    lines = list(enumerate(read_text(path).splitlines(), 1))[1:]
    rows = [(number, _numbers(line) or []) for number, line in lines if line.strip(" \t,;\x1a")]
    if [len(row) for _, row in rows[:1]] != [3] or len(rows) < 4 or len(rows[1][1]) < 3:
        raise InputError("a .tab file has a title, a place, its sectors, and then rows of speeds.")
    (_, (*_, height)), (_, (count, factor, offset, *kind)), (_, sectors), *bins = rows
    if any(kind):
        raise InputError(
            f"its type is {kind[0]:g}, and only type 0 is read: per mille of each sector. Export "
            "it again as type 0."
        )
    for number, row in bins:
        if len(row) != count + 1 or len(sectors) != count:
            raise InputError(f"line {number} must have a speed and {count:g} frequencies.")
    table = np.array([row for _, row in bins])
    edges, shares = np.append(0, factor * table[:, 0]), table[:, 1:].T
    if (np.diff(edges) < 0).any() or not factor > 0:
        raise InputError("its speeds must rise from row to row.")
    sums = shares.sum(axis=1, keepdims=True)
    if 0 < np.median(sums) < 990 and abs(np.median(sums) - 100) > 1:
        warn(
            f"{path.name}: a sector's frequencies sum to {np.median(sums):g}, not 1,000. Is it cut "
            "short?"
        )
    note(f"{path.name}: read it as WAsP's observed climate at {height:g} m.")
    edges *= place.to_hub(path, height if height > 0 else None)
    weights = np.array(sectors)[:, None] * shares / np.where(sums > 0, sums, 1)
    directions = offset + np.arange(count) * 360 / count
    climate = of_sectors(directions, (edges[1:] + edges[:-1]) / 2, weights, place)
    return replace(climate, at_hub=True)


def read_grid(path: Path, place: Place) -> Climate:
    """Return the climate at one point of a .wrg or .rsf resource grid.

    Of the points at the height nearest to the wanted one, that nearest the farm's middle is taken.
    """
    lines = [
        each
        for each in enumerate(read_text(path, MOST_TABLE_BYTES // 8).splitlines(), 1)
        if each[1].strip(" \t,;\x1a")
    ]
    header = _numbers(lines[0][1]) if lines else None
    cell = header[4] if header and len(header) == 5 else 0.0
    points = [_point(number, line) for number, line in lines[bool(cell) :]]
    if not points:
        raise InputError("it has no points.")
    if header and cell and len(points) < header[0] * header[1]:
        note(
            f"{path.name}: it has {len(points):,} of its grid's {header[0] * header[1]:,.0f} "
            "points."
        )
    x, y, height = np.array([each[0] for each in points]).T
    centre = place.centre or (x.mean(), y.mean())
    apart = np.hypot(x - centre[0], y - centre[1])
    best = int(np.lexsort((apart, np.abs(height - place.wanted_height)))[0])
    where = f"its point at ({x[best]:.10g}, {y[best]:.10g}), {apart[best]:,.0f} m from the farm"
    note(f"{path.name}: took {where}, at {height[best]:g} m, for the whole farm.")
    to_hub = place.to_hub(path, height[best], chosen=bool(np.ptp(height)))
    if len(points) > 1:
        warn_if_outside(path, apart[best], cell)
    frequency, a, k = points[best][1].reshape(-1, 3).T
    directions = np.arange(len(a)) * 360 / len(a)
    return replace(of_weibull(directions, frequency, to_hub * a / 10, k / 100, place), at_hub=True)


def _point(number: int, line: str) -> tuple[list[float], Floats]:
    """Return the x, y and height on a resource grid's line, and each sector's frequency, A and k.

    The sectors' values are one flat array, scaled as in the file. Fixed-width fields may run
    together, so that form is tried before separated ones.
    """
    try:
        count = int(line[69:72])
        if len(line.rstrip()) == 72 + 13 * count > 72:
            ends = 72 + np.cumsum([0, *(4, 4, 5) * count])
            sectors = [float(line[a:b]) for a, b in pairwise(ends)]
            return [float(line[a:b]) for a, b in ((10, 20), (20, 30), (38, 43))], np.array(sectors)
    except ValueError:
        pass
    named = re.sub(r"^\W*[^\W\d][^\s,;]*( [^\W\d]\S*)*", "", line)
    values = _numbers(named) or []
    for count in range(1, _MOST_SECTORS):
        if len(values) - 3 * count in (8, 9) and values[-3 * count - 1] == count:
            x, y, _, height = values[-3 * count - 8 : -3 * count - 4]
            return [x, y, height], np.array(values[-3 * count :])
    raise InputError(f"line {number} is not a point of a resource grid, or is cut short.")


def read_wtg(path: Path, air_density: float) -> Curve:
    """Return the curve in a .wtg file whose air density is nearest to `air_density`, in kg/m³."""
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path)))
        tables = root.findall("PerformanceTable")
        densities = np.array([float(each.get("AirDensity", 1.225)) for each in tables])
        if not tables:
            raise ValueError("it has no PerformanceTable")
        best = int(np.abs(densities - air_density).argmin())
        keys = ("WindSpeed", "PowerOutput", "ThrustCoEfficient")
        points = [
            [float(each.attrib[key]) for key in keys] for each in tables[best].iter("DataPoint")
        ]
        speed, watts, thrust = np.reshape(points, (-1, 3)).T
        limits = next((each.attrib for each in tables[best].iter("StartStopStrategy")), {})
        ends = [float(limits.get(key, 0)) or None for key in ("LowSpeedCutIn", "HighSpeedCutOut")]
        height = root.findtext("SuggestedHeights/Height")
        sizes = float(root.attrib["RotorDiameter"]), float(height) if height else None
    except InputError:
        raise
    except DefusedXmlException as error:
        raise InputError("it declares XML entities, which windzfo never expands.") from error
    except (ParseError, KeyError, ValueError) as error:
        raise InputError(f"this is not a whole WAsP turbine file: {error}.") from error
    if len(tables) > 1:
        note(
            f"{path.name}: of {len(tables)} tables, took the first for {densities[best]:g} kg/m³, "
            f"the nearest to the air's {air_density:g}."
        )
    name = root.get("Description") or path.stem
    return Curve(name, speed, watts / 1e3, thrust, *sizes, float(densities[best]), ends[0], ends[1])
