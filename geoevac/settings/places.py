"""The tables that say where things are: hazard, people, shelters, storage, exits and closures."""

from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator

from geoevac.settings.base import Table


class DataFile(Table):
    """A table that may name a planner's file, with how to read it where the file does not say."""

    file: Path | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    crs: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    layer: str | None = None
    decimal: Literal[".", ","] | None = None

    @field_validator("crs", "sheet", "layer", mode="before")
    @classmethod
    def _number_as_text(cls, value: object) -> object:
        return str(value) if type(value) is int else value
