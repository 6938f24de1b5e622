"""ShakeCast's facility lists, as its manual shows them."""

import pytest

from alpshake.alerts.facilities import parse_facilities
from alpshake.errors import InputError
from alpshake.impact.facility import Criteria
from alpshake.impact.points import read_points
from alpshake.measures import PGA

HEADINGS = "FACILITY_TYPE,EXTERNAL_FACILITY_ID,FACILITY_NAME,LAT,LON,ATTR:CANTON,"
HEADINGS += "METRIC:PGA:GREEN,METRIC:PGA:YELLOW,METRIC:PGA:ORANGE,METRIC:PGA:RED,"
HEADINGS += "metric:mmi:green, METRIC:MMI:YELLOW,METRIC:MMI:RED,METRIC:PSA10:RED\n"
LIST = HEADINGS + (
    "DAM,1,Dam,46.3,7.4,VS,0,11.3,22.6,45.2,,,,\n"
    "CITY,2,Town,46.2,7.3,VS,,,,,1,5,7,\n"
    "TANK,3,Tank,46.1,7.2,VS,2.26,,,,,,,59\n"
)
TENTH_OF_G = 98.0665


def levels(facilities):
    return {
        (one.name, one.measure): {level.name: level.threshold for level in one.levels}
        for one in facilities
    }


def test_its_levels_are_read_in_percent_of_g_of_the_larger_horizontal(tmp_path):
    (tmp_path / "list.csv").write_text(LIST)
    points = read_points(tmp_path / "list.csv", Criteria())
    expected = {
        ("Dam", "pga"): {"look": TENTH_OF_G, "inspect": 2 * TENTH_OF_G, "act": 4 * TENTH_OF_G},
        ("Town", "intensity"): {"look": 5, "act": 7},
        ("Tank (pga)", "pga"): {"alert": TENTH_OF_G / 5},
        ("Tank (psa_1)", "psa_1"): {"act": 5 * TENTH_OF_G},
    }
    assert levels(points.facilities) == {k: pytest.approx(v, 1e-5) for k, v in expected.items()}
    assert points.reading.columns.ignored == (
        "FACILITY_TYPE",
        "EXTERNAL_FACILITY_ID",
        "ATTR:CANTON",
    )
    assert any("GREEN" in notice for notice in points.reading.notices)
    assert parse_facilities(LIST.encode(), "list", PGA).sites == points.facilities


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("PSA10", "ARIAS", "must be METRIC:"),
        ("22.6", "2", "line 2.*inspect must be higher than look"),
        ("22.6", "much", "line 2.*METRIC:PGA:ORANGE"),
        ("ATTR:CANTON", "threshold", "not both"),
    ],
)
def test_what_cannot_be_a_level_is_refused(old, new, cause):
    with pytest.raises(InputError, match=cause):
        parse_facilities(LIST.replace(old, new).encode(), "list", PGA)
