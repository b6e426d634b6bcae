"""Choose the times at which departure rates may change."""

import numpy as np

from geoevac.arrays import Floats
from geoevac.planning.network import Network

MINUTE_S = 60.0


def choose_waves(network: Network, finish_s: float, trips_s: Floats, *, detail: int) -> Floats:
    """Give the start of each wave, on whole minutes. Each step of `detail` roughly doubles their number.

    Waves start where conditions change, at the knots of the departure curve, and near both ends of the evacuation,
    where short routes take over road space from long ones.
    """
    zones = network.problem.zones
    start_s = zones.ready_s[max(int(np.count_nonzero(zones.ready_share == 0)) - 1, 0)]
    if not network.problem.aims.waves:
        return np.array([start_s])
    parts = 2**detail
    longest_s = np.quantile(trips_s, 0.9) if len(trips_s) else 0.0
    shortest_s = trips_s.min(initial=longest_s)
    wanted = [
        *zones.ready_s,
        *(finish_s - np.linspace(longest_s, shortest_s, 2 * parts, endpoint=False)),
        *(start_s + MINUTE_S * 2 ** np.arange(2 * detail)),
        *np.linspace(start_s, finish_s, 3 + 2 * detail, endpoint=False),
    ]
    waves = [start_s]
    for times_s, apart_s in ((network.epochs_s, MINUTE_S), (wanted, max(MINUTE_S, finish_s / (16 * parts**2)))):
        for time_s in np.round(np.asarray(times_s) / MINUTE_S) * MINUTE_S:
            if start_s < time_s < finish_s - shortest_s - 30 and np.abs(np.array(waves) - time_s).min() >= apart_s:
                waves.append(time_s)
    return np.sort(np.ceil(waves))
