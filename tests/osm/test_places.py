import pytest

from geoevac.study.demo import demo_extract
from tests.osm.sketch import STREET, degrees, draw, load

SCHOOL = {"amenity": "school"}


def square(first, x, y, side):
    corners = [(x, y), (x + side, y), (x + side, y + side), (x, y + side)]
    return dict(enumerate(corners, start=first)), [first, first + 1, first + 2, first + 3, first]


@pytest.fixture
def town(tmp_path):
    def build(squares, points=(), ways=None, relations=None, **options):
        nodes, all_ways = {1: (0, -50), 2: (500, -50)}, {1: ([1, 2], STREET)}
        for number, (x, y, side, tags) in enumerate(squares, start=2):
            corners, ring = square(10 * number, x, y, side)
            nodes |= corners
            all_ways[number] = (ring, tags)
        nodes |= dict(enumerate(points, start=900))
        return draw(tmp_path, nodes, all_ways | (ways or {}), relations, **{"sites": True} | options)

    return build


def test_grounds_with_their_buildings_and_label_are_one_site(town):
    squares = [(0, 0, 100, SCHOOL), (10, 10, 20, {"building": "school", "building:levels": "3"})]
    points = [(15, 15, SCHOOL | {"name": "St Mary's", "capacity": "400"}), (300, 0, SCHOOL)]
    features = town(squares, points).features.set_index("id")
    assert set(features.index) == {"way/2", "node/901"}
    site = features.loc["way/2"]
    assert (site["name"], site.role, site.use, site.capacity_tag) == ("St Mary's", "shelter", "school", 400)
    assert (site.area_m2, site.floor_m2) == pytest.approx((10_000, 1200), rel=0.002)
    assert features.loc["node/901", ["area_m2", "floor_m2", "capacity_tag"]].isna().all()


def test_roles_and_floor_areas(town):
    squares = [
        (0, 0, 100, SCHOOL),
        (10, 10, 20, {"amenity": "parking", "building:levels": "4"}),
        (200, 0, 50, {"building": "warehouse"}),
        (300, 0, 50, {"amenity": "parking", "access": "private"}),
        (400, 0, 50, {"amenity": "parking", "parking": "street_side"}),
        (500, 0, 50, {"leisure": "sports_centre", "sport": "golf"}),
    ]
    features = town(squares, [(600, 0, {"leisure": "sports_centre"})]).features
    assert list(features["role"]) == ["shelter", "storage", "centre"]
    assert list(features["floor_m2"]) == pytest.approx([10_000 * 0.25 * 2, 1600, 2500], rel=0.002)


def test_a_multipolygon_of_open_ways_with_a_hole(town):
    outer = [(0, 0), (100, 0), (100, 100), (0, 100)]
    halves = {50: ([900, 901, 902], {}), 51: ([900, 903, 902], {})}
    park = {"type": "multipolygon", "leisure": "park"}
    relations = {7: ([50, 51, 2], park), 8: ([50, 77], park), 9: ([78], park)}  # The last two are clipped.
    features = town([(20, 20, 60, {})], outer, halves, relations).features
    assert list(features["id"]) == ["relation/7"]
    assert features["area_m2"][0] == pytest.approx(6400, rel=0.002)
    assert not (20 < features.geometry[0].x - 500_000 < 80 and 20 < features.geometry[0].y - 5_000_000 < 80)


def test_a_self_crossing_outline_is_repaired_and_an_open_one_is_no_site(town):
    points = [(0, 0), (100, 100), (100, 0), (0, 100)]
    ways = {50: ([900, 901, 902, 903, 900], {"leisure": "park"}), 51: ([900, 902, 901, 903], SCHOOL)}
    assert list(town([], points, ways).features["area_m2"]) == pytest.approx([5000], rel=0.002)


def test_buildings(town):
    kinds = [{"building": "apartments", "height": "15 m"}, {"building": "yes"}, {"building": "yes", "shop": "bakery"}]
    squares = [(100 * place, 0, 20, tags) for place, tags in enumerate([*kinds, {"building": "roof"}])]
    buildings = town(squares).buildings
    assert list(buildings["floor_m2"]) == pytest.approx([2000, 800, 800], rel=0.002)
    assert list(buildings["residential"]) == [True, True, False]


def test_sites_are_cut_to_the_area_and_read_only_when_asked_for(town):
    squares = [(0, 0, 50, SCHOOL | {"building": "yes"}), (2000, 0, 50, SCHOOL | {"building": "yes"})]
    near, bare = town(squares, centre=degrees(250, 0), radius_m=400), town(squares, sites=False)
    assert (len(near.features), len(near.buildings), len(bare.features), len(bare.buildings)) == (1, 1, 0, 0)
    assert bare.features.dtypes.equals(near.features.dtypes)
    assert bare.buildings.dtypes.equals(near.buildings.dtypes)
    assert bare.features.crs == near.features.crs == near.sections.crs


def test_the_demo_extract_has_every_role():
    features = load(demo_extract(), sites=True).features
    assert set(features["role"]) == {"shelter", "storage", "centre"}
    assert "Ressun lukio" in set(features["name"])
    assert features["id"].is_unique
