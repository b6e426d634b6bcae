import bz2
import gzip
import json
import re
import subprocess
import sys

import osmium
import pytest
from geopandas.testing import assert_geodataframe_equal

from geoevac.errors import InputError
from geoevac.osm import files
from geoevac.study.demo import demo_extract
from tests.conftest import ROOT
from tests.osm.sketch import STREET, load, xml
from tests.osm.standin import read_elements

SMALL = xml({1: (0, 0), 2: (100, 0)}, {1: ([1, 2], STREET | {"name": "Тверская"})})
NODE = {"type": "node", "id": 1, "lat": 45, "lon": 9}
PBF = demo_extract().read_bytes()


def reply(*elements, **more):
    return json.dumps({"elements": elements, **more})


def test_every_raw_format_gives_the_same_map(tmp_path):
    with osmium.SimpleWriter(tmp_path / "a.osm") as writer:
        osmium.apply(demo_extract(), writer)
    text = (tmp_path / "a.osm").read_bytes()
    elements = [item for items in read_elements(demo_extract()).values() for item in items.values()]
    middle = len(text) // 2
    copies = {
        "a.osm": text,
        "a.osm.gz": gzip.compress(text, 1),
        "a.osm.bz2": bz2.compress(text[:middle], 1) + bz2.compress(text[middle:], 1),  # As parallel packers write.
        "ways_first.json": reply(*reversed(elements)).encode(),
        "wrongly named.osm": PBF,
    }
    expected = load(demo_extract(), sites=True)
    for name, content in copies.items():
        (tmp_path / name).write_bytes(content)
        found = load(tmp_path / name, sites=True)
        for table in ("nodes", "sections", "features", "buildings"):
            assert_geodataframe_equal(getattr(found, table), getattr(expected, table))
        assert found.quality == expected.quality


LINES = SMALL.splitlines()
WAY = {"type": "way", "id": 1, "nodes": [1, 2], "tags": STREET | {"name": "Тверская"}}
WITH_GEOMETRY = reply(WAY | {"geometry": [{"lat": 45, "lon": 9}, {"lat": 45, "lon": 9.001}]})
ORDINARY = {
    "bom": b"\xef\xbb\xbf" + SMALL.encode(),
    "utf-16": SMALL.replace("UTF-8", "UTF-16").encode("utf-16"),
    "windows lines": SMALL.replace("\n", "\r\n").encode(),
    "ways before nodes": "\n".join([*LINES[:2], LINES[4], *LINES[2:4], LINES[5]]).encode(),
    "objects twice": "\n".join([*LINES[:5], *LINES[2:]]).encode(),
    "json with geometry": WITH_GEOMETRY.encode(),
    "json from powershell": WITH_GEOMETRY.encode("utf-16"),
    "gzipped json": gzip.compress(WITH_GEOMETRY.encode()),
}


@pytest.mark.parametrize("case", ORDINARY)
def test_ordinary_variants_load(tmp_path, case):
    (tmp_path / "map").write_bytes(ORDINARY[case])
    assert list(load(tmp_path / "map").sections["name"]) == ["Тверская"] * 2


LAUGHS = '<!DOCTYPE osm [<!ENTITY a "ha">' + "".join(
    f'<!ENTITY {new} "{f"&{old};" * 10}">' for old, new in zip("abcdefghi", "bcdefghij", strict=True)
)
BAD = {
    "empty": ("", "the file is empty"),
    "text": ("name,lat,lon\n", "not a map file: expected .osm.pbf"),
    "zip": (b"PK\x03\x04", "zip archive"),
    "web page": ("<!DOCTYPE html><html><body>404</body></html>", "starts with <html>"),
    "change file": ('<osmChange version="0.6"></osmChange>', "starts with <osmChange>"),
    "pbf cut short": (PBF[: len(PBF) - 100], "cut short"),
    "pbf cut in a length": (PBF + b"\0\0", "cut short"),
    "pbf damaged": (PBF[:5000] + bytes(500) + PBF[5500:], "damaged"),
    "xml cut short": (SMALL[:-30], "cut short.*line 5"),
    "xml without its end": (SMALL.removesuffix("</osm>"), "cut short"),
    "gz cut short": (gzip.compress(SMALL.encode())[:-5], "cut short"),
    "bz2 cut short": (bz2.compress(SMALL.encode())[:-5], "cut short"),
    "json cut short": (WITH_GEOMETRY[:-20], "cut short"),
    "graphml cut short": ("<graphml><graph><node id='1'/>", "cut short"),
    "entity bomb": (f"{LAUGHS}]><osm version='0.6'><node id='1'><tag k='a' v='&j;'/></node></osm>", "entities"),
    "graphml entity bomb": (f"{LAUGHS}]><graphml>&j;</graphml>", "entities"),
    "late entities": (f"<!--{' ' * 100_000}-->{LAUGHS}]><graphml>&j;</graphml>", "entities"),
    "outside entity": ('<!DOCTYPE osm [<!ENTITY a SYSTEM "other.txt">]><osm version="0.6">&a;</osm>', "entities"),
    "deep xml": ("<graphml>" + "<graph>" * 5000, "nested deeper than the limit of 64"),
    "deep xml, late": (SMALL.replace("</osm>", " " * 100_000 + "<a>" * 5000), "damaged|cut short"),
    "deep json": ('{"elements": ' + "[" * 100_000, "nested deeper"),
    "unknown encoding": (SMALL.replace("UTF-8", "klingon"), "damaged"),
    "bad coordinate": (re.sub('lat="[^"]*"', 'lat="north"', SMALL), "damaged.*north"),
    "off the globe": (re.sub('lat="[^"]*"', 'lat="95"', SMALL), "damaged"),
    "no nodes": (xml({}, {1: ([1, 2], STREET)}), "none of their nodes"),
    "no roads": (xml({1: (0, 0)}, {}), "no roads"),
    "only private roads": (xml({1: (0, 0), 2: (9, 0)}, {1: ([1, 2], STREET | {"access": "no"})}), "open to cars"),
    "partial xml reply": (SMALL.replace("</osm>", "<remark>runtime error</remark></osm>"), "not a complete Overpass"),
    "partial json reply": (reply(NODE, remark="runtime error: timed out"), "stopped early.*timed out"),
    "geojson": ('{"type": "FeatureCollection", "features": []}', "no list of `elements`"),
    "json node without lat": (reply(NODE, {"type": "node", "id": 2}), "element 2 has no `lon`"),
    "json node off the globe": (reply(NODE | {"lat": 120}), "element 1 .* not on the globe"),
    "json huge number": (reply(NODE | {"lat": 10**400}), "element 1 is malformed"),
    "json broken text": (reply(NODE | {"tags": {"name": "\ud800"}}), "element 1 is malformed"),
    "json of numbers": (reply(1, 2), "element 1 is malformed"),
    "json with text ids": (reply(WAY | {"nodes": ["a"]}), "'a' is not an id"),
    "graphml without positions": ("<graphml><graph edgedefault='directed'><node id='1'/></graph></graphml>", "`x`"),
}


@pytest.mark.parametrize("case", BAD)
def test_a_bad_file_is_refused_by_name_and_cause(tmp_path, case):
    content, cause = BAD[case]
    (tmp_path / "city.map").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError, match=rf"city\.map.*({cause})"):
        load(tmp_path / "city.map")


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        load(tmp_path / "absent.osm")
    with pytest.raises(InputError, match="folder"):
        load(tmp_path)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_a_compression_bomb_is_refused_early(tmp_path, pack):
    (tmp_path / "bomb").write_bytes(pack(b" " * 2**22) * 500)
    with pytest.raises(InputError, match="200 times its size"):
        load(tmp_path / "bomb")


@pytest.mark.parametrize(
    ("limit", "content", "message"),
    [
        ("MAX_FILE_BYTES", SMALL.encode(), "larger than the limit"),
        ("MAX_UNPACKED_BYTES", gzip.compress(SMALL.encode()), "unpacks to more than the limit"),
        ("MAX_TEXT_BYTES", WITH_GEOMETRY.encode(), "limit of .* for JSON and GraphML"),
    ],
    ids=["file", "unpacked", "text"],
)
def test_size_limits(tmp_path, monkeypatch, limit, content, message):
    monkeypatch.setattr(files, limit, 100)
    (tmp_path / "map").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "map")


def test_a_pbf_is_measured_by_what_it_unpacks_to(monkeypatch):
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", int(1.2 * len(PBF)))
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        load(demo_extract())


def test_a_full_disk_is_an_ordinary_error_and_not_the_files_fault():
    pytest.importorskip("resource")
    script = """
import resource
from geoevac.study.demo import demo_extract
from tests.osm.sketch import load
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
try:
    load(demo_extract())
except OSError as error:
    print(error.strerror)
"""
    done = subprocess.run([sys.executable, "-B", "-c", script], cwd=ROOT, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (0, "Write failed: File too large\n")
