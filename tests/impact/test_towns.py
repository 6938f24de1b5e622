import pytest

from alpshake.impact.towns import describe_place, towns_within


def test_towns_come_largest_first_and_without_city_districts():
    towns = towns_within(5.9, 45.8, 10.6, 47.8)
    assert [town.name for town in towns[:3]] == ["Zürich", "Geneva", "Basel"]
    assert not [town for town in towns if "Kreis" in town.name]


def test_bounds_may_cross_180_degrees():
    fiji_and_tonga = towns_within(177, -22, 186, -16)
    assert {town.lon > 180 for town in fiji_and_tonga} == {False, True}


@pytest.mark.parametrize(
    ("lon", "lat", "place"),
    [(7.447, 46.948, "Bern"), (7.447, 46.921, "3 km S of Bern"), (-30, -40, "40.00° S, 30.00° W")],
)
def test_a_place_is_named_by_a_town_or_its_coordinates(lon, lat, place):
    assert describe_place(lon, lat) == place
