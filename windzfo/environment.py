"""A study's closed loop as a Gymnasium environment."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from .control.bins import as_reported
from .control.farm_controller import FarmController, Orders, Period
from .control.policy import (
    LARGEST_ENTRY,
    OF_A_TURBINE,
    OF_THE_FARM,
    Observation,
    observation_of,
    orders_of,
)
from .core.arrays import Floats
from .errors import InputError, choices, log_warning
from .farm.controls import NORMAL
from .farm.simulator import Simulator
from .plant import Entry
from .runner.closed_loop import ClosedLoop
from .runner.series_loop import SeriesLoop
from .study.build.prepare import prepare
from .study.schema.study import Study, StudySource, unchecked_content

Reward = Callable[[Period, Entry], float]


class _Agent(FarmController):
    """A controller that passes the environment's latest action on to the supervisor, as orders."""

    orders: Orders

    def decide(self, period: Period) -> Orders:
        return self.orders


class FarmEnv(gymnasium.Env[Observation, ArrayLike]):
    """The environment that `windzfo.make_env` returns. One step is one period of the supervisor."""

    def __init__(
        self,
        study: StudySource,
        reward: Reward | None = None,
        episode_periods: int | None = None,
        random_start: bool = False,
        render_mode: None = None,
    ) -> None:
        if not (reward is None or callable(reward)):
            raise InputError("reward must be a function of a period and a step's info.")
        self._job = job = _closed_loop(study)
        rows_a_period = max(job.operation.period / job.followed.step_s, 1)
        if episode_periods is not None:
            if not isinstance(episode_periods, int | np.integer) or episode_periods < 1:
                raise InputError(f"episode_periods is {episode_periods!r}, but must be 1 or more.")
            # The episode's first period comes before its first step.
            self._job = job = replace(
                job, budget=int(np.ceil(rows_a_period)) * (episode_periods + 1)
            )
        if job.length <= np.ceil(rows_a_period):
            raise InputError(
                f"wind.series: its {job.length} rows end with the first period of "
                f"{job.operation.period:g} s, so there would be no step to take."
            )
        self._reward, self._periods, self._random_start = reward, episode_periods, random_start
        self._seed: int | None = None
        self._trial = self._steps = 0
        self._loop: SeriesLoop | None = None
        price = job.followed.wind.price
        self._mean_price = 1.0 if price is None else float(np.abs(price).mean()) or 1.0
        size = OF_THE_FARM + OF_A_TURBINE * len(job.farm.agents)
        self.observation_space = gymnasium.spaces.Box(-LARGEST_ENTRY, LARGEST_ENTRY, (size,))
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (job.farm.controls.low.size,))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Entry]:
        """Begin an episode, and run its first period in normal operation, as `windzfo.run` does.

        Args:
            seed: Seeds the wind's scatter and the noise, as a study's `seed` does. Each later reset
                without a seed runs the next trial of that seed.
            options: May hold `start`, the row of the wind series at which the episode begins.

        Returns:
            The observation and the `info` of the first period.
        """
        super().reset(seed=seed)
        self._trial += 1
        if seed is not None or self._seed is None:
            self._seed, self._trial = (
                int(self.np_random.integers(2**62) if seed is None else seed),
                0,
            )
        job, field = self._job, self._job.field
        assert field
        field = field.drawn_from(self._seed).of_trial(self._trial) if field.vary_farm else field
        self._start, self._steps, self._rows = self._first_row(options or {}), 0, 0
        self._loop = loop = SeriesLoop(replace(job, seed=self._seed, field=field))
        loop.reset(self._trial, self._start)
        self._period: Period | None = None
        self._joules, self._added_damage = np.zeros(2), np.zeros(1)
        info = self._run_period(loop)[1]
        return self._observation(loop), info

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, Entry]:
        """Order the setpoints that an action stands for, and run the farm for one period.

        Args:
            action: A number from -1 to 1 for each control of each turbine, which spans that
                control's range.

        Returns:
            The observation, the reward, `terminated`, `truncated` and `info`. An episode always
            ends as truncated, so `terminated` is always false.
        """
        if (loop := self._loop) is None or self._is_over():
            raise gymnasium.error.ResetNeeded("Call reset() first: no episode is running.")
        agent = loop.supervisor.controller
        assert isinstance(agent, _Agent)
        agent.orders = orders_of(loop.supervisor.setup, action)
        if np.isnan(np.asarray(action, float)).any():
            raise InputError("An action holds NaN.")
        loop.act()
        earned, info = self._run_period(loop)
        self._steps += 1
        if self._reward:
            reward = self._reward(self._period, info) if self._period else 0.0
        else:
            controls, rated = self._job.farm.controls, loop.supervisor.setup.curves.rated
            paid = self._price_of_fatigue(info["seconds"] / self._job.followed.step_s)
            reward = float(controls.counted(earned - paid) / controls.counted(rated))
        return self._observation(loop), float(reward), False, self._is_over(), info

    def _is_over(self) -> bool:
        return self._rows >= self._job.length or self._steps == self._periods

    def _first_row(self, options: dict[str, Any]) -> int:
        """Return the row of the wind series at which the episode starts."""
        rows = len(self._job.followed.wind)
        for name in options.keys() - {"start"}:
            raise InputError(f"reset has no option '{name}'. {choices(name, ['start'])}")
        if "start" in options:
            if options["start"] not in range(rows):
                raise InputError(f"start is {options['start']}, but the rows are 0 to {rows - 1}.")
            return int(options["start"])
        # Where an episode is shorter than the series, it never crosses the series' end.
        choice = rows - self._job.length + 1 if self._job.length < rows else rows
        return int(self.np_random.integers(choice)) if self._random_start else 0

    def _run_period(self, loop: SeriesLoop) -> tuple[Floats, Entry]:
        """Run the farm until the supervisor is about to decide again.

        Return each turbine's mean measured power in watts, and the step's `info`. If the series has
        prices, that power is weighted by each row's price relative to the mean absolute price.
        """
        job, farm, first, price = self._job, loop.farm, self._rows, self._job.followed.wind.price
        sums, damage = np.zeros((4, len(job.farm.agents))), np.zeros(1)
        while True:
            measured = np.nan_to_num(loop.observe())
            value = 1 if price is None else price[(self._start + self._rows) % len(price)]
            sums += *farm.watts, measured, measured * value / self._mean_price
            damage = damage + self._damage(loop) if job.fatigue else damage
            self._rows += 1
            if loop.supervisor.period_over or self._rows == job.length:
                break
            loop.act()
        self._period = loop.supervisor.sensed or self._period
        rows, step_s = self._rows - first, job.followed.step_s
        self._joules += step_s * job.farm.controls.counted(sums[:2])
        baseline, power, measured, earned = sums / rows
        info = {"power": power, "baseline_power": baseline, "measured_power": measured}
        info |= {"seconds": rows * step_s, "row": (self._start + first) % len(job.followed.wind)}
        info["baseline_energy_mwh"], info["energy_mwh"] = (self._joules / 3.6e9).tolist()
        if job.fatigue:
            info["baseline_load"], info["load"] = job.fatigue.model.equivalent(damage / rows)
        return earned, info

    def _price_of_fatigue(self, rows: float) -> Floats | float:
        """Return the watts that each turbine pays for what this step has added to its lifetime
        load, as the load model estimates it from the reported wind and setpoints.

        The episode stands for the turbine's life, so its payments add up as a run's `net_gain`
        does.
        """
        if not ((pricing := self._job.pricing) and (period := self._period)):
            return 0.0
        wind, yaw, induction = as_reported(period)
        normal = pricing.model.damage(
            wind, 0 * yaw, np.where(induction, NORMAL["induction"], 0), None
        )
        added = (pricing.model.damage(wind, yaw, induction, None) - normal)[0, 0]
        share, before = rows / self._job.length, self._added_damage
        self._added_damage = before + share * added
        new, old = (
            pricing.bill(np.maximum(pricing.normal + each, 0))
            for each in (self._added_damage, before)
        )
        return (new - old) / share

    def _damage(self, loop: SeriesLoop) -> Floats:
        """Return the rate of fatigue damage in the latest row of the series, first in normal
        operation and then as the farm really ran."""
        job, farm = self._job, loop.farm
        assert job.fatigue and job.field
        running = ~job.field.stopped(job.farm, self._rows)
        yaw, induction = np.array(
            [[0 * farm.held, farm.held], [NORMAL["induction"] * running, farm.induction]]
        )
        wind = farm.true_wind.take(np.array([self._rows]))
        return np.asarray(job.fatigue.model.damage(wind, yaw[None], induction[None], job.farm)[0])

    def _observation(self, loop: SeriesLoop) -> Observation:
        """Return the observation of the latest period, or zeros if no period has been sensed
        yet."""
        if self._period:
            return observation_of(loop.supervisor.setup, self._period)
        return np.zeros(self.observation_space.shape or (), np.float32)


def _closed_loop(source: StudySource) -> ClosedLoop:
    """Return a study's closed-loop job, with `_Agent` as its controller and a single trial."""
    content, file = unchecked_content(source, ())
    keys = {"controller": _Agent, "compare": None, "record": False, "trials": 1, "history": 1}
    study = Study.checked(content | keys, file)
    if not (study.field and study.wind and study.wind.series):
        raise InputError(
            "An environment needs a closed loop: give the study `wind.series` and a `field` block, "
            "even `field: {}`."
        )
    if study.plant and study.plant.kind == "fastfarm":
        raise InputError(
            "plant: fastfarm runs by its own clock, and cannot be stepped as an environment."
        )
    prepared = prepare(study)
    if isinstance(prepared.job.plant, Simulator) or not isinstance(prepared.job, ClosedLoop):
        raise InputError("plant: an environment needs a wake model that can be run in any wind.")
    for warning in (*prepared.warnings, *prepared.log.warnings):
        # An environment gives no annual energy, so a short series is no fault here.
        if "annual energy" not in warning:
            log_warning(warning)
    return prepared.job
