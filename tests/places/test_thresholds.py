"""A threshold is never lost, and never read in another unit than its owner's."""

import pytest

from alpshake.alerts.facilities import parse_facilities
from alpshake.errors import InputError
from alpshake.measures import INTENSITY, PGA, PGV, drs
from alpshake.places.thresholds import parse_threshold, threshold_notices


def read(text, measure=PGA):
    return parse_facilities(text.encode(), "dams.csv", measure)


@pytest.mark.parametrize(
    ("text", "measure", "threshold"),
    [
        ("lon;lat;Seuil\n7,4;46,3;10", PGA, 10),
        ("lon;lat;Schwellenwert [m/s2]\n7,4;46,3;0,5", PGA, 50),
        ("lon;lat;Soglia PGA (%g)\n7,4;46,3;5", PGA, 49.03325),
        ("lon;lat;threshold\ndeg;deg;g\n7,4;46,3;0,05", PGA, 49.03325),
        ("lon,lat,threshold\n-,-,-\n7.4,46.3,12.5", PGA, 12.5),
        ("lon,lat,Grenzwert,Einheit\n7.4,46.3,20,mm/s", PGV, 2),
        ("lon,lat,limit\n7.4,46.3,5 mm", drs(3), 0.5),
        ("lon,lat,Seuil\n7.4,46.3,VI", INTENSITY, 5.5),
    ],
)
def test_a_facilitys_own_threshold(text, measure, threshold):
    assert [site.threshold for site in read(text, measure).sites] == [threshold]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lon,lat,threshold\n,,cm/s\n7.4,46.3,2", "cannot be converted to cm/s²"),
        ("lon,lat,Seuil PGV\n7.4,46.3,2", "for another measure than pga"),
        ("lon,lat,threshold [g]\ndeg,deg,m/s2\n7.4,46.3,2", "give it one unit"),
    ],
)
def test_a_threshold_of_something_else_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_misspelt_heading_is_warned_of():
    found = read("name,lon,lat,treshold\nEmosson,6.9322,46.0675,10")
    assert "'treshold' was ignored; if it gives threshold" in found.reading.notices[0]


def test_a_degree_begins_half_a_unit_below_its_number():
    assert parse_threshold("VI", INTENSITY) == 5.5
    assert "write VI" in threshold_notices(INTENSITY, [("Dam", 6)])[0]
    assert not threshold_notices(INTENSITY, [("Dam", 5.5)])


def test_an_absurd_threshold_is_warned_of():
    assert "far below what is felt" in threshold_notices(PGA, [("Dam", 0.05)])[0]
    assert not threshold_notices(PGA, [("Dam", 50)])
