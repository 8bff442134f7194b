"""What each yaw offset of one turbine gains the farm, while the others keep to a table."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np
import scipy

from ..core.arrays import Bools, Floats, Ints
from ..core.jit import on_all_cores
from ..farm.controls import NORMAL
from ..farm.curves import Curves
from ..farm.dependence import wake_dependence
from ..farm.plants import SPREAD_STDS, gaussian_weights
from ..farm.wind import Wind
from ..runner.job import Job
from .sheets import Sheet

YawGain = Callable[[int, Floats], tuple[Floats, Floats]]
"""A function of a turbine and its candidate yaws. It returns their gains at the table's rows and
between them, in the form that `Shaper.best` takes."""

# So many yaws are tried over a turbine's range. It is odd, so that a symmetric range has 0 among
# them.
_KNOTS = 7
# Between these shares of rated power, probes may lie so many m/s apart.
_STEEP, _WIDEST_GAP = (0.05, 0.75), 3.0
# A degree of yaw must earn this share of a turbine's power, so that none is set for nothing.
_LEAST_GAIN = 2e-5


def nearness(sheet: Sheet, yaw: Floats) -> YawGain:
    """Return gains that need no model: a yaw is the better the nearer it is to the given one."""
    given, weights = sheet.take(yaw), sheet.take(sheet.weights)

    def yaw_gain(turbine: int, yaws: Floats) -> tuple[Floats, Floats]:
        nodes = -weights[..., None] * (yaws - given[..., turbine, None]) ** 2
        return nodes, np.zeros((*nodes.shape[:2], 0, len(yaws)))

    return yaw_gain


class Prober:
    """Tries each turbine's yaw over its range on the wake model. Turbines whose wakes do not meet
    form a team, and are tried in one solution."""

    def __init__(self, job: Job, sheet: Sheet, steering: Bools) -> None:
        plant, self._pricing = job.farm, job.pricing
        if plant.rules:
            # The grid's cap ties all turbines together, so teams could not be told apart under it.
            plant = plant.under(replace(plant.rules, power_limit=np.inf))
        self._plant, self._sheet, self._speeds = plant, sheet, np.flatnonzero(steering)
        self._skipped = _like_their_neighbours(Curves(plant.farm), sheet.speeds, self._speeds)
        if sheet.wind.price is not None:
            # A price may change in any way from one speed to the next.
            self._skipped = self._skipped[:0]
        value = sheet.wind.value
        self._value = sheet.sampled(sheet.take(value, float(value.mean())))
        self._speeds = np.setdiff1d(self._speeds, self._skipped)
        low, high = plant.controls.low[:, :1], plant.controls.high[:, :1]
        self._knots = low + (high - low) * np.linspace(0, 1, _KNOTS)
        usual = float(np.median(sheet.wind.turbulence))
        self._turbulence = sheet.sampled(sheet.take(sheet.wind.turbulence, usual))
        tuned = sheet.sampled((sheet.runs >= 0).any(axis=1).astype(float))
        self._samples = np.flatnonzero(tuned)
        self.evaluations = 0
        # Samples that lie closer than the direction's spread already hold the winds that it needs.
        gaps, std = sheet.gaps / sheet.samples, plant.direction_std
        self._shares_spread = bool(sheet.across_bins and tuned.all() and gaps.max() <= std)
        if self._shares_spread:
            self._plant = copy.copy(plant)
            self._plant.direction_std = 0.0
            if pricing := self._pricing:
                self._pricing = replace(pricing, model=replace(pricing.model, direction_std=0.0))
            around, each = sheet.sample_directions, np.eye(len(tuned))
            spread = (around[:, None] + std * SPREAD_STDS).T
            self._spread = np.transpose(
                [
                    gaussian_weights(SPREAD_STDS) @ np.interp(spread, around, own, period=360)
                    for own in each
                ]
            )

    def gains_about(self, table: Mapping[str, Floats], turbines: Ints) -> YawGain:
        """Return what each yaw of these turbines gains, while all others keep to the table."""
        sheet, count = self._sheet, len(self._plant.agents)
        yaw, induction = [
            sheet.sampled(sheet.take(table.get(name, np.full_like(table["yaw"], normal)), normal))
            * ~self._plant.controls.stopped
            for name, normal in NORMAL.items()
        ]
        gains = np.zeros((count, *yaw.shape[:2], _KNOTS), dtype=np.float32)
        scale = np.ones(yaw.shape[:2])

        def probe(sample: int) -> int:
            direction = np.full(len(self._speeds), sheet.sample_directions[sample])
            cells = sample, self._speeds
            wind = Wind(direction, sheet.speeds[self._speeds], self._turbulence[cells])
            wind = replace(wind, price=self._value[cells])
            own, scale[cells], spent = self._probe(wind, yaw[cells], induction[cells], turbines)
            gains[:, sample, self._speeds] = own
            return spent

        self.evaluations += sum(on_all_cores(probe, self._samples.tolist(), self._plant.threaded))
        for column in self._skipped.tolist():
            beside = [
                self._speeds[self._speeds < column][-1],
                self._speeds[self._speeds > column][0],
            ]
            share = np.interp(sheet.speeds[column], sheet.speeds[beside], [0, 1])
            scale[:, column] = np.cbrt(scale[:, beside]) @ [1 - share, share]
            scale[:, column] **= 3
            relative = gains[:, :, beside] / scale[:, beside, None]
            gains[:, :, column] = scale[:, column, None] * ([1 - share, share] @ relative)
        if self._shares_spread:
            gains = (self._spread.astype(np.float32) @ gains.reshape(count, len(yaw), -1)).reshape(
                gains.shape
            )

        def yaw_gain(turbine: int, yaws: Floats) -> tuple[Floats, Floats]:
            knots = self._knots[turbine]
            curve = scipy.interpolate.Akima1DInterpolator(
                knots, gains[turbine].astype(float), 2, method="makima"
            )
            threshold = _LEAST_GAIN * scale[..., None] * np.abs(yaws)
            return sheet.weighed(curve(yaws.clip(knots[0], knots[-1])) - threshold)

        return yaw_gain

    def _probe(
        self, wind: Wind, yaw: Floats, induction: Floats, turbines: Ints
    ) -> tuple[Floats, Floats, int]:
        """Return what the yaws gain in one direction (turbines, speeds, knots), the most that one
        turbine earns, and the evaluations. A gain is power at its price, less fatigue."""
        plant, pricing = self._plant, self._pricing
        reach = pricing.model.reach(wind.direction[:1]) if pricing else 0.0
        cones = wake_dependence(plant.farm, wind.direction[:1], 2 * plant.direction_std) + reach
        cones = cones[0] > 0
        teams = _teams(cones, turbines)
        tried = np.repeat(yaw[:, None], 1 + _KNOTS * len(teams), axis=1)
        for number, team in enumerate(teams):
            tried[:, 1 + number * _KNOTS : 1 + (number + 1) * _KNOTS, team] = self._knots[team].T
        setpoints = tried, np.repeat(induction[:, None], tried.shape[1], 1)
        power = np.nan_to_num(plant.spread_power(wind, *setpoints)) * plant.controls.weights
        net = power = power * wind.value[:, None, None]
        if pricing:
            net = power - pricing.cost(wind, *setpoints, plant) * plant.controls.weights
        change = (net[:, 1:] - net[:, :1]).reshape(len(wind), len(teams), _KNOTS, -1)
        gains = np.zeros((len(cones), len(wind), _KNOTS))
        for number, team in enumerate(teams):
            credited = cones[team] | (len(team) == 1)
            gains[team] = np.moveaxis(change[:, number] @ credited.T, -1, 0)
        return gains, np.maximum(power[:, 0].max(axis=1), 1.0), tried.shape[0] * tried.shape[1]


def _like_their_neighbours(curves: Curves, speeds: Floats, columns: Ints) -> Ints:
    """Return the speeds, as columns of the table, that need no probes of their own. On the steep
    part of the power curve, a yaw gains about the same share of power at every speed. Near cut-in
    and rated power it does not, so the probed speeds on both sides must be on the steep part."""
    steep = (speeds > curves.speed_for(_STEEP[0]).max()) & (
        speeds < curves.speed_for(_STEEP[1]).min()
    )
    skipped, last = [], None
    for column, following in pairwise(columns.tolist()):
        between_steep = last is not None and steep[last] and steep[following]
        if between_steep and speeds[following] - speeds[last] <= _WIDEST_GAP:
            skipped.append(column)
        else:
            last = column
    return np.array(skipped, np.int64)


def _teams(cones: Bools, turbines: Ints) -> list[list[int]]:
    """Return the turbines in groups in which no two turbines reach the same turbine."""
    teams: list[list[int]] = []
    reached = np.zeros((len(turbines), len(cones)), dtype=bool)
    for turbine in turbines[np.argsort(-cones[turbines].sum(axis=1), kind="stable")].tolist():
        number = int(reached[: len(teams) + 1, cones[turbine]].any(axis=1).argmin())
        if number == len(teams):
            teams.append([])
        teams[number].append(turbine)
        reached[number] |= cones[turbine]
    return teams
