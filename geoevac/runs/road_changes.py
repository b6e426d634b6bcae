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
ROAD_COLUMNS = ["id", "road_id", "from_node", "to_node", "length_m", "people", *COMPARED]

NEAR_M = 10
SPACING_M = 20
SHARE_ALONGSIDE = 0.8
RESHAPED_SHARE, RESHAPED_M = 0.1, 20


def changed_roads(old: gpd.GeoDataFrame, new: gpd.GeoDataFrame) -> tuple[dict[str, float], dict[str, Any]]:
    """Compare two `roads` layers. Return the counts and lengths, and GeoJSON with one line for each road."""
    both = old[["id", "length_m"]].merge(new[["id", "length_m"]], on="id")
    doubtful = both["id"].isin(_parallel(old).union(_parallel(new))) & (both["length_m_x"] != both["length_m_y"])
    same = both.loc[~doubtful, "id"]
    was, became = _counterparts(new, old, same), _counterparts(old, new, same)
    found = pd.concat(
        [
            new.assign(lone=was < 0, detail=_differences(new, old, was, became), change="added"),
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


def _parallel(roads: pd.DataFrame) -> pd.Index:
    """Give the ids of roads that join the same two junctions. They are only numbered, so an id may pass to another."""
    ends = np.sort(roads[["from_node", "to_node"]].to_numpy())
    return pd.Index(roads["id"][roads["road_id"].groupby(list(ends.T)).transform("nunique") > 1])


def _counterparts(roads: gpd.GeoDataFrame, others: gpd.GeoDataFrame, same: pd.Series) -> Ints:
    """Give each section's row in `others`, or -1. The ids in `same` name the same section in both."""
    rows = np.where(roads["id"].isin(same), pd.Index(others["id"]).get_indexer(roads["id"]), -1)
    loose, spare = np.flatnonzero(rows < 0), np.flatnonzero(~others["id"].isin(same))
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


def _differences(new: pd.DataFrame, old: pd.DataFrame, was: Ints, became: Ints) -> list[str]:
    """Say how each section differs from its counterpart.

    A section takes one value for all its length. So where a road was cut or joined, a value has changed only if
    none of the pieces has it.
    """
    before = old.iloc[was].reset_index(drop=True)
    later = np.r_[np.flatnonzero(was >= 0), became[became >= 0]]
    earlier = np.r_[was[was >= 0], np.flatnonzero(became >= 0)]
    notes: list[list[str]] = [[] for _ in was]
    for column, label in COMPARED.items():
        then, now = old[column].to_numpy(), new[column].to_numpy()
        same = abs(then[earlier] - now[later]) < 1 if column == "speed_kmh" else then[earlier] == now[later]
        same |= pd.isna(then)[earlier] & pd.isna(now)[later]
        kept = np.isin(was, earlier[same]) | np.isin(np.arange(len(new)), later[same])
        for row in np.flatnonzero((was >= 0) & ~kept):
            notes[row].append(f"{label} {_shown(then[was[row]])} → {_shown(now[row])}")
    reshaped = abs(new["length_m"] - before["length_m"]) > np.maximum(RESHAPED_SHARE * before["length_m"], RESHAPED_M)
    for row in np.flatnonzero(reshaped & (was >= 0) & (new["id"] == before["id"])):
        notes[row].append(f"length {before['length_m'].iat[row]:,.0f} → {new['length_m'].iat[row]:,.0f} m")
    return ["; ".join(parts) for parts in notes]


def _shown(value: object) -> str:
    if isinstance(value, np.bool_):
        return "yes" if value else "no"
    if pd.isna(value) or value == "":
        return "none"
    return f"{value:.0f}" if isinstance(value, float) else str(value)
