import pytest

from geoevac.errors import GeoevacWarning, InputError
from tests.osm.sketch import STREET, by_id, draw

NODES = {1: (0, 0), 2: (500, 0), 3: (1000, 0), 4: (500, 500)}
WAYS = {10: ([1, 2, 3], STREET | {"name": "Rue de l'Église", "lanes": "1"}), 11: ([4, 2], STREET | {"oneway": "yes"})}


@pytest.fixture
def corrected(tmp_path):
    def build(text):
        (tmp_path / "known.csv").write_text(text, encoding="utf-8")
        return draw(tmp_path, NODES, WAYS, corrections=tmp_path / "known.csv")

    return build


def test_by_name_then_by_way_and_direction(corrected):
    road_map = corrected("Street;way_id;direction;Lanes;speed_kmh\nrue de l'eglise;;;2;22,5\n;10;backward;3;\n")
    sections = by_id(road_map)
    assert sections["lanes"].to_dict() == {"n1-n2": 2, "n2-n1": 3, "n2-n3": 2, "n3-n2": 3, "n4-n2": 1}
    section = sections.loc["n2-n1"]
    assert (section.capacity_vph, section.travel_s) == pytest.approx((1800, 80), rel=1e-3)
    assert (section.shared_lane, section.lanes_tagged, section.speed_tagged) == (False, True, True)
    assert road_map.quality["sections_corrected"] == 4


def test_capacity_by_section(corrected):
    sections = by_id(corrected("section,direction,capacity_vph\nn2-n1,forward,1000\nn2-n3,,450\nn4-n2,,90\n"))
    assert list(sections["capacity_vph"]) == [300, 1000, 450, 450, 90]
    assert sections.loc["n4-n2", "capacity_low_vph"] == 81


def test_a_row_that_matches_nothing_warns_and_is_counted(corrected):
    with pytest.warns(GeoevacWarning, match='row 3: .* did you mean "Rue de l\'Église"'):
        road_map = corrected("name,way_id,lanes\n,11,2\nRue de l'Églize,,2\n")
    assert road_map.quality["corrections_unmatched"] == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("way_id,lanes\n10,0\n", "row 2"),
        ("way_id,lanes\n10,1.5\n", "row 2"),
        ("way_id,lanes\n10,2\n11,\n", "row 3: give `lanes`"),
        ("way_id,lanes\n10,2\n,2\n", "row 3: name the road"),
        ("way_id,direction,lanes\n10,north,2\n", "row 2: `direction` is 'north'"),
        ("name,direction,lanes\nA,forward,2\n", "row 2: a street name has no direction"),
        ("way_id,direction,lanes\n11,backward,2\n", "row 2: .* no way 11 that runs backward"),
        ("way_id,speed_mph\n10,30\n", "needs a column"),
    ],
)
def test_wrong_rows(corrected, text, message):
    with pytest.raises(InputError, match=rf"known\.csv.*{message}"):
        corrected(text)
