"""The study's `uncertainty` block: how far each assumption may be off."""

from typing import Annotated, Any, Literal

from pydantic import Field, SerializeAsAny, ValidationInfo, field_validator

from ...files.settings import Settings
from ...plugins import DEFAULT_KIND, PlantSettings
from .blocks import listed

# The FLORIS wake models that are calibrated, or scored for the gain's range, by default.
USUAL_MODELS = ("gch", "emgauss", "jensen", "cc")


class UncertaintyBlock(Settings):
    """How far each of the study's assumptions may be off, which gives the range of the gain.

    Each number is a standard deviation about the study's own value, and 0 holds that value fixed.
    """

    models: dict[str, SerializeAsAny[PlantSettings]] | None = Field(
        None, description="Other plausible wake models. By default gch, emgauss, jensen and cc."
    )
    turbulence: float | None = Field(
        None,
        ge=0,
        le=0.2,
        description=("The error in turbulence intensity. By default a third of it."),
    )
    yaw_exponent: float = Field(
        0.4,
        ge=0,
        le=1.5,
        description=("The error in the cosine exponent of a yawed turbine's power."),
    )
    deflection: float = Field(
        0.15, ge=0, le=1, description=("The relative error in how far yaw deflects a wake.")
    )
    direction_error: float = Field(3.0, ge=0, le=45, description="The error in north, in degrees.")
    direction_std: Annotated[float, Field(ge=0, le=15)] | None = Field(
        None, description="The error in the direction's spread, which by default is 0 or 2° to 5°."
    )
    derating: list[Literal["pitch", "proportional"]] = Field(
        ["proportional"], description="Ways to derate that are as likely as the study's."
    )

    @field_validator("models", mode="before")
    @classmethod
    def _plants(cls, value: Any, info: ValidationInfo) -> Any:
        """Check each model. A bare name is a plant's, or else a wake model of the default plant."""
        value = listed(value)
        if isinstance(value, list | tuple):
            value = {
                each if isinstance(each, str) else f"model {k}": each
                for k, each in enumerate(value, 1)
            }
        if not isinstance(value, dict):
            return value
        return {
            label: PlantSettings.checked(named(each), info, f"uncertainty.models.{label}")
            for label, each in value.items()
        }

    @field_validator("derating", mode="before")
    @classmethod
    def _one_or_more(cls, value: Any) -> Any:
        return [] if value is None else listed(value)


def named(model: Any) -> Any:
    """Return a wake model's bare name as a block for the default plant, and others unchanged."""
    if isinstance(model, str) and model not in PlantSettings.installed():
        return {"kind": DEFAULT_KIND["plant"], "wake_model": model}
    return model
