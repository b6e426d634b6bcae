"""Departure windows and the load that they put on each resource over time.

A resource is an arc, a zone's people, or a zone's people who need no shelter, numbered in that order.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from geoevac.arrays import Floats, Ints
from geoevac.jit import kernel
from geoevac.planning.graph import group_by
from geoevac.planning.legs import Leg
from geoevac.planning.network import Network
from geoevac.planning.problem import EXIT


@dataclass(frozen=True)
class Spans:
    """Spans of time, each belonging to a leg (a departure window) or to a resource (a limit)."""

    owner: Ints
    start_s: Floats
    end_s: Floats

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, rows: Ints) -> "Spans":
        return Spans(self.owner[rows], self.start_s[rows], self.end_s[rows])

    def __add__(self, other: "Spans") -> "Spans":
        return Spans(np.r_[self.owner, other.owner], np.r_[self.start_s, other.start_s], np.r_[self.end_s, other.end_s])


NO_SPANS = Spans(np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


class Loads:
    """Which windows use which resource, and when. People leave evenly through a window."""

    def __init__(self, network: Network, legs: Sequence[Leg], windows: Spans) -> None:
        self.network, self.windows = network, windows
        arcs, zones = len(network.layout.tail), len(network.problem.zones.node)
        zone = np.array([leg.zone for leg in legs], np.int64)
        kind = network.problem.destinations.kind[[leg.destination for leg in legs]]
        exiting = np.flatnonzero(kind == EXIT)
        each = np.arange(len(legs))
        resource = np.concatenate([*(leg.arcs for leg in legs), arcs + zone, arcs + zones + zone[exiting]])
        self._first, order = group_by(resource, arcs + 2 * zones)
        self._leg = np.r_[np.repeat(each, [len(leg.arcs) for leg in legs]), each, exiting][order]
        self._offset_s = np.concatenate([*(leg.offsets_s for leg in legs), np.zeros(len(legs) + len(exiting))])[order]
        self._by_leg = group_by(windows.owner, len(legs))
        self._resource = resource[order]

    def shares(self, limits: Spans) -> csr_array:
        """Give the share of each window's people (columns) that uses a resource within each span (rows)."""
        entries = _shares(
            limits.owner, limits.start_s, limits.end_s, self._first, self._leg, self._offset_s,
            *self._by_leg, self.windows.start_s, self.windows.end_s,
        )  # fmt: skip
        return csr_array(entries, shape=(len(limits), len(self.windows)))

    def typical_offsets(self) -> Floats:
        """Give the mean time from departure to each resource, over the legs that use it."""
        users = np.diff(self._first)
        return np.bincount(self._resource, self._offset_s, len(users)) / np.maximum(users, 1)

    def distinct(self, arcs: Ints, people: Floats | None = None) -> Ints:
        """Keep, of arcs that the same legs use, the first. With `people`, only legs that carry someone count."""
        marks = np.random.default_rng(0).random(len(self._by_leg[0]) - 1)
        if people is not None:
            marks *= np.bincount(self.windows.owner, people, len(marks)) > 0
        signature = np.bincount(self._resource, marks[self._leg], len(self._first) - 1)[arcs]
        first = np.sort(np.unique(signature, return_index=True)[1])
        return arcs[first[signature[first] > 0]]

    def queues(self, people: Floats, tolerance_s: float) -> Spans:
        """Find the spans in which an arc's queue grows past `tolerance_s` of its capacity, worst first."""
        network = self.network
        found = _queues(
            people, tolerance_s * network.queue_rate, network.epochs_s, network.capacity, self._first, self._leg,
            self._offset_s, *self._by_leg, self.windows.start_s, self.windows.end_s,
        )  # fmt: skip
        found = found[np.argsort(-found[:, 3], kind="stable")]
        return Spans(found[:, 0].astype(np.int64), found[:, 1].copy(), found[:, 2].copy())


@kernel
def _shares(
    resource: Ints, from_s: Floats, to_s: Floats, first: Ints, leg: Ints, offset_s: Floats,
    first_window: Ints, window: Ints, start_s: Floats, end_s: Floats,
) -> tuple[Floats, Ints, Ints]:  # fmt: skip
    shares, columns, starts = [], [], [0]
    for row in range(len(resource)):
        for use in range(first[resource[row]], first[resource[row] + 1]):
            early, late = from_s[row] - offset_s[use], to_s[row] - offset_s[use]
            for column in window[first_window[leg[use]] : first_window[leg[use] + 1]]:
                overlap_s = min(late, end_s[column]) - max(early, start_s[column])
                if overlap_s > 1e-3:
                    shares.append(overlap_s / (end_s[column] - start_s[column]))
                    columns.append(column)
        starts.append(len(columns))
    return np.array(shares, np.float64), np.array(columns, np.int64), np.array(starts, np.int64)


@kernel
def _queues(
    people: Floats, allowed: Floats, epochs_s: Floats, capacity: Floats, first: Ints, leg: Ints, offset_s: Floats,
    first_window: Ints, window: Ints, start_s: Floats, end_s: Floats,
) -> Floats:  # fmt: skip
    """Sweep each arc's point queue. Rows are the arc, when a queue formed and peaked, and its peak over `allowed`."""
    found = []
    for arc in range(capacity.shape[1]):
        events = [(0.0, -capacity[0, arc])]
        for use in range(first[arc], first[arc + 1]):
            for column in window[first_window[leg[use]] : first_window[leg[use] + 1]]:
                if people[column] > 1e-7:
                    rate = people[column] / (end_s[column] - start_s[column])
                    events.append((start_s[column] + offset_s[use], rate))
                    events.append((end_s[column] + offset_s[use], -rate))
        if len(events) == 1:
            continue
        for epoch in range(1, len(epochs_s)):
            events.append((epochs_s[epoch], capacity[epoch - 1, arc] - capacity[epoch, arc]))
        events.append((1e12, 0.0))
        events.sort()
        clock = growth = queue = formed_s = peak = peak_s = 0.0
        for time_s, change in events:
            queue += growth * (time_s - clock)
            clock, growth = time_s, growth + change
            if queue > peak + 1e-6:
                peak, peak_s = queue, clock
            if queue <= 1e-6 or clock == 1e12:
                if peak > allowed[arc]:
                    found.append((float(arc), formed_s, peak_s, peak / allowed[arc]))
                queue, peak, formed_s = 0.0, 0.0, clock
    table = np.empty((len(found), 4))
    for row in range(len(found)):
        table[row] = found[row]
    return table
