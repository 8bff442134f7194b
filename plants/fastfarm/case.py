"""One FAST.Farm simulation: its grids, its files, and reading what it wrote.

The farm is rotated so that the mean wind blows along x.
"""

import hashlib
import math
import shutil
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from windzfo.core.arrays import Floats

from .decks import deck_text, outputs, written
from .inflow import STEP, Box, Course, inflow_deck, uniform_text, write_turbulent
from .program import Watch, failure
from .turbine import Duty, Model, Structure
from .wakes import (
    SLOWEST_WAKE,
    WAKE_RADIUS,
    WakeGrid,
    WakeKind,
    added_turbulence_block,
    write_added_turbulence,
)

# The medium grid's spacing along the wind and across it, and the margin round the farm in which
# wakes can meander. All are in rotor diameters.
_ALONG, _ACROSS, _MARGIN = 0.2, 0.16, 2.5
# The edge of the fine grid round each turbine, in diameters.
_NEAR = 1.25
# In a slower wind than this many m/s, no turbine casts a wake.
_CUT_IN = 3.0
# A wake may be missing at the last turbine for this share of the time. That is checked only if the
# wind stays within this many degrees of the grid's x axis.
_MOST_MISSING_SHARE, _MOST_HEADING = 0.1, 3.0
# The height of the grid's floor in metres, and the most seconds before a series' turbulence
# repeats.
_BOTTOM, _LONGEST_BOX = 5.0, 1900.0
# The version of the way in which cases are written. Results are cached by a key that includes it,
# so count it up when a change to the cases changes their results.
_RECIPE = 3
# The computing cost, in seconds of one core, as fitted to runs of one to three turbines. It is for
# each wake node in each step, for each point of the wind's grid in each step, and for each turbine
# in each simulated second.
_PER_NODE, _PER_POINT = {"polar": 2e-8, "curled": 2e-7}, 5e-7
_PER_TURBINE = {"rigid": 0.002, "tower": 0.01, "flexible": 0.3}


class LostWakeError(ChildProcessError):
    """FAST.Farm ended a wake before the last turbine, so the powers are wrong."""


@dataclass(frozen=True)
class Rig:
    """The programs and the simulation settings that all of a study's cases share."""

    program: Path
    rosco: Path
    turbsim: Path | None
    """The path of TurbSim, or None in steady inflow."""
    seed: int
    shear: float
    structure: Structure
    wake: WakeKind
    coarseness: float
    """The spacing of the grids, as a multiple of the medium grid's."""
    deadband: float | None
    """The yaw controller's deadband in degrees, or None for ROSCO's own."""
    averaging: float
    """The seconds over which the results in one wind condition are averaged."""


@dataclass(frozen=True)
class Place:
    """One turbine of a case: its position in metres in the rotated farm, its OpenFAST model, its
    rated wind speed in m/s, and what it is to do."""

    x: float
    y: float
    model: Model
    rated_speed: float
    duty: Duty


@dataclass(frozen=True)
class Case:
    """One FAST.Farm simulation, of the turbines in `places` in the wind of `course`, for `seconds`
    of simulated time."""

    rig: Rig
    places: tuple[Place, ...]
    course: Course
    seconds: float

    @cached_property
    def key(self) -> str:
        """A hash that is the same for the same simulation by the same programs. Results are cached
        under it."""
        programs = [
            (each.stat().st_size, each.stat().st_mtime)
            for each in (self.rig.program, self.rig.rosco)
        ]
        places = [(each.x, each.y, each.model.digest, each.duty) for each in self.places]
        content = repr((_RECIPE, self.rig, programs, places, self.course, self.seconds))
        return hashlib.sha256(content.encode()).hexdigest()[:16]

    @cached_property
    def _diameter(self) -> float:
        return max(each.model.diameter for each in self.places)

    @cached_property
    def _hub(self) -> float:
        return round(float(np.mean([each.model.hub_height for each in self.places])), 1)

    @cached_property
    def _grid(self) -> tuple[Floats, Floats, list[int]]:
        """The low-resolution wind grid of the whole farm: its origin and spacing in metres, and its
        number of points, each along x, y and z."""
        diameter, spots = self._diameter, np.array([(each.x, each.y) for each in self.places])
        top = max(each.model.hub_height for each in self.places) + WAKE_RADIUS * diameter
        low = np.append(spots.min(axis=0) - _MARGIN * diameter, _BOTTOM)
        size = np.append(spots.max(axis=0) + _MARGIN * diameter, top) - low
        spacing = (self.rig.coarseness * diameter * np.array([_ALONG, _ACROSS, _ACROSS])).round()
        return low, spacing, (np.ceil(size / spacing) + 1).astype(int).tolist()

    @cached_property
    def _wakes(self) -> WakeGrid:
        span = math.hypot(*np.ptp([(each.x, each.y) for each in self.places], axis=0))
        speeds = max(min(self.course.speed), _CUT_IN), max(self.course.speed)
        return WakeGrid.sized(
            self.rig.wake, self._diameter, span, speeds, self.rig.coarseness, STEP
        )

    @property
    def _thrust(self) -> float:
        """The mean thrust coefficient of all turbines but the last, whose wake reaches none."""
        upwind = sorted(self.places, key=lambda each: each.x)[:-1] or self.places
        return float(np.mean([each.duty.thrust for each in upwind]))

    @property
    def _longest_wake(self) -> tuple[int, float]:
        """The number of the turbine furthest upwind, and how far its wake must be found.
        FAST.Farm reports the wakes of its first nine turbines only."""
        x = [each.x for each in self.places]
        first = int(np.argmin(x[:9]))
        # FAST.Farm measures along the yawed rotor's axis, which is shorter.
        return first + 1, round(0.85 * (max(x) - x[first]), 1)

    @property
    def _near_points(self) -> int:
        """The points along each edge of the fine grid round a turbine."""
        return math.ceil(_NEAR / _ACROSS / min(self.rig.coarseness, 1)) + 1

    @property
    def _near_spacing(self) -> float:
        return _NEAR * self._diameter / (self._near_points - 1)

    def cost(self) -> float:
        """Return the seconds of one core that the case takes, within about a factor of two."""
        wakes, count = self._wakes, len(self.places)
        planes = wakes.length * self._diameter / self.course.mean_speed / wakes.step
        each_step = _PER_NODE[wakes.kind] * count * planes * wakes.nodes
        each_step += _PER_POINT * math.prod(self._grid[2])
        return self.seconds * (each_step / wakes.step + count * _PER_TURBINE[self.rig.structure])

    def linked(self, address: str) -> "Case":
        """Return the same case with every turbine taking its setpoints from this ZeroMQ address."""
        places = (replace(each, duty=replace(each.duty, link=address)) for each in self.places)
        return replace(self, places=tuple(places))

    def write(self, folder: Path, watch: Watch) -> None:
        """Write all of the case's input files into the folder. In turbulent inflow this may run
        TurbSim."""
        rig, (low, spacing, points) = self.rig, self._grid
        files = {"farm.fstf": self._farm_deck()}
        files["wind.dat"] = inflow_deck(bool(rig.turbsim), self._hub, self._diameter)
        for number, each in enumerate(self.places, 1):
            files |= each.model.decks(
                number, each.duty, each.rated_speed, rig.structure, rig.deadband
            )
            # ROSCO keeps its state in globals, so each turbine needs a copy.
            shutil.copyfile(rig.rosco, folder / f"T{number}.so")
        if rig.turbsim:
            # The box is a little wider than the grid, and a series may run long without repeating.
            across = 2 * math.ceil(max(-low[1], low[1] + spacing[1] * points[1]) / spacing[1]) + 1
            lasts = (
                rig.averaging if len(self.course.seconds) == 1 else min(self.seconds, _LONGEST_BOX)
            )
            sizes = across, points[2] + 1, float(spacing[1]), _BOTTOM - 1
            box = Box(*sizes, lasts, round(self.course.mean_speed, 2), rig.seed)
            gusts = box.gusts(rig.turbsim, watch)
            write_turbulent(
                folder / "wind.bts", box, gusts, self.course, self._hub, rig.shear, self.seconds
            )
            write_added_turbulence(folder, self._near_spacing, self._diameter, rig.seed)
        else:
            files["wind.hh"] = uniform_text(self.course, rig.shear)
        for name, text in files.items():
            (folder / name).write_text(text, "latin-1")

    def read(self, folder: Path) -> list[pd.DataFrame]:
        """Return each turbine's output channels as a table indexed by time in seconds. A simulation
        that ended early, diverged or lost a wake raises `ChildProcessError`."""
        tables = []
        for number in range(1, len(self.places) + 1):
            try:
                with (folder / f"farm.T{number}.out").open(encoding="latin-1") as lines:
                    names = next(line for line in lines if line.startswith("Time")).split()
                    table = pd.read_csv(
                        lines, sep="\t", names=names, skiprows=1, index_col=0, dtype=float
                    )
            except (OSError, StopIteration, ValueError) as error:
                raise failure(self.rig.program, folder, "left no readable results") from error
            if not len(table) or table.index[-1] < self.seconds - self._wakes.step:
                raise failure(self.rig.program, folder, "ended early")
            if not np.isfinite(table.to_numpy()).all():
                raise failure(self.rig.program, folder, "diverged")
            tables.append(table.rename(columns={"Yaw": "NacYaw"}))
        self._check_wakes_arrived(folder)
        return tables

    def _check_wakes_arrived(self, folder: Path) -> None:
        """Refuse a case in which the longest wake was missing at the last turbine.

        A wind that turns carries wakes out through the grid's side, where they are rightly lost.
        """
        distance, step = self._longest_wake[1], self._wakes.step
        if distance < self._diameter or np.abs(self.course.heading).max() > _MOST_HEADING:
            return
        with (folder / "farm.out").open(encoding="latin-1") as lines:
            next(line for line in lines if line.startswith("Time"))
            time, width = np.loadtxt(lines, skiprows=1, unpack=True)
        speed = np.interp(time, self.course.seconds, self.course.speed)
        due = (SLOWEST_WAKE * speed * step).cumsum() > distance
        if (
            share := (width[due & (speed > _CUT_IN)] == 0).sum() / max(due.sum(), 1)
        ) > _MOST_MISSING_SHARE:
            raise LostWakeError(
                f"FAST.Farm lost the first turbine's wake before the last turbine, {share:.0%} of "
                "the time. A wake can sink through the floor of its grid far behind a yawed rotor, "
                "above all the polar one. Use `wake: curled`, or a shorter row of turbines."
            )

    def _farm_deck(self) -> str:
        """Return the text of FAST.Farm's main input file."""
        (low, spacing, points), step, near = self._grid, self._wakes.step, self._near_points
        first, distance = self._longest_wake
        fast = STEP if self.rig.turbsim else step
        turbulence = float(np.mean(self.course.turbulence)) if self.rig.turbsim else 0.0
        grid: dict[str, object] = {"DT_Low": step, "DT_High": fast}
        for key, values in (
            ("N{}_Low", points),
            ("{}0_Low", low.tolist()),
            ("d{}_Low", spacing.tolist()),
        ):
            grid |= zip(map(key.format, "XYZ"), values, strict=True)
        turbines = []
        for number, each in enumerate(self.places, 1):
            half, hub = _NEAR / 2 * each.model.diameter, each.model.hub_height
            # A flexible tower needs wind down to its foot.
            bottom = _BOTTOM if self.rig.structure == "flexible" else max(hub - half, _BOTTOM)
            spacings = (2 * half / (near - 1),) * 2 + ((hub + half - bottom) / (near - 1),)
            row = (
                each.x,
                each.y,
                0.0,
                f"T{number}.fst",
                each.x - half,
                each.y - half,
                bottom,
                *spacings,
            )
            turbines.append(written(row))
        return deck_text(
            2,
            {"Echo": False, "AbortLevel": "FATAL", "TMax": self.seconds, "Mod_AmbWind": 2}
            | {"Mod_WaveField": 1, "Mod_SharedMooring": 0},
            {"SharedMoorFile": "", "DT_Mooring": 0.04, "WrMooringVis": False},
            {
                "DT_Low-VTK": step,
                "DT_High-VTK": fast,
                "WindFilePath": "unused",
                "ChkWndFiles": False,
            },
            grid | {f"N{axis}_High": near for axis in "XYZ"} | {"InflowFile": "wind.dat"},
            {
                "WindDirPrefix": "unused",
                "DirStartIndex": 0,
                "DT_Low-AMReX": step,
                "DT_High-AMReX": fast,
            },
            {"NumTurbines": len(self.places)},
            "WT_X WT_Y WT_Z WT_FASTInFile X0_High Y0_High Z0_High dX_High dY_High dZ_High",
            "(m) (m) (m) (string) (m) (m) (m) (m) (m) (m)",
            *turbines,
            *self._wakes.blocks(self.course.mean_speed, self._thrust, turbulence),
            added_turbulence_block(self._near_spacing if self.rig.turbsim else None),
            {"WrDisWind": False, "NOutDisWindXY": 0, "OutDisWindZ": self._hub, "NOutDisWindYZ": 0}
            | {"OutDisWindX": 0, "NOutDisWindXZ": 0, "OutDisWindY": 0, "WrDisDT": step},
            {
                "SumPrint": False,
                "ChkptTime": 2 * self.seconds,
                "TStart": 0,
                "OutFileFmt": 1,
                "TabDelim": True,
            }
            | {"OutFmt": "ES10.3E2", "OutAllPlanes": False, "NOutRadii": 0, "OutRadii": 0}
            | {
                "NOutDist": 1,
                "OutDist": distance,
                "NWindVel": 0,
                "WindVelX": 0,
                "WindVelY": 0,
                "WindVelZ": 0,
            },
            "OutList\n" + outputs(f"WkDiamT{first}D1"),
        )
