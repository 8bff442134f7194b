"""The linear program that mixes whole tables, wind by wind, within a limit on lifetime loads."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import scipy

from ..core.arrays import Floats, ratio
from ..evaluation.fatigue import judged_turbines
from ..fatigue.pricing import Pricing, damage_of, weighted
from ..runner.job import Job

# All turbines are tried at these shares of the way from the free table to their least induction.
_DERATINGS, _AGED = (0.3, 0.6, 1.0), 0.7
# While it is tuned, a load 1% above the limit costs 1% of one turbine's revenue.
_STIFFNESS = 200.0
# In the linear program, a load 1% above the limit costs all of the farm's revenue.
_BREACH = 100.0
# A table must earn this share more in a wind before it is preferred to normal operation there.
_RELUCTANCE = 1e-6
_MOST_GROUPS = 1500
# Where each wind takes one table whole, these shares of the way to each table are on offer too.
_STEPS = np.arange(1, 10) / 10
_WHOLE_OPTIONS = {"mip_rel_gap": 0.02, "mip_max_nodes": 100}


@dataclass(frozen=True)
class Mix:
    """A solution of the linear program. Unless stated, arrays are (parts, turbines)."""

    actions: Floats
    """(winds, dim)."""
    damage: Floats
    """As a share of normal operation's, if the tables' effects simply add up."""
    level: float
    """The limit, or the least one that can be met if that is higher."""
    prices: Floats
    """The share of the revenue that each turbine's damage costs, for all of its normal damage."""


class Menu:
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
        self._whole = False
        self.add(free)
        self.add((free + self.normal) / 2)
        derates = np.tile(np.array(controls.names) == "induction", len(plant.agents))
        derates = derates & (job.schedule.steers_at(wind.speed)[:, None] if job.schedule else True)
        for share in _DERATINGS if derates.any() else ():
            start = free if share < 1 else self.normal
            self.add(start + share * derates * (controls.low.ravel() - start))
        if not derates.any():
            return
        # The turbines that the free table moves may derate in place of that. Or the table stays,
        # and those that it ages derate.
        moved = (free != self.normal).reshape(len(wind), *controls.low.shape).any(axis=2)
        aged = (self._damaged[0] > 0).any(axis=1)
        for start, chosen, share in ((self.normal, moved, _DERATINGS[0]), (free, aged, _AGED)):
            own = derates * chosen.repeat(len(controls.names), axis=1)
            self.add(start + share * own * (controls.low.ravel() - start))

    def take_tables_whole(self) -> None:
        """From now on give each wind one table, and no blend. The loads of a blend are not the
        blend of the loads, so tables between them, and towards the free one's mirror, are added."""
        controls, self._whole = self._job.farm.controls, True
        mirror = np.tile(np.where(np.array(controls.names) == "yaw", -1, 1), len(controls.low))
        free, _, *others = self.tables
        ways = [(self.normal, each) for each in (free, free * mirror, *others)]
        for start, end in [*ways, *((free, each) for each in others), *combinations(others, 2)]:
            for step in _STEPS:
                self.add(start + step * (end - start))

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

    def best(self, limit: float, margin: Floats | float = 0.0) -> Mix:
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

    def pricing(self, mix: Mix) -> Pricing:
        """Return the prices at which to tune for this mix's limit."""
        exponents, weights = self._model.exponents, self._job.farm.controls.weights
        price = self._revenue * mix.prices * exponents * mix.level ** (exponents - 1)
        stiffness = _STIFFNESS * self._revenue / weights.sum()
        priced = replace(self._pricing, price=ratio(price, weights), stiffness=stiffness)
        return replace(priced, limit=mix.level).expecting(self._job.farm, mix.actions)

    def _damage_rates(self, actions: Floats) -> Floats:
        return damage_of(self._model, self._job.farm, actions)

    def _solve(self, level: float, margin: Floats | float, least: float) -> tuple[Mix, float]:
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
            integrality=[1] * len(group) + [0] if self._whole else None,
            options=_WHOLE_OPTIONS if self._whole else None,
        )
        shares = np.zeros((tables, size))
        shares[table, group] = found.x[:-1]
        by_wind = shares[:, np.searchsorted(firsts, np.arange(winds), "right") - 1, None]
        prices = np.zeros(len(room))
        if not self._whole:
            prices[judged] = -found.ineqlin.marginals[: judged.sum()] / slope[judged]
        mix = Mix(
            self.normal + (by_wind * (np.array(self.tables) - self.normal)).sum(axis=0),
            1 + np.tensordot(shares, damaged, 2).reshape(shape),
            level,
            prices.reshape(shape),
        )
        return mix, float(found.x[-1])
