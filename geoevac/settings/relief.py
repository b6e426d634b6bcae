"""The `[relief]` table."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, field_validator

from geoevac.settings.base import Factor, Share, Table

Three = Annotated[tuple[NonNegativeFloat, ...], Field(min_length=3, max_length=3)]
Two = Annotated[tuple[NonNegativeFloat, ...], Field(min_length=2, max_length=2)]


class FactorScenario(Table):
    """One way that traffic and communications may turn out within an emergency."""

    name: str
    probability: Share
    traffic: Share = 0.0
    outage: Share = 0.0


_USUAL = (
    FactorScenario(name="orderly", probability=0.7, traffic=0.3, outage=0.1),
    FactorScenario(name="strained", probability=0.3, traffic=0.8, outage=0.6),
)


def _check_sum(probabilities: list[float]) -> None:
    if abs(sum(probabilities) - 1) > 1e-6:
        raise ValueError(f"the probabilities sum to {sum(probabilities):g}, not 1")


class Emergency(Table):
    """One way that the hazard and the weather may develop, with its factor scenarios."""

    name: str
    probability: Share
    reach_m: NonNegativeFloat = 0.0
    weather: Share = 0.0
    factor_scenarios: tuple[FactorScenario, ...] = Field(default=_USUAL, max_length=8)

    @field_validator("factor_scenarios")
    @classmethod
    def _sum_to_one(cls, scenarios: tuple[FactorScenario, ...]) -> tuple[FactorScenario, ...]:
        _check_sum([scenario.probability for scenario in scenarios])
        return scenarios


class Relief(Table):
    """How relief routes are chosen."""

    confidence: Factor = 0.9
    scenarios: Literal["shared", "independent"] = "shared"
    operator: Literal["m123", "weighted"] = "m123"
    max_detour: float = Field(default=1.2, ge=1, le=100)
    alternatives: int = Field(default=0, ge=0, le=10)
    factor_weights: tuple[Three, Three, Three, Two] = (
        (0.38, 0.22, 0.40), (0.42, 0.37, 0.21), (0.36, 0.46, 0.18), (0.57, 0.43),
    )  # fmt: skip
    emergencies: tuple[Emergency, ...] = Field(
        default=(
            Emergency(name="contained", probability=0.6, reach_m=200),
            Emergency(name="spreading", probability=0.25, reach_m=1000),
            Emergency(name="storm", probability=0.15, reach_m=400, weather=0.6),
        ),
        max_length=8,
    )

    @field_validator("emergencies")
    @classmethod
    def _sum_to_one(cls, emergencies: tuple[Emergency, ...]) -> tuple[Emergency, ...]:
        _check_sum([emergency.probability for emergency in emergencies])
        return emergencies

    @field_validator("factor_weights")
    @classmethod
    def _each_attribute_counts(cls, weights: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
        if not all(map(any, weights)):
            raise ValueError("each attribute needs a factor with a weight above 0")
        return weights
