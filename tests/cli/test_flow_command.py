import gzip
import json
import subprocess
import sys

import pytest

from geoevac.cases.flow import read_flow_case
from geoevac.errors import InputError
from tests.conftest import ROOT

CASES = ROOT / "data/cases"
ARC = {"from": "s", "to": "d", "capacity": 2.5, "transit": 1}
CASE = {"horizon": 3, "arcs": [ARC], "sources": [{"node": "s", "supply": 20}], "sinks": [{"node": "d"}]}


def printed(cli, *args):
    done = cli("flow", *args, "--json")
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


@pytest.fixture
def write(tmp_path):
    def write(case):
        (tmp_path / "case.json").write_text(json.dumps(case))
        return tmp_path / "case.json"

    return write


def test_json_is_exactly_the_expected_file(cli):
    expected = json.loads((CASES / "reversal_storage.flow.expected.json").read_text())
    assert printed(cli, CASES / "reversal_storage.flow.json") == expected


def test_quickest_looks_past_the_horizon_of_a_gzipped_windows_file(cli, tmp_path):
    path = tmp_path / "case.json.gz"
    path.write_bytes(gzip.compress(json.dumps(CASE, indent=1).replace("\n", "\r\n").encode("utf-8-sig")))
    assert printed(cli, path, "--quickest") == {"total": [7.5] * 3, "received": {"d": [7.5] * 3}, "clearance_step": 8}


def test_schedule_spreads_and_overrides(cli):
    spreads = ["--spread", "350,410,475", "--spread", "460,535,620"]
    result = printed(cli, CASES / "storage_no_reversal.flow.json", "--reversal", "--schedule", *spreads)
    assert result["interpolated_total"] == pytest.approx([394.88, 461, 534.16])
    assert sum(path["people"] for path in result["schedule"]["paths"]) == 461
    assert {use["reversal"] for use in result["schedule"]["arcs"]} == {"none", "partial", "full"}


def test_the_repeated_method_with_priority_by_distance(cli, write):
    case = json.loads((CASES / "fuzzy_dynamic.flow.json").read_text())
    case["storage"].reverse()
    result = printed(cli, write(case), "--method", "repeated", "--priority", "distance")
    assert [(node, amounts[1]) for node, amounts in result["received"].items()] == [
        ("d", 116),
        ("z", 527),
        ("y", 427),
        ("x", 560),
    ]


@pytest.mark.parametrize("method", ["exact", "repeated"])
def test_earliest_arrival(cli, method):
    result = printed(cli, CASES / "series_parallel.flow.json", "--earliest", "--method", method, "--horizon", 5)
    assert [amounts[1] for amounts in result["arrived"]["d"]] == [0, 0, 20, 40, 60, 90]
    assert result["series_parallel"]


def test_tables_show_names_as_typed(cli, write):
    name = "[bold]Школа"
    path = write(CASE | {"arcs": [ARC | {"to": name}], "sinks": [{"node": name}]})
    done = cli("flow", path, "--quickest", "--earliest", "--schedule", "--level", "low", "--alpha", 0.5)
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    for line in (
        f"{name} 7.5 7.5 7.5",
        "Total 7.5 7.5",
        f"2.5 s (0) > {name} (1)",
        "Everyone can reach a sink by step 8.",
    ):
        assert line in lines


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--method", "repeated", "--horizon", 99], "case.json: sources[0].supply: is 20"),
        (["--horizon", 10**12], "raise --memory-gb"),
        (["--spread", "3,2,1"], "three numbers in rising order"),
        (["--level", "low"], "needs --schedule"),
    ],
)
def test_refusals_exit_with_status_2(cli, write, flags, message):
    done = cli("flow", write(CASE), *flags)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_a_small_case_loads_no_compiler_and_no_solver_library():
    command = [sys.executable, "-X", "importtime", "-m", "geoevac", "flow", CASES / "fuzzy_dynamic.flow.json"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in lines}
    assert "numpy" in loaded
    assert not loaded & {"numba", "ortools", "scipy", "pandas"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"horizon": -1}, "horizon: should be greater than or equal to 0"),
        ({"horizon": 2.5}, "horizon: should be a whole number"),
        ({"lane_reversal": "no"}, "lane_reversal: should be true or false"),
        ({"lane_reversl": True}, "did you mean `lane_reversal`"),
        ({"arcs": [{"from": "s", "to": "d", "transit": 1}]}, "arcs[0].capacity: is missing"),
        ({"arcs": [ARC, ARC | {"from": 3}]}, "arcs[1].from: should be text"),
        ({"arcs": [ARC | {"capacity": -2}]}, "arcs[0].capacity: must be finite and 0 or more, not -2"),
        ({"arcs": [ARC | {"capacity": True}]}, "arcs[0].capacity: should be a number"),
        ({"arcs": [ARC | {"capacity": {"fuzzy": [3, 2, 1]}}]}, "arcs[0].capacity: a fuzzy number needs low <= likely"),
        ({"arcs": [ARC | {"capacity": {"fuzzy": [1, 2]}}]}, "should be three numbers"),
        ({"arcs": [ARC | {"capacity": {"by_step": []}}]}, "at least one step"),
        ({"arcs": [ARC | {"capacity": {"by_step": [1, "2"]}}]}, "arcs[0].capacity: at step 1, should be a number"),
        ({"arcs": [ARC | {"capacity": {"by_step": [{"by_step": [1]}]}}]}, "at step 0, cannot change by step"),
        ({"arcs": [ARC | {"transit": {"fuzzy": [1, 2, 3]}}]}, "arcs[0].transit: cannot be fuzzy"),
        ({"arcs": [ARC | {"transit": {"by_step": [1, 1.5]}}]}, "at step 1, must be a whole number of steps"),
        ({"sinks": [{"node": "d", "capacity": {"by_step": [1]}}]}, "sinks[0].capacity: cannot change by step"),
        ({"storage": [{"node": "d"}]}, "'d' is listed 2 times"),
        ({"sources": [{"node": "d"}]}, "the flow is endless"),
    ],
)
def test_bad_cases_name_the_file_the_place_and_the_cause(write, change, message):
    path = write(CASE | change)
    with pytest.raises(InputError) as caught:
        read_flow_case(path)
    assert str(caught.value).startswith(f"{path}: ")
    assert message in str(caught.value)
