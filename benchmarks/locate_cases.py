"""Make up a case for `geoevac locate`, with centres and demand points scattered over a square.

python benchmarks/locate_cases.py 50 200 > large.locate.json
geoevac locate large.locate.json --time-limit 20
"""

import argparse
import json

import numpy as np


def random_case(centres: int, points: int, *, seed: int = 0, capacity_ratio: float = 4.0) -> dict:
    """Make a case whose centres together hold `capacity_ratio` times the demand. Larger centres cost more to open."""
    rng = np.random.default_rng(seed)
    demand = rng.integers(10, 51, points)
    size = rng.uniform(0.6, 1.4, centres)
    capacity = np.ceil(size / size.sum() * capacity_ratio * demand.sum())
    opening_cost = np.round(size * rng.uniform(300, 600, centres))
    index = np.round(rng.uniform(0.1, 0.9, centres), 2)
    distance = np.linalg.norm(rng.random((points, 1, 2)) - rng.random((centres, 2)), axis=2)
    return {
        "centres": [
            {"id": f"c{j}", "capacity": capacity[j], "opening_cost": opening_cost[j], "selection_index": index[j]}
            for j in range(centres)
        ],
        "demand_points": [{"id": f"p{i}", "demand": int(demand[i])} for i in range(points)],
        "transport_cost": np.round(15 * distance * demand[:, None]).tolist(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("centres", type=int)
    parser.add_argument("points", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--capacity-ratio", type=float, default=4.0)
    print(json.dumps(random_case(**vars(parser.parse_args()))))
