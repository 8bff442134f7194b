"""The study's `farm` block."""

import math
import re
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

from ...errors import choices
from ...farm.controls import WIDEST_RANGE, Range
from ...farm.derating import NAMED
from ...files.objects import as_document, as_file
from ...files.settings import InputFile, Settings, TableOptions, check_block, locate, study_folder
from ...inputs.turbines import library
from .blocks import Names, listed

Direction = Annotated[float, Field(ge=-360, le=360)]
Hour = Annotated[float, Field(ge=0, le=24)]


def check_ranges(ranges: Any, key: str) -> None:
    """Raise a ValueError for an unknown control, or for bounds that are reversed or too wide.

    `ranges` maps each control to its bounds, and `key` is the study's key to name in the message.
    """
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
    """A layout given as lists of positions in metres, x to the east and y to the north."""

    x: Annotated[list[float], BeforeValidator(listed)]
    y: Annotated[list[float], BeforeValidator(listed)]
    names: Names | None = None


Count = Annotated[int, Field(ge=1, le=1000)]
Diameters = Annotated[float, Field(ge=1, le=200)]


class RegularLayout(Settings):
    """A layout in a row or a grid, spaced in rotor diameters. Each row runs from west to east."""

    row: Count | None = Field(None, description="The number of turbines in one row.")
    grid: tuple[Count, Count] | None = Field(
        None, description="The number of turbines in each row, and the number of rows."
    )
    spacing: Diameters = Field(description="From one turbine to the next in its row.")
    row_spacing: Diameters | None = Field(None, description="Between rows. By default `spacing`.")
    offset: float = Field(
        0.0, ge=-200, le=200, description="How far each turbine is north of the one before it."
    )

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if (self.row is None) == (self.grid is None):
            raise ValueError("give either `row`, such as 3, or `grid`, such as [4, 3]")
        if self.row and self.row_spacing:
            raise ValueError("row_spacing is for a `grid`, and one row has only `spacing`")
        return self


class InlineDerating(Settings):
    """A derated turbine's thrust against its power, both as shares of normal operation."""

    power: Annotated[list[float], BeforeValidator(listed)]
    thrust: Annotated[list[float], BeforeValidator(listed)]


class CurveBlock(TableOptions):
    """A turbine type that is defined by its power and thrust curves and its size."""

    curve: InputFile = Field(description="A table of speed, power and thrust, or a .wtg file.")
    diameter: float | None = Field(None, gt=0, lt=1000, description="The rotor's, in metres.")
    hub_height: float | None = Field(None, gt=0, lt=1000, description="In metres.")


class RestrictionBlock(Settings):
    """A power cap, yaw range or stop for some turbines in some winds.

    A restriction binds normal operation as well as the tuned setpoints.
    """

    turbines: Names | None = Field(None, description="The restricted turbines. By default all.")
    directions: tuple[Direction, Direction] | None = Field(
        None, description="Degrees, clockwise from the first to the second."
    )
    speeds: tuple[NonNegativeFloat, NonNegativeFloat] | None = Field(
        None, description="The range of free-stream wind speeds, in m/s."
    )
    hours: tuple[Hour, Hour] | None = Field(
        None, description=("The hours of the day. They need a closed loop.")
    )
    max_power_kw: NonNegativeFloat | None = Field(
        None, le=50_000, description="Each turbine's cap."
    )
    yaw: Range | None = Field(None, description="The yaw offsets that are allowed, in degrees.")
    stop: bool = Field(False, description="The turbines stand still.")

    @model_validator(mode="after")
    def _check_consistent(self) -> Self:
        if not (self.stop or self.yaw or self.max_power_kw is not None):
            raise ValueError("it restricts nothing: give max_power_kw, yaw or `stop: true`")
        if self.turbines == []:
            raise ValueError("its list of turbines is empty. For all turbines, leave it out")
        if self.stop and self.max_power_kw:
            raise ValueError("`stop: true` contradicts max_power_kw: give one of them")
        for key in ("speeds", "yaw"):
            if (ends := getattr(self, key)) and ends[0] > ends[1]:
                raise ValueError(f"its {key} are reversed: {ends[0]:g} is above {ends[1]:g}")
        if self.hours and self.hours[0] == self.hours[1]:
            raise ValueError("its hours end as they begin. For the whole day, leave them out")
        return self


class FarmBlock(TableOptions):
    """The wind farm: its layout, its turbine types, and the limits on their operation."""

    layout: InlineLayout | RegularLayout | Path | None = Field(
        None, description="A table, lists x and y, or a row or a grid."
    )
    turbine: str | CurveBlock | list[str | CurveBlock] | None = Field(
        None, description="A file, a library name or a curve; or one each. Default nrel_5MW."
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
    north_offsets: dict[str, Annotated[float, Field(ge=-360, le=360)]] | None = Field(
        None, description="True minus reported wind direction in degrees, by turbine. Default 0."
    )
    power_limit_mw: NonNegativeFloat | None = Field(
        None, le=100_000, description="The grid's cap on the farm."
    )
    restrictions: list[RestrictionBlock] = Field([], description="Rules for single turbines.")

    @field_validator("north_offsets", mode="before")
    @classmethod
    def _series_as_dict(cls, value: Any) -> Any:
        return value.to_dict() if hasattr(value, "to_dict") else value

    @field_validator("weights", mode="before")
    @classmethod
    def _check_weights(cls, value: Any) -> Any:
        value = listed(value.to_dict() if hasattr(value, "to_dict") else value)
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
        if hasattr(value, "to_parquet") or (isinstance(value, str | Path) and Path(value).suffix):
            return locate(Path(as_file(value)), info)
        if not isinstance(value, InlineDerating) and str(value) not in NAMED:
            raise ValueError(
                f"'{value}' is unknown. {choices(value, NAMED)} Or give a file, or a block with "
                "the lists power and thrust"
            )
        return value

    @field_validator("layout", mode="before")
    @classmethod
    def _file_or_lists(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, dict):
            regular = value.keys() & RegularLayout.model_fields and not value.keys() & {"x", "y"}
            return check_block(
                RegularLayout if regular else InlineLayout, value, info, "farm.layout"
            )
        if isinstance(value, list | int | float):
            raise ValueError(
                "give a file, or a block with the lists x and y, or with row and spacing"
            )
        if value is None or isinstance(value, InlineLayout | RegularLayout):
            return value
        return locate(Path(as_file(value)), info)

    @field_validator("turbine", mode="before")
    @classmethod
    def _find_files(cls, value: Any, info: ValidationInfo) -> Any:
        """Replace each turbine's file name by its full path, and check each curve's block."""

        def find(name: Any) -> Any:
            if isinstance(name, CurveBlock):
                return name
            if isinstance(name, dict):
                if not {"power_thrust_table", "performance", "rotor_diameter"} & name.keys():
                    return check_block(CurveBlock, name, info, "farm.turbine")
                name = as_document("turbine", name)
            if hasattr(name, "to_parquet"):
                raise ValueError("a curve needs sizes: give {curve: …, diameter: …, hub_height: …}")
            if not isinstance(name, str | Path):
                raise ValueError("give a turbine file, a library name, a dict, or a list of them")
            if re.fullmatch(r"\.[a-z]{2,7}", Path(name).suffix.lower()) and name not in library():
                return str(locate(Path(name), info))
            beside = study_folder(info) / f"{name}.yaml"
            return str(
                locate(beside.resolve(), info)
                if name not in library() and beside.is_file()
                else name
            )

        if isinstance(value, list | tuple):
            return [find(name) for name in value]
        return None if value is None else find(value)

    @field_validator("ranges")
    @classmethod
    def _check_turbine_ranges(
        cls, ranges: dict[str, dict[str, Range]]
    ) -> dict[str, dict[str, Range]]:
        for turbine, own in ranges.items():
            check_ranges(own, f"farm.ranges.{turbine}")
        return ranges
