"""Finding the table with the most energy in which no lifetime load passes `fatigue.limit`.

A linear program mixes whole tables, wind by wind, so that all loads are within the limit. Its
shadow prices say what each turbine's load costs the farm. The controller tunes again at those
prices, and its table joins the others. The last mix is checked as it would be delivered, which is
in the winds of the summary's headline gain.

A load's "share" is its ratio to the same load in normal operation. The "free" table is the one that
was tuned without the limit.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..evaluation import scoring
from ..evaluation.batches import Reader
from ..evaluation.fatigue import LIMIT_TOLERANCE, judged_turbines, lifetime_damage
from ..farm.wind import Wind
from ..fatigue.pricing import Pricing
from ..runner.job import Job
from ..tables.grid import SetpointGrid
from .fit import Table, joint_actions, nearest_obeying
from .load_menu import Menu

Retune = Callable[[Pricing], Floats]
"""A function that tunes the study again at the given prices of fatigue, and returns the new
actions: (trials, winds, dim)."""

# The mixing stops once no load's share is above the limit by more than this.
_MIX_TOLERANCE = 0.0004
# These are the number of times that the study is tuned again, the most mixes that are checked in
# turn, and the most steps of bisection towards the limit.
_RETUNINGS, _MOST_MIXES, _HALVINGS = 2, 8, 4
# With at most this many winds, the error of blending two tables in one wind shows in the lifetime
# sum, so mixes without blends are tried too.
_FEW_WINDS = 24


def within_limit(job: Job, free: Floats, retune: Retune) -> tuple[Floats, float]:
    """Return the actions that obey the load limit or come nearest to it, and the largest share of
    load under the `free` actions, which were tuned without the limit.

    Both sets of actions are (trials, winds, dim).
    """
    assert job.fatigue and job.fatigue.limit
    limit = job.fatigue.limit
    worst = max(_worst_share(job, each) for each in free)
    if worst <= limit + _MIX_TOLERANCE or not job.farm_power(free[0]).any():
        return free, worst
    menus = [Menu(job, each) for each in free]
    for _ in range(_RETUNINGS):
        pricings = [menu.pricing(menu.best(limit)) for menu in menus]
        price = np.mean([each.price for each in pricings], axis=0)
        for menu, actions in zip(menus, retune(replace(pricings[0], price=price)), strict=True):
            menu.add(actions)
    return np.array([_best_as_delivered(job, menu, limit, worst) for menu in menus]), worst


def _best_as_delivered(job: Job, menu: Menu, limit: float, worst_free: float) -> Floats:
    """Return the actions (winds, dim) that earn most among those whose delivered loads keep the
    limit, or else those that come nearest to keeping it.

    The candidates are mixes of the menu's tables, and normal operation. `worst_free` is the largest
    share of load under the free table.
    """
    tried = list(_checked_mixes(job, menu, limit))
    if np.count_nonzero(job.farm.wind.weights) <= _FEW_WINDS:
        menu.take_tables_whole()
        tried += _checked_mixes(job, menu, limit)
    tried += _closer_to_the_limit(job, [(worst_free, menu.tables[0]), *tried], limit)
    slack = (
        _MIX_TOLERANCE
        if min(worst for worst, _ in tried) <= limit + _MIX_TOLERANCE
        else LIMIT_TOLERANCE
    )
    normal = job.farm.controls.space.project(menu.normal)
    tried.append((1.0 if (normal == menu.normal).all() else _worst_share(job, normal), normal))
    if met := [actions for worst, actions in tried if worst <= limit + slack]:
        tables = [_as_delivered(job, actions) for actions in met]
        yields = scoring.each_power(
            job, tables[0][0], lambda rows: [read(rows)[0] for _, read in tables]
        )
        earned = yields.watts if yields.revenue is None else yields.revenue
        return met[int(job.farm.controls.counted(earned[1:]).argmax())]
    return min(tried, key=lambda each: each[0])[1]


def _checked_mixes(job: Job, menu: Menu, limit: float) -> Iterator[tuple[float, Floats]]:
    """Yield successive mixes that obey the schedule, as pairs of the largest delivered share of
    load and the actions.

    Where the delivered damage differs from what the linear program predicted, the difference is
    kept as a margin for the next mix.
    """
    assert job.fatigue
    exponents, margin = job.fatigue.model.exponents, np.zeros(1)
    for number in range(_MOST_MIXES):
        mix = menu.best(limit, margin)
        actions = joint_actions(nearest_obeying(job, _table(job, mix.actions)))
        shares = _delivered_shares(job, actions)
        yield float(shares.max()), actions
        missed = np.where(shares > 0, shares**exponents - mix.damage, 0)
        if shares.max() <= mix.level + _MIX_TOLERANCE and (
            number or np.abs(missed).max() < _MIX_TOLERANCE
        ):
            return
        # After the first correction a margin only grows, so that the mixes cannot go in circles.
        margin = np.maximum(margin, missed) if number else missed


def _closer_to_the_limit(
    job: Job, tried: list[tuple[float, Floats]], limit: float
) -> Iterator[tuple[float, Floats]]:
    """Yield tables nearer to the limit, if those `tried` that keep it all stay well below it.

    The new tables come from bisection between the nearest table that keeps the limit and the
    nearest that breaks it. Each item, as in `tried`, is the largest share of load and the actions.
    """
    ordered = sorted(tried, key=lambda each: each[0])
    kept = [each for each in ordered if each[0] <= limit + _MIX_TOLERANCE]
    if not kept or len(kept) == len(ordered):
        return
    (below, within), (_, beyond) = kept[-1], ordered[len(kept)]
    for _ in range(_HALVINGS):
        if below > limit - LIMIT_TOLERANCE:
            return
        middle = (within + beyond) / 2
        actions = joint_actions(nearest_obeying(job, _table(job, middle)))
        yield (worst := _worst_share(job, actions)), actions
        if worst <= limit + _MIX_TOLERANCE:
            below, within = worst, middle
        else:
            beyond = middle


def _table(job: Job, actions: Floats) -> Table:
    """Return joint actions (winds, dim) as a table of setpoints within the controls' ranges."""
    controls = job.farm.controls
    setpoints = controls.space.project(actions).reshape(len(actions), *controls.low.shape)
    return {name: setpoints[..., place] for place, name in enumerate(controls.names)}


def _as_delivered(job: Job, actions: Floats) -> tuple[Wind, Reader]:
    """Return the winds of the headline gain, and a reader of these actions' table in those
    winds."""
    table, wind = _table(job, actions), job.farm.wind
    if scoring.stands_for_all_winds(job):
        return scoring.delivered_setpoints(job, [SetpointGrid.of(wind, table, job.schedule)])
    return wind, scoring.reader_of([table])


def _delivered_shares(job: Job, actions: Floats) -> Floats:
    """Return each lifetime load as a share of normal operation's, as the summary will give it.

    The result is (parts, turbines). It is 0 for a turbine whose load is not judged.
    """
    assert job.fatigue
    model = job.fatigue.model
    normal, tuned = lifetime_damage(job, model, *_as_delivered(job, actions))
    return np.where(judged_turbines(job) & (normal > 0), model.shares(tuned, normal), 0.0)


def _worst_share(job: Job, actions: Floats) -> float:
    """Return the largest share of lifetime load that these actions deliver on any turbine.

    If no turbine runs, the loads are those of normal operation, so the result is 1.
    """
    return float(_delivered_shares(job, actions).max()) or 1.0
