"""The FLORIS plant, which chooses an engine and checks the compiled engine against FLORIS."""

import copy
import threading
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from windzfo.core.arrays import Floats, Ints, ratio
from windzfo.errors import InputError
from windzfo.farm.controls import power_fraction
from windzfo.farm.derating import PITCH, Derating
from windzfo.farm.plants import WindPlant
from windzfo.farm.site import Site
from windzfo.farm.wind import Wind
from windzfo.plant import Review

from .compiled import CompiledEngine, obstacle
from .induction import WITH_INDUCTION
from .inputs import read_input
from .presets import preset
from .real import RealEngine

# The most wind conditions in which FLORIS checks the compiled engine's results.
_CHECKED_CONDITIONS = 8
# The most pairs of turbines, summed over conditions, in that check. FLORIS takes about five seconds
# for a million pairs.
_CHECKED_PAIRS = 4_000_000
# The share of farm power by which the two engines may differ before the user is warned.
_TOLERANCE = 0.005
_TURBOPARK_YAW = (
    "A farm would not get this gain from yaw: FLORIS's turbopark bends a wake to opposite sides "
    "for one turbine behind it and the next. Use it for induction, or steer on another model."
)
# The lowest wind speed in m/s that is solved. FLORIS divides by the speed, so a calm is raised to
# it.
_LEAST_SPEED = 0.01
# Each thread's last solution, kept because the thrust is often asked for right after the power.
_solved = threading.local()


class FlorisPlant(WindPlant):
    """A farm under one of FLORIS's named wake models, or under the model in the FLORIS input file
    at `path`.

    The attribute `real` is FLORIS itself, and `engine` is whichever engine computes the results.
    `reason` says why that engine is FLORIS itself, and is None when the compiled engine is used.
    """

    takes_air = True

    def __init__(self, site: Site, wake_model: str, path: Path | None, engine: str) -> None:
        config, site = read_input(path, site) if path else (preset(wake_model), site)
        source = str(path) if path else f"the {wake_model} model with this turbine"
        try:
            names = config["wake"]["model_strings"]
            steers = (
                str(names["deflection_model"]).lower() != "none"
                and names["velocity_model"] != "turboparkgauss"
            )
            super().__init__(site, ["yaw" if steers else "induction"])
            air = {"air_density": site.air.density, "wind_shear": site.air.shear}
            config["flow_field"] |= {key: own for key, own in air.items() if own is not None}
            flow = config["flow_field"]
            flow["reference_wind_height"] = self.farm.wind_height
            if site.rotor_equivalent and site.air.shear is None and not path:
                _refer_to_the_rotor(flow, self.farm.diameters[self.controls.weights > 0].mean())
            self._name = f"{names['velocity_model']} of {path.name}" if path else wake_model
            self._config, self.real = config, RealEngine(config, self.farm, site.derating)
            core = self.real.sample_core(_solvable(self.wind.take(np.array([0]))))
        except InputError:
            raise
        except Exception as error:
            # FLORIS reports bad input with whichever exception it happens to meet.
            raise InputError(
                f"FLORIS cannot run {source}: {type(error).__name__}: {error}"
            ) from error
        if not steers:
            model = names["velocity_model"]
            self.controls.refuse("yaw", f"the {model} model has no wake deflection")
        for model in set(self.real.operation_models) - WITH_INDUCTION.keys():
            self.controls.refuse("induction", f"the operation model {model} cannot be scaled")

        self.reason = "the study asks for it" if engine == "floris" else None
        if engine != "floris" and (lack := obstacle(core)):
            self.reason = f"the compiled engine lacks {lack}"
            if engine == "compiled":
                raise InputError(f"plant.engine: {self.reason}. Use `engine: floris` or `auto`.")
        self.engine: RealEngine | CompiledEngine = self.real
        if not self.reason:
            self.engine = CompiledEngine(
                core,
                config["flow_field"],
                self.farm.layout.positions,
                self.real.types,
                site.derating,
            )
            self.threaded = True

    @property
    def batch_size(self) -> int:
        # Most of FLORIS's time on a small farm is the same for any number of rows.
        return max(self.real.rows_at_once // 2, 1) if self.reason else super().batch_size

    def power(self, wind: Wind, yaw: Floats, induction: Floats) -> Floats:
        power, thrust = self.engine.solve(_solvable(wind), yaw, induction)
        _solved.last = self.engine, _inputs(wind, yaw, induction), thrust
        return power

    def thrust_coefficient(self, wind: Wind, yaw: Floats, induction: Floats) -> Floats:
        engine, inputs, thrust = getattr(_solved, "last", (None, None, None))
        if engine is self.engine and inputs == _inputs(wind, yaw, induction):
            return np.array(thrust)
        return self.engine.solve(_solvable(wind), yaw, induction)[1]

    def speed_at(self, wind: Wind, yaw: Floats, induction: Floats, points: Floats) -> Floats | None:
        return self.engine.speed_at(_solvable(wind), yaw, induction, points)

    def unwaked_power(self, wind: Wind) -> Floats:
        """Return each turbine's power in watts without wakes: (conditions, turbines).

        Each turbine stands in its own inflow. All are run at next to no induction, where they cast
        next to no wake, and their power is then scaled back up to normal operation.
        """
        faint = np.full((len(wind), 1, len(self.agents)), 1e-6)
        power = self.with_derating(PITCH).power(wind, 0 * faint, faint) / power_fraction(faint)
        return np.asarray(power[:, 0])

    def with_derating(self, derating: Derating) -> Self:
        other = copy.copy(self)
        other.engine = other.real = RealEngine(self._config, self.farm, derating)
        if isinstance(self.engine, CompiledEngine):
            other.engine = self.engine.with_derating(derating)
        return other

    def description(self) -> str:
        flow = self._config["flow_field"]
        air = f"a shear of {flow['wind_shear']:g} and air of {flow['air_density']:g} kg/m³"
        return f"FLORIS {self._name}, with {air}"

    def review(self, runs: Ints, actions: Floats) -> Review:
        """Return which engine ran and, for the compiled one, how far its farm power differs from
        FLORIS's in a sample of the final setpoints. A difference above the tolerance gives a
        warning, and so does steering under turbopark."""
        velocity = self._config["wake"]["model_strings"]["velocity_model"].lower()
        steered = velocity == "turbopark" and self.controls.setpoints(actions[:, None])[0].any()
        warnings = [_TURBOPARK_YAW] if steered else []
        if self.reason:
            return Review({"engine": "floris", "engine_reason": self.reason}, warnings)
        most = int(np.clip(_CHECKED_PAIRS // len(self.agents) ** 2, 1, _CHECKED_CONDITIONS))
        sample = _sample(runs, (actions != self.controls.normal).any(axis=1), most)
        wind = _solvable(self.wind.take(runs[sample]))
        setpoints = self.controls.setpoints(actions[sample, None])
        ours, theirs = (
            each.solve(wind, *setpoints)[0].sum(-1) for each in (self.engine, self.real)
        )
        difference = float(ratio(np.abs(ours - theirs), np.maximum(theirs, 1.0), np.nan).max())
        check: dict[str, Any] = {"conditions": len(sample), "largest_difference": difference}
        review = Review({"engine": "compiled", "engine_check": check}, warnings)
        if not difference <= _TOLERANCE:
            review.warnings.append(
                f"DO NOT TRUST THESE RESULTS: the compiled engine and FLORIS differ by "
                f"{difference:.2%} of farm power. Run again with `engine: floris`."
            )
        return review


def _refer_to_the_rotor(flow: dict[str, Any], diameter: float) -> None:
    """Move the reference height from the hub to where the speed equals its cubic mean over a rotor
    of this diameter, sampled at FLORIS's three heights."""
    shear = flow["wind_shear"]
    heights = flow["reference_wind_height"] + diameter / 4 * np.arange(-1, 2)
    flow["reference_wind_height"] = float(np.mean(heights ** (3 * shear)) ** (1 / (3 * shear)))


def _inputs(wind: Wind, yaw: Floats, induction: Floats) -> list[bytes]:
    """Return the inputs of a solution as bytes, by which a repeated call is recognised."""
    return [
        each.tobytes() for each in (wind.direction, wind.speed, wind.turbulence, yaw, induction)
    ]


def _solvable(wind: Wind) -> Wind:
    """Return the wind with any calm raised to the lowest speed that FLORIS can solve."""
    return replace(wind, speed=np.maximum(wind.speed, _LEAST_SPEED))


def _sample(runs: Ints, moved: Any, most: int) -> Ints:
    """Return the indices of at most `most` runs to check, each in a different wind condition.

    The sample is evenly spaced. It is taken only from runs whose setpoints `moved` from normal
    operation, if there are enough of those.
    """
    firsts = np.unique(runs, return_index=True)[1]
    if moved[firsts].sum() >= most:
        firsts = firsts[moved[firsts]]
    count = min(len(firsts), most)
    return np.asarray(firsts[np.linspace(0, len(firsts) - 1, count).round().astype(int)])
