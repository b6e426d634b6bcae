import json
from fractions import Fraction

import numpy as np
import pytest

from geoevac.cases.flow import read_flow_case
from geoevac.errors import GeoevacWarning, InputError
from geoevac.flow import (
    Arc,
    ByStep,
    FlowNetwork,
    Sink,
    Source,
    Storage,
    alpha_cut_flow,
    earliest_arrival_flow,
    maximum_flow,
    quickest_clearance,
)
from geoevac.fuzzy import Triangular
from tests.conftest import ROOT
from tests.flow.oracles import grid_case, linear_program, plain_solver, random_case, value


def at(result, level):
    return {node: amounts[level] for node, amounts in result.received.items()}


def one_road(capacity, *, supply=None, room=None, transit=1):
    return FlowNetwork([Arc("s", "d", capacity, transit)], [Source("s", supply)], [Sink("d", room)])


def check_expected(path):
    expected = json.loads(path.with_name(path.name.split(".")[0] + ".flow.expected.json").read_text())
    case = read_flow_case(path)
    result = maximum_flow(case.network, case.horizon, memory_gb=2)
    assert list(result.total) == expected["total"]
    assert [(node, list(amounts)) for node, amounts in result.received.items()] == list(expected["received"].items())
    if "clearance_step" in expected:
        assert quickest_clearance(case.network) == expected["clearance_step"]


@pytest.mark.parametrize("path", sorted((ROOT / "data/cases").glob("*.flow.json")), ids=lambda path: path.name)
def test_the_papers_cases(path, either_path):
    check_expected(path)


@pytest.mark.parametrize("name", ["skutella.flow.json", "ccrp.flow.json", "milan.flow.json.gz"])
def test_published_and_city_cases(shared, name):
    check_expected(shared / "benchmarks" / name)


@pytest.mark.parametrize("steady", [False, True])
def test_agrees_with_a_linear_program(network_of, steady, either_path):
    totals = set()
    for seed in range(50):
        case = random_case(seed, steady=steady)
        result = maximum_flow(network_of(case), case["horizon"])
        assert at(result, seed % 3) == linear_program(case, seed % 3), seed
        assert list(result.total) == sorted(result.total)
        totals.add(result.total.likely)
    assert 0 in totals
    assert len(totals) > 15


@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_the_plain_solver_on_street_grids(network_of, seed):
    case = grid_case(seed, 12, 30, reversal=seed % 2 == 1)
    if seed % 3 == 2:
        for arc in case["arcs"][::7]:
            arc["capacity"] = {"by_step": [arc["capacity"]] * 10 + [0] * 8 + [1]}
    assert at(maximum_flow(network_of(case), 30), 1) == plain_solver(case)


@pytest.mark.parametrize("seed", range(4))
def test_when_only_roads_set_limits_no_horizon_is_too_long(network_of, seed):
    case = grid_case(seed, 12, 30, reversal=seed % 2 == 1)
    case |= {key: [{"node": place["node"]} for place in case[key]] for key in ("sources", "sinks", "storage")}
    network = network_of(case)
    assert at(maximum_flow(network, 30, memory_gb=1e-4), 1) == plain_solver(case)
    late, later, last = (maximum_flow(network, steps).total.likely for steps in (1000, 1001, 1000 + 10**11))
    assert last == late + (later - late) * 10**11


def test_a_tie_goes_to_the_first_destination():
    arcs = [Arc("s", "x", 3, 0), Arc("x", "a", 3, 0), Arc("x", "b", 3, 0)]
    for first, second in ("ab", "ba"):
        result = maximum_flow(FlowNetwork(arcs, [Source("s")], [Sink(first), Sink(second)]), 1)
        assert at(result, 1) == {first: 6, second: 0}


def test_empty_networks_move_nobody(either_path):
    arcs = [Arc("s", "d", 3, 1)]
    assert maximum_flow(FlowNetwork([], [], []), 3).total == (0, 0, 0)
    assert maximum_flow(FlowNetwork(arcs, [Source("s")], []), 3).received == {}
    assert maximum_flow(FlowNetwork(arcs, [], [Sink("d")], lane_reversal=True), 3).received == {"d": (0, 0, 0)}
    assert maximum_flow(one_road(3, transit=10**30), 3).total == (0, 0, 0)
    with pytest.warns(GeoevacWarning, match="no arc starts or ends at 's', 'd'"):
        assert maximum_flow(FlowNetwork([], [Source("s")], [Sink("d")], lane_reversal=True), 3).total == (0, 0, 0)


@pytest.mark.parametrize(
    ("capacity", "total"),
    [
        (0.1, Fraction(3, 10)),
        (100 / 3, 100),
        (0.1 + 0.2, Fraction(9, 10)),
        (Fraction(1, 7), Fraction(3, 7)),
        (np.float64(2.5), Fraction(15, 2)),
        (np.int32(2**31 - 1), 3 * (2**31 - 1)),
        (0.12345678987654321, 3 * Fraction(repr(0.12345678987654321))),
        (2**63 + 1, 3 * (2**63 + 1)),
        (1e300, 3 * 10**300),
        (10**400, 3 * 10**400),
    ],
    ids=lambda amount: str(amount)[:20],
)
def test_amounts_stay_exact(capacity, total, either_path):
    assert maximum_flow(one_road(capacity), 3).total.likely == total


@pytest.mark.parametrize("factor", [Fraction(1, 8), 10**14 + 1, 10**16 + 1, 10**25 + 1])
def test_scaling_every_amount_scales_the_answer(network_of, factor, either_path):
    def scaled(item):
        if isinstance(item, dict):
            return {k: item[k] if k in ("transit", "horizon") else scaled(item[k]) for k in item}
        if isinstance(item, list):
            return [scaled(entry) for entry in item]
        return item * (factor if factor > 1 else float(factor)) if type(item) is int else item

    for seed in range(15):
        case = random_case(seed, steady=seed % 2 == 0)
        expected = {node: people * factor for node, people in plain_solver(case).items()}
        assert at(maximum_flow(network_of(scaled(case)), case["horizon"]), 1) == expected


def test_alpha_cuts_follow_the_binding_road():
    arcs = [Arc("s", "x", Triangular(0, 10, 20), 0), Arc("x", "d", Triangular(6, 8, 30), 0)]
    network = FlowNetwork(arcs, [Source("s")], [Sink("d")])
    totals = [alpha_cut_flow(network, 0, alpha).total for alpha in (0, 0.5, 0.9, 1)]
    assert totals == [(0, 20), (5, 15), (Fraction("7.8"), Fraction("10.2")), (8, 8)]
    with pytest.raises(InputError, match="alpha must be between 0 and 1"):
        alpha_cut_flow(network, 0, 1.1)


@pytest.mark.parametrize("steady", [False, True])
def test_earliest_arrival_is_the_maximum_at_every_step(network_of, steady, either_path):
    for seed in range(40):
        case = random_case(seed, steady=steady, sinks=1)
        if seed % 2:
            case["storage"] = []
        result, sink = earliest_arrival_flow(network_of(case), case["horizon"]), case["sinks"][0]["node"]
        best = [plain_solver(case | {"horizon": step}, 2)[sink] for step in range(case["horizon"] + 1)]
        assert [amounts.high for amounts in result.arrived] == best, seed


@pytest.mark.parametrize("seed", range(3))
def test_earliest_arrival_on_street_grids(network_of, seed):
    case = grid_case(seed, 10, 25, reversal=True)
    case |= {"sinks": [{"node": case["sinks"][0]["node"]}], "storage": []}
    arrived = [amounts.likely for amounts in earliest_arrival_flow(network_of(case), 25).arrived]
    assert arrived == [sum(plain_solver(case | {"horizon": step}).values()) for step in range(26)]


def test_earliest_arrival_needs_one_sink():
    network = FlowNetwork([Arc("s", "a", 1, 1), Arc("s", "b", 1, 1)], [Source("s")], [Sink("a"), Sink("b")])
    with pytest.raises(InputError, match="exactly one sink"):
        earliest_arrival_flow(network, 3)


@pytest.mark.parametrize("steady", [False, True])
def test_quickest_clearance_is_the_least_horizon(network_of, steady, either_path):
    answers = set()
    for seed in range(50):
        case = random_case(seed, steady=steady, limited=True)
        everyone = sum(value(source["supply"]) for source in case["sources"])

        def clears(horizon, case=case, everyone=everyone):
            received = plain_solver(case | {"horizon": horizon})
            return sum(received[sink["node"]] for sink in case["sinks"]) == everyone

        step = quickest_clearance(network_of(case))
        assert not clears(100) if step is None else clears(step) and (step == 0 or not clears(step - 1)), seed
        answers.add(step)
    assert None in answers
    assert len(answers) > 6


def test_quickest_clearance_waits_for_the_narrowest_way_out(either_path):
    arcs = [Arc("near", "d", 50, 1), Arc("far", "near", 1, 2), Arc("near", "e", 2, 40)]
    sources = [Source("near", 100), Source("far", 30)]
    assert quickest_clearance(FlowNetwork(arcs, sources, [Sink("d"), Sink("e")])) == 32
    assert quickest_clearance(FlowNetwork(arcs, sources, [Sink("d", 110), Sink("e")])) == 49


def test_quickest_clearance_when_roads_close_or_open():
    assert quickest_clearance(one_road(2)) is None
    assert quickest_clearance(one_road(2, supply=9, room=8)) is None
    assert quickest_clearance(one_road(ByStep([2, 2, 0]), supply=5)) is None
    assert quickest_clearance(one_road(ByStep([2, 2, 0]), supply=4, transit=50)) == 51
    assert quickest_clearance(one_road(ByStep([0] * 40 + [1]), supply=3)) == 43
    arcs = [Arc("s", "x", ByStep([9, 0]), 1), Arc("x", "d", 1, 1)]
    assert quickest_clearance(FlowNetwork(arcs, [Source("s", 9)], [Sink("d")])) is None
    assert quickest_clearance(FlowNetwork(arcs, [Source("s", 9)], [Sink("d")], [Storage("x", 8)])) == 10


def test_too_large_a_case_is_refused_before_solving():
    with pytest.raises(InputError, match=r"needs about [\d,.e+]+ GB, over the limit of 4 GB: raise --memory-gb"):
        maximum_flow(one_road(Triangular(1, 2, 3), transit=ByStep([1, 2])), 10**10)
    with pytest.raises(InputError, match="horizon must be less than"):
        maximum_flow(one_road(1), 10**30)


def test_levels_take_turns_when_only_one_fits():
    network = one_road(Triangular(1, 2, 3), transit=ByStep([0, 1]))
    assert maximum_flow(network, 2000, memory_gb=0.0006).total == (2000, 4000, 6000)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: one_road(-1), r"arcs\[0\].capacity: must be finite and 0 or more"),
        (lambda: one_road(float("nan")), "must be finite"),
        (lambda: one_road((1, 2, 3)), "must be a number"),
        (lambda: one_road(1, transit=0.5), r"arcs\[0\].transit: must be a whole number"),
        (lambda: one_road(1, supply=ByStep([1])), r"sources\[0\].supply: cannot change by step"),
        (lambda: maximum_flow(one_road(1), -1), "horizon must be a whole number"),
        (lambda: maximum_flow(one_road(1), 1, memory_gb=0), "more than 0 GB"),
    ],
)
def test_bad_arguments(build, message):
    with pytest.raises(InputError, match=message):
        build()
