from collections import Counter

import numpy as np
import pytest

from geoevac.planning.plan import make_plan
from geoevac.planning.problem import EXIT, SHELTER, STORAGE, Aims, LaneRules
from geoevac.planning.stretches import lanes_by_section
from tests.planning.towns import STEP_S, most_placed_exactly, random_town, town, two_way


def received(plan):
    totals = Counter()
    for window in plan.windows:
        totals[window.destination] += window.people
    return dict(totals)


def reasons(plan):
    return {reason: counts.sum() for reason, counts in plan.left_behind.items() if counts.any()}


@pytest.mark.parametrize("seed", range(16))
def test_plan_is_near_the_exact_optimum_and_the_bound_is_not_below_it(seed):
    problem = random_town(seed)
    plan = make_plan(problem)
    likely, lanes = plan.outcomes["likely"], lanes_by_section(problem.roads, plan.stretches)
    exact = most_placed_exactly(problem, lanes, problem.horizon_s)
    assert 0.95 * exact <= likely.placed <= 1.02 * exact
    assert plan.bound.placed >= int(exact - 0.5)

    def placed_by(finish_s):
        return most_placed_exactly(problem, lanes, finish_s // STEP_S * STEP_S, likely.stored(problem))

    assert placed_by(plan.bound.finish_s) < likely.placed + 0.5
    assert placed_by(0.9 * likely.finish_s) < likely.placed
    assert likely.finish_s <= problem.horizon_s
    assert likely.merit(problem) >= plan.outcomes["without_reversal"].merit(problem)
    assert plan.outcomes["low"].placed <= likely.placed <= plan.outcomes["high"].placed
    assert likely.placed + sum(reasons(plan).values()) == problem.zones.people.sum()


def test_one_road_clears_in_its_queue_time_plus_its_travel_time():
    plan = make_plan(town([(0, 1, 47, 1, 0)], [(0, 1000)], [(1, 5000)], 3600))
    assert plan.outcomes["likely"].finish_s == pytest.approx(1047, rel=0.015)
    assert plan.outcomes["low"].finish_s == pytest.approx(1297, rel=0.015)
    assert plan.outcomes["nearest_shelter"].finish_s == pytest.approx(1047, abs=2)
    assert 1035 < plan.bound.finish_s <= 1047
    assert plan.bottlenecks.arcs.tolist() == [0]


def test_only_the_lane_that_helps_is_reversed_and_its_worth_is_given():
    sections = [*two_way(0, 1, 60, 2, 1), *two_way(1, 2, 60, 2, 1), *two_way(2, 3, 60, 5, 4)]
    plan = make_plan(town(sections, [(0, 5400)], [(3, 9000)], 7200))
    (stretch,) = plan.stretches
    assert (stretch.sections, stretch.lanes) == ((3, 1), 1)
    assert plan.outcomes["likely"].finish_s == pytest.approx(5400 / 2.7 + 180, rel=0.015)
    assert plan.outcomes["without_reversal"].finish_s == pytest.approx(5400 / 2 + 180, rel=0.015)
    assert (stretch.people_lost, stretch.delay_s) == pytest.approx((1400, 700), rel=0.03)


def test_a_dual_carriageway_gives_lanes_after_the_set_up_time():
    sections = [(0, 1, 30, 2, 1), (1, 3, 30, 2, 1), (3, 2, 30, 3, 2), (2, 0, 30, 3, 2)]
    plan = make_plan(town(sections, [(0, 9000)], [(3, 9000)], 7200, lanes=LaneRules(setup_s=600)))
    assert [(stretch.sections, stretch.lanes) for stretch in plan.stretches] == [((2, 3), 2)]
    assert min(window.start_s for window in plan.windows if window.route[0] >= len(sections)) >= 600
    assert plan.outcomes["likely"].finish_s == pytest.approx(660 + 7800 / 3.4, rel=0.02)


@pytest.mark.parametrize("rules", [LaneRules(max_stretches=1), LaneRules(max_length_m=700)])
def test_a_budget_keeps_the_most_valuable_stretch(rules):
    sections = [*two_way(0, 1, 60, 2, 1), *two_way(0, 2, 60, 3, 2)]
    plan = make_plan(town(sections, [(0, 9000)], [(1, 9000), (2, 9000)], 7200, lanes=rules))
    assert [stretch.sections for stretch in plan.stretches] == [(3,)]


def test_responders_keep_one_way_in():
    sections = [*two_way(0, 1, 60, 1, 1), *two_way(0, 2, 60, 1, 1), *two_way(1, 2, 60)]
    plan = make_plan(town(sections, [(0, 9000)], [(1, 9000), (2, 9000)], 7200))
    assert [stretch.sections for stretch in plan.stretches] in ([(1,)], [(3,)])


def test_shelters_come_before_storage_even_when_storage_is_quicker():
    sections = [(0, 1, 600, 1, 0), (0, 2, 30, 3, 0)]
    places = [(1, 5000, SHELTER), (2, 5000, STORAGE)]
    assert received(make_plan(town(sections, [(0, 1000)], places, 3600))) == {0: 1000}
    tight = make_plan(town(sections, [(0, 1000)], places, 1200))
    assert received(tight) == {0: 600, 1: 400}
    assert tight.outcomes["without_storage"].placed == 600


def test_time_comes_before_rank_and_rank_before_distance():
    sections = [(0, 1, 120, 1, 0), (0, 2, 60, 1, 0), (3, 4, 600, 1, 0)]
    places = [(1, 5000), (2, 5000), (4, 5000)]
    hurried = received(make_plan(town(sections, [(0, 2000), (3, 10)], places, 7200)))
    assert hurried[0] == pytest.approx(970, abs=25)
    unhurried = received(make_plan(town(sections, [(0, 2000), (3, 2000)], places, 7200)))
    assert unhurried == {0: 2000, 2: 2000}
    by_rank = received(make_plan(town(sections, [(0, 2000), (3, 10)], places, 7200, aims=Aims(quickest=False))))
    assert by_rank == {0: 2000, 2: 10}


def test_routes_go_back_through_the_hazard_only_when_there_is_no_other_way():
    through = [(0, 1, 30, 1, 0), (1, 2, 30, 1, 0), (2, 3, 30, 1, 0)]
    around = make_plan(town([*through, (1, 3, 900, 1, 0)], [(0, 100)], [(3, 100)], 3600, hazard=[0, 2]))
    assert {window.route[:-1] for window in around.windows} == {(0, 3)}
    assert received(make_plan(town(through, [(0, 100)], [(3, 100)], 3600, hazard=[0, 2]))) == {0: 100}
    small_shelter_outside = town(through, [(0, 100)], [(1, 10), (3, 100)], 3600, hazard=[0, 2])
    assert make_plan(small_shelter_outside).outcomes["likely"].placed == 100


def test_nobody_is_on_a_road_while_it_is_closed():
    plan = make_plan(town([(0, 1, 60, 1, 0)], [(0, 1000)], [(1, 1000)], 3600, changes=[(0, 300, 900, 0)]))
    assert all(window.end_s + 60 <= 300 or window.start_s >= 900 for window in plan.windows)
    assert plan.outcomes["likely"].finish_s == pytest.approx(900 + 760 + 60, rel=0.02)


def test_a_road_that_closes_at_once_is_used_while_it_can_be():
    plan = make_plan(town([(0, 1, 60, 1, 0)], [(0, 1000)], [(1, 1000)], 7200, changes=[(0, 100, np.inf, 0)]))
    assert plan.outcomes["likely"].placed == pytest.approx(40, abs=2)


def test_a_slowed_road_takes_longer_and_carries_fewer():
    plan = make_plan(town([(0, 1, 60, 1, 0)], [(0, 1000)], [(1, 1000)], 3600, changes=[(0, 600, np.inf, 0.5)]))
    assert {window.travel_s for window in plan.windows} == {60, 120}
    assert plan.outcomes["likely"].finish_s == pytest.approx(600 + 800 + 120, rel=0.02)


def test_exits_take_only_those_who_need_no_shelter():
    sections = [(0, 1, 600, 1, 0), (0, 2, 30, 3, 0)]
    plan = make_plan(town(sections, [(0, 1000)], [(1, 5000, SHELTER), (2, 1000, EXIT)], 3600, exit_share=0.3))
    assert received(plan) == {0: 700, 1: 300}


def test_each_group_left_behind_has_its_reason():
    sections = [(0, 1, 60, 1, 0), (2, 3, 60, 1, 0), (4, 5, 60, 1, 0), (6, 7, 60, 9, 0)]
    zones = [(-1, 5), (0, 70), (2, 300), (4, 5000), (6, 100)]
    plan = make_plan(town(sections, zones, [(3, 100), (5, 9000), (7, 100)], 960, ready=[(0, 0), (1000, 1)]))
    found = reasons(plan)
    assert (found["no_road"], found["no_route"], found["no_room"], found["not_ready"]) == (5, 70, 200, 510)
    assert found["no_time"] == pytest.approx(3600, abs=5)


def test_a_plan_with_nowhere_to_go_is_empty():
    plan = make_plan(town([(1, 0, 60, 1, 0)], [(0, 50)], [(1, 100)], 600))
    assert (plan.windows, reasons(plan), plan.bound.placed) == ([], {"no_route": 50}, 0)


def test_the_repeated_method_gives_each_route_one_window():
    problem = town(
        [(0, 1, 60, 1, 0), (0, 2, 300, 1, 0)], [(0, 2000)], [(1, 5000), (2, 5000)], 3600, aims=Aims(method="repeated")
    )
    assert [window.start_s for window in make_plan(problem).windows] == [0, 0]
