"""The table with the most energy in which no turbine's lifetime load passes the study's `limit`.

A linear program mixes whole tables, wind by wind, so that all loads are within the limit. Its
shadow prices say what each turbine's load costs the farm. The controller tunes again at those
prices, and its table joins the others. The last mix is checked as it would be delivered.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ..core.arrays import Floats, ratio
from ..evaluation import scoring
from ..evaluation.fatigue import LIMIT_TOLERANCE, judged_turbines, lifetime_damage
from ..fatigue.pricing import Pricing, damage_of, weighted
from ..runner.job import Job
from ..tables.grid import SetpointGrid
from .fit import Table, joint_actions, nearest_obeying

Retune = Callable[[Pricing], Floats]
"""Tunes the study again at these prices, and gives its actions: (trials, winds, dim)."""

# The mixing stops once no load's share is above the limit by more than this.
_AIM = 0.0004
_RETUNINGS, _MOST_MIXES = 2, 8
# All turbines are tried at these shares of the way from the free table to their least induction.
_DERATINGS = (0.3, 0.6, 1.0)
# While it is tuned, a load 1% above the limit costs 1% of one turbine's revenue.
_STIFFNESS = 200.0
# In the linear program, a load 1% above the limit costs all of the farm's revenue.
_BREACH = 100.0
# A table must earn this share more in a wind before it is preferred to normal operation there.
_RELUCTANCE = 1e-6
_MOST_GROUPS = 1500


def within_limit(job: Job, free: Floats, retune: Retune) -> tuple[Floats, float]:
    """Return the actions that obey the limit, or come nearest to it, from the `free` ones. Both
    are (trials, winds, dim). With them comes the largest share of load under the free ones."""
    assert job.fatigue and job.fatigue.limit
    limit = job.fatigue.limit
    worst = max(float(_delivered_shares(job, each).max()) for each in free)
    if worst <= limit + _AIM:
        return free, worst
    menus = [_Menu(job, each) for each in free]
    for _ in range(_RETUNINGS):
        pricings = [menu.pricing(menu.best(limit)) for menu in menus]
        price = np.mean([each.price for each in pricings], axis=0)
        for menu, actions in zip(menus, retune(replace(pricings[0], price=price)), strict=True):
            menu.add(actions)
    return np.array([_best_as_delivered(job, menu, limit) for menu in menus]), worst


@dataclass(frozen=True)
class _Mix:
    """A solution of the linear program. Unless stated, arrays are (parts, turbines)."""

    actions: Floats
    """(winds, dim)."""
    revenue: float
    damage: Floats
    """As a share of normal operation's, if the tables' effects simply add up."""
    level: float
    """The limit, or the least one that can be met if that is higher."""
    prices: Floats
    """The share of the revenue that each turbine's damage costs, for all of its normal damage."""


class _Menu:
    """Whole tables, with what each earns and does to the turbines in every wind.

    Revenue and damage are changes from normal operation, as shares of its sum over all winds.
    """

    def __init__(self, job: Job, free: Floats) -> None:
        assert job.fatigue
        self._job, self._model, plant = job, job.fatigue.model, job.farm
        controls, wind = plant.controls, plant.wind
        self.normal = np.tile(plant.baseline, (len(wind), 1))
        self._watts, self._rates = job.farm_power(self.normal), self._damage_rates(self.normal)
        self._revenue = max(float(wind.weights * wind.value @ self._watts), 1e-9)
        self._pricing = weighted(self._model, plant, 0.0, self._revenue)
        self.tables: list[Floats] = []
        self._earned: list[Floats] = []
        self._damaged: list[Floats] = []
        self.add(free)
        self.add((free + self.normal) / 2)
        derates = np.tile(np.array(controls.names) == "induction", len(plant.agents))
        derates = derates & (job.schedule.steers_at(wind.speed)[:, None] if job.schedule else True)
        for share in _DERATINGS if derates.any() else ():
            start = free if share < 1 else self.normal
            self.add(start + share * derates * (controls.low.ravel() - start))

    def add(self, actions: Floats) -> None:
        wind, space = self._job.farm.wind, self._job.farm.controls.space
        actions, bounds = space.project(actions), self._job.action_bounds
        actions = actions if bounds is None else actions.clip(*bounds)
        moved, added = np.flatnonzero((actions != self.normal).any(axis=1)), np.zeros(len(wind))
        if len(moved):
            watts = self._job.farm_power(actions[moved], moved)
            added[moved] = watts - (1 + _RELUCTANCE) * self._watts[moved]
        rates = wind.weights[:, None, None] * (self._damage_rates(actions) - self._rates)
        self.tables.append(actions)
        self._earned.append(wind.weights * wind.value * added / self._revenue)
        self._damaged.append(ratio(rates, self._pricing.normal) * judged_turbines(self._job))

    def best(self, limit: float, margin: Floats | float = 0.0) -> _Mix:
        """Return the mix that earns most while each damage, plus its `margin`, keeps the limit."""
        level, breach, mix = limit, np.inf, None
        # The breach is linear in the damage and not in the load, so it is found step by step.
        for _ in range(8):
            mix, breach = self._solve(level, margin, least=limit)
            if abs(breach) < 1e-4:
                break
            level += float(np.clip(breach, -0.05, 0.15))
        assert mix
        return mix

    def pricing(self, mix: _Mix) -> Pricing:
        """Return the prices at which to tune for this mix's limit."""
        exponents, weights = self._model.exponents, self._job.farm.controls.weights
        price = self._revenue * mix.prices * exponents * mix.level ** (exponents - 1)
        stiffness = _STIFFNESS * self._revenue / weights.sum()
        priced = replace(self._pricing, price=ratio(price, weights), stiffness=stiffness)
        return replace(priced, limit=mix.level).expecting(self._job.farm, mix.actions)

    def _damage_rates(self, actions: Floats) -> Floats:
        return damage_of(self._model, self._job.farm, actions)

    def _solve(self, level: float, margin: Floats | float, least: float) -> tuple[_Mix, float]:
        """Return the best mix at this limit, and how far the limit must rise, or may fall towards
        `least`. Of very many winds, neighbours are taken together."""
        winds, tables, shape = len(self.normal), len(self.tables), self._pricing.normal.shape
        firsts = np.unique(np.linspace(0, winds, _MOST_GROUPS, endpoint=False).astype(np.int64))
        earned = np.add.reduceat(self._earned, firsts, axis=1)
        damaged = np.add.reduceat(self._damaged, firsts, axis=1).reshape(*earned.shape, -1)
        # A table that earns nothing and saves nothing in a wind is no choice there.
        table, group = np.nonzero((earned > 0) | (damaged < 0).any(axis=2))
        exponents = np.broadcast_to(self._model.exponents, shape).ravel()
        judged = ((self._pricing.normal > 0) & judged_turbines(self._job)).ravel()
        room = level**exponents - 1 - np.broadcast_to(margin, shape).ravel()
        slope = exponents * level ** (exponents - 1)
        # Each limit is scaled to a share of load, and everything to the size of one wind's part.
        size = len(firsts)
        of_loads = np.column_stack([damaged[table, group].T / slope[:, None], -np.ones(len(room))])
        one_each = scipy.sparse.csr_array(
            (np.ones(len(group)), (group, np.arange(len(group)))), (size, len(group) + 1)
        )
        found = scipy.optimize.linprog(
            size * np.append(-earned[table, group], _BREACH),
            scipy.sparse.vstack([scipy.sparse.csr_array(size * of_loads[judged]), one_each]),
            np.append(size * (room / slope)[judged], np.ones(size)),
            bounds=[(0, 1)] * len(group) + [(least - level, None)],
        )
        shares = np.zeros((tables, size))
        shares[table, group] = found.x[:-1]
        by_wind = shares[:, np.searchsorted(firsts, np.arange(winds), "right") - 1, None]
        prices = np.zeros(len(room))
        prices[judged] = -found.ineqlin.marginals[: judged.sum()] / slope[judged]
        mix = _Mix(
            self.normal + (by_wind * (np.array(self.tables) - self.normal)).sum(axis=0),
            float((shares * earned).sum()),
            1 + np.tensordot(shares, damaged, 2).reshape(shape),
            level,
            prices.reshape(shape),
        )
        return mix, float(found.x[-1])


def _best_as_delivered(job: Job, menu: _Menu, limit: float) -> Floats:
    """Mix, make the table obey the schedule and check it. What the check finds beyond the linear
    program's own figures is kept as a margin for the next mix."""
    assert job.fatigue
    exponents, margin, tried = job.fatigue.model.exponents, np.zeros(1), []
    for number in range(_MOST_MIXES):
        mix = menu.best(limit, margin)
        actions = joint_actions(nearest_obeying(job, _table(job, mix.actions)))
        shares = _delivered_shares(job, actions)
        tried.append((float(shares.max()), mix.revenue, actions))
        if number and shares.max() <= mix.level + _AIM:
            break
        missed = np.where(shares > 0, shares**exponents - mix.damage, 0)
        # After the first correction a margin only grows, so that the mixes cannot go in circles.
        margin = np.maximum(margin, missed) if number else missed
    for allowed in (_AIM, LIMIT_TOLERANCE):
        if met := [each for each in tried if each[0] <= limit + allowed]:
            return max(met, key=lambda each: each[1])[2]
    normal = job.farm.controls.space.project(menu.normal)
    tried.append((float(_delivered_shares(job, normal).max()), 0.0, normal))
    return min(tried, key=lambda each: each[0])[2]


def _table(job: Job, actions: Floats) -> Table:
    controls = job.farm.controls
    setpoints = controls.space.project(actions).reshape(len(actions), *controls.low.shape)
    return {name: setpoints[..., place] for place, name in enumerate(controls.names)}


def _delivered_shares(job: Job, actions: Floats) -> Floats:
    """Return each lifetime load as a share of normal operation's, as the summary will give it. It
    is 0 for a turbine whose load is not judged."""
    assert job.fatigue
    model, table, wind = job.fatigue.model, _table(job, actions), job.farm.wind
    read: scoring.Reader = scoring.reader_of([table])
    if scoring.stands_for_all_winds(job):
        wind, read = scoring.delivered_setpoints(job, [SetpointGrid.of(wind, table, job.schedule)])
    normal, tuned = lifetime_damage(job, model, wind, read)
    return np.where(judged_turbines(job) & (normal > 0), model.shares(tuned, normal), 0.0)
