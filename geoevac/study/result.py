"""A finished study, and its two data files."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyogrio

if TYPE_CHECKING:
    import folium

GEOMETRY_TYPES = {
    **dict.fromkeys(("roads", "routes", "reversed_lanes"), "LineString"),
    **dict.fromkeys(("supply_routes", "supply_options", "supply_alternatives"), "LineString"),
    **dict.fromkeys(("destinations", "centres"), "Point"),
}


@dataclass(frozen=True, repr=False)
class Result:
    """A finished study. In Jupyter it displays as its map.

    Attributes
    ----------
    summary
        The content of `summary.json`.
    tables
        The layers of `plan.gpkg` as GeoDataFrames in WGS 84, and its other tables as DataFrames, by name.
    folder
        Where the files are.
    """

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    folder: Path

    def map(self) -> "folium.Map":
        """Build the page as a new Folium map, to add to and save."""
        from geoevac.report import build_map

        return build_map(self.summary, self.tables)

    def _repr_html_(self) -> str:
        return str(self.map()._repr_html_())

    def __repr__(self) -> str:
        moved, people = self.summary["evacuated"][1], self.summary["people"]
        return f"<Result {self.summary['name']!r}: {moved:,} of {people:,} evacuated, in {self.folder}>"


def write_summary(summary: dict[str, Any], folder: Path) -> None:
    """Write `summary.json`."""
    text = json.dumps(summary, indent=1, ensure_ascii=False, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")


def write_tables(tables: dict[str, pd.DataFrame], folder: Path) -> None:
    """Write `plan.gpkg`."""
    path = folder / "plan.gpkg"
    path.unlink(missing_ok=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        for name, table in tables.items():
            pyogrio.write_dataframe(table, path, layer=name, geometry_type=GEOMETRY_TYPES.get(name))
