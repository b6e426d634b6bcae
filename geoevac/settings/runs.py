"""The `[runs]` table."""

from pydantic import Field, NonNegativeFloat, PositiveInt

from geoevac.settings.base import Table


class Runs(Table):
    """How runs are kept and when one raises an alert. Nothing here changes a plan."""

    keep: PositiveInt = 10
    cache: bool = True
    wait_min: float = Field(default=60, ge=0, le=7 * 24 * 60)
    alert_pct: NonNegativeFloat | None = None
