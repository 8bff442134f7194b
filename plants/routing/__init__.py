"""The `routing` plant: the distributed routing problem of the ZFO paper, which has no wind in it.

Read `plant.py` first, for the costs. `instance.py` reads or generates a problem's data.
"""

from typing import Self

from pydantic import Field, model_validator

from windzfo.farm.site import Site
from windzfo.files.settings import InputFile
from windzfo.files.source import blamed_on
from windzfo.plant import Plant
from windzfo.plugins import PlantSettings

from .instance import Instance
from .plant import Routing


class RoutingSettings(PlantSettings):
    """Agents that share traffic among congested routes. Needs no farm, wind or controls."""

    instance: InputFile | None = Field(
        None, description="A JSON file of traffic, routes, congestion and edges."
    )
    instance_seed: int | None = Field(None, ge=0, description="A seed for the paper's generator.")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.instance is None) == (self.instance_seed is None):
            raise ValueError("give either instance or instance_seed")
        return self

    def build(self, site: Site) -> Plant:
        if self.instance is None:
            return Routing(Instance.generate(self.instance_seed or 0))
        with blamed_on(self.instance):
            return Routing(Instance.read(self.instance))
