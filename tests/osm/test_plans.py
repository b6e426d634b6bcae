import gzip
import json

import osmium

from geoevac import run_study
from tests.osm.standin import read_elements

STUDY = """
name = "Chistye Prudy"
network.file = "{file}"
hazard = {{ centre = {{ lat = 55.7616, lon = 37.6445 }}, radius_m = 150 }}
population.total = 1500
evacuation.horizon_min = 60
"""


def test_the_same_roads_in_each_raw_format_give_the_same_plan(shared, tmp_path):
    extract = shared / "osm" / "moscow_chistye_prudy.osm.pbf"
    with osmium.SimpleWriter(tmp_path / "map.osm.bz2") as writer:
        osmium.apply(extract, writer)
    elements = [item for items in read_elements(extract).values() for item in items.values()]
    (tmp_path / "map.json.gz").write_bytes(gzip.compress(json.dumps({"elements": elements[::-1]}).encode(), 1))

    timetables = []
    for file in (extract, tmp_path / "map.osm.bz2", tmp_path / "map.json.gz"):
        (tmp_path / "study.toml").write_text(STUDY.format(file=file.as_posix()))
        out = tmp_path / "out" / file.name
        assert run_study(tmp_path / "study.toml", out=out).summary["evacuated"][1] > 0
        timetables.append((out / "timetable.csv").read_bytes())
    assert timetables[0] == timetables[1] == timetables[2]
