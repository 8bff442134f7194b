"""The study's smaller blocks: `schedule`, `fatigue`, `operation`, `network` and `field`."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    model_validator,
)

from ...files.settings import InputFile, Settings, TableOptions


def listed(value: Any) -> Any:
    """Return a single value as a list of one, and an array as a list. Leave others as they are."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    return [value] if isinstance(value, str | int | float) else value


Names = Annotated[list[str], BeforeValidator(listed, json_schema_input_type=list[str] | str)]


class ScheduleBlock(Settings):
    """The limits that a look-up table must obey so that real turbines can follow it."""

    speeds: tuple[NonNegativeFloat, NonNegativeFloat] | None = Field(
        None, description="Outside these wind speeds, in m/s, turbines run normally."
    )
    deadband: float | None = Field(
        None, ge=0, le=60, description=("Yaw offsets below this many degrees become zero.")
    )
    resolution: float | None = Field(
        None, gt=0, le=60, description=("Yaw offsets are multiples of this many degrees.")
    )
    direction_slope: float | None = Field(
        None, gt=0, description=("The most degrees of yaw per degree of wind direction.")
    )
    speed_slope: float | None = Field(
        None, gt=0, description=("The most degrees of yaw per m/s of wind speed.")
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.speeds and self.speeds[0] > self.speeds[1]:
            raise ValueError(f"schedule.speeds is reversed: {self.speeds[0]:g} is above the end")
        return self


class FatigueBlock(TableOptions):
    """How each turbine's lifetime loads are estimated, and whether the tuning considers them."""

    weight: float | None = Field(
        None,
        ge=0,
        le=100,
        description=("The per cent of energy to give up for one per cent less load."),
    )
    limit: float | None = Field(
        None, gt=0, le=10, description="The most load of any turbine, as a share of its normal one."
    )
    model: Literal["formula", "voc"] = Field(
        "formula", description="Our formula, or FLORIS's variable operating cost."
    )
    table: InputFile | None = Field(None, description="Your own damage-equivalent loads.")
    turbulence_intensity: float | None = Field(
        None, ge=0, le=1, description="The ambient turbulence for the loads. By default the wind's."
    )

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if self.table and self.model != "formula":
            raise ValueError(f"give `table` or `model: {self.model}`, not both")
        if self.weight and self.limit:
            raise ValueError("give `weight` or `limit`, not both")
        return self


class OperationBlock(Settings):
    """How a supervisor runs the farm."""

    period: float = Field(600.0, gt=0, le=86_400, description="Seconds between decisions.")
    toggle: float = Field(
        0.0, ge=0, lt=1, description="The share of time in normal operation, to measure the uplift."
    )


class NetworkBlock(Settings):
    """The communication network: which turbines exchange messages, and how reliably."""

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
    """A fault of some turbines, whose start and end are counted in evaluations."""

    turbines: Names = Field(min_length=1)
    fault: Literal["stop", "nan", "stuck", "links"] = Field(
        "stop", description="They stop, their sensors give NaN or stick, or their links drop."
    )
    start: int = Field(0, ge=0, description="The first evaluation with the fault, from 0.")
    end: int | None = Field(
        None, description=("The first evaluation without the fault. By default it never ends.")
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.end is not None and self.end <= self.start:
            raise ValueError(f"end ({self.end}) must come after start ({self.start})")
        return self


# The settings that `rough: true` switches on: our estimates for an ordinary onshore farm.
ROUGH = {
    **{"direction_std": 2, "direction_noise": 1.5, "power_noise": 0.1, "speed_noise": 0.03},
    **{"daily_turbulence": (0.05, 0.12), "turbulence_noise": 0.25},
    **{"terrain_turn": 2, "terrain_speed_up": 0.035, "misalignment": 2, "misalignment_std": 4},
    **{"north_std": 6, "north_faults": 0.125, "north_jumps": 0.25},
    **{"vane_gain": 1.2, "nacelle_anemometers": True, "wake_turn": 0.5},
    **{"curtailment": 0.08, "night_curtailment": 0.2, "yaw_deadband": 6},
}
Intensity = Annotated[float, Field(gt=0, le=0.5)]


class FieldBlock(Settings):
    """The simulated field conditions: unsteady wind, sensor errors, terrain and faults."""

    rough: bool = Field(False, description="Switch on noise and all traits, at their usual sizes.")
    vary_farm: bool = Field(False, description="Each trial draws the farm's traits anew.")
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
        "follow", description="Whether nacelles follow each gust's direction, or hold the mean."
    )
    power_noise: float = Field(
        0.0, ge=0, le=1, description=("Noise on each turbine's power reading, as a share of it.")
    )
    turbine_std: float = Field(0.0, ge=0, le=0.3, description="Lasting differences in power.")
    speed_noise: float = Field(
        0.0, ge=0, le=0.5, description=("Noise on the wind speed's reading, as a share of it.")
    )
    direction_noise: float = Field(
        0.0, ge=0, le=45, description=("Noise on the vane's reading, in degrees.")
    )
    outages: list[OutageBlock] = Field([], description="Faults.")
    terrain_turn: float = Field(
        0.0, ge=0, le=15, description="How far terrain turns each turbine's wind, in RMS degrees."
    )
    terrain_speed_up: float = Field(
        0.0,
        ge=0,
        le=0.15,
        description=("How much terrain changes each turbine's wind speed, as an RMS share."),
    )
    misalignment: float = Field(
        0.0, ge=-15, le=15, description=("The nacelles' mean static yaw misalignment, in degrees.")
    )
    misalignment_std: float = Field(
        0.0, ge=0, le=10, description=("The scatter of the static yaw misalignment, in degrees.")
    )
    daily_turbulence: tuple[Intensity, Intensity] | None = Field(
        None, description="The turbulence intensity by night and by day."
    )
    turbulence_noise: float = Field(
        0.0,
        ge=0,
        le=1,
        description=("Noise on the turbulence intensity's reading, as a share of it."),
    )
    north_std: float = Field(
        0.0, ge=0, le=180, description=("The scatter of the vanes' north offsets, in degrees.")
    )
    north_faults: float = Field(
        0.0, ge=0, le=1, description=("The share of vanes whose north is off by 25° or 140°.")
    )
    north_jumps: float = Field(
        0.0, ge=0, le=1, description=("The share of vanes whose north jumps by 12° halfway.")
    )
    vane_gain: float = Field(1.0, ge=0.5, le=2, description="What a vane reads of 1° of yaw.")
    nacelle_anemometers: bool = Field(False, description="Speeds are waked, and fall with yaw.")
    wake_turn: float = Field(
        0.0, ge=0, le=1, description=("Degrees that a waked vane turns per degree of yaw upstream.")
    )
    curtailment: float = Field(0.0, ge=0, le=1, description="The share of time under a farm's cap.")
    night_curtailment: float = Field(
        0.0, ge=0, le=1, description=("The share of turbines that are capped at night.")
    )
    yaw_deadband: float = Field(0.0, ge=0, le=30, description="Nacelles ignore smaller changes.")

    @model_validator(mode="before")
    @classmethod
    def _usual_sizes(cls, content: Any) -> Any:
        content = {"rough": True} if content == "rough" else content
        return ROUGH | content if isinstance(content, dict) and content.get("rough") else content
