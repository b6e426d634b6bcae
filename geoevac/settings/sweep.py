"""The `[sweep]` table."""

from pydantic import Field, JsonValue

from geoevac.settings.base import Factor, Table


class Sweep(Table):
    """The scenarios that `geoevac sweep` runs. `geoevac run` ignores them."""

    scenarios: dict[str, dict[str, JsonValue]] = Field(default_factory=dict)
    grid: dict[str, JsonValue] = Field(default_factory=dict)
    bottlenecks: int = Field(default=0, ge=0, le=100, strict=True)
    agreement: Factor = 0.8
