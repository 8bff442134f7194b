"""The study's `wind` and `scada` blocks."""

import glob
import math
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ...farm.wind import FASTEST, check_condition_count
from ...files.settings import InputFile, Settings, TableOptions, check_block, locate, study_folder
from ...inputs.floris_objects import wind_file
from .blocks import listed


class Steps(Settings):
    """Evenly spaced values from `start` up to `stop`, which is left out."""

    start: float
    stop: float
    step: float = Field(gt=0)


def _stepped(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, dict):
        return listed(value)
    steps = check_block(Steps, value, info, f"wind.{info.field_name}")
    count = math.ceil((steps.stop - steps.start) / steps.step - 1e-9)
    check_condition_count(count)
    return [round(steps.start + number * steps.step, 9) for number in range(count)]


Stepped = BeforeValidator(
    _stepped,
    json_schema_input_type=list[float] | float | dict[Literal["start", "stop", "step"], float],
)


WindFile = Annotated[InputFile, BeforeValidator(wind_file)]


def find_files(value: Any, info: ValidationInfo) -> Path | list[Path]:
    """Return the file or files meant by a path, an object, a glob, or a list of them."""
    files = []
    for given in map(wind_file, value if isinstance(value, list | tuple) else [value]):
        matches, folder = [given], study_folder(info)
        if glob.has_magic(str(given)) and not (folder / given).exists():
            pattern = str(Path(given).expanduser()).replace("\\", "/")
            if not (matches := sorted(glob.glob(pattern, root_dir=folder, recursive=True))):  # noqa: PTH207
                raise ValueError(f"no file matches {given}")
        files += [locate(Path(each), info) for each in matches]
    if not (files := list(dict.fromkeys(files))):
        raise ValueError("the list of files is empty")
    return files if len(files) > 1 else files[0]


class ReferenceBlock(TableOptions):
    """The files of a mast's or a reanalysis's wind, with the options for reading their tables."""

    files: Path | list[Path] = Field(description="A file, a list or a glob.")
    day_first: bool | None = Field(None, description="Whether 01/02/2024 is in February.")

    @field_validator("files", mode="before")
    @classmethod
    def _find_files(cls, value: Any, info: ValidationInfo) -> Any:
        return find_files(value, info)


class ScadaBlock(TableOptions):
    """The farm's recorded signals, for `windzfo calibrate` and `windzfo uplift`."""

    files: Path | list[Path] = Field(description="A file, a list or a glob; long or wide.")
    reference: Path | list[Path] | ReferenceBlock | None = Field(
        None, description="A mast's or a reanalysis's wind, as a check on north."
    )
    toggle: InputFile | None = Field(None, description="A log of when a trial's control was on.")
    block_minutes: float = Field(
        120.0, ge=20, le=20_160, description="The length of a planned trial's blocks."
    )
    day_first: bool | None = Field(None, description="Whether 01/02/2024 is in February.")

    @field_validator("files", "reference", mode="before")
    @classmethod
    def _find_files(cls, value: Any, info: ValidationInfo) -> Any:
        if info.field_name == "reference" and isinstance(value, dict):
            return check_block(ReferenceBlock, value, info, "scada.reference")
        return None if value is None else find_files(value, info)


class WindBlock(TableOptions):
    """The wind conditions: every direction with every speed, or a rose, or a time series."""

    directions: Annotated[list[Annotated[float, Field(ge=-360, le=360)]] | None, Stepped] = Field(
        None, description="Degrees from north: a list, or {start, stop, step}."
    )
    speeds: Annotated[list[Annotated[float, Field(ge=0, le=FASTEST)]] | None, Stepped] = Field(
        None, description="m/s at the hub or at `height`: a list, or {start, stop, step}."
    )
    rose: WindFile | None = Field(None, description="A wind climate: a table, WAsP or windIO.")
    series: Path | list[Path] | None = Field(
        None, description="A file, a list or a glob: binned, or followed with `field`."
    )
    height: float | None = Field(
        None,
        gt=0,
        lt=1000,
        description="Metres at which the speeds hold, or which of a file's heights to take.",
    )
    turbulence_intensity: float | list[float] | None = Field(
        None, description="A share, or a list as a third axis. By default the file's, or 0.06."
    )
    vane_error: float = Field(0.0, ge=0, le=45, description="Also score with the vane so far off.")
    direction_std: float = Field(0.0, ge=0, le=30, description="Tune for this spread, in degrees.")
    refine: float | None = Field(
        None, ge=0.1, le=90, description="Spread each sector over directions this far apart."
    )
    direction_step: float = Field(5.0, gt=0, le=360, description="A series' bins, in degrees.")
    speed_step: float = Field(1.0, gt=0, description="A series' bins, in m/s.")
    day_first: bool | None = Field(None, description="Whether 01/02/2024 is in February.")

    @property
    def series_files(self) -> list[Path]:
        return [self.series] if isinstance(self.series, Path) else self.series or []

    @field_validator("series", mode="before")
    @classmethod
    def _find_files(cls, value: Any, info: ValidationInfo) -> Any:
        return None if value is None else find_files(value, info)

    @field_validator("turbulence_intensity", mode="before")
    @classmethod
    def _shares(cls, value: Any) -> Any:
        shares = listed(value)
        if shares is None:
            return None
        if not isinstance(shares, list | tuple) or not shares:
            raise ValueError("give a share such as 0.06, or a list of them")
        for share in shares:
            if not isinstance(share, Real) or not 0 <= float(share) <= 1:
                raise ValueError(f"wind.turbulence_intensity is {share!r}, not a share from 0 to 1")
        distinct = list(dict.fromkeys(shares))
        return distinct if len(distinct) > 1 else distinct[0]

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        gridded = self.directions is not None or self.speeds is not None
        if gridded + (self.rose is not None) + (self.series is not None) > 1:
            raise ValueError("give only one of: directions with speeds, rose, series")
        for key in ("directions", "speeds"):
            if gridded and not getattr(self, key):
                raise ValueError(f"wind.{key} is missing or empty")
        if self.refine and self.series:
            raise ValueError("wind.refine is for sectors. Bin a series with wind.direction_step")
        if self.refine and abs(360 / self.refine - round(360 / self.refine)) > 1e-6:
            raise ValueError(f"wind.refine is {self.refine:g}, but must divide 360")
        return self
