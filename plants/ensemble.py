"""The `ensemble` plant: the mean of several wake models, for when none is known to be right."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import Field, SerializeAsAny, ValidationInfo, field_validator

from windzfo.core.arrays import Floats, Ints
from windzfo.errors import InputError
from windzfo.farm.derating import Derating
from windzfo.farm.plants import WindPlant
from windzfo.farm.site import Site, Surroundings
from windzfo.farm.wind import Wind
from windzfo.plant import Plant, Review
from windzfo.plugins import PlantSettings


class EnsembleSettings(PlantSettings):
    """The mean power of several wake models."""

    plants: dict[str, SerializeAsAny[PlantSettings]] = Field(
        {}, description="LABEL: plant, or a list. In a comparison, by default all the others."
    )

    @field_validator("plants", mode="before")
    @classmethod
    def _members(cls, value: Any, info: ValidationInfo) -> Any:
        members = dict(enumerate(value, 1)) if isinstance(value, list) else value
        if not isinstance(members, dict):
            return value
        return {
            str(label): PlantSettings.checked(each, info, f"plants.{label}")
            for label, each in members.items()
        }

    def among(self, others: Mapping[str, PlantSettings]) -> Self:
        """Return these settings, with the comparison's other plants as members if the study names
        none."""
        models = {label: each for label, each in others.items() if each.kind != self.kind}
        return self if self.plants else self.model_copy(update={"plants": models})

    def surroundings(self) -> Surroundings:
        return next((each.surroundings() for each in self.plants.values()), Surroundings())

    def build(self, site: Site) -> Plant:
        if len(self.plants) < 2:
            raise InputError("plant.plants: an ensemble needs two or more wake models.")
        members: dict[str, WindPlant] = {}
        for label, settings in self.plants.items():
            member = settings.build(site)
            if not isinstance(member, WindPlant):
                raise InputError(f"plant.plants.{label}: {settings.kind} is not a wake model.")
            if not members:
                site = replace(member.as_built(site), wind_height=member.farm.wind_height)
            members[label] = member
        return Ensemble(site, members)


class Ensemble(WindPlant):
    """A wind plant whose power, thrust and flow are the means of several wake models on one
    farm."""

    def __init__(self, site: Site, members: Mapping[str, WindPlant]) -> None:
        super().__init__(site)
        self._members = members
        self.ideal_rotors = any(each.ideal_rotors for each in members.values())
        self.takes_air = all(each.takes_air for each in members.values())
        self.threaded = all(each.threaded for each in members.values())
        self.controls.unsupported.update(*(each.controls.unsupported for each in members.values()))

    @property
    def batch_size(self) -> int:
        return min(each.batch_size for each in self._members.values())

    def power(self, wind: Wind, yaw: Floats, induction: Floats) -> Floats:
        powers = [each.power(wind, yaw, induction) for each in self._members.values()]
        return np.asarray(np.mean(powers, axis=0))

    def thrust_coefficient(self, wind: Wind, yaw: Floats, induction: Floats) -> Floats | None:
        return self._mean(lambda each: each.thrust_coefficient(wind, yaw, induction))

    def speed_at(self, wind: Wind, yaw: Floats, induction: Floats, points: Floats) -> Floats | None:
        return self._mean(lambda each: each.speed_at(wind, yaw, induction, points))

    def free_of_cost(self, control: str) -> list[int]:
        return [place for each in self._members.values() for place in each.free_of_cost(control)]

    def with_derating(self, derating: Derating) -> Self | None:
        changed = {label: each.with_derating(derating) for label, each in self._members.items()}
        other = copy.copy(self)
        other._members = {label: each or self._members[label] for label, each in changed.items()}
        return other if any(changed.values()) else None

    def description(self) -> str:
        names = (each.description() or label for label, each in self._members.items())
        return f"the mean of: {'; '.join(names)}"

    def review(self, runs: Ints, actions: Floats) -> Review:
        reviews = {label: each.review(runs, actions) for label, each in self._members.items()}
        return Review(
            {"ensemble": {label: own.details for label, own in reviews.items()}},
            [f"{label}: {warning}" for label, own in reviews.items() for warning in own.warnings],
        )

    def _mean(self, of: Callable[[WindPlant], Floats | None]) -> Floats | None:
        """Return the mean of a quantity over the members, or None if any member lacks it."""
        values: Sequence[Any] = [of(each) for each in self._members.values()]
        return None if any(each is None for each in values) else np.mean(values, axis=0)
