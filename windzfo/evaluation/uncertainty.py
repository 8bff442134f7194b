"""The range of a gain: the final setpoints, unchanged, on farms that are other than assumed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..core.arrays import Floats, Ints
from ..farm.capping import obeying
from ..farm.curves import Curves
from ..farm.derating import NAMED
from ..farm.plants import SPREAD_STDS, WindPlant, gain, gaussian_weights
from ..farm.wind import Wind, bin_centre
from ..plant import Entry
from ..runner.job import Job
from ..store.outcome import Outcomes
from ..study.schema.uncertainty_block import UncertaintyBlock
from . import scoring

OWN = "as assumed"
_DRAWS, _DECILE = 40, float(ndtri(0.9))
# The winds that each draw is scored in, for each wind of the study and within these bounds. That is
# an eighth of the work of tuning. With the fewest, sampling moves a draw's gain by about a tenth.
_SHARE, _WINDS = 0.1, (600, 5000)
# Degrees of spread within ten minutes and over a farm, as field studies find it.
_USUAL_SPREAD = (2.0, 5.0)


@dataclass(frozen=True)
class Truth:
    """One way that the farm may really be."""

    models: str = OWN
    turbulence: float = 1.0
    """A factor, as is `deflection`."""
    yaw_exponent: float = 0.0
    """Added to each turbine's."""
    deflection: float = 1.0
    direction_error: float = 0.0
    direction_std: float = 0.0
    derating: str = OWN


def gain_range(
    job: Job,
    block: UncertaintyBlock,
    other_models: Mapping[str, WindPlant],
    runs: Outcomes,
    headline: float,
    progress: Callable[[float], None],
) -> Entry:
    """The summary's `uncertainty`. Each gain is the headline, plus its difference from the assumed
    farm's in the same sample of winds."""
    farms = _Farms(job, other_models, runs)
    assumed = Truth(direction_std=farms.spread)
    shift, cases = headline - farms.gain(assumed), {}
    choices, normals = _alternatives(block, farms)
    random = np.random.default_rng(job.seed)
    evenly = ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
    draws: list[dict[str, Any]] = [{} for _ in range(_DRAWS)]
    for name, alternatives in (choices | normals).items():
        if isinstance(alternatives, list):
            alone, drawn = (
                {each: each for each in alternatives},
                np.resize(alternatives, _DRAWS).tolist(),
            )
        else:
            ends = (alternatives.at(score) for score in (-_DECILE, _DECILE))
            alone, drawn = (
                {alternatives.words(each): each for each in ends},
                [*map(alternatives.at, evenly)],
            )
        gains = {
            label: shift + farms.gain(replace(assumed, **{name: each}))
            for label, each in alone.items()
        }
        cases[name] = {
            "low": min(headline, *gains.values()),
            "high": max(headline, *gains.values()),
            "gains": gains,
        }
        for draw, place in zip(draws, random.permutation(_DRAWS), strict=True):
            draw[name] = drawn[place]
    truths = sorted((replace(assumed, **draw) for draw in draws), key=lambda each: each.models)
    drawn_gains = []
    for truth in truths:
        drawn_gains.append(farms.gain(truth))
        progress(len(drawn_gains) / _DRAWS)
    low, middle, high = shift + np.quantile(drawn_gains, [0.1, 0.5, 0.9])
    return {"low": low, "median": middle, "high": high, "cases": cases}


@dataclass(frozen=True)
class _Normal:
    """A quantity that is normal, or whose logarithm is."""

    mean: float
    std: float
    text: str
    shown: tuple[float, float] = (0.0, 1.0)
    """The offset and factor by which it is written."""
    least: float = -np.inf
    is_factor: bool = False

    def at(self, score: float) -> float:
        value = self.mean + self.std * score
        return float(np.exp(value) if self.is_factor else max(value, self.least))

    def words(self, value: float) -> str:
        return self.text.format(self.shown[0] + self.shown[1] * value)


def _alternatives(
    block: UncertaintyBlock, farms: "_Farms"
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Of the assumptions that bear on these controls: those that are choices, and the numbers."""
    controls, spread = farms.plants[OWN].controls.names, farms.spread
    intensity, exponent = farms.usual_turbulence, float(farms.curves.yaw_exponents.mean())
    low, high = min(spread, _USUAL_SPREAD[0]), max(spread, _USUAL_SPREAD[1])
    usual = (low + high) / 2, (high - low) / 2 / _DECILE
    of_spread = usual if block.direction_std is None else (spread, block.direction_std)
    share = 1 / 3 if block.turbulence is None else block.turbulence / max(intensity, 0.01)
    normals = {
        "turbulence": _Normal(0, share, "{:.1%}", (0, intensity), is_factor=True),
        "direction_error": _Normal(0, block.direction_error, "{:+.1f}°"),
        "direction_std": _Normal(*of_spread, "{:.1f}°", least=0),
    }
    if "yaw" in controls:
        normals["yaw_exponent"] = _Normal(
            0, block.yaw_exponent, "{:.2f}", (exponent, 1), 0.5 - exponent
        )
        normals["deflection"] = _Normal(0, block.deflection, "×{:.2f}", is_factor=True)
    choices = {
        "models": list(farms.plants),
        "derating": [OWN, *block.derating * ("induction" in controls)],
    }
    return (
        {name: each for name, each in choices.items() if len(each) > 1},
        {name: each for name, each in normals.items() if each.std},
    )


class _Farms:
    """The table's winds and setpoints, or a sample of them in which steered winds come often."""

    def __init__(self, job: Job, other_models: Mapping[str, WindPlant], runs: Outcomes) -> None:
        plant, field = job.farm, job.field
        self.plants, self.curves = {OWN: plant, **other_models}, Curves(plant.farm)
        self.spread = float(np.hypot(plant.direction_std, field.direction_std if field else 0))
        self._bias = field.direction_bias if field else 0.0
        self._derated: dict[tuple[str, str], WindPlant] = {}
        wind, table = plant.wind, scoring.by_trial(runs)[0]
        if scoring.stands_for_all_winds(job):
            wind, read_at = scoring.delivered_winds(job)
            table = scoring.tables_of(job, runs)[0].at(read_at)
        self.usual_turbulence = float(np.average(wind.turbulence, weights=wind.weights))
        order = np.tile(np.lexsort((wind.speed, wind.direction)), len(SPREAD_STDS))
        stds, odds = (
            np.repeat(each, len(wind)) for each in (SPREAD_STDS, gaussian_weights(SPREAD_STDS))
        )
        wind = replace(wind.take(order), frequency=wind.weights[order] * odds)
        solved = np.count_nonzero(plant.wind.weights) * (len(SPREAD_STDS) if self.spread else 1)
        count = int(np.clip(_SHARE * solved, *_WINDS))
        table = {name: values[order] for name, values in table.items()}
        rows, self._weights = scoring.steered_sample(plant, wind, table, count)
        self._wind, self._stds = wind.take(rows), stds[rows]
        self._table = {name: values[rows] for name, values in table.items()}

    def gain(self, truth: Truth) -> float:
        plant, own, wind = self._plant(truth), self.plants[OWN], self._wind
        direction = (
            wind.direction + self._bias + truth.direction_error + truth.direction_std * self._stds
        )
        # Winds that share a direction share the farm's geometry.
        direction = bin_centre(direction, 0.5) if len(wind) >= _WINDS[0] / 2 else direction
        order = np.argsort(direction := direction % 360, kind="stable")

        def read(places: Ints) -> list[scoring.Setpoints]:
            return [{name: values[order[places]] for name, values in self._table.items()}]

        def solve(places: Ints, yaw: Floats, induction: Floats) -> Floats:
            rows = order[places]
            turbulence = wind.turbulence[rows] * truth.turbulence
            true = replace(wind.take(rows), direction=direction[rows], turbulence=turbulence)
            model = partial(self._power, plant, truth=truth)
            if own.rules:
                return obeying(own.rules, plant.controls, model, true, yaw, induction).watts
            return model(true, yaw, induction)

        watts = scoring.summed_over_winds(plant, self._weights[order], read, solve)
        before, after = plant.controls.counted(watts).tolist()
        return gain(after, before)

    def _power(
        self, plant: WindPlant, wind: Wind, yaw: Floats, induction: Floats, truth: Truth
    ) -> Floats:
        felt = (yaw * truth.deflection).clip(-60, 60)
        power = np.nan_to_num(plant.power(wind, felt, induction))
        if truth.yaw_exponent or truth.deflection != 1:
            # The wakes go by the yaw that is felt, and each rotor's loss by its real one.
            power = self.curves.power_at_other_yaw(power, induction, felt, yaw, truth.yaw_exponent)
        return power

    def _plant(self, truth: Truth) -> WindPlant:
        plant, key = self.plants[truth.models], (truth.models, truth.derating)
        if truth.derating != OWN and key not in self._derated:
            self._derated[key] = plant.with_derating(NAMED[truth.derating]) or plant
        return self._derated.get(key, plant)
