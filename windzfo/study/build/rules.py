"""Building the farm's operating rules from a study's restrictions and power limit."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from ...errors import InputError, listing
from ...farm.controls import Controls, Range
from ...farm.layout import find_names
from ...farm.plants import WindPlant
from ...farm.restrictions import Restriction, Rules, arc
from ...farm.simulator import Simulator
from ...fatigue.pricing import weighted
from ...fatigue.sharing import ByFatigue
from ...files.source import warn
from ...plant import Plant
from ...runner.job import Job
from ...runner.playback import Playback
from ..schema.farm_block import FarmBlock, RestrictionBlock
from ..schema.study import Study


def read_rules(farm: FarmBlock, turbines: tuple[str, ...], controls: Controls) -> Rules | None:
    """Return the farm's restrictions and power limit as `Rules`, or None if it has neither."""
    if not farm.restrictions and farm.power_limit_mw is None:
        return None
    rules = [_restriction(each, turbines, k) for k, each in enumerate(farm.restrictions)]
    _refuse_contradictions(rules, turbines, controls)
    limit = math.inf if farm.power_limit_mw is None else 1e6 * farm.power_limit_mw
    return Rules(len(turbines), tuple(rules), limit)


def under_rules(plant: Plant, study: Study, closed_loop: bool) -> Plant:
    """Return the plant bound by the study's rules, and by any `power_limit` in its wind."""
    farm = study.farm or FarmBlock()
    if not isinstance(plant, WindPlant):
        if (farm.restrictions or farm.power_limit_mw is not None) and not isinstance(
            plant, Playback
        ):
            raise InputError("farm: restrictions and power_limit_mw need a wind plant.")
        return plant
    rules = read_rules(farm, plant.agents, plant.controls)
    if not rules and plant.wind.power_limit is None:
        return plant
    limited = farm.power_limit_mw is not None or plant.wind.power_limit is not None
    if limited and not np.isin(plant.controls.weights, (0, 1)).all():
        raise InputError(
            "farm.weights must each be 0 or 1 under a power limit, which is on real megawatts."
        )
    for number, rule in enumerate(farm.restrictions):
        if rule.hours and not closed_loop:
            raise InputError(
                f"farm.restrictions[{number}].hours needs a closed loop, since a wind rose has no "
                "time of day. Give `wind.series` with a `field` block."
            )
    if farm.restrictions and closed_loop and isinstance(plant, Simulator):
        raise InputError("farm.restrictions do not work in closed loop on a simulator.")
    if "induction" in plant.controls.unsupported:
        warn("This plant cannot derate, so a capped turbine keeps its whole wake.")
    return plant.under(rules or Rules(len(plant.agents)))


def sharing_by_fatigue(job: Job) -> Job:
    """Return the job with the grid's curtailment shared among turbines so as to save fatigue.

    That needs both a power limit and a load model. Under a `fatigue.limit` the sharing stays pro
    rata, since any other way raises some turbine's load. It also does for a given table, which must
    not be credited with a saving that it does not hold.
    """
    plant, fatigue = job.model, job.fatigue
    if job.controller.held_table():
        return job
    if not (plant and plant.rules and fatigue) or fatigue.limit or job.lag:
        return job
    if np.isinf(plant.rules.limit_in(job.series.wind if job.series else plant.wind)).all():
        return job
    pricing = weighted(replace(fatigue.model, direction_std=0.0), plant, 1, 1)
    shared = plant.under(plant.rules)
    shared.sharing = ByFatigue(pricing, plant.controls.weights)
    return replace(job, plant=shared)


def in_words(rule: RestrictionBlock) -> str:
    """Return a restriction in words, for the list of assumptions and the workbook."""
    does = ["stopped"] * rule.stop
    does += [] if rule.max_power_kw is None else [f"at most {rule.max_power_kw:,.0f} kW"]
    does += ["yaw from {:g}° to {:g}°".format(*rule.yaw)] if rule.yaw else []
    forms = {"directions": "from {:g}° to {:g}°", "speeds": "at {:g} to {:g} m/s"}
    forms["hours"] = "from {:g} h to {:g} h"
    when = [form.format(*ends) for key, form in forms.items() if (ends := getattr(rule, key))]
    who = listing(rule.turbines, len(rule.turbines)) if rule.turbines else "all turbines"
    return f"{who}: {', '.join([' and '.join(does), *when])}"


def _restriction(block: RestrictionBlock, names: tuple[str, ...], number: int) -> Restriction:
    """Return the rule of one entry of `farm.restrictions`. Errors name it by its `number`."""
    key = f"farm.restrictions[{number}].turbines"
    places = find_names(names, block.turbines or names, key)
    most = math.inf if block.max_power_kw is None else 1e3 * block.max_power_kw
    return Restriction(
        turbines=np.isin(np.arange(len(names)), places),
        directions=block.directions,
        speeds=block.speeds,
        hours=block.hours,
        yaw=block.yaw or (-math.inf, math.inf),
        most_watts=0.0 if block.stop else most,
    )


def _refuse_contradictions(
    rules: list[Restriction], names: tuple[str, ...], controls: Controls
) -> None:
    """Raise `InputError` if a rule's range of yaw contradicts another rule, normal operation or the
    study's controls."""
    for (first, one), (second, other) in combinations(enumerate(rules), 2):
        shared = one.turbines & other.turbines
        if shared.any() and _can_coincide(one, other) and not _overlap(one.yaw, other.yaw):
            raise InputError(
                f"farm.restrictions[{first}] and [{second}] contradict each other: both hold for "
                f"{listing(np.array(names)[shared])} in the same winds, and no yaw is within both."
            )
    for number, rule in enumerate(rules):
        if not rule.yaw[0] <= 0 <= rule.yaw[1]:
            raise InputError(
                f"farm.restrictions[{number}].yaw is {rule.yaw[0]:g}° to {rule.yaw[1]:g}°, which "
                "contradicts normal operation. That obeys the rules too, so the range must hold 0."
            )
        for place in np.flatnonzero(rule.turbines) if "yaw" in controls.names else ():
            own = controls.low[place, 0], controls.high[place, 0]
            if not _overlap(rule.yaw, own):
                raise InputError(
                    f"farm.restrictions[{number}].yaw contradicts {names[place]}'s own range of "
                    f"yaw, {own[0]:g}° to {own[1]:g}°."
                )


def _can_coincide(one: Restriction, other: Restriction) -> bool:
    """Return whether there is a wind and an hour in which both rules hold."""
    circles = ((one.directions, other.directions, 360), (one.hours, other.hours, 24))
    return all(
        not (a and b)
        or (b[0] - a[0]) % size <= arc(a, size)
        or (a[0] - b[0]) % size <= arc(b, size)
        for a, b, size in circles
    ) and not (one.speeds and other.speeds and not _overlap(one.speeds, other.speeds))


def _overlap(one: Range, other: Range) -> bool:
    return max(one[0], other[0]) <= min(one[1], other[1])
