"""The blocks of a study that describe the schedule, the operation, the network and the field."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    model_validator,
)

from ..files.settings import Settings


def listed(value: Any) -> Any:
    """One value stands for a list of it."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    return [value] if isinstance(value, str | int | float) else value


Names = Annotated[list[str], BeforeValidator(listed, json_schema_input_type=list[str] | str)]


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
