"""The cheapest assignment to a fixed set of centres, by HiGHS, for sets on which the relaxation is weak."""

import highspy
import numpy as np

from geoevac.arrays import Bools, Ints
from geoevac.errors import GeoevacError
from geoevac.location.layout import Arrays


def cheapest_assignment(data: Arrays, allowed: Bools, *, below: float, time_limit_s: float) -> tuple[Ints | None, bool]:
    """Assign every point along an `allowed` (centre, point) pair at the least transport cost, if that is `below`.

    Returns each point's centre, or None if no such assignment was found, and whether the answer is proven.
    """
    centres, points = allowed.shape
    centre, point = np.nonzero(allowed)
    pairs, cost = len(centre), data.cost[centre, point]
    unit = 1.0 if 1e3 <= below <= 1e9 or below <= 0 else below / 1e6  # HiGHS's tolerances are absolute
    load_unit = float(data.demand.mean()) or 1.0

    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.setOptionValue("mip_feasibility_tolerance", 1e-9)
    solver.setOptionValue("objective_bound", below / unit)
    solver.setOptionValue("time_limit", max(time_limit_s, 0.0))
    model = highspy.HighsLp()
    model.num_col_, model.num_row_ = pairs, points + centres
    model.col_cost_, model.col_lower_, model.col_upper_ = cost / unit, np.zeros(pairs), np.ones(pairs)
    model.integrality_ = [highspy.HighsVarType.kInteger] * pairs
    model.row_lower_ = np.concatenate([np.ones(points), np.full(centres, -np.inf)])
    model.row_upper_ = np.concatenate([np.ones(points), data.room / load_unit])
    model.a_matrix_.start_ = list(range(0, 2 * pairs + 1, 2))
    model.a_matrix_.index_ = np.column_stack([point, points + centre]).ravel().tolist()
    model.a_matrix_.value_ = np.column_stack([np.ones(pairs), data.demand[point] / load_unit]).ravel().tolist()
    solver.passModel(model)
    solver.run()

    status, known = solver.getModelStatus(), highspy.HighsModelStatus
    if status not in (known.kOptimal, known.kInfeasible, known.kObjectiveBound, known.kTimeLimit):
        raise GeoevacError(f"HiGHS failed on an assignment problem: {solver.modelStatusToString(status)}")
    proven = status != known.kTimeLimit
    if solver.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None, proven
    chosen = np.array(solver.getSolution().col_value) > 0.5
    assignment = np.empty(points, np.int64)
    assignment[point[chosen]] = centre[chosen]
    if (np.bincount(assignment, data.demand, centres) > data.room).any():  # overfull, within HiGHS's tolerance
        return None, False
    return assignment, proven
