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
from ..farm.plants import SPREAD_STDS, WindPlant, gaussian_weights
from ..farm.wind import Wind, bin_centre
from ..plant import Entry
from ..runner.job import Job
from ..store.outcome import Outcomes
from ..study.schema.uncertainty_block import UncertaintyBlock
from . import scoring
from .batches import Setpoints, in_each_wind
from .sampling import Sample, Sampler, corrected_gain, pooled_gain

OWN = "as assumed"
_DRAWS, _DECILE = 40, float(ndtri(0.9))
# Each single assumption is scored in this many winds for each wind that the study solves, and
# within these bounds. Each draw has half as many winds, and other ones, so that errors average out.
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
    difference from the assumed one."""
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
    one_at_a_time = [truth for own in cases.values() for truth in own.values()]
    tried = [(each, 0) for each in one_at_a_time]
    tried += [(each, number % len(farms.samples)) for number, each in enumerate(truths, 1)]
    as_assumed = [(assumed, sample) for sample in range(len(farms.samples))]
    watts = farms.watts([*tried, *as_assumed], progress)
    known = pooled_gain([watts[each] for each in as_assumed])
    changed = [
        headline + (corrected_gain(watts[truth, sample], watts[assumed, sample], known) - known)
        for truth, sample in tried
    ]
    low, middle, high = np.quantile(changed[-_DRAWS:], [0.1, 0.5, 0.9])
    gains = dict(zip(one_at_a_time, changed, strict=False))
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
    """Scores one table on farms that differ from the assumed one.

    Of many winds it takes `samples`: the first for all single assumptions, and then one for each
    draw. Of few winds, the only sample holds them all.
    """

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
        self._source = np.tile(np.lexsort((wind.speed, wind.direction)), len(SPREAD_STDS))
        """The table's row for each wind. A row recurs for each offset of the direction's spread."""
        self._stds, odds = (
            np.repeat(each, len(wind)) for each in (SPREAD_STDS, gaussian_weights(SPREAD_STDS))
        )
        self._wind = replace(wind.take(self._source), frequency=wind.weights[self._source] * odds)
        self._table = table
        solved = np.count_nonzero(plant.wind.weights) * (len(SPREAD_STDS) if self.spread else 1)
        count = int(np.clip(_SHARE * solved, *_WINDS))
        steered = {name: values[self._source] for name, values in table.items()}
        sampler = Sampler(plant.farm, self._wind, steered)
        self.samples = [sampler.draw(count)]
        if self.samples[0] is not sampler.whole:
            shifts = np.random.default_rng(job.seed).permutation(_DRAWS) + 0.5
            self.samples += [sampler.draw(count // 2, each / _DRAWS) for each in shifts]

    def watts(
        self, tried: Sequence[tuple[Truth, int]], progress: Callable[[float], None]
    ) -> dict[tuple[Truth, int], Floats]:
        """Return the weighted watts of each of these farms in the sample of that number. Each array
        is (winds, 2), for normal operation and for the table.

        Farms with the same wake model are solved together, so that winds from one direction share
        the farm's geometry, which costs as much as many of them. Under rules each is solved alone.
        """
        groups: dict[object, list[tuple[Truth, int]]] = {}
        for truth, sample in dict.fromkeys(tried):
            key = truth if self.plants[OWN].rules else (truth.models, truth.derating)
            groups.setdefault(key, []).append((truth, sample))
        found: dict[tuple[Truth, int], Floats] = {}
        for group in groups.values():
            truths, samples = [each[0] for each in group], [self.samples[each[1]] for each in group]
            found |= zip(group, self._on_one_model(truths, samples), strict=True)
            progress(len(found) / len(set(tried)))
        return found

    def _on_one_model(self, truths: Sequence[Truth], samples: Sequence[Sample]) -> list[Floats]:
        """Score the table on several drawn farms that share a wake model, each in its own sample of
        winds."""
        plant, rules = self._plant(truths[0]), self.plants[OWN].rules
        rows, weights = map(np.concatenate, zip(*samples, strict=True))
        farm = np.repeat(np.arange(len(truths)), [len(each.rows) for each in samples])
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
        many = len(self.samples[0].rows) >= _WINDS[0] / 2
        direction = bin_centre(direction, 0.5) if many else direction
        wind = replace(wind, direction=direction % 360, turbulence=wind.turbulence * turbulence)
        order = np.argsort(wind.direction, kind="stable")

        def read(places: Ints) -> list[Setpoints]:
            own = self._source[rows[order[places]]]
            return [{name: values[own] for name, values in self._table.items()}]

        def solve(places: Ints, yaw: Floats, induction: Floats) -> Floats:
            own = order[places[:1] if rules else places, None, None]
            model, true = (
                partial(self._power, plant, deflection[own], steeper[own]),
                wind.take(order[places]),
            )
            ruled = obeying(rules, plant.controls, model, true, yaw, induction) if rules else None
            watts = ruled.watts if ruled else model(true, yaw, induction)
            return plant.controls.counted(np.nan_to_num(watts))

        watts = in_each_wind(plant, len(rows), read, solve)[np.argsort(order)] * weights[:, None]
        return np.split(watts, np.flatnonzero(np.diff(farm)) + 1)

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
