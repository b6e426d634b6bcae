"""The page's parts that need no browser."""

import html
import itertools
import json
import re

import jinja2
import numpy as np
import pandas as pd
import pytest
import shapely

from geoevac import InputError
from geoevac.report import build_map, wording
from geoevac.report.basemap import pack_roads
from geoevac.report.charts import SAND_TO_AMBER, front_chart, zone_bands
from geoevac.report.markup import asset, escape, script_json
from geoevac.settings.load import with_overrides
from geoevac.study.demo import demo_study
from tests.report.studies import TITLE

# Machado, Oliveira and Fernandes (2009), full severity, for linear RGB.
SIGHTS = {
    "typical": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def lab(colour, sight):
    rgb = np.frombuffer(bytes.fromhex(colour[1:]), np.uint8) / 255
    seen = np.clip(np.dot(SIGHTS[sight], rgb**2.2), 0, 1)
    x, y, z = np.cbrt(np.dot([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]], seen))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("sight", SIGHTS)
def test_colours_work_for_colour_blind_readers(sight):
    colours = dict(re.findall(r"--(\w+): (#\w{6});", asset("base.css")))
    lines = [colours[name] for name in ("route", "reversed", "centre", "land")]
    for one, other in itertools.combinations(lines, 2):
        assert np.linalg.norm(lab(one, sight) - lab(other, sight)) > 20
    assert (np.diff([lab(shade, sight)[0] for shade in SAND_TO_AMBER]) < -3).all()


def test_escaped_text_survives_another_pass_through_jinja():
    assert not set(escape(TITLE)) & set("<>\"'`${}\\")
    assert html.unescape(jinja2.Template(escape(TITLE)).render()) == TITLE
    assert "<" not in script_json([TITLE])
    assert json.loads(script_json([TITLE])) == [TITLE]


def test_packed_roads_are_within_two_metres_of_the_map(helsinki):
    roads = helsinki.tables["roads"]
    packed = pack_roads(roads)
    points = np.cumsum(np.reshape(packed["lines"]["steps"], (-1, 2)), axis=0) / packed["units"]
    lines = [shapely.LineString(line) for line in np.split(points, np.cumsum(packed["lines"]["counts"])[:-1])]
    assert shapely.hausdorff_distance(lines, roads.drop_duplicates("road_id").geometry).max() < 1.8e-5
    assert pack_roads(roads.assign(name=""))["streets"]["near"]["street"] == []


def test_a_city_of_roads_adds_little_to_the_page(helsinki):
    roads = helsinki.tables["roads"]
    copies = [
        roads.assign(
            **{key: roads[key] + f" {n}" for key in ("id", "road_id", "name")}, geometry=roads.translate(n / 50)
        )
        for n in range(1, 160)
    ]
    city = pd.concat([roads, *copies], ignore_index=True)
    assert len(city) > 50_000
    assert len(build_map(helsinki.summary, helsinki.tables | {"roads": city}).get_root().render().encode()) < 3e6


@pytest.mark.parametrize("times", [[16, 47.3, np.nan], [30, 30], [0], [0.2, 0.9], [5, 20_160]])
def test_each_cleared_zone_falls_in_the_band_of_its_colour(times):
    bands = zone_bands(pd.Series(times, dtype=float))
    for minutes in times:
        if np.isnan(minutes):
            assert bands.colour(minutes) is None
        else:
            band = bands.colours.index(bands.colour(minutes))
            assert bands.edges_min[band] <= minutes <= bands.edges_min[band + 1]


@pytest.mark.parametrize("costs", [[0, 0], [5e8, 9e9], [0.001, 0.0011]])
def test_front_stays_inside_its_axes(costs):
    chart = front_chart(pd.DataFrame({"cost": costs, "risk": [2.0, 1.0]}))
    assert all(chart["x"].start <= plan["x"] <= chart["x"].end for plan in chart["plans"])
    assert len({label for _, label in chart["x"].ticks}) == len(chart["x"].ticks) >= 2


def test_amounts_are_worded_for_a_reader():
    durations = [wording.duration(minutes).replace("\u00a0", " ") for minutes in (0.74, 47.3, 179.6, 185, None)]
    assert durations == ["0.7 min", "47 min", "3 h", "3 h 05 min", "–"]
    assert [wording.percent(share) for share in (0, 0.001, 0.999, 1)] == ["0%", "under 1%", "over 99%", "100%"]


@pytest.mark.parametrize("url", ["https://tiles.example/a.png", "https://tiles.example/{z}/{x}/{y}?{key}"])
def test_a_tile_address_that_leaflet_cannot_fill_is_refused(url):
    with pytest.raises(InputError, match=r"report\.tiles_url"):
        with_overrides(demo_study(), {"report.tiles_url": url})
