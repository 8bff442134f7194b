"""The blocks of a study that describe the farm, the wind, the network and the field."""

import math
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ..errors import choices
from ..farm.controls import WIDEST_RANGE, Range
from ..farm.derating import NAMED
from ..farm.wind import FASTEST, check_condition_count
from ..files.settings import InputFile, Settings, TableOptions, check_block, locate, study_folder
from ..inputs.turbines import library


def _listed(value: Any) -> Any:
    """One value stands for a list of it."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    return [value] if isinstance(value, str | int | float) else value


class Steps(Settings):
    """From `start` up to `stop`, which is left out."""

    start: float
    stop: float
    step: float = Field(gt=0)


def _stepped(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, dict):
        return _listed(value)
    steps = check_block(Steps, value, info, f"wind.{info.field_name}")
    count = math.ceil((steps.stop - steps.start) / steps.step - 1e-9)
    check_condition_count(count)
    return [round(steps.start + number * steps.step, 9) for number in range(count)]


Names = Annotated[list[str], BeforeValidator(_listed, json_schema_input_type=list[str] | str)]
Stepped = BeforeValidator(
    _stepped,
    json_schema_input_type=list[float] | float | dict[Literal["start", "stop", "step"], float],
)


def check_ranges(ranges: Any, key: str) -> None:
    for control, bounds in ranges.items():
        if control not in WIDEST_RANGE:
            raise ValueError(f"unknown control '{control}'. {choices(control, WIDEST_RANGE)}")
        if bounds is None:
            continue
        (low, high), (least, most) = bounds, WIDEST_RANGE[control]
        if low > high:
            raise ValueError(f"{key}.{control} has reversed bounds: {low:g} is above {high:g}")
        if low < least or high > most:
            raise ValueError(
                f"{key}.{control} is [{low:g}, {high:g}], but must lie within {least:g} to {most:g}"
            )


class InlineLayout(Settings):
    """Positions in metres, x to the east and y to the north."""

    x: Annotated[list[float], BeforeValidator(_listed)]
    y: Annotated[list[float], BeforeValidator(_listed)]
    names: Names | None = None


class InlineDerating(Settings):
    """Thrust against power, both as shares of normal operation."""

    power: Annotated[list[float], BeforeValidator(_listed)]
    thrust: Annotated[list[float], BeforeValidator(_listed)]


class FarmBlock(TableOptions):
    """The turbines."""

    layout: InlineLayout | Path | None = Field(None, description="A table, or lists x and y.")
    turbine: str | list[str] | None = Field(
        None, description="A FLORIS turbine file or library name, or one each. Default nrel_5MW."
    )
    unavailable: Names = Field([], description="Turbines that are stopped.")
    fixed: Names = Field([], description="Turbines that stay in normal operation.")
    ranges: dict[str, dict[str, Range]] = Field({}, description="Single turbines' own ranges.")
    weights: dict[str, NonNegativeFloat] | list[NonNegativeFloat] = Field(
        {}, description="How much each turbine's power counts, by name or in order. Default 1."
    )
    derating: Literal["pitch", "proportional"] | InlineDerating | Path = Field(
        "pitch", description="How thrust falls with power: a name, a table, or lists of both."
    )

    @field_validator("weights", mode="before")
    @classmethod
    def _sound_weights(cls, value: Any) -> Any:
        value = _listed(value.to_dict() if hasattr(value, "to_dict") else value)
        for name, weight in value.items() if isinstance(value, dict) else enumerate(value or ()):
            if not isinstance(weight, Real) or not 0 <= float(weight) < math.inf:
                raise ValueError(f"the weight of {name} is {weight!r}, but must be 0 or more")
        return value

    @field_validator("derating", mode="before")
    @classmethod
    def _name_file_or_lists(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, list) and all(np.shape(pair) == (2,) for pair in value):
            value = {"power": [pair[0] for pair in value], "thrust": [pair[1] for pair in value]}
        if isinstance(value, dict):
            return check_block(InlineDerating, value, info, "farm.derating")
        if isinstance(value, str | Path) and Path(value).suffix:
            return locate(Path(value), info)
        if not isinstance(value, InlineDerating) and value not in list(NAMED):
            raise ValueError(
                f"'{value}' is unknown. {choices(value, NAMED)} Or give a file, or a block with "
                "the lists power and thrust"
            )
        return value

    @field_validator("layout", mode="before")
    @classmethod
    def _file_or_lists(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, dict):
            return check_block(InlineLayout, value, info, "farm.layout")
        if isinstance(value, list | int | float):
            raise ValueError("give a file, or a block with the lists x and y")
        return locate(Path(value), info) if isinstance(value, str | Path) else value

    @field_validator("turbine", mode="before")
    @classmethod
    def _find_files(cls, value: Any, info: ValidationInfo) -> Any:
        def find(name: Any) -> Any:
            if not isinstance(name, str | Path):
                raise ValueError("give a turbine file or library name, or a list of them")
            if Path(name).suffix.lower() in (".yaml", ".yml"):
                return str(locate(Path(name), info))
            beside = study_folder(info) / f"{name}.yaml"
            return str(
                locate(beside.resolve(), info)
                if name not in library() and beside.is_file()
                else name
            )

        return value and (
            [find(name) for name in value] if isinstance(value, list) else find(value)
        )

    @field_validator("ranges")
    @classmethod
    def _sound_ranges(cls, ranges: dict[str, dict[str, Range]]) -> dict[str, dict[str, Range]]:
        for turbine, own in ranges.items():
            check_ranges(own, f"farm.ranges.{turbine}")
        return ranges


class WindBlock(TableOptions):
    """Every direction with every speed, or a rose, or a series."""

    directions: Annotated[list[Annotated[float, Field(ge=-360, le=360)]] | None, Stepped] = Field(
        None, description="Degrees from north: a list, or {start, stop, step}."
    )
    speeds: Annotated[list[Annotated[float, Field(ge=0, le=FASTEST)]] | None, Stepped] = Field(
        None, description="m/s at hub height: a list, or {start, stop, step}."
    )
    rose: InputFile | None = Field(None, description="A table of direction, speed and frequency.")
    series: InputFile | None = Field(None, description="SCADA: binned, or followed with `field`.")
    turbulence_intensity: float | list[float] | None = Field(
        None, description="A share, or a list as a third axis. By default the file's, or 0.06."
    )
    vane_error: float = Field(0.0, ge=0, le=45, description="Also score with the vane so far off.")
    direction_std: float = Field(0.0, ge=0, le=30, description="Tune for this spread, in degrees.")
    refine: float | None = Field(
        None, ge=0.1, le=30, description="Spread each sector over directions this far apart."
    )
    direction_step: float = Field(5.0, gt=0, le=360, description="A series' bins, in degrees.")
    speed_step: float = Field(1.0, gt=0, description="A series' bins, in m/s.")
    day_first: bool | None = Field(None, description="Whether 01/02/2024 is in February.")

    @field_validator("turbulence_intensity", mode="before")
    @classmethod
    def _shares(cls, value: Any) -> Any:
        shares = _listed(value)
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
        listed = self.directions is not None or self.speeds is not None
        if listed + (self.rose is not None) + (self.series is not None) > 1:
            raise ValueError("give only one of: directions with speeds, rose, series")
        for key in ("directions", "speeds"):
            if listed and not getattr(self, key):
                raise ValueError(f"wind.{key} is missing or empty")
        if self.refine and self.series:
            raise ValueError("wind.refine is for sectors. Bin a series with wind.direction_step")
        if self.refine and abs(360 / self.refine - round(360 / self.refine)) > 1e-6:
            raise ValueError(f"wind.refine is {self.refine:g}, but must divide 360")
        return self


class ScheduleBlock(Settings):
    """What the turbines can follow."""

    speeds: tuple[NonNegativeFloat, NonNegativeFloat] | None = Field(
        None, description="Normal operation outside these, in m/s."
    )
    deadband: float | None = Field(None, ge=0, le=60, description="Smaller yaws are zero.")
    resolution: float | None = Field(None, gt=0, le=60, description="Yaws are multiples of it.")
    direction_slope: float | None = Field(None, gt=0, description="Degrees of yaw a degree.")
    speed_slope: float | None = Field(None, gt=0, description="Degrees of yaw for each m/s.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.speeds and self.speeds[0] > self.speeds[1]:
            raise ValueError(f"schedule.speeds is reversed: {self.speeds[0]:g} is above the end")
        return self


class OperationBlock(Settings):
    """How a supervisor runs the farm."""

    period: float = Field(600.0, gt=0, le=86_400, description="Seconds between decisions.")
    toggle: float = Field(
        0.0, ge=0, lt=1, description="The share of time in normal operation, to measure the uplift."
    )


class NetworkBlock(Settings):
    """Who talks to whom."""

    topology: Literal["nearest", "line", "ring", "complete", "edges"] = Field(
        "nearest", description="nearest is the plant's own network, where it has one."
    )
    neighbours: int = Field(6, ge=1, description="How many neighbours `nearest` takes.")
    edges: list[tuple[str, str]] | None = Field(
        None, description="Pairs of names, or of numbers from 0."
    )
    loss: float = Field(0.0, ge=0, le=0.99, description="The chance that a message is lost.")
    extra_delay: int = Field(0, ge=0, le=100, description="Extra rounds on each link.")

    @model_validator(mode="after")
    def _edges_agree(self) -> Self:
        if self.topology == "edges" and self.edges is None:
            raise ValueError("network.edges is missing")
        if self.edges is not None and self.topology not in ("edges", "nearest"):
            raise ValueError(f"give edges or `topology: {self.topology}`, not both")
        return self


class OutageBlock(Settings):
    """A fault of some turbines, timed in evaluations."""

    turbines: Names = Field(min_length=1)
    fault: Literal["stop", "nan", "stuck", "links"] = Field(
        "stop", description="They stop, their sensors give NaN or stick, or their links drop."
    )
    start: int = Field(0, ge=0, description="The first evaluation with the fault, from 0.")
    end: int | None = Field(None, description="The first without it. By default it lasts.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.end is not None and self.end <= self.start:
            raise ValueError(f"end ({self.end}) must come after start ({self.start})")
        return self


class FieldBlock(Settings):
    """Makes a wind plant unsteady."""

    direction_std: float = Field(0.0, ge=0, le=45, description="Scatter of direction, degrees.")
    direction_bias: float = Field(0.0, ge=-180, le=180, description="True minus reported, degrees.")
    speed_std: float = Field(
        0.0, ge=0, le=0.5, description="Scatter of speed, a share of the mean."
    )
    correlation_time: float = Field(0.0, ge=0, description="Seconds for which scatter persists.")
    wake_travel: bool = Field(False, description="Wait for wakes to arrive before measuring.")
    yaw_rate: float | None = Field(None, gt=0, description="Degrees a second. Default instant.")
    averaging_time: float = Field(300.0, gt=0, description="Seconds for each measurement.")
    nacelles: Literal["follow", "hold"] = Field(
        "follow", description="Whether they follow each gust's direction, or hold the mean."
    )
    power_noise: float = Field(0.0, ge=0, le=1, description="A share of each turbine's own power.")
    turbine_std: float = Field(0.0, ge=0, le=0.3, description="Lasting differences in power.")
    speed_noise: float = Field(0.0, ge=0, le=0.5, description="On the speed's reading, a share.")
    direction_noise: float = Field(0.0, ge=0, le=45, description="On the vane's reading, degrees.")
    outages: list[OutageBlock] = Field([], description="Faults.")
