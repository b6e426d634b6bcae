"""Find the roads that were added, removed or changed between two maps.

A section's id names the junctions at its ends, so a new side street gives new ids to the road that it joins. Sections
whose ids do not match are therefore matched by where they run, and a road that is only cut differently is no change.
"""

import json
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoevac.arrays import Ints

COMPARED = {
    "name": "name",
    "road_class": "class",
    "lanes": "lanes",
    "speed_kmh": "speed in km/h",
    "surface": "surface",
    "bridge": "bridge",
    "tunnel": "tunnel",
}
ROAD_COLUMNS = ["id", "road_id", "length_m", "people", *COMPARED]

NEAR_M = 10
SPACING_M = 20
SHARE_ALONGSIDE = 0.8
RESHAPED_SHARE, RESHAPED_M = 0.1, 20


def changed_roads(old: gpd.GeoDataFrame, new: gpd.GeoDataFrame) -> tuple[dict[str, float], dict[str, Any]]:
    """Compare two `roads` layers. Return the counts and lengths, and GeoJSON with one line for each road."""
    was, became = _counterparts(new, old), _counterparts(old, new)
    found = pd.concat(
        [
            new.assign(lone=was < 0, detail=_differences(new, old, was), change="added"),
            old.assign(lone=became < 0, detail="", change="removed"),
        ],
        ignore_index=True,
    )
    whole = found.groupby(["change", "road_id"])["lone"].transform("all")
    one_direction = found["lone"] & ~whole
    found.loc[one_direction, "detail"] = found["change"].map({"added": "now two-way", "removed": "now one-way"})
    found.loc[~whole, "change"] = "changed"
    found["people"] = found.groupby(["change", "road_id"])["people"].transform("sum")
    found = found[whole | (found["detail"] != "")].sort_values(
        ["people", "road_id"], ascending=[False, True], kind="stable"
    )
    found = found.drop_duplicates(["change", "road_id"]).assign(id=lambda roads: roads["road_id"])

    counts: dict[str, float] = {}
    for change in ("added", "removed", "changed"):
        length_m = found.loc[found["change"] == change, "length_m"]
        counts |= {change: len(length_m), f"{change}_km": round(float(length_m.sum()) / 1000, 2)}
    rows = found[["id", "name", "change", "detail", "length_m", "people"]].round(1).to_dict("records")
    lines = shapely.to_geojson(shapely.transform(found.geometry.to_numpy(), lambda xy: xy.round(6)))
    features = [
        {"type": "Feature", "properties": row, "geometry": json.loads(line)}
        for row, line in zip(rows, lines, strict=True)
    ]
    return counts, {"type": "FeatureCollection", "features": features}


def _counterparts(roads: gpd.GeoDataFrame, others: gpd.GeoDataFrame) -> Ints:
    """Give each section's row in `others`, or -1."""
    rows: Ints = pd.Index(others["id"]).get_indexer(roads["id"])
    loose, spare = np.flatnonzero(rows < 0), np.flatnonzero(~others["id"].isin(roads["id"]))
    if len(loose) and len(spare):
        crs = roads.geometry.iloc[loose].estimate_utm_crs()
        lines, nearby = roads.geometry.iloc[loose].to_crs(crs), others.geometry.iloc[spare].to_crs(crs)
        rows[loose] = np.r_[spare, -1][_alongside(lines.to_numpy(), nearby.to_numpy())]
    return rows


def _alongside(lines: np.ndarray, others: np.ndarray) -> Ints:
    """Give the other line that runs longest beside each line in the same direction, or -1 if too much has none."""
    length_m = shapely.length(lines)
    count = np.clip(length_m // SPACING_M, 3, 200).astype(int)
    line = np.repeat(np.arange(len(lines)), count)
    step_m = (length_m / count)[line]
    along_m = (np.arange(len(line)) - (np.cumsum(count) - count)[line] + 0.5) * step_m
    reach_m = np.minimum(step_m / 2, 1)
    here, ahead = (shapely.line_interpolate_point(lines[line], along_m + offset) for offset in (-reach_m, reach_m))

    sample, other = shapely.STRtree(others).query(here, predicate="dwithin", distance=NEAR_M)
    start_m, end_m = (shapely.line_locate_point(others[other], points[sample]) for points in (here, ahead))
    pairs = pd.DataFrame({"sample": sample, "line": line[sample], "other": other})
    pairs["apart_m"] = shapely.distance(others[other], here[sample])
    pairs = pairs[end_m - start_m > reach_m[sample]].sort_values(["apart_m", "other"]).drop_duplicates("sample")

    longest = (
        pairs.groupby(["line", "other"])
        .size()
        .sort_values(kind="stable")
        .reset_index()
        .drop_duplicates("line", keep="last")
    )
    found = np.full(len(lines), -1)
    found[longest["line"]] = longest["other"]
    return np.where(np.bincount(pairs["line"], minlength=len(lines)) >= SHARE_ALONGSIDE * count, found, -1)


def _differences(new: pd.DataFrame, old: pd.DataFrame, was: Ints) -> list[str]:
    """Say how each section differs from its counterpart."""
    before = old.iloc[was].reset_index(drop=True)
    notes: list[list[str]] = [[] for _ in was]
    for column, label in COMPARED.items():
        values = before[column].to_numpy(), new[column].to_numpy()
        differs = abs(values[0] - values[1]) >= 1 if column == "speed_kmh" else values[0] != values[1]
        for row in np.flatnonzero(differs & (was >= 0) & ~(pd.isna(values[0]) & pd.isna(values[1]))):
            notes[row].append(f"{label} {_shown(values[0][row])} → {_shown(values[1][row])}")
    reshaped = abs(new["length_m"] - before["length_m"]) > np.maximum(RESHAPED_SHARE * before["length_m"], RESHAPED_M)
    for row in np.flatnonzero(reshaped & (new["id"] == before["id"])):
        notes[row].append(f"length {before['length_m'].iat[row]:,.0f} → {new['length_m'].iat[row]:,.0f} m")
    return ["; ".join(parts) for parts in notes]


def _shown(value: object) -> str:
    if isinstance(value, np.bool_):
        return "yes" if value else "no"
    if pd.isna(value) or value == "":
        return "none"
    return f"{value:.0f}" if isinstance(value, float) else str(value)
