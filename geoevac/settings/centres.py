"""The `[centres]` table."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from geoevac.settings.base import Factor, Share
from geoevac.settings.places import DataFile

Amount = Annotated[float, Field(ge=0, le=1e12)]


class CentreRatings(DataFile):
    """How centres are rated. `file` holds experts' ratings; without it they are derived from measured attributes."""

    weights: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    cost_attributes: tuple[str, ...] = ()
    scale: dict[str, tuple[Share, Share]] | None = Field(default=None, min_length=1)
    q: int | None = Field(default=None, ge=1, le=1000)


class Centres(DataFile):
    """Which aid centres may be opened, what they cost, how they are rated and how long the search may take."""

    max_candidates: PositiveInt = 12
    capacity: int | None = Field(default=None, gt=0, le=10**12)
    opening_cost: Amount | None = None
    cost_per_person_hour: float = Field(default=1.0, ge=0, le=1e6)

    max_travel_min: PositiveFloat = 60
    possibility: Factor = 0.5
    ratings: CentreRatings = CentreRatings()

    risk_weight: Share = 0.5
    tolerance: Share = 0.005
    effort: PositiveFloat = 1
    time_limit_s: PositiveFloat | None = None
