import csv
import io
import json

import openpyxl
import pytest

from geoevac.cases.rank import read_rank_case, solve_rank_case
from geoevac.errors import InputError
from geoevac.settings.places import DataFile
from tests.conftest import ROOT

CASES = ROOT / "data" / "cases"
STORAGE = CASES / "storage_sites.rank.json"
HEADER = ["expert", "weight", "a", "b", "mu", "nu"]
ROWS = [
    [f"Équipe {number}", expert["weight"], *pair.values()]
    for number, expert in enumerate(json.loads(STORAGE.read_text())["experts"])
    for pair in expert["preferences"]
]


def solve(path, **options):
    return solve_rank_case(read_rank_case(path, **options))


def as_csv(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


@pytest.mark.parametrize("name", ["shelters", "storage_sites"])
def test_the_papers_cases(cli, name):
    result = json.loads(cli("rank", CASES / f"{name}.rank.json", "--json").stdout)
    expected = json.loads((CASES / f"{name}.rank.expected.json").read_text())
    assert result["order"] == expected["order"]
    assert result["scores"] == pytest.approx(expected["scores"], abs=1e-5)
    assert len(result["experts"]) == 4


def test_the_other_completion_rule_gives_the_same_order_from_other_scores(cli):
    result = json.loads(cli("rank", STORAGE, "--json", "--completion", "xu2007").stdout)
    assert result["order"] == ["x3", "x2", "x1", "x5"]
    assert result["scores"] != pytest.approx(solve(STORAGE)["scores"], abs=1e-3)


def test_the_table_shows_names_as_typed(cli, tmp_path):
    (tmp_path / "pairs.csv").write_text("expert,a,b,mu,nu\nA,[bold]x,Школа,.7,.2\nB,[bold]x,Школа,.3,.4\n", "utf-8")
    shown = cli("rank", tmp_path / "pairs.csv").stdout
    assert shown.index("[bold]x") < shown.index("Школа")
    assert "does not survive" in shown


def test_priority_by_distance(cli, tmp_path):
    path = tmp_path / "case.json"
    path.write_text(json.dumps({"method": "nearest", "distances": {"a": 5, "b": 1, "c": 9}}))
    assert solve(path)["order"] == ["b", "a", "c"]
    assert json.loads(cli("rank", path, "--method", "farthest", "--json").stdout)["order"] == ["c", "a", "b"]
    refused = cli("rank", STORAGE, "--method", "nearest")
    assert refused.returncode == 2
    assert "one distance for each" in refused.stderr


CLEAN = as_csv([HEADER, *ROWS])
VARIANTS = {
    "clean": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decimal commas": as_csv([HEADER, *ROWS], ";").replace(".", ",").encode(),
    "three decimals": as_csv([HEADER, *([*row[:4], f"{row[4]:.3f}", f"{row[5]:.3f}"] for row in ROWS)]).encode(),
    "tabs": as_csv([HEADER, *ROWS], "\t").encode(),
    "title and gaps": as_csv([["Storage survey"], [], HEADER, *ROWS[:3], [], *ROWS[3:]]).encode(),
    "headings": as_csv(
        [[" Expert", "WEIGHT", "Site A", "Site B", "μ", "ν", "note"], *([*r, "x"] for r in ROWS)]
    ).encode(),
    "weight given once": as_csv([HEADER, ROWS[0], [ROWS[1][0], "", *ROWS[1][2:]], *ROWS[2:]]).encode(),
    "unjudged pair": as_csv([HEADER, *ROWS, [*ROWS[0][:2], "x1", "x3", "", ""]]).encode(),
}


@pytest.mark.filterwarnings("ignore::geoevac.errors.GeoevacWarning")
@pytest.mark.parametrize("variant", VARIANTS)
def test_tables_of_pairs_give_the_json_result(tmp_path, variant):
    (tmp_path / "pairs.csv").write_bytes(VARIANTS[variant])
    result = solve(tmp_path / "pairs.csv")
    assert result["scores"] == pytest.approx(solve(STORAGE)["scores"])
    assert result["experts"][0]["name"] == "Équipe 0"


def test_a_workbook_with_its_own_headings(tmp_path):
    book = openpyxl.Workbook()
    for row in [[*HEADER[:4], "for", "against"], *ROWS]:
        book.active.append(row)
    book.save(tmp_path / "pairs.xlsx")
    result = solve(tmp_path / "pairs.xlsx", options=DataFile(columns={"mu": "for", "nu": "against"}))
    assert result["scores"] == pytest.approx(solve(STORAGE)["scores"])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,1,x,y,0.8,0.5", "row 2: mu and nu"),
        ("A,1,x,y,80,10", "row 2"),
        ("A,1,x,y,0.8,", "row 2: give both"),
        ("A,1,x,y,.5,.4\nA,2,y,z,.5,.4", "row 3: 'A' has another weight in row 2"),
        ("A,1,x,y,.5,.4\nB,,x,y,.5,.4", "row 3: 'B' has no weight"),
        ("A,1,x,y,.5,.4\n,1,y,z,.5,.4", "row 3: the expert's name is blank"),
        ("A,1,x,y,.5,.4\nA,1,y,x,.5,.4", "row 3: 'y' and 'x' were already compared"),
        ("A,1,x,y,.5,.4\nA,1,v,w,.5,.4", r"groups: \['x', 'y'\], \['v', 'w'\]"),
        ("A,1,x,y,.5,.4\nA,1,y,z,,", r"groups: \['x', 'y'\], \['z'\]"),
        ("", "no judgements"),
    ],
)
def test_bad_tables_name_the_file_and_row(tmp_path, rows, message):
    (tmp_path / "pairs.csv").write_text(f"{','.join(HEADER)}\n{rows}\n")
    with pytest.raises(InputError, match=f"pairs.csv.*{message}"):
        solve(tmp_path / "pairs.csv")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"alternatives"', '"alternative"', "did you mean `alternatives`"),
        ('"mu": 0.3', '"mu": 0.9', r"experts\[0\].preferences\[0\]: mu and nu"),
        ('"mu": 0.3', '"mu": true', "should be a number"),
        ('"a": "x1"', '"a": "x11"', "did you mean 'x1'"),
        ('"weight": 0.2, ', "", r"experts\[0\].weight: is missing"),
    ],
)
def test_bad_cases_name_the_file_and_place(tmp_path, old, new, message):
    (tmp_path / "case.json").write_text(json.dumps(json.loads(STORAGE.read_text())).replace(old, new, 1))
    with pytest.raises(InputError, match=f"case.json.*{message}"):
        solve(tmp_path / "case.json")
