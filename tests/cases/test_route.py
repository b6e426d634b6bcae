import gzip
import json

import numpy as np
import pytest

from geoevac.cases.route import read_route_case, solve_route_case
from geoevac.errors import GeoevacWarning, InputError
from tests.conftest import ROOT

PAPER = ROOT / "data" / "cases" / "five_nodes.route.json"
EXPECTED = json.loads(PAPER.with_suffix(".expected.json").read_text())
GOOD, FAIR, BAD = [[1, 0, 0, 0]], [[0, 1, 0, 0]], [[0, 0, 0, 1]]


def section(tail, head, *scenarios, **keys):
    listed = [{"probability": probability, "memberships": rows} for probability, rows in scenarios]
    return {"from": tail, "to": head, "scenarios": listed, **keys}


@pytest.fixture
def solve(tmp_path):
    def run(sections, **keys):
        case = {"from": "a", "to": "z", "confidence": [0.9], "factor_weights": [[1]], "sections": sections} | keys
        (tmp_path / "case.json").write_text(json.dumps(case))
        return solve_route_case(read_route_case(tmp_path / "case.json"))["routes"][0]

    return run


def test_the_papers_case(cli, tmp_path):
    (tmp_path / "case.json.gz").write_bytes(gzip.compress(PAPER.read_bytes()))
    done = cli("route", tmp_path / "case.json.gz", "--json")
    for route, expected in zip(json.loads(done.stdout)["routes"], EXPECTED["routes"], strict=True):
        assert route["confidence"] == expected["confidence"]
        assert route["path"] == min(expected["best_paths"], key=len)
        assert route["satisfaction"] == pytest.approx(expected["satisfaction"], abs=1e-5)
        assert route["shortest"]["path"] == ["1", "3", "5"]
    assert "sums to 1.1" in done.stderr


def test_the_papers_section_satisfactions():
    with pytest.warns(GeoevacWarning, match=r"sections\[5\].scenarios\[0\].memberships\[2\]: sums to 1.1"):
        m123, weighted = read_route_case(PAPER), read_route_case(PAPER, operator="weighted")
    assert m123.network.satisfaction == pytest.approx(np.array([*EXPECTED["section_satisfaction"].values()]), abs=1e-4)
    # Eq. 11 on the M(•,+) rows of Table 3: section 1-2's first scenario, the best vector and the worst.
    first, best, worst = np.array([[680, 604, 753, 636], [747, 740, 807, 804], [461, 400, 573, 375]])
    by_hand = 1 - np.linalg.norm(first - best) / np.linalg.norm(worst - best)
    assert weighted.network.satisfaction[0, 0] == pytest.approx(by_hand, abs=0.002)


def test_sampling_and_the_exact_search_list_the_same_routes(cli):
    options = ["--json", "--alternatives", "9", "--confidence", "0.45", "--operator", "weighted", "--ideal", "1"]
    exact, sampled = (
        json.loads(cli("route", PAPER, *options, "--method", way).stdout) for way in ("exact", "sampling")
    )
    assert exact["routes"] == sampled["routes"]
    assert len(exact["routes"][0]["alternatives"]) == 4


def test_the_table(cli):
    shown = cli("route", PAPER, "--confidence", "0.5", "--alternatives", "1").stdout
    assert "0.8278" in shown
    assert shown.index("1 > 2 > 4 > 5") < shown.index("next best") < shown.index("shortest")
    assert "1 > 2 > 4 > 5" not in cli("route", PAPER, "--confidence", "0.5", "--max-detour", "1.2").stdout


def test_times_break_ties_and_limit_detours(solve):
    roads = [
        section("a", "z", (1, rows), travel_s=time) for rows, time in [(GOOD, 30), (GOOD, 20), (FAIR, 12), (BAD, 10)]
    ]
    assert solve(roads, ideal=1)["travel_s"] == 20
    assert solve(roads, ideal=1, max_detour=1.2)["sections"] == [2]


def test_shared_scenarios(solve):
    roads = [section(*ends, (0.92, GOOD), (0.08, BAD)) for ends in ("ab", "bz")]
    assert (solve(roads)["satisfaction"], solve(roads, scenarios="shared")["satisfaction"]) == (0, 1)


def test_factor_scenarios_multiply_under_their_emergency(solve):
    nested = section("a", "z", (0.5, GOOD))
    under = section("", "", (0.6, FAIR), (0.4, BAD))["scenarios"]
    nested["scenarios"].append({"probability": 0.5, "factor_scenarios": under})
    roads = [nested, section("z", "a", (1, GOOD))]
    levels = [solve(roads, confidence=level)["satisfaction"] for level in (0.5, 0.8, 0.81)]
    assert levels == pytest.approx([1, 2 / 3, 0])


def test_no_route_is_a_result(solve):
    with pytest.warns(GeoevacWarning, match="no route leads from 'a' to 'z'"):
        assert solve([section("z", "a", (1, GOOD))])["path"] is None


@pytest.mark.parametrize(
    ("sections", "keys", "message"),
    [
        ([section("a", "y", (1, GOOD))], {}, "to: no section starts or ends at 'z'"),
        ([section("a", "z", (0.5, GOOD))], {}, r"sections\[0\].scenarios: the probabilities sum to 0.5"),
        ([section("a", "z", (1, GOOD * 2))], {}, "has 2 rows"),
        ([section("a", "z", (1, [[0, 0, 0, 0]]))], {}, r"memberships\[0\]: is all 0"),
        ([section("a", "z", (1, [[1, 0, 0]]))], {}, r"memberships\[0\]"),
        ([section("a", "z", (1, None))], {}, "either"),
        ([section("a", "z", (1, GOOD))], {"confidence": [90]}, "confidence"),
        ([section("a", "z", (1, GOOD))], {"max_detuor": 2}, "did you mean `max_detour`"),
        ([section("a", "z", (1, GOOD)), section("a", "z", (1, GOOD), travel_s=1)], {}, "every section, or none"),
        ([section("a", "z", (p, GOOD), (1 - p, BAD)) for p in (0.2, 0.3)], {"scenarios": "shared"}, "same prob"),
    ],
)
def test_bad_cases_name_the_file_and_place(solve, sections, keys, message):
    with pytest.raises(InputError, match=f"case.json.*{message}"):
        solve(sections, **keys)
