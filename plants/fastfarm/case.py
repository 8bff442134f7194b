"""One FAST.Farm simulation: its grids, its files, and reading what it wrote.

The farm is turned so that the mean wind blows along x.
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
from .turbine import Duty, Model

# In diameters, on the medium grid: the spacing along the wind and across it, and a wake's rings.
_ALONG, _ACROSS, _RING = 0.2, 0.16, 0.12
# In diameters: a wake's radius, and the room round the farm, which lets wakes meander.
_WAKE_RADIUS, _MARGIN = 1.5, 2.5
# A wake that is not followed well past the farm fades early.
_WAKE_LENGTH = 1.7
# FAST.Farm's guidelines: the step and the filter of the wakes, in diameters over the speed.
_WAKE_STEP, _FILTER = 0.19, 2.56
# In metres above the ground, and in seconds before a series' turbulence repeats.
_BOTTOM, _LONGEST_BOX = 5.0, 1900.0
_CURLED = 2
_WAKE_DEFAULTS = """C_HWkDfl_O C_HWkDfl_OY C_HWkDfl_x C_HWkDfl_xY C_NearWake k_vAmb k_vShr
Mod_WakeDiam C_WakeDiam Mod_Meander C_Meander"""
_CURL_DEFAULTS = "Swirl k_VortexDecay NumVortices sigma_D FilterInit k_vCurl Mod_Projection"
# Count this up when a change to the cases changes their results, which are kept by their key.
_RECIPE = 1
# Seconds of one core for each simulated second, fitted to runs of one to three turbines: for each
# node of each wake and step, for each point of the wind's grid and step, and for a turbine.
_PER_NODE, _PER_POINT, _PER_RIGID, _PER_FLEXIBLE = 2.0e-7, 5e-7, 0.002, 0.3


@dataclass(frozen=True)
class Rig:
    """What all of a study's cases share."""

    program: Path
    rosco: Path
    turbsim: Path | None
    """None in steady inflow."""
    seed: int
    shear: float
    flexible: bool
    coarseness: float
    deadband: float | None
    averaging: float


@dataclass(frozen=True)
class Place:
    x: float
    y: float
    model: Model
    rated_speed: float
    duty: Duty


@dataclass(frozen=True)
class Case:
    rig: Rig
    places: tuple[Place, ...]
    course: Course
    seconds: float

    @cached_property
    def key(self) -> str:
        """The same for the same simulation by the same programs."""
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
        """Of the whole farm's wind: its origin, spacing and points."""
        diameter, spots = self._diameter, np.array([(each.x, each.y) for each in self.places])
        top = max(each.model.hub_height for each in self.places) + _WAKE_RADIUS * diameter
        low = np.append(spots.min(axis=0) - _MARGIN * diameter, _BOTTOM)
        size = np.append(spots.max(axis=0) + _MARGIN * diameter, top) - low
        spacing = (self.rig.coarseness * diameter * np.array([_ALONG, _ACROSS, _ACROSS])).round()
        return low, spacing, (np.ceil(size / spacing) + 1).astype(int).tolist()

    @cached_property
    def _wakes(self) -> tuple[float, int, int]:
        """Their step in seconds, their rings, and their length in diameters."""
        step = self.rig.coarseness * _WAKE_STEP * self._diameter / max(self.course.speed)
        spots = np.array([(each.x, each.y) for each in self.places])
        length = _WAKE_LENGTH * math.hypot(*np.ptp(spots, axis=0)) / self._diameter
        rings = int(_WAKE_RADIUS / _RING / self.rig.coarseness) + 2
        return STEP * max(round(step / STEP), 1), rings, max(math.ceil(length), 3)

    def cost(self) -> float:
        """Seconds of one core, within about a factor of two."""
        (step, rings, length), count = self._wakes, len(self.places)
        planes = length * self._diameter / self.course.mean_speed / step
        each_step = _PER_NODE * count * planes * (2 * rings) ** 2 + _PER_POINT * math.prod(
            self._grid[2]
        )
        turbines = count * (_PER_FLEXIBLE if self.rig.flexible else _PER_RIGID)
        return self.seconds * (each_step / step + turbines)

    def linked(self, address: str) -> "Case":
        places = (replace(each, duty=replace(each.duty, link=address)) for each in self.places)
        return replace(self, places=tuple(places))

    def write(self, folder: Path, watch: Watch) -> None:
        rig, (low, spacing, points) = self.rig, self._grid
        files = {"farm.fstf": self._farm_deck()}
        files["wind.dat"] = inflow_deck(bool(rig.turbsim), self._hub, self._diameter)
        for number, each in enumerate(self.places, 1):
            files |= each.model.decks(
                number, each.duty, each.rated_speed, rig.flexible, rig.deadband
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
        else:
            files["wind.hh"] = uniform_text(self.course, rig.shear)
        for name, text in files.items():
            (folder / name).write_text(text, "latin-1")

    def read(self, folder: Path) -> list[pd.DataFrame]:
        """Each turbine's channels, by time."""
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
            if not len(table) or table.index[-1] < self.seconds - self._wakes[0]:
                raise failure(self.rig.program, folder, "ended early")
            if not np.isfinite(table.to_numpy()).all():
                raise failure(self.rig.program, folder, "diverged")
            tables.append(table.rename(columns={"Yaw": "NacYaw"}))
        return tables

    def _farm_deck(self) -> str:
        (low, spacing, points), (step, rings, length), diameter = (
            self._grid,
            self._wakes,
            self._diameter,
        )
        near = math.ceil(1.25 / _ACROSS / min(self.rig.coarseness, 1)) + 1
        fast = STEP if self.rig.turbsim else step
        grid: dict[str, object] = {"DT_Low": step, "DT_High": fast}
        for key, values in (
            ("N{}_Low", points),
            ("{}0_Low", low.tolist()),
            ("d{}_Low", spacing.tolist()),
        ):
            grid |= zip(map(key.format, "XYZ"), values, strict=True)
        turbines = []
        for number, each in enumerate(self.places, 1):
            half, hub = 0.625 * each.model.diameter, each.model.hub_height
            # A flexible tower needs wind down to its foot.
            bottom = _BOTTOM if self.rig.flexible else max(hub - half, _BOTTOM)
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
            {"Mod_Wake": _CURLED, "RotorDiamRef": diameter}
            | {"dr": float(round(self.rig.coarseness * _RING * diameter)), "NumRadii": rings}
            | {
                "NumDFull": length,
                "NumDBuff": 1,
                "f_c": _FILTER * self.course.mean_speed / diameter,
            }
            | dict.fromkeys(_WAKE_DEFAULTS.split(), "DEFAULT"),
            dict.fromkeys(_CURL_DEFAULTS.split(), "DEFAULT"),
            {"WAT": 0, "WAT_BoxFile": "unused", "WAT_NxNyNz": (2, 2, 2), "WAT_DxDyDz": (1, 1, 1)}
            | dict.fromkeys(("WAT_ScaleBox", "WAT_k_Def", "WAT_k_Grad"), "DEFAULT"),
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
                "NOutDist": 0,
                "OutDist": 0,
                "NWindVel": 0,
                "WindVelX": 0,
                "WindVelY": 0,
                "WindVelZ": 0,
            },
            "OutList\n" + outputs("TIAmbT1"),
        )
