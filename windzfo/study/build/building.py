"""Building the simulated field, the network and the closed loop's settings from their blocks."""

import math
from dataclasses import fields

import numpy as np

from ...control.bins import Binning
from ...control.command import Operation
from ...core.arrays import Floats, Ints
from ...core.network import Blackout, Network, complete_edges, line_edges, nearest_edges, ring_edges
from ...errors import InputError, choices
from ...farm.layout import find_names
from ...field.faults import Outage
from ...field.traits import Ground, Traits
from ...field.unsteady import Field
from ..schema.blocks import FieldBlock, NetworkBlock
from ..schema.study import Study

_TOPOLOGIES = {"line": line_edges, "ring": ring_edges, "complete": complete_edges}


def build_field(block: FieldBlock, agents: tuple[str, ...], seed: int, timed: bool) -> Field:
    """Return the simulated field conditions that a `field` block describes.

    `timed` says whether the study has a wind series, which a rough farm's traits need.
    """
    outages = [
        Outage(
            each.fault,
            tuple(find_names(agents, each.turbines, f"field.outages[{number}].turbines").tolist()),
            each.start,
            math.inf if each.end is None else each.end,
        )
        for number, each in enumerate(block.outages)
    ]
    keys, plain = block.model_dump(exclude={"outages", "rough"}), Traits()
    traits = {each.name: keys.pop(each.name) for each in fields(Traits)}
    used = [name for name, value in traits.items() if value != getattr(plain, name)]
    if (used or block.vary_farm) and not timed:
        name = "rough" if block.rough else [*used, "vary_farm"][0]
        raise InputError(f"field.{name} needs `wind.series`, since it plays out over time.")
    misalignment = keys.pop("misalignment"), keys.pop("misalignment_std")
    terrain = keys.pop("terrain_turn"), keys.pop("terrain_speed_up")
    ground = (
        Ground.drawn(len(agents), seed, misalignment, *terrain)
        if any(misalignment + terrain)
        else None
    )
    if block.vary_farm and not (used or ground):
        raise InputError("field.vary_farm: this farm has no traits to vary. Add `rough: true`.")
    rough = Traits(**traits) if used or ground else None
    return Field(**keys, outages=outages, ground=ground, traits=rough, seed=seed)


def build_operation(study: Study) -> Operation:
    """Return the supervisor's settings from the `operation` block, or else the defaults."""
    return Operation(**study.operation.model_dump()) if study.operation else Operation()


def build_binning(study: Study) -> Binning:
    """Return the widths of the wind bins from the `wind` block, or else the defaults."""
    return Binning(study.wind.direction_step, study.wind.speed_step) if study.wind else Binning()


def build_network(
    block: NetworkBlock,
    agents: tuple[str, ...],
    positions: Floats | None,
    own_edges: Ints | None = None,
    field: Field | None = None,
) -> Network:
    """Return the communication network that a `network` block describes.

    The topology `nearest` takes the plant's `own_edges` if it has any, and otherwise links the
    nearest `positions`. The `field`'s outages of links become the network's blackouts.
    """
    if block.edges is not None:
        edges = np.array(
            [[_agent_index(agents, end) for end in edge] for edge in block.edges], dtype=np.int64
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


def _agent_index(agents: tuple[str, ...], end: str) -> int:
    """Return the index of the agent at one end of an edge, given by name or by number from 0."""
    if end in agents:
        return agents.index(end)
    if end.isdecimal() and int(end) < len(agents) and not any(map(str.isdecimal, agents)):
        return int(end)
    raise InputError(f"network.edges: there is no agent '{end}'. {choices(end, agents)}")
