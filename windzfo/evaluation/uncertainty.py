"""The range of a gain: the final setpoints, unchanged, on farms that are other than assumed."""

from collections.abc import Callable, Mapping, Sequence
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
# Each draw is scored in this many winds for each wind that the study solves, and within these
# bounds. On Horns Rev 1, the ends of the range then move by about 0.1 points with the sample.
_SHARE, _WINDS = 0.05, (400, 2500)
# Degrees of spread within ten minutes and over a farm, as field studies find it.
_USUAL_SPREAD = (2.0, 5.0)


@dataclass(frozen=True)
class Truth:
    """One way that the farm may really be."""

    models: str = OWN
    turbulence: float = 1.0
    """A factor on the turbulence intensity, as `deflection` is one on the wakes' deflection."""
    yaw_exponent: float = 0.0
    """This is added to the exponent of each turbine's cosine loss."""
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
    """Return the summary's `uncertainty`. Each gain in it is the `headline`, plus that farm's
    difference from the assumed one in the same sample of winds."""
    farms = _Farms(job, other_models, runs)
    assumed, cases = Truth(direction_std=farms.spread), dict[str, dict[str, Truth]]()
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
        cases[name] = {label: replace(assumed, **{name: each}) for label, each in alone.items()}
        for draw, place in zip(draws, random.permutation(_DRAWS), strict=True):
            draw[name] = drawn[place]
    truths = [replace(assumed, **draw) for draw in draws]
    one_at_a_time = (truth for own in cases.values() for truth in own.values())
    gains = farms.gains([assumed, *one_at_a_time, *truths], progress)
    gains = {truth: headline + each - gains[assumed] for truth, each in gains.items()}
    low, middle, high = np.quantile([gains[each] for each in truths], [0.1, 0.5, 0.9])
    found = {}
    for name, own in cases.items():
        by_label = {label: gains[truth] for label, truth in own.items()}
        every = headline, *by_label.values()
        found[name] = {"low": min(every), "high": max(every), "gains": by_label}
    return {"low": low, "median": middle, "high": high, "cases": found}


@dataclass(frozen=True)
class _Normal:
    """A quantity that is normal, or whose logarithm is."""

    mean: float
    std: float
    text: str
    shown: tuple[float, float] = (0.0, 1.0)
    """The offset and the factor that turn a value into the number that a report shows."""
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
    """Return the assumptions that bear on these controls: first those that are a choice from a
    list, and then those that are a number with a distribution."""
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
    """Scores one table on farms that differ from the assumed one. Of many winds it keeps a sample,
    in which the steered ones come more often."""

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

    def gains(
        self, truths: Sequence[Truth], progress: Callable[[float], None]
    ) -> dict[Truth, float]:
        """Return the table's gain on each of these farms.

        Farms with the same wake model are solved together, so that winds from one direction share
        the farm's geometry, which costs as much as many of them. Under rules each is solved alone.
        """
        groups: dict[object, list[Truth]] = {}
        for truth in dict.fromkeys(truths):
            key = truth if self.plants[OWN].rules else (truth.models, truth.derating)
            groups.setdefault(key, []).append(truth)
        found: dict[Truth, float] = {}
        for group in groups.values():
            found |= zip(group, self._gains_on_one_model(group), strict=True)
            progress(len(found) / len(set(truths)))
        return found

    def _gains_on_one_model(self, truths: Sequence[Truth]) -> list[float]:
        plant, rules, count = self._plant(truths[0]), self.plants[OWN].rules, len(self._wind)
        farm, rows = np.divmod(np.arange(len(truths) * count), count)
        error, spread, turbulence, deflection, steeper = np.array(
            [
                (
                    each.direction_error,
                    each.direction_std,
                    each.turbulence,
                    each.deflection,
                    each.yaw_exponent,
                )
                for each in truths
            ]
        )[farm].T
        wind = self._wind.take(rows)
        direction = wind.direction + self._bias + error + spread * self._stds[rows]
        direction = bin_centre(direction, 0.5) if count >= _WINDS[0] / 2 else direction
        wind = replace(wind, direction=direction % 360, turbulence=wind.turbulence * turbulence)
        order = np.argsort(wind.direction, kind="stable")

        def read(places: Ints) -> list[scoring.Setpoints]:
            return [{name: values[rows[order[places]]] for name, values in self._table.items()}]

        def solve(places: Ints, yaw: Floats, induction: Floats) -> Floats:
            own = order[places[:1] if rules else places, None, None]
            model, true = (
                partial(self._power, plant, deflection[own], steeper[own]),
                wind.take(order[places]),
            )
            if rules:
                return obeying(rules, plant.controls, model, true, yaw, induction).watts
            return model(true, yaw, induction)

        weights = self._weights[rows[order]] * (farm[order] == np.arange(len(truths))[:, None])
        watts = plant.controls.counted(scoring.summed_over_winds(plant, weights, read, solve))
        return [gain(after, before) for before, after in watts.tolist()]

    def _power(
        self,
        plant: WindPlant,
        deflection: Floats,
        steeper: Floats,
        wind: Wind,
        yaw: Floats,
        induction: Floats,
    ) -> Floats:
        """Return the watts where wakes deflect by a factor more, and yaw's exponent is
        `steeper`."""
        felt = (yaw * deflection).clip(-60, 60)
        power = np.nan_to_num(plant.power(wind, felt, induction))
        # The wakes go by the yaw that is felt, and each rotor's loss by its real one.
        return self.curves.power_at_other_yaw(power, induction, felt, yaw, steeper)

    def _plant(self, truth: Truth) -> WindPlant:
        plant, key = self.plants[truth.models], (truth.models, truth.derating)
        if truth.derating != OWN and key not in self._derated:
            self._derated[key] = plant.with_derating(NAMED[truth.derating]) or plant
        return self._derated.get(key, plant)
