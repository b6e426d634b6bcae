"""The `[ranking]` table."""

from typing import Literal, Self

from pydantic import NonNegativeFloat, model_validator

from geoevac.settings.base import Table
from geoevac.settings.places import DataFile


class SiteWeights(Table):
    """How much each measured attribute counts in a derived rating. Only the proportions matter."""

    travel: NonNegativeFloat = 0.6
    hazard_distance: NonNegativeFloat = 0.1
    size: NonNegativeFloat = 0.1
    access: NonNegativeFloat = 0.1
    road_satisfaction: NonNegativeFloat = 0.1

    @model_validator(mode="after")
    def _something_counts(self) -> Self:
        if not any(self.model_dump().values()):
            raise ValueError("give at least one attribute a weight above 0")
        return self


class Ranking(DataFile):
    """How shelters, exits and storage sites are put in order. `file` holds experts' judgements."""

    method: Literal["preferences", "nearest", "farthest"] = "preferences"
    completion: Literal["multiplicative", "xu2007"] = "multiplicative"
    weights: SiteWeights = SiteWeights()

    @model_validator(mode="after")
    def _judgements_are_used(self) -> Self:
        if self.file is not None and self.method != "preferences":
            raise ValueError(f'method "{self.method}" would ignore the judgements file: leave one of the two out')
        return self
