"""Measure how far plans are from their proven bounds, with ample and with tight horizons.

The tight horizon is half the time that the ample one needed.

    python -m benchmarks.gaps [CITY...]
"""

import sys
from dataclasses import replace

from benchmarks.studies import planning_problem, study
from geoevac.planning.plan import make_plan
from geoevac.study.evidence import headline


def main() -> None:
    """Print the table."""
    print("| City | Horizon (min) | People | Moved | Bound | Gap | Last arrival (min) | Bound | Gap | Routes a zone |")
    print("|---|" + "--:|" * 9)
    for city in sys.argv[1:] or ("Paveletskiy", "Newport", "Malta", "Porto Alegre"):
        problem = planning_problem(study(city))
        for _ in ("ample", "tight"):
            plan = make_plan(problem)
            found = headline(plan, int(problem.zones.people.sum()))
            bound, gap = found["bound"], found["gap"]
            routes = {(window.zone, window.route) for window in plan.windows}
            print(
                f"| {city} | {problem.horizon_s / 60:.0f} | {found['people']:,} | {found['evacuated'][1]:,} "
                f"| {bound['evacuated']:,} | {gap['evacuated']:.1%} | {found['last_arrival_min']:.1f} "
                f"| {bound['last_arrival_min']:.1f} | {gap['time']:.1%} | {len(routes) / len(dict(routes)):.1f} |",
                flush=True,
            )
            problem = replace(problem, horizon_s=60 * round(found["last_arrival_min"] / 2))


if __name__ == "__main__":
    main()
