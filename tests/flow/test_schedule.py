import json
import random
import warnings

import pytest

from geoevac.errors import GeoevacWarning, InputError
from geoevac.flow import Arc, FlowNetwork, Sink, Source, earliest_arrival_flow, flow_schedule, maximum_flow
from tests.conftest import ROOT
from tests.flow.oracles import grid_case, linear_program, random_case, replay


def arc(tail, head, capacity, transit):
    return {"from": tail, "to": head, "capacity": capacity, "transit": transit}


def only_at(step):
    return {"by_step": [0] * step + [4, 0]}


def head_on(setting_off=0):
    """Two groups whose exits, each open for one step, lie at the far end of the road between them."""
    arcs = [
        arc("u", "v", 2, 2),
        arc("v", "u", 2, 2),
        arc("u", "b", only_at(2 + setting_off), 0),
        arc("v", "a", only_at(2), 0),
    ]
    arcs += [arc("s", "u", only_at(0), 0), arc("t", "v", only_at(setting_off), 0)]
    return {
        "horizon": 2 + setting_off,
        "lane_reversal": True,
        "arcs": arcs,
        "sources": [{"node": "s", "supply": 4}, {"node": "t", "supply": 4}],
        "sinks": [{"node": "a", "capacity": 4}, {"node": "b", "capacity": 4}],
    }


def quietly(*args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        schedule = flow_schedule(*args, **options)
    assert caught or schedule.received == schedule.optimum
    return schedule


@pytest.mark.parametrize("path", sorted((ROOT / "data/cases").glob("*.flow.json")), ids=lambda path: path.name)
def test_the_papers_cases_are_scheduled_in_full(network_of, path):
    case, expected = json.loads(path.read_text()), json.loads(path.with_suffix(".expected.json").read_text())
    schedule = flow_schedule(network_of(case), case["horizon"], level="high")
    replay(case, schedule, 2)
    assert schedule.received == {node: amounts[2] for node, amounts in expected["received"].items()}


@pytest.mark.parametrize("steady", [False, True])
def test_schedules_keep_every_rule(network_of, steady, either_path):
    for seed in range(60):
        case = random_case(seed, steady=steady, reversal=seed % 4 > 0)
        network = network_of(case)
        schedule = quietly(network, case["horizon"], level="low")
        replay(case, schedule, 0)
        optimum = maximum_flow(network, case["horizon"]).received
        assert schedule.optimum == {node: amounts.low for node, amounts in optimum.items()}


def test_opposing_flows_cost_no_more_than_they_must(network_of):
    losses = 0
    for seed in range(60):
        rng, case = random.Random(seed), head_on(seed % 2)
        case["arcs"][0]["capacity"] = rng.randint(0, 4)
        for _ in range(rng.randint(0, 4)):
            case["arcs"].append(arc(*rng.sample("stuvab", 2), rng.randint(1, 2), rng.randint(0, 3)))
        schedule = quietly(network_of(case), case["horizon"])
        assert schedule.best
        replay(case, schedule)
        assert schedule.received == linear_program(case, keep_apart=True), seed
        losses += schedule.received != schedule.optimum
    assert 10 < losses < 60


@pytest.mark.parametrize("setting_off", [0, 1])
def test_flows_that_would_meet_head_on_give_way_and_say_so(network_of, setting_off):
    case = head_on(setting_off)
    with pytest.warns(GeoevacWarning, match="the optimum needs more opposing traffic.*'b' 0 instead of 4"):
        schedule = flow_schedule(network_of(case), case["horizon"])
    replay(case, schedule)
    assert (schedule.received, schedule.optimum) == ({"a": 4, "b": 0}, {"a": 4, "b": 4})


def test_a_loss_that_is_not_proved_is_not_called_necessary(network_of, as_if_large):
    with pytest.warns(GeoevacWarning, match="no way was found"):
        assert not flow_schedule(network_of(head_on() | {"arcs": [*head_on()["arcs"], arc("y", "z", 1, 1)]}), 2).best


@pytest.mark.parametrize("seed", range(3))
def test_street_grids(network_of, seed, as_if_large):
    case = grid_case(seed, 10, 25, reversal=True)
    schedule = quietly(network_of(case), 25)
    replay(case, schedule)
    assert schedule.total >= 0.95 * sum(schedule.optimum.values()) > 0


def test_the_earliest_schedule_follows_the_arrival_curve(network_of, either_path):
    for seed in range(30):
        case = random_case(seed, sinks=1, steady=seed % 2 == 0, reversal=False)
        network, sink = network_of(case), case["sinks"][0]["node"]
        schedule = flow_schedule(network, case["horizon"], earliest=True)
        replay(case, schedule)
        for step, arrived in enumerate(earliest_arrival_flow(network, case["horizon"]).arrived):
            assert (
                sum(p.people for p in schedule.paths if p.nodes[-1] == sink and p.steps[-1] <= step) == arrived.likely
            )


@pytest.mark.parametrize(("supply", "lent", "full"), [(6, 0, False), (7, 1, False), (10, 4, True)])
def test_lanes_are_reversed_only_as_far_as_needed(supply, lent, full):
    arcs = [Arc("s", "d", 3, 1), Arc("d", "s", 2, 1)]
    schedule = flow_schedule(FlowNetwork(arcs, [Source("s", supply)], [Sink("d")], lane_reversal=True), 2)
    uses = [use for use in schedule.arcs if use.arc == 1 for _ in range(use.first_step, use.last_step + 1)]
    assert sum(use.reversed for use in uses) == lent
    assert all(use.fully_reversed for use in uses) == full


def test_amounts_past_64_bits_are_refused():
    with pytest.raises(InputError, match="too many digits for a schedule"):
        flow_schedule(FlowNetwork([Arc("s", "d", 10**30, 1)], [Source("s")], [Sink("d")]), 2)
