"""FAST.Farm as a wind plant: from a study's winds and setpoints to cases, and back."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import get_args

import numpy as np

from windzfo.core.arrays import Bools, Floats, Ints
from windzfo.errors import InputError, listing, need_extra
from windzfo.farm.controls import NORMAL, power_fraction
from windzfo.farm.curves import Curves
from windzfo.farm.layout import Farm, wind_frame
from windzfo.farm.plants import WindPlant, farm_problem, gain
from windzfo.farm.simulator import SimulatedPair
from windzfo.farm.site import Site
from windzfo.farm.wind import Series, Wind, mean_direction, turn_between
from windzfo.link.rosco import Host, Link, Supervising, derating_shares, listening, serve_request
from windzfo.plant import Entry, Problem, Review

from . import FastFarmSettings
from .case import Case, LostWakeError, Place, Rig
from .inflow import Course
from .install import has_zeromq, located
from .program import Watch
from .turbine import Duty, Model
from .wakes import SLOWEST_WAKE, WakeKind

_COARSENESS = {"coarse": 1.5, "medium": 1.0, "fine": 0.5}
# The default shear exponent. It is FLORIS's, so that the two plants see the same wind.
_SHEAR = 0.12
# Once the wakes have arrived, rotors take so many seconds to settle.
_ROTORS_SETTLE = 120.0
# The most seconds over which the wind changes from one row of a series to the next.
_RAMP = 60.0
# Gusts travel along x, so in turbulence the wind may turn only so many degrees from it.
_WIDEST_TURN = 30.0
# The share by which the OpenFAST model's rotor diameter may differ from the study's turbine's.
_DIAMETER_TOLERANCE = 0.05
_STRUCTURES = {
    "rigid": "rigid turbines",
    "tower": "rigid rotors on swaying towers",
    "flexible": "flexible turbines",
}
# A gain below this share is near the 4 percentage points by which the plant misses large-eddy
# simulation, so its sign is checked on the other wake model.
_SURE_GAIN = 0.05
_DERATING_GAINS = (
    "These setpoints derate, and the curled wake, which does not conserve mass, finds gains from "
    "derating that no other model does. Do not rely on its figure."
)
_UNCHECKED = (
    "The sign of this gain is in doubt, and could not be checked: FAST.Farm's {} wake was lost "
    "before the last turbine."
)


class FastFarm(WindPlant):
    """A wind plant that runs a FAST.Farm simulation for each wind condition and set of setpoints.

    It is also a `windzfo.farm.simulator.Simulator`, which describes `seconds` and `follow`.
    """

    def __init__(self, site: Site, settings: FastFarmSettings) -> None:
        super().__init__(site)
        self._models = _models(self.farm, settings.model)
        turbulent = settings.inflow == "turbulent"
        shear = site.air.shear if settings.shear is None else settings.shear
        self._rig = Rig(
            program=located("program", settings.program),
            rosco=located("rosco", settings.rosco),
            turbsim=located("turbsim", settings.turbsim) if turbulent else None,
            seed=settings.seed * turbulent,
            shear=_SHEAR if shear is None else shear,
            structure=settings.structure,
            wake=settings.wake,
            coarseness=_COARSENESS[settings.grid],
            deadband=settings.yaw_deadband or (None if turbulent else 1.0),
            averaging=settings.averaging_time or (600.0 if turbulent else 120.0),
        )
        need_extra("fastfarm", "The fastfarm plant", "rainflow")
        from .simulations import Simulations

        self._simulations = Simulations(settings.timeout, settings.keep_cases)
        self._curves, self._grid = Curves(self.farm), settings.grid
        self._seeds = [self._rig.seed + k for k in range(settings.seeds if turbulent else 1)]

    def description(self) -> str:
        rig, seeds = self._rig, "seeds " if len(self._seeds) > 1 else "seed "
        inflow = (
            f"TurbSim's inflow with wake-added turbulence ({seeds}{listing(self._seeds)})"
            if rig.turbsim
            else "steady inflow with no turbulence"
        )
        return (
            f"FAST.Farm with {rig.wake} wakes on a {self._grid} grid, and "
            f"{_STRUCTURES[rig.structure]} under ROSCO; {inflow}, "
            f"shear {rig.shear:g}"
        )

    def power(self, wind: Wind, yaw: Floats, induction: Floats) -> Floats:
        watts = [
            [[own["power"][0] if own else 0.0 for own in each] for each in results]
            for results in self._results(wind, yaw, induction)
        ]
        return np.reshape(np.mean(watts, axis=0), yaw.shape)

    def describe(self, actions: Floats, score: Callable[[Floats], Floats]) -> list[Entry]:
        from .loads import side_by_side

        entries = super().describe(actions, score)
        if self._rig.turbsim:
            both = np.stack([np.broadcast_to(self.baseline, actions.shape), actions], axis=1)
            results = self._results(
                self.wind, *self.held(self.wind, *self.controls.setpoints(both))
            )
            loads = [
                [[own.get("loads", {}) for own in seed] for seed in seeds]
                for seeds in zip(*results, strict=True)
            ]
            for entry, normal, tuned in zip(entries, loads[::2], loads[1::2], strict=True):
                entry["loads"] = side_by_side(normal, tuned)
        return entries

    def review(self, runs: Ints, actions: Floats) -> Review:
        """Score the setpoints on FAST.Farm's other wake model too, where the two may disagree:
        with derating, or with a small gain. With several seeds, give the gain's scatter too."""
        both = np.stack([np.broadcast_to(self.baseline, actions.shape), actions], axis=1)
        if (both[:, 0] == both[:, 1]).all():
            return Review()
        plant = self.select(runs)
        setpoints = self.controls.setpoints(both)

        def gain_on(wake: WakeKind, seeds: list[int] = self._seeds) -> float:
            plant._rig, plant._seeds = replace(self._rig, wake=wake), seeds
            before, after = plant.wind.weights @ self.controls.counted(plant.operate(*setpoints))
            return gain(float(after), float(before))

        gains = {self._rig.wake: (own := gain_on(self._rig.wake))}
        details: Entry = {}
        if len(self._seeds) > 1:
            each = [gain_on(self._rig.wake, [seed]) for seed in self._seeds]
            details["gain_std"] = float(np.std(each, ddof=1))
        derates = bool((setpoints[1][:, 1] < setpoints[1][:, 0] - 0.005).any())
        warnings = [_DERATING_GAINS] * (derates and own > 0 and self._rig.wake == "curled")
        if abs(own) < _SURE_GAIN or derates:
            [other] = set(get_args(WakeKind)) - gains.keys()
            try:
                details["gain_by_wake"] = gains | {other: gain_on(other)}
            except LostWakeError:
                warnings.append(_UNCHECKED.format(other))
        return Review(details, warnings=warnings)

    def problem_in_doubt(self, degrees: float) -> Problem:
        """Return the problem for agents that know the wind direction only to within `degrees`. Its
        scale of power comes from the turbines' curves, so that reading a study simulates nothing.
        """
        unwaked = np.array([self._curves.power(speed) for speed in self.wind.speed])
        uncertainty = degrees + 2 * self.direction_std
        return farm_problem(self.farm, self.controls, self.conditions, unwaked, uncertainty)

    def idle(self) -> Bools:
        calm = np.array([not self._curves.power(speed).any() for speed in self.wind.speed])
        return np.asarray(calm | (self.wind.weights == 0))

    def free_of_cost(self, control: str) -> list[int]:
        return []

    def seconds(self, simulated: float | None = None) -> float:
        every = np.arange(len(self.agents))
        direction, speed = self.wind.direction[0], max(float(np.median(self.wind.speed)), 4)
        case = self._case(
            every, direction, Course((0.0,), (speed,), (0.0,), (0.0,)), self._rig.averaging
        )
        if simulated:
            return replace(case, seconds=simulated).cost()
        return len(self._seeds) * case.cost()

    def follow(
        self, series: Series, rows: int, bias: float, pilot: Supervising, trial: int
    ) -> SimulatedPair:
        from .loads import side_by_side
        from .simulations import Task

        if not has_zeromq(self._rig.rosco):
            raise InputError(
                f"plant.rosco: closed loop needs ZeroMQ, which {self._rig.rosco} lacks."
            )
        if self.controls.stopped.any():
            raise InputError(
                "farm.unavailable: in closed loop on FAST.Farm, leave them out of the layout."
            )
        wind = series.rows(self.wind).take(np.arange(rows) % len(series.wind))
        frame = float(mean_direction(wind.direction, np.zeros(rows, np.int64))[0])
        heading = np.unwrap(turn_between(wind.direction, frame), period=360)
        if self._rig.turbsim and np.abs(heading).max() > _WIDEST_TURN:
            raise InputError(
                f"wind.series: in turbulent inflow it may turn {_WIDEST_TURN:g}° from its mean, "
                f"and this one turns {np.abs(heading).max():.0f}°. Take a shorter part."
            )
        every, speed = np.arange(len(self.agents)), np.maximum(wind.speed, 1)
        lead = self._settling(every, frame + bias, float(speed[0]))
        edges = lead + series.step_s * np.arange(rows + 1)
        ramp = min(_RAMP, series.step_s / 2) / 2
        times = np.column_stack([edges[:-1] + ramp, edges[1:] - ramp]).ravel()
        knots = (tuple(np.repeat(each, 2).tolist()) for each in (speed, heading, wind.turbulence))
        case = self._case(every, frame + bias, Course(tuple(times.tolist()), *knots), 0)
        rig = replace(self._rig, seed=self._rig.seed + trial * bool(self._rig.turbsim))
        # The link's last slot closes only when the turbines have passed it.
        twin = Task(replace(case, rig=rig, seconds=edges[-1] + 20), "normal", tuple(edges.tolist()))

        def controlled(watch: Watch, kept: Path | None) -> list[Entry]:
            with listening("tcp://127.0.0.1:*") as socket:
                link = Link(pilot, Host(True, frame, lead), strict=True)
                task = Task(
                    twin.case.linked(socket.last_endpoint.decode()), "controlled", twin.edges
                )
                return self._simulations.simulate(
                    task, watch, kept, partial(serve_request, link, socket)
                )

        both = self._simulations.side_by_side(
            [controlled, partial(self._simulations.result, twin)]
        )[::-1]
        power = np.array([[own["power"] for own in each] for each in both]).swapaxes(1, 2)
        loads = side_by_side(*([[own["loads"] for own in each]] for each in both))
        return SimulatedPair(power, np.sum([own["travel"] for own in both[1]], axis=0), loads)

    def _results(self, wind: Wind, yaw: Floats, induction: Floats) -> list[list[list[Entry]]]:
        """Return for each seed, and for each condition and probe, each turbine's result. A stopped
        turbine's is empty."""
        from .simulations import Task

        tasks, rated = {}, self._curves.speed_for(0.99)
        for run, probe in np.ndindex(yaw.shape[:2]):
            direction, speed = float(wind.direction[run]), round(float(wind.speed[run]), 3)
            running = np.flatnonzero((induction[run, probe] > 0) & (self._curves.power(speed) > 0))
            if not len(running):
                continue
            turbulence = round(float(wind.turbulence[run]), 4) * bool(self._rig.turbsim)
            course = Course((0.0,), (speed,), (0.0,), (turbulence,))
            case = self._case(running, direction, course, self._rig.averaging)
            places = []
            for place, k in zip(case.places, running.tolist(), strict=True):
                held = min(float(induction[run, probe, k]), NORMAL["induction"])
                fraction = round(float(power_fraction(np.array(held))), 3)
                torque, pitch = derating_shares(fraction, speed / rated[k])
                # An ideal rotor's thrust goes as a (1 − a), which is 2/9 in normal operation.
                thrust = round(place.duty.thrust * held * (1 - held) / (2 / 9), 2)
                offset = round(float(yaw[run, probe, k]), 1) + 0.0
                duty = replace(place.duty, yaw=offset, pitch_share=pitch, torque_share=torque)
                places.append(replace(place, duty=replace(duty, thrust=thrust)))
            edges = case.seconds - self._rig.averaging, case.seconds
            for number, seed in enumerate(self._seeds):
                own = replace(case, rig=replace(self._rig, seed=seed), places=tuple(places))
                task = Task(own, f"{direction:g}deg-{speed:g}ms", edges)
                tasks[number, run * yaw.shape[1] + probe] = running, task
        found: list[list[list[Entry]]] = [
            [[{} for _ in self.agents] for _ in range(math.prod(yaw.shape[:2]))]
            for _ in self._seeds
        ]
        results = self._simulations.results([task for _, task in tasks.values()])
        for ((number, row), (running, _)), result in zip(tasks.items(), results, strict=True):
            for k, of_turbine in zip(running.tolist(), result, strict=True):
                found[number][row][k] = of_turbine
        return found

    def _frame(self, running: Ints, direction: float) -> Floats:
        """Return the running turbines' positions in metres, (2, turbines): downwind of the first
        turbine, and across the wind from the farm's middle."""
        positions = self.farm.layout.positions[running]
        x, y = np.array(wind_frame(positions - positions[0], np.array([direction])))[:, 0]
        return np.asarray(np.array([x - x.min(), y - (y.min() + y.max()) / 2]).round(1) + 0.0)

    def _settling(self, running: Ints, direction: float, speed: float) -> float:
        """Return the seconds that the wakes need to cross the farm and the rotors to settle,
        rounded up to a multiple of 30."""
        seconds = self._frame(running, direction)[0].max() / (SLOWEST_WAKE * speed) + _ROTORS_SETTLE
        return 30.0 * math.ceil(float(seconds) / 30)

    def _case(self, running: Ints, direction: float, course: Course, averaging: float) -> Case:
        """Return the case of the running turbines in normal operation. It lasts until the flow has
        settled, and then for `averaging` seconds."""
        rated, speeds = self._curves.speed_for(0.99), np.full(len(self.agents), course.mean_speed)
        thrusts = self._curves.read(self._curves.thrusts, speeds).round(2).tolist()
        duty = partial(Duty, speed=course.speed[0], heading=course.heading[0])
        places = (
            Place(x, y, self._models[k], float(rated[k]), duty(thrust=thrusts[k]))
            for k, x, y in zip(running, *self._frame(running, direction).tolist(), strict=True)
        )
        seconds = self._settling(running, direction, course.speed[0]) + averaging
        return Case(self._rig, tuple(places), course, seconds)


def _models(farm: Farm, given: Path | dict[str, Path] | None) -> list[Model]:
    """Return each turbine's OpenFAST model, after checking that its rotor is of the turbine's
    size."""
    names = [str(each.definition.get("turbine_type", "unnamed")) for each in farm.turbines]
    if isinstance(given, Path) and len(set(names)) > 1:
        raise InputError(
            f"plant.model: give a file for each of {listing(dict.fromkeys(names))}, by name."
        )
    paths, models = dict.fromkeys(names, given) if isinstance(given, Path) else given or {}, {}
    for name, turbine in dict(zip(names, farm.turbines, strict=True)).items():
        if name not in paths and name != "nrel_5MW":
            raise InputError(
                f"plant: FAST.Farm has no OpenFAST model of the turbine {name}. Give its .fst file "
                "as `plant.model`, or use nrel_5MW."
            )
        model = models[name] = Model.read(located("model", paths.get(name)))
        if abs(model.diameter / turbine.diameter - 1) > _DIAMETER_TOLERANCE:
            raise InputError(
                f"plant.model: its rotor is {model.diameter:g} m across, but {name}'s is "
                f"{turbine.diameter:g} m. Give the same turbine as `farm.turbine`."
            )
    return [models[name] for name in names]
