"""The energy that the farm's rules cost: stops, turbines' power caps and the grid's limit."""

import math
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..farm.restrictions import Rules
from ..farm.wind import Wind
from ..plant import Entry
from ..runner.job import Job
from . import scoring

# A closed loop of more rows than this is represented by a random sample of so many rows.
_MOST_ROWS = 20_000


def rule_costs(job: Job) -> Entry:
    """Return the summary's `restrictions`: what each kind of rule costs in normal operation.

    The kinds are added one after the other: the stops, the turbines' power caps and the grid's
    power limit. Each one's cost is a share of the energy that the farm would make without any rule,
    in the winds of the headline gain.
    """
    rules, wind = job.farm.rules, _winds(job)
    assert rules
    stops = tuple(each for each in rules.restrictions if not each.most_watts)
    caps = tuple(each for each in rules.restrictions if 0 < each.most_watts < math.inf)
    unlimited = replace(wind, power_limit=None)
    stages = {
        "stops": stops and (Rules(rules.turbines, stops), unlimited),
        "caps": caps and (Rules(rules.turbines, stops + caps), unlimited),
        "power_limit": np.isfinite(rules.limit_in(wind)).any() and (rules, wind),
    }
    free = before = _normal_watts(job, None, unlimited)
    costs = {}
    for kind, stage in stages.items():
        if stage:
            after = _normal_watts(job, *stage)
            costs[kind], before = (before - after) / free if free else 0.0, after
    found: Entry = {"costs": costs}
    if job.farm.wind.frequency is not None:
        found["unrestricted_gwh"] = free * scoring.HOURS_PER_YEAR / 1e9
    return found


def _winds(job: Job) -> Wind:
    """Return the winds in which the rules are costed, which are those of the headline gain.

    A closed loop's rows are not merged, because some rules depend on the hour of the day.
    """
    if not (job.series and job.lag):
        return (
            scoring.delivered_winds(job)[0] if scoring.stands_for_all_winds(job) else job.farm.wind
        )
    rows = job.series.rows(job.farm.wind)
    run = np.arange(job.length) % len(rows)
    if len(run) > _MOST_ROWS:
        run = np.random.default_rng(0).choice(run, _MOST_ROWS, replace=False)
    return replace(rows.take(run), frequency=np.full(len(run), 1 / len(run)))


def _normal_watts(job: Job, rules: Rules | None, wind: Wind) -> float:
    """Return the farm's watts in normal operation under these rules, summed by frequency."""
    bound = replace(job, plant=job.farm.under(rules))
    watts: Floats = scoring.each_power(bound, wind, scoring.reader_of([])).watts
    return float(job.farm.controls.counted(watts[0]))
