import re

import pytest

from geoevac.errors import InputError
from geoevac.settings import places
from geoevac.settings.load import load_study, study_files, with_overrides
from tests.conftest import ROOT

STUDY = """\
name = "Gare de l'Est, café"
[network]
centre = { lat = 55.7298, lon = 37.6392 }
radius_m = 5000
[hazard]
centre = { lat = 55.7298, lon = 37.6392 }
radius_m = 1000
[population]
total = 40000
[shelters]
file = "data/shelters.csv"
[evacuation]
horizon_min = 120
"""


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "studies").mkdir()
    (file := tmp_path / "studies/study.toml").write_text(STUDY, encoding="utf-8")
    return file


def test_paths_are_relative_to_the_file_and_in_overrides_to_the_working_directory(file, tmp_path):
    study = load_study("studies/study.toml", ["network.file=city.osm.pbf", "closures[0].file=../flood.kml"])
    assert study_files(study) == {
        "network.file": tmp_path / "city.osm.pbf",
        "shelters.file": tmp_path / "studies/data/shelters.csv",
        "closures.0.file": tmp_path.parent / "flood.kml",
    }
    assert study.network.radius_m == 5000


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "path", [r'"data\shelters.csv"', r'"data\\shelters.csv"', r"'data\shelters.csv'", r'".\new\..\data\shelters.csv"']
)
def test_a_study_saved_on_windows(file, encoding, path):
    clean = load_study(file)
    file.write_text(STUDY.replace('"data/shelters.csv"', path), encoding=encoding, newline="\r\n")
    assert load_study(file) == clean


@pytest.mark.parametrize(
    ("setting", "key", "value"),
    [
        ("evacuation.horizon_min=90", "evacuation.horizon_min", 90),
        (" evacuation.weather = heavy_rain", "evacuation.weather", "heavy_rain"),
        ("lanes.reverse=False", "lanes.reverse", False),
        ('lanes.classes=["primary"]', "lanes.classes", ("primary",)),
        ("hazard.centre={lat=1, lon=2}", "hazard.centre.lon", 2),
        ("hazard.centre.lat=50", "hazard.centre.lon", 37.6392),
        ("name=2024", "name", "2024"),
        ('name="a=b"', "name", "a=b"),
        ("shelters.columns.capacity=2024", "shelters.columns", {"capacity": "2024"}),
        ("shelters.file=", "shelters.file", None),
        ("storage.file=", "storage.file", None),
        ("hazard.file=flood.geojson", "hazard.radius_m", None),
        ("population.file=people.csv", "population.total", None),
        ("network.place=Paris, France", "network.centre", None),
    ],
)
def test_set(file, setting, key, value):
    for study in (load_study(file, [setting]), with_overrides(load_study(file), [setting])):
        found = study
        for part in key.split("."):
            found = getattr(found, part)
        assert found == value


def test_overriding_a_study_leaves_it_unchanged_and_can_be_undone(file, tmp_path):
    study = load_study(file)
    changed = with_overrides(
        study, {"population.file": "p.csv", "closures": [{"file": "c.kml"}]}, folder=tmp_path / "x"
    )
    assert (changed.population.file, changed.closures[0].file) == (tmp_path / "x/p.csv", tmp_path / "x/c.kml")
    assert with_overrides(changed, {"population.total": 40000, "closures": None}) == study == load_study(file)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["evacuation.horizon=90"], "evacuation.horizon: unknown key; did you mean `horizon_min`"),
        (["hazard.center.lat=1"], "hazard.center: unknown key; did you mean `centre`"),
        (["shelter.file=a"], "shelter: unknown key; did you mean `shelters`"),
        (["horizon_min=90"], "did you mean `evacuation.horizon_min`"),
        (["closures.0.rood=A"], r"closures\[0\].rood: unknown key; did you mean `road`"),
        (["shelters.fiel="], "did you mean `file`"),
        (["hazard.centre.lat=139.7", "hazard.centre.lon=35.6"], "hazard.centre.lat: .* look swapped"),
        (["population.total=-5"], "population.total: should be greater than 0, not -5"),
        (["population.total=true"], "population.total: should be a whole number, not 'true'"),
        (["hazard.radius_m=nan"], "hazard.radius_m: should be a finite number"),
        (["population.total=5", "population.file=a"], "give `total` or `file`, not both"),
        (["hazard.radius_m="], "a circle needs both"),
        (["exits.file=a"], "set `share`"),
        (["closures.0.start_min=5"], "say what is closed"),
        (["closures=[{road='A', start_min=5, end_min=5}]"], "`end_min` must be later"),
        (["closures.3.road=A"], "a number from 0 to 0"),
        (["name.first=A"], "`name` is not a table"),
        (["horizon"], "should be KEY=VALUE"),
        (["a..b=1"], "is not a key"),
        (["shelters.file=https://example.org/a.csv"], "is a web address"),
    ],
)
def test_bad_settings(file, settings, message):
    with pytest.raises(InputError, match=message):
        load_study(file, settings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        (STUDY.replace("40000", "40,000"), "line 9: not valid TOML.*no thousands separator"),
        ("name = “A”", "line 1: not valid TOML.*straight quotes"),
        ("name = Paris\n", "put text in quotes"),
        (STUDY[:60], "cut short"),
        ("a = " + "[" * 5000, "nested deeper than the limit"),
        ("a = " + "[" * 70 + "]" * 70, "nested deeper than the limit"),
        ("a." * 100_000 + "b = 1", "nested deeper than the limit"),
        ("#" * 2**21, "larger than the limit of 1 MB"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_files(file, text, message):
    file.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"study.toml.*{message}"):
        load_study(file)


def test_all_wrong_keys_are_reported_together(file):
    file.write_text('[network]\nfile = "a"\n[population]\ntotal = "many"\n[lanes]\nrevers = false\n')
    with pytest.raises(InputError) as refusal:
        load_study(file)
    keys = [problem.split(": ")[1] for problem in refusal.value.problems]
    assert keys == ["hazard", "population.total", "evacuation.horizon_min", "lanes.revers"]


def test_every_key_of_the_place_tables_is_documented():
    page = (ROOT / "docs/study-file.md").read_text(encoding="utf-8")
    tables = (places.Hazard, places.Population, places.Shelters, places.Storage, places.Exits, places.Closure)
    assert {key for table in tables for key in table.model_fields} <= set(re.findall(r"`(\w+)`", page))
