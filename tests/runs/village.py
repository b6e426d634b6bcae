"""A made-up village, and a study of it that solves in a moment.

Two main roads cross in the middle of the hazard and lead to three shelters. Lanes run round it.
"""

import json
import subprocess
import sys

from tests.osm.sketch import STREET, degrees, xml

MAIN = {"highway": "primary", "lanes": "4"}
RESULT = ("index.html", "plan.gpkg", "summary.json")
SHELTERS = [(800, 10, "East school", 2500), (-800, 10, "West hall", 2500), (10, 800, "North gym", 1000)]
CENTRES = [(790, 400, "Depot"), (-790, -400, "Clinic"), (400, -790, "Store")]
SPAN = range(-2, 3)


def junction(column, row):
    return 100 + 10 * (column + 2) + row + 2


def write_map(file, change=lambda nodes, ways: None):
    nodes = {junction(column, row): (400 * column, 400 * row) for column in SPAN for row in SPAN}
    ways = {}
    for line in SPAN:
        ways[12 + line] = ([junction(column, line) for column in SPAN], STREET | {"name": f"Row {line + 2}"})
        ways[22 + line] = ([junction(line, row) for row in SPAN], STREET | {"name": f"Column {line + 2}"})
    ways[12] = (ways[12][0], MAIN | {"name": "High Street"})
    ways[22] = (ways[22][0], STREET | {"name": "Church Road"})
    change(nodes, ways)
    file.write_text(xml(nodes, ways), encoding="utf-8")
    return file


def narrow_high_street(nodes, ways):
    ways[12] = (ways[12][0], MAIN | {"name": "High Street", "lanes": "2"})


def write_points(file, headings, rows):
    lines = [",".join(map(str, [*degrees(x, y).values(), *cells])) for x, y, *cells in rows]
    file.write_text("\n".join([f"lat,lon,{headings}", *lines, ""]), encoding="utf-8")


def position(x, y):
    return "{{ lat = {lat}, lon = {lon} }}".format(**degrees(x, y))


def write_study(folder, *, network='file = "village.osm"', more=""):
    folder.mkdir(parents=True, exist_ok=True)
    write_map(folder / "village.osm")
    write_points(folder / "shelters.csv", "name,capacity", SHELTERS)
    write_points(folder / "centres.csv", "name", CENTRES)
    text = f"""
name = "Village"
network = {{ {network} }}
hazard = {{ centre = {position(0, 0)}, radius_m = 150 }}
population = {{ total = 5000, zone_size_m = 500 }}
shelters = {{ file = "shelters.csv" }}
storage = {{ enabled = false }}
centres = {{ file = "centres.csv" }}
evacuation = {{ horizon_min = 90, people_per_vehicle = 1.5 }}
{more}
"""
    (folder / "village.toml").write_text(text, encoding="utf-8")
    return folder / "village.toml"


def read_json(file):
    return json.loads(file.read_text(encoding="utf-8"))


def shown(folder):
    """The three files that a folder shows."""
    return {name: (folder / name).read_bytes() for name in RESULT}


def start(*args, **options):
    command = [sys.executable, "-m", "geoevac", *map(str, args)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8", **options)


def wait_for(process, text):
    """Read a command's progress up to the line with that text."""
    lines = []
    for line in process.stderr:
        if text in line:
            return line
        lines.append(line)
    raise AssertionError(f"the command ended without saying {text!r}:\n{''.join(lines)}")


def reused(result):
    return {step["name"] for step in result.manifest["steps"] if step["reused"]}


def assert_same_plan(one, other):
    assert one.summary == other.summary
    assert list(one.tables) == list(other.tables)
    assert [name for name, table in one.tables.items() if not table.equals(other.tables[name])] == []
