"""The `floris` plant: FLORIS's wake models, run by FLORIS itself or by a compiled engine.

Read `plant.py` first. It chooses between FLORIS itself (`real.py`) and the faster engine in
`compiled/`. This file holds the plant's keys in a study.
"""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from windzfo.farm.adjustable import Adjustable
from windzfo.farm.site import Site, Surroundings
from windzfo.files.settings import InputFile
from windzfo.inputs.floris_objects import input_file
from windzfo.plant import Plant
from windzfo.plugins import PlantSettings

from .inputs import USUAL_SHEAR, surroundings_of


class FlorisSettings(PlantSettings):
    """FLORIS's wake models, or your own FLORIS input file. Yaw and induction."""

    wake_model: Literal["gch", "jensen", "cc", "emgauss", "turbopark", "turboparkgauss"] | None = (
        Field(None, description="One of FLORIS's example models. Without `input`, gch.")
    )
    input: Annotated[InputFile, BeforeValidator(input_file)] | None = Field(
        None, description="A FLORIS input file. It gives the farm and wind unless the study does."
    )
    engine: Literal["auto", "floris", "compiled"] = Field(
        "auto", description="auto takes the compiled engine wherever it supports every setting."
    )

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if self.wake_model and self.input:
            raise ValueError("give wake_model or input, not both: an input file names its model")
        return self

    def surroundings(self) -> Surroundings:
        return surroundings_of(self.input) if self.input else Surroundings(shear=USUAL_SHEAR)

    def build(self, site: Site) -> Plant:
        # Imported here so that listing plugins or reading a schema does not load FLORIS.
        from .plant import FlorisPlant

        return FlorisPlant(site, self.wake_model or "gch", self.input, self.engine)

    def adjustable(self, site: Site) -> Adjustable:
        from .adjustable import AdjustableFloris

        return AdjustableFloris(site, self.wake_model or "gch", self.input, self.engine)
