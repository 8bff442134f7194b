"""The energy that each kind of rule costs."""

import math
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..farm.restrictions import Rules
from ..farm.wind import Wind
from ..plant import Entry
from ..runner.job import Job
from . import scoring

_MOST_ROWS = 20_000


def rule_costs(job: Job) -> Entry:
    """Return the summary's `restrictions`, for normal operation in the headline's winds.

    The kinds are added one after the other: the stops, the turbines' caps and the grid's. Each
    one's cost is a share of the energy that the farm would make without any rule.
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
    """A closed loop keeps its rows apart, since some rules go by the hour."""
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
    bound = replace(job, plant=job.farm.under(rules))
    watts: Floats = scoring.each_power(bound, wind, scoring.reader_of([])).watts
    return float(job.farm.controls.counted(watts[0]))
