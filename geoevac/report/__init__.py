"""The briefing page and the exports."""

from pathlib import Path
from typing import Any

import folium
import pandas as pd


def build_map(summary: dict[str, Any], tables: dict[str, pd.DataFrame]) -> folium.Map:
    """Draw the routes, the reversed lanes and the opened centres."""
    page = folium.Map(tiles=None)
    for layer in (tables["routes"], tables["reversed_lanes"], tables["centres"].query("opened")):
        if len(layer):
            folium.GeoJson(layer.geometry).add_to(page)
    west, south, east, north = tables["hazard"].total_bounds
    page.fit_bounds([[south, west], [north, east]])
    return page


def write_report(summary: dict[str, Any], tables: dict[str, pd.DataFrame], folder: Path) -> None:
    """Write `index.html`."""
    build_map(summary, tables).save(folder / "index.html")
