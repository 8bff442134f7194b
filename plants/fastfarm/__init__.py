"""The `fastfarm` plant: OpenFAST's FAST.Farm, with the ROSCO controller on every turbine.

Read `plant.py` first. It turns winds and setpoints into the cases of `case.py`, which
`simulations.py` runs and caches. This file holds the plant's keys in a study.
"""

from collections.abc import Callable
from typing import Literal

from pydantic import Field

from windzfo.farm.site import Site
from windzfo.files.settings import InputFile
from windzfo.plant import Plant
from windzfo.plugins import PlantSettings


class FastFarmSettings(PlantSettings):
    """OpenFAST's FAST.Farm, with loads. It needs `windzfo setup fastfarm`."""

    inflow: Literal["steady", "turbulent"] = Field(
        "steady", description="turbulent is TurbSim's, at the wind's turbulence intensity."
    )
    seed: int = Field(1, ge=0, lt=2**31, description="Of the turbulence.")
    seeds: int = Field(
        1, ge=1, le=100, description="How many seeds to average, counting up from `seed`."
    )
    shear: float | None = Field(None, ge=0, le=1, description="By default the wind's, or 0.12.")
    wake: Literal["polar", "curled"] = Field("curled", description="FAST.Farm's wake model.")
    structure: Literal["rigid", "tower", "flexible"] = Field(
        "rigid", description="tower adds the tower's first modes, and flexible is the whole model."
    )
    grid: Literal["coarse", "medium", "fine"] = Field("medium", description="Of wind and wakes.")
    averaging_time: float | None = Field(
        None, ge=30, le=7200, description="Seconds: by default 120, or 600 in turbulence."
    )
    yaw_deadband: float | None = Field(
        None, gt=0, le=30, description="Degrees: by default 1, or in turbulence ROSCO's own."
    )
    keep_cases: bool = Field(False, description="Keep each case in the run folder's cases/.")
    timeout: float = Field(300, gt=0, description="Seconds without progress that count as a hang.")
    model: InputFile | dict[str, InputFile] | None = Field(
        None, description="Your OpenFAST .fst file, or one for each turbine type by its name."
    )
    program: InputFile | None = Field(None, description="Your own FAST.Farm.")
    turbsim: InputFile | None = Field(None, description="Your own TurbSim.")
    rosco: InputFile | None = Field(None, description="Your own libdiscon, built with ZeroMQ.")

    def build(self, site: Site) -> Plant:
        from .plant import FastFarm

        return FastFarm(site, self)

    @classmethod
    def install(cls, say: Callable[[str], None]) -> None:
        from .install import install

        install(say)
