"""A planner's table of lanes, speeds and capacities for the roads they know."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoevac.arrays import Ints
from geoevac.errors import GeoevacWarning, InputError
from geoevac.inputs import Column, read_table
from geoevac.inputs.columns import simplified
from geoevac.inputs.messages import MAX_PROBLEMS, nearest, quoted, refuse

_COLUMNS = (
    Column("name", aliases=("road", "street", "road name", "street name")),
    Column("way_id", "whole", aliases=("way", "osm way", "osm id", "osmid")),
    Column("section", aliases=("section id", "road id")),
    Column("direction"),
    Column("lanes", "whole", minimum=1, maximum=24),
    Column("speed_kmh", "number", minimum=1, maximum=200),
    Column("capacity_vph", "number", aliases=("capacity",), minimum=1, maximum=100_000),
)
_FIGURES = ["lanes", "speed_kmh", "capacity_vph"]


@dataclass(frozen=True)
class Corrections:
    """The checked rows of the file `path`, indexed by row number."""

    path: Path
    rows: pd.DataFrame


def read_corrections(path: Path) -> Corrections:
    """Read a table in which each row names a road and gives some of its figures, for one direction of travel."""
    rows = read_table(path, _COLUMNS)
    if not rows.columns.isin(["name", "way_id", "section"]).any() or not rows.columns.isin(_FIGURES).any():
        raise InputError(
            f"{path}: a corrections table needs a column `name`, `way_id` or `section`, "
            "and a column `lanes`, `speed_kmh` or `capacity_vph`"
        )
    blank = {column.name: "" if column.kind == "text" else np.nan for column in _COLUMNS if column.name not in rows}
    rows = rows.assign(**blank)
    rows["direction"] = [text.lower() or "both" for text in rows["direction"]]
    refuse(path, [f"{path}, row {row.Index}: {problem}" for row in rows.itertuples() if (problem := _problem(row))])
    return Corrections(path, rows)


def correct_steps(
    steps: pd.DataFrame, ids: pd.Series, opposite: Ints, corrections: Corrections, *, lane_width_m: float
) -> tuple[pd.DataFrame, dict[str, int]]:
    """Apply the rows in order, so that a later one wins. Corrected values count as tagged.

    A row that matches no road gives a warning, since the table may cover more than this study's area and the map
    changes under it. A table of which no row matches is an error.
    """
    names = steps["name"].map(simplified).to_numpy(dtype=object)
    groups = {key: steps.groupby(by).indices for key, by in (("name", names), ("way", "way_id"), ("row", "section"))}
    section_row = {text: row for row, text in enumerate(ids)}
    backward, none = steps["backward"].to_numpy(), np.empty(0, dtype=np.int64)

    def matches(row: Any) -> Ints:
        if row.section:
            if row.section not in section_row:
                return none
            own = section_row[row.section]
            along, against = groups["row"][own], groups["row"].get(opposite[own], none)
        else:
            by_way = not np.isnan(row.way_id)
            found = groups["way"].get(row.way_id, none) if by_way else groups["name"].get(simplified(row.name), none)
            along, against = found[~backward[found]], found[backward[found]]
        return np.asarray({"forward": along, "backward": against, "both": np.r_[along, against]}[row.direction])

    given = np.full((len(_FIGURES), len(steps)), np.nan)
    unmatched = []
    for row in corrections.rows.itertuples():
        found = matches(row)
        if not len(found):
            unmatched.append(row)
        for values, figure in zip(given, _FIGURES, strict=True):
            if not np.isnan(value := getattr(row, figure)):
                values[found] = value
    _report(unmatched, corrections, steps["name"])

    lanes, speed_kmh, capacity_vph = given
    has_lanes, has_speed = ~np.isnan(lanes), ~np.isnan(speed_kmh)
    corrected = steps.assign(
        lanes=np.where(has_lanes, lanes, steps["lanes"]).astype(np.int64),
        lanes_tagged=steps["lanes_tagged"] | has_lanes,
        shared_lane=steps["shared_lane"] & ~has_lanes,
        width_m=np.where(has_lanes, lanes * lane_width_m, steps["width_m"]),
        width_tagged=steps["width_tagged"] & ~has_lanes,
        speed_kmh=np.where(has_speed, speed_kmh, steps["speed_kmh"]),
        speed_tagged=steps["speed_tagged"] | has_speed,
        known_vph=capacity_vph,
    )
    touched = steps.loc[~np.isnan(given).all(axis=0), "section"].nunique()
    return corrected, {"sections_corrected": int(touched), "corrections_unmatched": len(unmatched)}


def _problem(row: Any) -> str | None:
    exact = bool(row.section) or not np.isnan(row.way_id)
    if not exact and not simplified(row.name):
        return "name the road in `name`, `way_id` or `section`"
    if all(np.isnan(getattr(row, figure)) for figure in _FIGURES):
        return "give `lanes`, `speed_kmh` or `capacity_vph`"
    if row.direction not in ("both", "forward", "backward"):
        return f"`direction` is {quoted(row.direction)}; use both, forward or backward"
    if row.direction != "both" and not exact:
        return "a street name has no direction; give its `way_id` or `section`"
    return None


def _report(unmatched: list[Any], corrections: Corrections, names: pd.Series) -> None:
    known = {name.lower(): name for name in names.unique()}
    messages = []
    for row in unmatched[:MAX_PROBLEMS]:
        if row.section or not np.isnan(row.way_id):
            what = f"section {quoted(row.section)}" if row.section else f"way {row.way_id:.0f}"
            what += "" if row.direction == "both" else f" that runs {row.direction}"
        else:
            similar = nearest(row.name, known, cutoff=0.8)
            what = f"road named {quoted(row.name)}" + (f"; did you mean {quoted(known[similar])}?" if similar else "")
        messages.append(f"{corrections.path}, row {row.Index}: the road network has no {what}")
    if len(unmatched) > MAX_PROBLEMS:
        messages.append(f"{corrections.path}: {len(unmatched) - MAX_PROBLEMS:,} more rows match no road")
    if unmatched and len(unmatched) == len(corrections.rows):
        raise InputError(*messages)
    for message in messages:
        warnings.warn(message, GeoevacWarning, stacklevel=2)
