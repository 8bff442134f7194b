"""A recording as a plant, with one response surface for each wind condition."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from windzfo.core.arrays import Floats, Ints
from windzfo.errors import InputError, listing
from windzfo.farm.controls import NORMAL, Controls, ControlWishes
from windzfo.farm.plants import FarmPlant, descent_step, gain
from windzfo.inputs.recordings import Recording
from windzfo.plant import Condition, Entry, Problem, Review

from .fit import describe_fit
from .surface import Surface


@dataclass(frozen=True)
class Bin:
    """One wind condition of a recording, with its response surface and its ranges of control. The
    surface takes every turbine's yaw, and then every turbine's induction."""

    condition: Condition
    surface: Surface
    controls: Controls
    resting: Floats
    """The recorded setpoints nearest to normal operation: (yaw | induction, turbines)."""


class Replay(FarmPlant):
    """A plant whose powers are interpolated between recorded cases.

    The recorded ranges of the setpoints differ from one wind bin to the next, so the plant measures
    only its first bin. `select` returns the plant of another bin.
    """

    def __init__(
        self, recording: Recording, bins: Sequence[tuple[Condition, Ints]], wishes: ControlWishes
    ) -> None:
        self._turbines, self.positions = recording.turbines, recording.positions
        shape = recording.power.shape
        setpoints = np.stack(
            [
                recording.setpoints.get(name, np.full(shape, normal))
                for name, normal in NORMAL.items()
            ],
            axis=1,
        )
        varied = [
            name
            for name, moved in zip(NORMAL, np.ptp(setpoints, axis=0).any(axis=1), strict=True)
            if moved
        ]
        wished = wishes.resolve(self._turbines, varied)
        for name in NORMAL.keys() - varied:
            wished.refuse(name, "it never varies in the recording")
        if wished.stopped.any():
            raise InputError(
                "farm.unavailable: a recording cannot say what a stopped turbine would change."
            )
        self._bins = [
            self._bin(
                condition,
                Surface(setpoints[cases].reshape(len(cases), -1), recording.power[cases]),
                wished,
            )
            for condition, cases in bins
        ]
        self.controls = self._bins[0].controls

    @property
    def conditions(self) -> Sequence[Condition]:
        return [each.condition for each in self._bins]

    @property
    def batch_size(self) -> int:
        return 1

    @property
    def baseline(self) -> Floats:
        return self._action(self._bins[0].resting)

    @property
    def problem(self) -> Problem:
        # Positions stay out, so that a long and a wide table of the same cases tune alike.
        return Problem(
            agents=self._turbines,
            space=self.controls.space,
            normal=self.controls.space.project(self.baseline),
            cost_scale=np.maximum(-self.measure(self.baseline[None, None]).min(axis=(1, 2)), 1e-9),
            conditions=self.conditions[:1],
            controls=self.controls.names,
            weights=self.controls.unequal_weights,
            descent_step=descent_step(len(self._turbines)),
        )

    def select(self, runs: Ints) -> Self:
        if len(set(runs.tolist())) > 1:
            raise InputError(
                "A recording is measured in one wind condition at a time. Choose one with `select`."
            )
        chosen = copy.copy(self)
        chosen._bins = [self._bins[run] for run in runs]
        chosen.controls = chosen._bins[0].controls
        return chosen

    def operate(self, yaw: Floats, induction: Floats) -> Floats:
        return self._bins[0].surface(self._point(yaw, induction))

    def outcome(self, actions: Floats) -> list[Entry]:
        surface = self._bins[0].surface
        totals = self.controls.counted(surface.power)
        best = self._action(surface.actions[totals.argmax()].reshape(2, -1)).reshape(
            self.controls.low.shape
        )
        entries = super().outcome(actions)
        for entry, point in zip(
            entries, self._point(*self.controls.setpoints(actions)), strict=True
        ):
            entry["leave_one_out_error"] = surface.error / max(entry["baseline_power_w"], 1e-9)
            entry["distance_to_data"] = surface.distance(point)
            entry["extrapolated"] = not surface.surrounds(point)
            entry["best_recorded"] = {
                "setpoints": dict(
                    zip(self.controls.names, map(np.ndarray.tolist, best.T), strict=True)
                ),
                "power_w": float(totals.max()),
                "gain": gain(float(totals.max()), entry["baseline_power_w"]),
            }
        return entries

    def review(self, runs: Ints, actions: Floats) -> Review:
        """Return warnings for the runs whose gain the recording does not support, and the report's
        data on the fit in the run that adds the most power."""
        caveats: dict[str, list[int]] = {}
        added = []
        for number, (run, action) in enumerate(zip(runs, actions, strict=True)):
            plant = self.select(np.array([run]))
            entry, own = plant.outcome(action[None])[0], plant._bins[0]
            added.append(
                (entry["power_w"] - entry["baseline_power_w"]) * own.condition.get("frequency", 1)
            )
            found = {
                "the gain is within the recording's leave-one-out error": entry["gain"]
                <= entry["leave_one_out_error"],
                "the setpoints lie outside the recorded cases, so their power is "
                "extrapolated": entry["extrapolated"],
                "normal operation was not recorded, so the baseline is the surface's value "
                "nearest to it": (
                    own.surface.distance(own.resting.ravel()) > 1e-6
                    or not np.allclose(own.resting.T, list(NORMAL.values()), atol=0.005)
                ),
            }
            for caveat in filter(found.get, found):
                caveats.setdefault(caveat, []).append(number)
        warnings = [f"In run {listing(numbers)}, {caveat}." for caveat, numbers in caveats.items()]
        shown = int(np.argmax(added))
        plant = self.select(runs[[shown]])
        optimum = plant._point(*plant.controls.setpoints(actions[shown]))
        fit = describe_fit(plant._bins[0].surface, optimum, self._turbines, plant.controls.weights)
        return Review(warnings=warnings, scene={"fit": fit | {"run": shown}})

    def description(self) -> str:
        cases = sum(len(each.surface.actions) for each in self._bins)
        return f"a smooth surface through {cases:,} recorded cases"

    def _point(self, yaw: Floats, induction: Floats) -> Floats:
        """Return these setpoints as the surface takes them. A control that the study leaves out
        stays at its recorded value nearest to normal operation."""
        parts = [
            given if name in self.controls.names else np.broadcast_to(resting, given.shape)
            for name, given, resting in zip(
                NORMAL, (yaw, induction), self._bins[0].resting, strict=True
            )
        ]
        return np.concatenate(parts, axis=-1)

    def _action(self, setpoints: Floats) -> Floats:
        """Return the joint action of setpoints that are (yaw | induction, turbines)."""
        return setpoints[[name in self.controls.names for name in NORMAL]].T.ravel()

    def _bin(self, condition: Condition, surface: Surface, wished: Controls) -> Bin:
        """Return a condition's `Bin`, with the study's ranges cut to those that were recorded."""
        low, high = surface.low.reshape(2, -1), surface.high.reshape(2, -1)
        resting = np.clip(np.array(list(NORMAL.values()))[:, None], low, high)
        used = [name in wished.names for name in NORMAL]
        low, high = low[used].T, high[used].T
        # A pinned setpoint may miss the recording by rounding, as 1/3 misses 0.333.
        missed = (
            (low < high) & (wished.low < wished.high) & ((wished.low > high) | (wished.high < low))
        )
        for turbine, control in np.argwhere(missed):
            raise InputError(
                f"controls: the {wished.names[control]} of turbine {self._turbines[turbine]} "
                "was recorded "
                f"from {low[turbine, control]:g} to {high[turbine, control]:g}, outside the "
                "study's range."
            )
        controls = replace(
            wished, low=np.clip(wished.low, low, high), high=np.clip(wished.high, low, high)
        )
        return Bin(condition, surface, controls, resting)
