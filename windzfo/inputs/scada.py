"""Reading SCADA as operators export it, in one file or many.

A long table has a row for each time and turbine, and a wide one has columns for each turbine.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.arrays import Floats
from ..errors import InputError, listing
from ..farm.curves import Curves
from ..farm.layout import Farm
from ..files.settings import TableOptions
from ..files.source import blamed_on, note, warn
from ..files.tables.headers import ANGLE, ENERGY, POWER, likeliest_power_unit
from ..scada.record import Readings, Scada
from ..sensing import signals
from .logs import vane_plus_heading
from .scada_files import Export, Part, summarised
from .signal_names import ROLES
from .turbine_names import TurbineNames, is_no_turbine

# The limit on the number of times multiplied by the number of turbines, which bounds the memory.
_MOST_CELLS = 200_000_000
# The roles that may hold a direction from north. Some exports call the nacelle's heading yaw.
_COMPASS = ("direction", "heading", "yaw")

Sources = dict[str, list[str]]
"""The headers of the columns that were taken for each role."""


def read_scada(
    paths: Sequence[Path], options: TableOptions, day_first: bool | None, farm: Farm
) -> Scada:
    """Read the files onto one clock, with the turbines in the order of the farm's layout."""
    names, turbines = farm.layout.names, TurbineNames(farm.layout)
    export = Export(paths, options, day_first, turbines)
    parts = export.parts
    with blamed_on(paths[0] if len(paths) == 1 else "scada"):
        export.check_columns()
        if "power" not in (roles := {each.column.role for each in parts}):
            raise export.lacks("power")
        if not roles & set(_COMPASS):
            raise export.lacks("direction")
        places, seconds = _places(parts, turbines), _clock(parts, len(names))
        _drop_shared_columns(parts)
        _convert_power(parts, seconds, Curves(farm).rated)
        _convert_radians(parts)
        found, sources = _on_one_clock(parts, seconds, places, len(names))
        _check_power(found["power"], farm)
        scada = _assembled(seconds, found, sources)
    lost = np.isnan(scada.direction).all(axis=0) & ~np.isnan(scada.power).all(axis=0)
    if lost.any():
        warn(f"The SCADA has the power of {listing(np.array(names)[lost])}, but no direction.")
    export.name_unused({text for own in sources.values() for text in own})
    return replace(
        scada,
        columns={role: summarised(own, 4) for role, own in (export.keys | sources).items() if own},
        labels={role: tuple(own) for role, own in export.labels.items()},
    )


def _places(parts: list[Part], turbines: TurbineNames) -> dict[str, int]:
    """Return the index in the layout of each turbine name in the SCADA.

    A name that the layout lacks is refused, unless it makes no power or is a mast's or the like.
    """
    given = dict.fromkeys(name for each in parts for name in each.names if name)
    places = turbines.places(given)
    if not (unknown := [name for name in given if name not in places]):
        return places
    producing = {
        each.names[k]
        for each in parts
        if each.column.role == "power"
        for k in np.unique(each.turbine[each.values > 0])
    }
    lacking = [name for name in unknown if name in producing and not is_no_turbine(name)]
    if lacking or not places:
        raise InputError(
            f"it has turbines that the layout lacks: {listing(lacking or unknown)}. The layout has "
            f"{listing(turbines.names)}. Use the same names in both, or name the turbines' column "
            "with `columns: {turbine: …}`."
        )
    note(f"Left out the signals of {listing(unknown)}, which is no turbine of the layout.")
    return places


def _clock(parts: list[Part], count: int) -> Floats:
    """Return the times of all rows in the tables of power, in order."""
    clocks = {id(each.seconds): each.seconds for each in parts if each.column.role == "power"}
    seconds = np.unique(np.concatenate([np.unique(each) for each in clocks.values()]))
    if len(seconds := seconds[~np.isnan(seconds)]) * count > _MOST_CELLS:
        raise InputError(f"its times by its turbines pass the limit of {_MOST_CELLS:,}.")
    if not len(seconds):
        raise InputError("no row has a time and a power.")
    return np.asarray(seconds)


def _drop_shared_columns(parts: list[Part]) -> None:
    """Remove a column for the whole farm if the turbines have their own columns of that signal."""
    own = {each.column.role for each in parts if each.names}
    own |= {"direction"} if own & set(_COMPASS) else set()
    parts[:] = [each for each in parts if each.names or each.column.role not in own]


def _sample(parts: Sequence[Part]) -> Readings:
    """Return some thousands of the readings of these columns, without the missing ones."""
    values = np.concatenate([each.values[:: len(each.values) // 20_000 + 1] for each in parts])
    return np.asarray(values[~np.isnan(values)])


def _convert_power(parts: list[Part], seconds: Floats, rated: Floats) -> None:
    """Turn energies, and powers that state no unit, into watts."""
    powers = [each for each in parts if each.column.role == "power"]
    for each in powers:
        if each.column.header.unit in ENERGY and len(seconds) > 1:
            step = float(np.median(np.diff(seconds)))
            each.values[:] *= 3600 / step
            note(f"Converted the SCADA's energy in each {step / 60:.3g} minutes to a mean power.")
    unstated = [each for each in powers if each.column.header.unit not in POWER | ENERGY]
    if not unstated or not len(values := _sample(unstated)):
        return
    if (high := np.quantile(values, 0.995) / rated.max()) > 0:
        unit, watts = likeliest_power_unit(high)
        note(f"Read the SCADA's power as {unit}, which suits the turbine.")
        for each in unstated:
            each.values[:] *= watts


def _convert_radians(parts: list[Part]) -> None:
    """Convert angles without a unit from radians to degrees, if the directions stay within 2π."""
    angles: dict[str, list[Part]] = {}
    for each in parts:
        if ROLES[each.column.role].holds == "angle" and each.column.header.unit not in ANGLE:
            angles.setdefault(each.column.role, []).append(each)
    small = {}
    for role, own in angles.items():
        values = _sample(own)
        # Beyond a full turn lie a logger's codes.
        values = values[np.abs(values) <= 360]
        if len(values) and np.mean(np.abs(values) < 2 * np.pi + 0.02) > 0.99:
            small[role] = np.quantile(values, [0.01, 0.99])
    has_heading = any(each.column.role == "heading" for each in parts)
    compass = [
        role
        for role, (low, high) in small.items()
        # A direction that swings about zero may be a vane's, in degrees.
        if role in ("direction", "heading")
        and high - low > 0.5
        and (low >= 0 or (high < np.pi + 0.02 and (role == "heading" or not has_heading)))
    ]
    if not compass:
        return
    converted = [each for role in small for each in angles[role]]
    for each in converted:
        each.values[np.abs(each.values) < 2 * np.pi + 0.02] *= ANGLE["rad"]
    warn(
        f"The angles in {summarised([each.column.header.text for each in converted])} stay within "
        "±6.3. Are they in radians? They were read so. A unit in the header, (rad) or (deg), "
        "settles it."
    )


def _on_one_clock(
    parts: list[Part], seconds: Floats, places: dict[str, int], count: int
) -> tuple[dict[str, Readings], Sources]:
    """Return each role's readings as (times, turbines), and the headers that they came from.

    `parts` is emptied on the way, to save memory.
    """
    rows = {}
    for key, own in {id(each.seconds): each.seconds for each in parts}.items():
        row = np.searchsorted(seconds, own).clip(max=len(seconds) - 1)
        rows[key] = np.where(seconds[row] == own, row, -1)
    found: dict[str, Readings] = {}
    sources: Sources = {}
    best: dict[str, float] = {}
    given = 0
    parts.sort(key=lambda each: each.column.rank)
    while parts:
        part = parts.pop(0)
        role, row = part.column.role, rows[id(part.seconds)]
        column = np.array([places.get(name, -1) for name in part.names] or [0])[part.turbine]
        # Backwards, so that the first of two rows for one turbine and time holds.
        kept = np.flatnonzero((row >= 0) & (column >= 0) & ~np.isnan(part.values))[::-1]
        if not len(kept):
            continue
        if role not in found:
            found[role] = np.full((len(seconds), count), np.nan, np.float32)
        free = np.isnan(found[role][row[kept], column[kept]])
        # A column with a worse-ranked name may add other turbines or months, but is not used to
        # fill the gaps in a better column.
        if part.column.rank > best.setdefault(role, part.column.rank) and free.mean() < 0.5:
            continue
        given += len(kept) * (role == "power")
        kept = kept[free]
        found[role][row[kept], column[kept]] = part.values[kept]
        if not part.names:
            found[role][:] = found[role][:, :1]
        sources.setdefault(role, []).append(part.column.header.text)
    if not given:
        raise InputError("no row has a time and a power.")
    if again := given - np.count_nonzero(~np.isnan(found["power"])):
        (warn if again > 0.01 * given else note)(
            f"{again:,} of the SCADA's {given:,} rows repeat a turbine and time. The first is kept."
        )
    return found, {role: sources[role] for role in ROLES if role in sources}


def _check_power(power: Readings, farm: Farm) -> None:
    """Warn of turbines without power, and of a power that does not suit the turbine."""
    rated = Curves(farm).rated
    if silent := np.array(farm.layout.names)[np.isnan(power).all(axis=0)].tolist():
        warn(f"The SCADA has no power of {listing(silent)}, which is taken to run normally.")
    if (high := float(np.nanquantile((power / rated)[:: len(power) // 20_000 + 1], 0.995))) <= 0:
        raise InputError("no turbine ever makes any power.")
    if not 0.7 < high < 1.15:
        warn(
            f"The SCADA's power reaches {high:.0%} of the turbine's {rated.max() / 1e3:,.0f} kW. "
            "Check `farm.turbine`, and the unit of power."
        )


def _assembled(seconds: Floats, found: dict[str, Readings], sources: Sources) -> Scada:
    """Return the `Scada` record of the readings, and correct `sources` to the columns it uses.

    Angles are told apart by their values, since exports name them in every way.
    """
    yaw, heading, vane = (found.pop(role, None) for role in ("yaw", "heading", "vane"))
    if yaw is not None and np.mean(np.abs(yaw[~np.isnan(yaw)]) > 60) > 0.05:
        heading, yaw = yaw if heading is None else heading, None
        sources.setdefault("heading", sources.pop("yaw"))
    if "direction" in found:
        sources.pop("vane", None)
    direction, by_heading = _wind_direction(found.pop("direction", None), vane, heading, yaw)

    speed, spread, turbulence = (found.pop(k, None) for k in ("speed", "speed_std", "turbulence"))
    if turbulence is not None or speed is None:
        sources.pop("speed_std", None)
    if turbulence is None and speed is not None and spread is not None:
        turbulence = spread / np.maximum(speed, 1)
    elif turbulence is not None and np.nanmedian(turbulence) > 1:
        turbulence = turbulence / 100
    temperature = found.pop("temperature", None)
    if temperature is not None and np.nanmedian(temperature) > 200:
        temperature = temperature - 273.15
    return Scada(
        seconds=seconds,
        power=found.pop("power"),
        direction=direction,
        by_heading=by_heading,
        speed=speed,
        pitch=found.pop("pitch", None),
        status=found.pop("status", None),
        turbulence=turbulence,
        temperature=temperature,
        yaw=yaw,
        others=found,
    )


def _wind_direction(
    direction: Readings | None,
    vane: Readings | None,
    heading: Readings | None,
    yaw: Readings | None,
) -> tuple[Readings, bool]:
    """Return the wind's direction, and whether the nacelle's direction had to stand in for it."""
    if heading is None:
        if direction is None:
            raise InputError("no column holds a direction. Name it with `columns: {direction: …}`.")
        return direction, False
    if (angle := vane if direction is None else direction) is None:
        note("The direction is the nacelle's alone.")
        offset = 0.0 if yaw is None else np.nan_to_num(yaw)
        return np.where(signals.HEADING.codes(heading), np.nan, heading + offset) % 360, True
    if (added := vane_plus_heading(angle, heading, direction is None)) is None:
        return angle, False
    note("The direction is the nacelle's plus the vane's.")
    return added, False
