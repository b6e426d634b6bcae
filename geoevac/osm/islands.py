"""Find the parts of a road network that do not connect."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geoevac.arrays import Bools, Floats, Ints

_DISTRICT_SHARE = 0.1  # A part this large beside the largest is a district, however small the map.


@dataclass(frozen=True)
class Islands:
    """How junctions hang together.

    Attributes
    ----------
    island
        Each junction's island, numbered from the largest down, or -1 on a fragment too small to keep.
    connected
        Whether a car can both reach the junction from a district's roads and get back to them.
    fragments
        How many fragments there are.
    """

    island: Ints
    connected: Bools
    fragments: int


def find_islands(tail: Ints, head: Ints, road_m: Floats, *, min_island_m: float) -> Islands:
    """Group junctions `0..n-1` by the sections between them, which add `road_m` each to the length of road."""
    count = int(max(tail.max(), head.max())) + 1
    graph = coo_array((np.ones(len(tail)), (tail, head)), shape=(count, count)).tocsr()

    def parts(connection: Literal["weak", "strong"]) -> tuple[Ints, Floats]:
        number, part = connected_components(graph, connection=connection)
        within = part[tail] == part[head]
        return part, np.bincount(part[tail[within]], road_m[within], minlength=number).astype(float)

    weak, weak_m = parts("weak")
    enough_m = min(min_island_m, _DISTRICT_SHARE * weak_m.max())
    rank = np.argsort(np.argsort(-weak_m, kind="stable"))
    island = np.where(weak_m >= enough_m, rank, -1)[weak]

    strong, strong_m = parts("strong")
    connected = strong_m[strong] >= min(max(enough_m, 1), strong_m.max())
    return Islands(island, connected, int((weak_m < enough_m).sum()))
