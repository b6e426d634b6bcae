"""Choose the departure windows that a route may use.

At detail 0, for large cities, windows overlap and a route runs steadily until it stops. Roads are then busiest at one
known time, which keeps the programme small. From detail 1 on, windows follow each other and any rate may change at
every wave, so that short routes can take over road space from long ones. Each step roughly doubles their number.
"""

from dataclasses import dataclass

import numpy as np

from geoevac.arrays import Bools, Floats
from geoevac.planning.network import Network

MINUTE_S = 60.0
FEWEST_WAVES = 4
WINDOWS = 1500
"""Routes times waves at detail 1: a plan with many routes gets fewer waves."""


@dataclass(frozen=True)
class Waves:
    """The windows on offer. An infinite end stands for a route's last chance to leave."""

    start_s: Floats
    end_s: Floats

    @property
    def edges_s(self) -> Floats:
        """Every time at which a rate may change."""
        return np.union1d(self.start_s, self.end_s)

    @property
    def peaks(self) -> Bools:
        """Mark the spans between edges that follow a start and come before an end: there a load can peak."""
        return np.isin(self.edges_s[:-1], self.start_s) & np.isin(self.edges_s[1:], self.end_s)


def choose_waves(network: Network, finish_s: float, trips_s: Floats, *, detail: int) -> Waves:
    """Offer windows on whole minutes, for routes that take `trips_s`."""
    zones = network.problem.zones
    first_s = float(np.ceil(zones.ready_s[max(int(np.count_nonzero(zones.ready_share == 0)) - 1, 0)]))
    longest_s = float(np.quantile(trips_s, 0.9)) if len(trips_s) else 0.0
    shortest_s = float(trips_s.min(initial=longest_s))

    def accept(chosen: list[float], wanted_s: Floats, apart_s: float, most: float = np.inf) -> list[float]:
        for time_s in np.round(wanted_s / MINUTE_S) * MINUTE_S:
            fits = first_s < time_s < finish_s - shortest_s - 30 and np.abs(np.array(chosen) - time_s).min() >= apart_s
            if fits and len(chosen) < most:
                chosen = [*chosen, time_s]
        return chosen

    starts_s = accept([first_s], network.epochs_s + 29, MINUTE_S)
    if not detail:
        lagging = zones.ready_share * (finish_s - first_s) < zones.ready_s - first_s
        starts_s = accept(starts_s, zones.ready_s[lagging], MINUTE_S)
        parts = np.array([0.5, 0.25, 0.75] if network.problem.aims.method != "repeated" else [])
        stops_s = accept([first_s], first_s + (finish_s - first_s) * parts, 5 * MINUTE_S)[1:]
        return Waves(np.r_[starts_s, [first_s] * len(stops_s)], np.r_[[np.inf] * len(starts_s), stops_s])

    count = 2**detail
    closing_s = finish_s - longest_s + (longest_s - shortest_s) * _spread(count)
    wanted_s = np.r_[
        closing_s[0],
        zones.ready_s,
        closing_s[1:],
        first_s + (finish_s - first_s) * _spread(2 + count),
        first_s + MINUTE_S * 2 ** np.arange(2 * detail - 2),
    ]
    most = len(starts_s) - 1 + max(FEWEST_WAVES, WINDOWS // max(len(trips_s), 1)) * count // 2
    edges_s = np.sort(accept(starts_s, wanted_s, max(MINUTE_S, finish_s / (5 * count**2)), most))
    return Waves(edges_s, np.r_[edges_s[1:], np.inf])


def _spread(count: int) -> Floats:
    """Give 0, 1/2, 1/4, 3/4, 1/8 and so on, so that any first few are evenly spread."""
    return np.array([int(f"{number:08b}"[::-1], 2) / 256 for number in range(count)])
