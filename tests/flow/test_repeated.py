import json
import random
import warnings
from itertools import pairwise

import pytest

from geoevac.errors import GeoevacWarning, InputError
from geoevac.flow import (
    Arc,
    FlowNetwork,
    Sink,
    Source,
    Stop,
    is_series_parallel,
    prioritise_by_distance,
    repeated_flow,
)
from geoevac.fuzzy import Triangular
from tests.conftest import ROOT
from tests.flow.oracles import plain_solver, random_case


def paper(name):
    return json.loads((ROOT / f"data/cases/{name}.flow.json").read_text())


def ample(arcs, horizon, *, stores=True, reversal=False):
    nodes = sorted({arc[end] for arc in arcs for end in ("from", "to")} - {"n0", "n1"})
    storage = [{"node": node} for node in nodes if stores]
    places = {"sources": [{"node": "n0"}], "sinks": [{"node": "n1"}], "storage": storage}
    return {"horizon": horizon, "lane_reversal": reversal, "arcs": arcs} | places


def series_parallel_arcs(seed):
    rng, ends = random.Random(seed), [("n0", "n1")]
    for node in range(2, rng.randint(2, 10)):
        tail, head = ends.pop(rng.randrange(len(ends)))
        ends += [(tail, f"n{node}"), (f"n{node}", head)] if rng.random() < 0.5 else [(tail, head)] * 2
    return [{"from": u, "to": v, "capacity": rng.randint(1, 9), "transit": rng.randint(0, 3)} for u, v in ends]


def quietly(*args, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "fuzzy subtraction")
        return repeated_flow(*args, **options)


def test_the_papers_dynamic_example(network_of):
    result = repeated_flow(network_of(paper("fuzzy_dynamic")), 13)
    assert result.static == {"d": (18, 22, 26), "z": (35, 45, 55), "y": (27, 33, 39), "x": (25, 30, 35)}
    assert result.received == {"d": (94, 116, 138), "z": (415, 527, 639), "y": (346, 427, 508), "x": (460, 560, 660)}
    assert result.total == (1315, 1630, 1945)
    assert [[stop.node for stop in path] for path in result.paths] == [list("xyd"), list("xzd"), list("yz")]
    assert result.paths[0][1] == Stop("y", 2, flow=(15, 20, 25), excess=(7, 10, 13))


def test_the_papers_static_example(network_of):
    assert repeated_flow(network_of(paper("fuzzy_static")), 0).total == (105, 130, 155)


def test_the_papers_earliest_arrival_table(network_of):
    result = repeated_flow(network_of(paper("series_parallel")), 7, earliest=True)
    totals = [sum(amounts.likely for amounts in result.received_by(step).values()) for step in range(8)]
    assert totals == [0, 100, 230, 360, 490, 620, 750, 880]
    assert result.received_by(5) == {
        "d": (68, 90, 112),
        "z": (120, 150, 180),
        "y": (92, 110, 128),
        "x": (220, 270, 320),
    }


def test_any_horizon_is_answered(network_of):
    horizon = 10**18
    result = repeated_flow(network_of(paper("fuzzy_dynamic")), horizon)
    assert result.received["d"].likely == 10 * (horizon - 5) + 12 * (horizon - 10)


@pytest.mark.parametrize("stores", [False, True])
def test_the_sink_gets_its_maximum_and_no_priority_exceeds_it(network_of, stores):
    for seed in range(80):
        arcs = random_case(seed, steady=True)["arcs"]
        case = ample(arcs, 25, stores=stores, reversal=seed % 3 == 0)
        result = quietly(network_of(case), 25)
        for level in range(3):
            best, got = list(plain_solver(case, level).values()), [each[level] for each in result.received.values()]
            assert got[0] == best[0], seed
            assert all(sum(got[:count]) <= sum(best[:count]) for count in range(len(best) + 1)), seed
            assert sum(got) == sum(best), seed


def test_repetition_is_earliest_on_series_parallel_networks(network_of):
    for seed in range(60):
        case = ample(series_parallel_arcs(seed), 12, stores=seed % 2 == 0)
        result = repeated_flow(network_of(case), 12, earliest=True)
        for step in range(13):
            best, got = plain_solver(case | {"horizon": step}), result.received_by(step)
            assert got["n1"].likely == best["n1"], seed
            assert sum(amounts.likely for amounts in got.values()) == sum(best.values()), seed


def test_crossing_fuzzy_capacities_lose_nobody():
    arcs = [Arc("s", "x", Triangular(1, 5, 9), 0), Arc("x", "d", Triangular(4, 5.5, 6), 0)]
    with pytest.warns(GeoevacWarning, match="each level was solved on its own"):
        assert repeated_flow(FlowNetwork(arcs, [Source("s")], [Sink("d")]), 0).total == (1, 5, 6)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"sources": [{"node": "s"}, {"node": "x", "supply": 1}]}, "exactly one source, and there are 2"),
        ({"sources": [{"node": "s", "supply": 1400}]}, r"sources\[0\].supply: is 1400.*at least 1630"),
        ({"sinks": [{"node": "d", "capacity": 9}]}, r"sinks\[0\].capacity: is 9.*ample"),
        ({"storage": [{"node": "z", "capacity": 9}]}, r"storage\[0\].capacity: is 9.*ample"),
        ({"sinks": []}, "needs a sink"),
        (
            {"arcs": [{"from": "s", "to": "d", "capacity": 1, "transit": {"by_step": [1, 2]}}]},
            "transit: changes by step",
        ),
    ],
)
def test_cases_outside_the_assumptions_are_refused(network_of, change, reason):
    with pytest.raises(InputError, match=reason):
        repeated_flow(network_of(paper("fuzzy_dynamic") | change), 13)


def test_a_horizon_too_short_for_the_static_paths_is_refused():
    arcs = [Arc(*ends, 1, transit) for ends, transit in {"sa": 1, "ab": 1, "bd": 1, "sb": 5, "ad": 5}.items()]
    network = FlowNetwork(arcs, [Source("s")], [Sink("d")])
    with pytest.raises(InputError, match=r"brings 0 people to 'd' by step 4.*where 2 are possible"):
        repeated_flow(network, 4)
    with pytest.raises(InputError, match="needs a series-parallel network"):
        repeated_flow(network, 20, earliest=True)
    assert repeated_flow(network, 20).total.likely == 30


def test_series_parallel_networks_are_recognised(network_of):
    def recognised(ends):
        return is_series_parallel(FlowNetwork([Arc(*pair, 1, 1) for pair in ends], [Source("s")], [Sink("d")]))

    assert all(is_series_parallel(network_of(ample(series_parallel_arcs(seed), 0))) for seed in range(50))
    assert recognised(pairwise(["s", *map(str, range(5000)), "d"]))
    for ends in ("sa sb ab ad bd", "sd ds", "sd sa", "sd ab ba", "sa aa ad", "sa ad ab ba", "ds"):
        assert not recognised(ends.split()), ends


def test_priority_by_distance_puts_the_farthest_first(network_of):
    case = paper("fuzzy_dynamic") | {"storage": [{"node": node} for node in ("lost", "x", "z", "y")]}
    with pytest.warns(GeoevacWarning, match="'lost'"):
        assert prioritise_by_distance(network_of(case)).destinations == ["d", "z", "y", "x", "lost"]
