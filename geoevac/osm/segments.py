"""Cut ways into the straight segments that a car may use."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoevac.arrays import Bools, Floats, Ints
from geoevac.osm.assumptions import MapAssumptions
from geoevac.osm.extract import Ways
from geoevac.osm.projection import Frame
from geoevac.osm.tags import ROAD_CLASSES, ROAD_KEYS, Direction, admits_cars, read_road, road_class

_NOT_A_ROAD, _CLOSED = -1, -2


@dataclass(frozen=True)
class Segments:
    """Straight pieces of road between points.

    Attributes
    ----------
    osm_id, xy
        The points, in order of id.
    ends
        The two points of each segment, in the order drawn.
    way
        The row of each segment's way.
    reading
        The row of `readings` for each segment as drawn. The next row is for the other direction.
    readings
        One `Direction` a row. Ways that are tagged alike share rows.
    """

    osm_id: Ints
    xy: Floats
    ends: Ints
    way: Ints
    reading: Ints
    readings: pd.DataFrame

    @property
    def length_m(self) -> Floats:
        """The length of each segment."""
        return np.asarray(np.hypot(*(self.xy[self.ends[:, 1]] - self.xy[self.ends[:, 0]]).T))

    @property
    def allowed(self) -> Bools:
        """Whether each segment may be driven as drawn (column 0) and against that (column 1)."""
        return np.asarray(self.readings["lanes"].to_numpy()[self.reading[:, None] + [0, 1]] > 0)

    def only(self, keep: Bools) -> "Segments":
        """Return the chosen segments."""
        return replace(self, ends=self.ends[keep], way=self.way[keep], reading=self.reading[keep])


def cut_segments(
    ways: Ways, barriers: Ints, frame: Frame, assumed: MapAssumptions, *, service_roads: bool
) -> tuple[Segments, dict[str, int]]:
    """Return the usable segments within the frame's area, and counts of what was left out.

    A way is split at a node that the file lacks; the gap is never bridged.
    """
    reading, readings = _read_tags(ways, assumed, service_roads=service_roads)
    osm_id, first, point = np.unique(ways.node, return_index=True, return_inverse=True)
    xy = frame.project(ways.lon[first], ways.lat[first])
    missing, inside = np.isnan(ways.lon), frame.covers(xy)[point]

    def ways_with(points: Bools) -> Bools:
        return np.bincount(ways.way[points], minlength=len(ways.ids)) > 0

    is_road, in_area = reading >= 0, ways_with(inside)
    moves = (ways.way[:-1] == ways.way[1:]) & (point[:-1] != point[1:])
    start = np.flatnonzero(moves & inside[:-1] & inside[1:] & is_road[ways.way[1:]])
    way = ways.way[start]
    segments = Segments(osm_id, xy, np.column_stack([point[start], point[start + 1]]), way, reading[way], readings)
    repeated = _repeated(segments)
    segments = segments.only(~repeated)
    blocked, barrier_count = _blocked(segments, np.isin(osm_id, barriers))
    too_short = np.bincount(ways.way[1:][moves], minlength=len(ways.ids)) == 0
    here = in_area | (frame.area is None)
    return segments.only(~blocked), {
        "ways": len(np.unique(ways.ids[way])),
        "ways_closed_to_cars": int((here & (reading == _CLOSED)).sum()),
        "ways_too_short": int((here & is_road & too_short).sum()),
        "ways_clipped": int((here & is_road & ways_with(missing)).sum()),
        "ways_cut_at_area_edge": int((in_area & is_road & ways_with(~inside & ~missing)).sum()),
        "duplicate_segments": int(repeated.sum()),
        "barriers": barrier_count,
    }


def _read_tags(ways: Ways, assumed: MapAssumptions, *, service_roads: bool) -> tuple[Ints, pd.DataFrame]:
    """Read each distinct set of tags once. Return each way's row in the readings, negative if it is no open road."""
    relevant = frozenset(ROAD_KEYS)
    rows: dict[tuple[tuple[str, str], ...], int] = {}
    readings: list[Direction] = []
    reading = np.empty(len(ways.ids), dtype=np.int64)
    for way, tags in enumerate(ways.tags):
        key = tuple([pair for pair in tags.items() if pair[0] in relevant])
        if key not in rows:
            kind = road_class(tags, service_roads=service_roads)
            if kind is not None and admits_cars(tags):
                rows[key] = len(readings)
                readings += read_road(tags, kind, assumed)
            else:
                rows[key] = _NOT_A_ROAD if kind is None else _CLOSED
        reading[way] = rows[key]
    return reading, pd.DataFrame(readings, columns=Direction._fields)


def _repeated(segments: Segments) -> Bools:
    """Mark segments drawn over another that already allows the same travel, which would double a road."""
    allowed = segments.allowed
    two_way = allowed.all(axis=1)
    pair = np.sort(segments.ends, axis=1) @ [len(segments.osm_id), 1]
    rising = (segments.ends[:, 0] < segments.ends[:, 1]) == allowed[:, 0]
    same = pd.Index(3 * pair + np.where(two_way, 2, rising)).duplicated()
    return np.asarray(same | (~two_way & pd.Index(pair).isin(pair[two_way])))


def _blocked(segments: Segments, is_barrier: Bools) -> tuple[Bools, int]:
    """Mark the segments that barriers take away, and count the barriers that take any.

    A barrier along a road takes the shorter segment beside it. One on a junction is meant for the side roads, so the
    through road stays: the highest class, and then the way that runs on past the barrier.
    """
    segment, side = np.nonzero(is_barrier[segments.ends])
    classes = segments.readings["road_class"].to_numpy()[segments.reading[segment]]
    arms = pd.DataFrame(
        {
            "segment": segment,
            "point": segments.ends[segment, side],
            "way": segments.way[segment],
            "rank": [ROAD_CLASSES.index(name) for name in classes],
            "length_m": segments.length_m[segment],
        }
    )
    arms["count"] = arms.groupby("point")["way"].transform("size")
    arms["ends_here"] = ~arms.duplicated(["point", "way"], keep=False)
    along = arms[arms["count"] == 2].sort_values("length_m", kind="stable").drop_duplicates("point")
    junctions = arms[arms["count"] > 2].sort_values(["rank", "ends_here", "way", "segment"])
    taken = pd.concat([along, junctions[junctions.groupby("point").cumcount() >= 2]])
    blocked = np.zeros(len(segments.way), dtype=bool)
    blocked[taken["segment"].to_numpy()] = True
    return blocked, int(taken["point"].nunique())
