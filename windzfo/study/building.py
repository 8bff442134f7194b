"""From a study's blocks to the things that they describe, with every file read."""

import math
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.network import Blackout, Network, complete_edges, line_edges, nearest_edges, ring_edges
from ..errors import InputError, choices
from ..farm.controls import ControlWishes
from ..farm.derating import NAMED, Derating
from ..farm.faults import Outage
from ..farm.field import Field
from ..farm.layout import Layout, find_names, numbered
from ..farm.site import Site
from ..farm.wind import DEFAULT_TURBULENCE, Series, Wind
from ..files.settings import TableOptions
from ..files.source import blamed_on
from ..inputs import deratings
from ..inputs.layouts import read_layout
from ..inputs.roses import read_rose
from ..inputs.series import read_series
from ..inputs.turbines import DEFAULT_TURBINE, load_turbine
from ..live.bins import Binning
from ..live.supervisor import Operation
from .blocks import FarmBlock, FieldBlock, InlineDerating, InlineLayout, NetworkBlock
from .schema import Study

_TOPOLOGIES = {"line": line_edges, "ring": ring_edges, "complete": complete_edges}


def read_site(study: Study) -> tuple[Site, Series | None]:
    """The site, and the series that its wind was binned from, if any."""
    farm, wind = study.farm or FarmBlock(), study.wind
    names = [farm.turbine] if isinstance(farm.turbine, str) else farm.turbine or []
    with blamed_on("farm.turbine"):
        types = {name: load_turbine(name) for name in dict.fromkeys([*names, DEFAULT_TURBINE])}
    site = Site(
        layout=_layout(farm),
        turbines=tuple(types[name] for name in names) or None,
        default_turbine=types[DEFAULT_TURBINE],
        derating=_derating(farm),
        controls=ControlWishes(
            study.controls, farm.ranges, farm.fixed, farm.unavailable, farm.weights
        ),
    )
    if wind is None:
        return site, None
    series, given = None, wind.turbulence_intensity
    classes, turbulence = (given, given[0]) if isinstance(given, list) else ([], given)
    site = replace(site, turbulence_classes=() if wind.series else tuple(classes))
    site = replace(
        site, turbulence=turbulence, direction_std=wind.direction_std, refine=wind.refine
    )
    if not (wind.rose or wind.series or wind.directions):
        return site, None
    if wind.rose:
        conditions, stated = read_rose(wind.rose, wind, turbulence)
    elif wind.series:
        turbulence = None if classes else turbulence
        rows, step, stated = read_series(wind.series, wind, turbulence, wind.day_first)
        if classes and not stated:
            raise InputError(
                f"wind.turbulence_intensity is a list of classes, but {wind.series.name} has no "
                "turbulence by which to sort its rows into them. Give one value."
            )
        series = Series.binned(rows, step, wind.direction_step, wind.speed_step, classes)
        conditions = series.rose
    else:
        stated = turbulence is not None
        intensity = DEFAULT_TURBULENCE if turbulence is None else turbulence
        conditions = Wind.grid(wind.directions or [], wind.speeds or [], intensity)
    return replace(site, wind=conditions, turbulence_stated=stated), series


def _derating(farm: FarmBlock) -> Derating:
    given = farm.derating
    if isinstance(given, str):
        return NAMED[given]
    if isinstance(given, InlineDerating):
        with blamed_on("farm.derating"):
            return deratings.tabled_derating(np.array(given.power), np.array(given.thrust))
    columns = {role: name for role, name in farm.columns.items() if role in deratings.ROLES}
    options = TableOptions(columns=columns, encoding=farm.encoding, decimal=farm.decimal)
    return deratings.read_derating(given, options)


def _layout(farm: FarmBlock) -> Layout | None:
    if farm.layout is None:
        return None
    if not isinstance(farm.layout, InlineLayout):
        columns = {role: name for role, name in farm.columns.items() if role not in deratings.ROLES}
        return read_layout(farm.layout, farm.model_copy(update={"columns": columns}))
    x, y, names = farm.layout.x, farm.layout.y, farm.layout.names
    with blamed_on("farm.layout"):
        return Layout(tuple(names or numbered(len(x))), np.array(x), np.array(y))


def build_field(block: FieldBlock, agents: tuple[str, ...]) -> Field:
    outages = [
        Outage(
            each.fault,
            tuple(find_names(agents, each.turbines, f"field.outages[{number}].turbines").tolist()),
            each.start,
            math.inf if each.end is None else each.end,
        )
        for number, each in enumerate(block.outages)
    ]
    return Field(**block.model_dump(exclude={"outages"}), outages=outages)


def build_operation(study: Study) -> Operation:
    return Operation(**study.operation.model_dump()) if study.operation else Operation()


def build_binning(study: Study) -> Binning:
    return Binning(study.wind.direction_step, study.wind.speed_step) if study.wind else Binning()


def build_network(
    block: NetworkBlock,
    agents: tuple[str, ...],
    positions: Floats | None,
    own_edges: Ints | None = None,
    field: Field | None = None,
) -> Network:
    if block.edges is not None:
        edges = np.array(
            [[_place(agents, end) for end in edge] for edge in block.edges], dtype=np.int64
        )
    elif block.topology in _TOPOLOGIES:
        edges = _TOPOLOGIES[block.topology](len(agents))
    elif own_edges is not None:
        edges = own_edges
    else:
        # Agents without positions are taken to stand in a row, in their order.
        row = np.arange(len(agents), dtype=float)[:, None]
        edges = nearest_edges(row if positions is None else positions, block.neighbours)
    outages = field.outages if field else ()
    blackouts = [
        Blackout(each.turbines, each.start, each.end) for each in outages if each.fault == "links"
    ]
    return Network(agents, edges, block.loss, block.extra_delay, blackouts)


def _place(agents: tuple[str, ...], end: str) -> int:
    if end in agents:
        return agents.index(end)
    if end.isdecimal() and int(end) < len(agents) and not any(map(str.isdecimal, agents)):
        return int(end)
    raise InputError(f"network.edges: there is no agent '{end}'. {choices(end, agents)}")
