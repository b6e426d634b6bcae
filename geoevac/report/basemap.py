"""Pack the roads and their names for the page's canvas.

Each road is stored once. A *link* is a road driven one way: twice the road's number, plus one against its line.
"""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

UNITS_PER_DEGREE = 100_000  # about a metre
LEVELS = {"motorway": 0, "trunk": 0, "primary": 1, "secondary": 2, "tertiary": 2}
MINOR_LEVEL = 3
STRAIGHT_DEGREES = 0.00012  # how far a street may stray from the line that its name is written along
SHORTEST_NAMED_DEGREES = 0.0005


def pack_roads(sections: gpd.GeoDataFrame) -> dict[str, Any]:
    """Give each road's line and level of importance, and the straight runs that can carry a street's name."""
    roads = sections.loc[~sections["road_id"].duplicated(), ["name", "road_class", "geometry"]]
    levels = roads["road_class"].map(LEVELS).fillna(MINOR_LEVEL).to_numpy(int)
    lines = roads.geometry.to_numpy()
    return {
        "units": UNITS_PER_DEGREE,
        "lines": _pack_lines(shapely.simplify(lines, 1 / UNITS_PER_DEGREE, preserve_topology=False)),
        "levels": levels.tolist(),
        "streets": _street_runs(roads["name"].to_numpy(object), lines, levels),
    }


def section_links(sections: pd.DataFrame) -> pd.Series:
    """Give the link of each section, by its id."""
    links = 2 * pd.factorize(sections["road_id"])[0] + sections["road_id"].duplicated().to_numpy()
    return pd.Series(links, index=sections["id"].to_numpy())


def _pack_lines(lines: NDArray[Any]) -> dict[str, list[int]]:
    """Give each line's count of points, and each point as a step east and north from the one before."""
    points = (shapely.get_coordinates(lines) * UNITS_PER_DEGREE).round().astype(np.int64)
    return {
        "counts": shapely.get_num_coordinates(lines).tolist(),
        "steps": np.diff(points, axis=0, prepend=[[0, 0]]).ravel().tolist(),
    }


def _street_runs(names: NDArray[Any], lines: NDArray[Any], levels: NDArray[Any]) -> dict[str, Any]:
    """Find the straight runs of each named street, those of important and long streets first."""
    named = np.flatnonzero(names != "")
    if not len(named):
        return {"names": [], "name": [], "levels": [], "lines": _pack_lines(lines[:0])}
    street, streets = pd.factorize(names[named])
    order = np.argsort(street, kind="stable")
    whole = shapely.line_merge(shapely.multilinestrings(lines[named[order]], indices=street[order]))
    level = pd.Series(levels[named]).groupby(street).median().to_numpy(int)
    parts, owner = shapely.get_parts(shapely.simplify(whole, STRAIGHT_DEGREES, preserve_topology=False), True)
    points, part = shapely.get_coordinates(parts, return_index=True)
    starts = np.flatnonzero(part[:-1] == part[1:])
    length = np.hypot(*(points[starts + 1] - points[starts]).T)
    starts, length = starts[length >= SHORTEST_NAMED_DEGREES], length[length >= SHORTEST_NAMED_DEGREES]
    starts = starts[np.lexsort((-length, level[owner[part[starts]]]))]
    return {
        "names": streets.tolist(),
        "name": owner[part[starts]].tolist(),
        "levels": level.tolist(),
        "lines": _pack_lines(shapely.linestrings(np.stack([points[starts], points[starts + 1]], axis=1))),
    }
