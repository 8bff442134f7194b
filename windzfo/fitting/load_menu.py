"""The linear program that mixes whole tables, wind by wind, within a limit on lifetime loads."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import scipy

from ..core.arrays import Floats, ratio
from ..evaluation.fatigue import judged_turbines
from ..fatigue.pricing import Pricing, damage_of, weighted
from ..runner.job import Job

# Candidate tables derate all turbines by each of `_DERATINGS`, as a share of the way to their least
# induction. Another derates by `_DAMAGED_DERATING` only those turbines whose damage the free table
# raises. The free table is the one that was tuned without the limit.
_DERATINGS, _DAMAGED_DERATING = (0.3, 0.6, 1.0), 0.7
# This sets the penalty while the study is tuned again: a load 1% above the limit costs 1% of one
# turbine's revenue.
_STIFFNESS = 200.0
# In the linear program, a load 1% above the limit costs all of the farm's revenue.
_BREACH_PENALTY = 100.0
# A table must earn this share more in a wind before it is preferred to normal operation there.
_LEAST_GAIN = 1e-6
# The linear program has at most this many groups of neighbouring winds, each with one mix.
_MOST_GROUPS = 1500
# When blends are not allowed, tables at these shares of the way between two tables are added.
_STEPS = np.arange(1, 10) / 10
# These options end the integer program that is solved when blends are not allowed.
_WHOLE_OPTIONS = {"mip_rel_gap": 0.02, "mip_max_nodes": 100}


@dataclass(frozen=True)
class Mix:
    """A solution of the linear program: a blend of the menu's tables in each wind.

    Unless stated, arrays are (parts, turbines).
    """

    actions: Floats
    """The blended joint action in each wind: (winds, dim)."""
    damage: Floats
    """The lifetime damage as a share of normal operation's, if the tables' effects simply add
    up."""
    level: float
    """The load limit that the mix was solved for: the study's, or the least one that can be met if
    that is higher."""
    prices: Floats
    """The shadow prices: the share of the farm's revenue that it costs to add as much damage again
    as the part has in normal operation."""


class Menu:
    """The candidate tables for the linear program, with each one's revenue and damage in every
    wind.

    Revenue and damage are changes from normal operation, as shares of its sum over all winds. The
    menu starts with the `free` actions (winds, dim), which were tuned without the limit, with a
    table halfway from them to normal operation, and with derated tables if the study controls
    induction.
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
        # Two more candidates: the turbines that the free table moves derate instead of moving, or
        # the free table stays and the turbines whose damage it raises derate.
        moved = (free != self.normal).reshape(len(wind), *controls.low.shape).any(axis=2)
        more_damaged = (self._damaged[0] > 0).any(axis=1)
        for start, chosen, share in (
            (self.normal, moved, _DERATINGS[0]),
            (free, more_damaged, _DAMAGED_DERATING),
        ):
            own = derates * chosen.repeat(len(controls.names), axis=1)
            self.add(start + share * own * (controls.low.ravel() - start))

    def take_tables_whole(self) -> None:
        """Make all later mixes give each wind one table, and not a blend of tables.

        The loads of a blend are not the blend of the loads. So tables between the present ones, and
        towards the free table with its yaw mirrored, are added as candidates of their own.
        """
        controls, self._whole = self._job.farm.controls, True
        mirror = np.tile(np.where(np.array(controls.names) == "yaw", -1, 1), len(controls.low))
        free, _, *others = self.tables
        ways = [(self.normal, each) for each in (free, free * mirror, *others)]
        for start, end in [*ways, *((free, each) for each in others), *combinations(others, 2)]:
            for step in _STEPS:
                self.add(start + step * (end - start))

    def add(self, actions: Floats) -> None:
        """Add a candidate table (winds, dim), clipped to the controls' ranges and the farm's
        rules."""
        wind, space = self._job.farm.wind, self._job.farm.controls.space
        actions, bounds = space.project(actions), self._job.action_bounds
        actions = actions if bounds is None else actions.clip(*bounds)
        moved, added = np.flatnonzero((actions != self.normal).any(axis=1)), np.zeros(len(wind))
        if len(moved):
            watts = self._job.farm_power(actions[moved], moved)
            added[moved] = watts - (1 + _LEAST_GAIN) * self._watts[moved]
        rates = wind.weights[:, None, None] * (self._damage_rates(actions) - self._rates)
        self.tables.append(actions)
        self._earned.append(wind.weights * wind.value * added / self._revenue)
        self._damaged.append(ratio(rates, self._pricing.normal) * judged_turbines(self._job))

    def best(self, limit: float, margin: Floats | float = 0.0) -> Mix:
        """Return the mix that earns most while each damage, plus its `margin`, keeps the limit."""
        level, breach, mix = limit, np.inf, None
        # The linear program is linear in the damage and not in the load, so the least limit that
        # can be met is found step by step.
        for _ in range(8):
            mix, breach = self._solve(level, margin, least=limit)
            if abs(breach) < 1e-4:
                break
            level += float(np.clip(breach, -0.05, 0.15))
        assert mix
        return mix

    def pricing(self, mix: Mix) -> Pricing:
        """Return the prices of fatigue at which to tune again, from this mix's shadow prices."""
        exponents, weights = self._model.exponents, self._job.farm.controls.weights
        price = self._revenue * mix.prices * exponents * mix.level ** (exponents - 1)
        stiffness = _STIFFNESS * self._revenue / weights.sum()
        priced = replace(self._pricing, price=ratio(price, weights), stiffness=stiffness)
        return replace(priced, limit=mix.level).expecting(self._job.farm, mix.actions)

    def _damage_rates(self, actions: Floats) -> Floats:
        return damage_of(self._model, self._job.farm, actions)

    def _solve(self, level: float, margin: Floats | float, least: float) -> tuple[Mix, float]:
        """Return the best mix at the load limit `level`, and the change that this limit needs.

        The change is positive if the limit must rise to be met, and negative if it may fall towards
        `least`. If there are very many winds, neighbouring ones share a mix.
        """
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
            size * np.append(-earned[table, group], _BREACH_PENALTY),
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
