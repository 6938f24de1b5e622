import pytest

from alpshake.places.towns import describe_place, towns_named, towns_within


def test_towns_come_largest_first_and_without_city_districts():
    towns = towns_within(5.9, 45.8, 10.6, 47.8)
    assert [town.name for town in towns[:3]] == ["Zürich", "Genève", "Basel"]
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


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        *[(typed, "Genève") for typed in ("Genève", "geneve", "Genf", "Ginevra", "Geneva")],
        *[(typed, "St. Gallen") for typed in ("St. Gallen", "Sankt Gallen", "Saint-Gall")],
        *[("Sitten", "Sion"), ("Viège", "Visp"), ("Zuerich", "Zürich"), ("Buchs SG", "Buchs")],
        *[("Buchs", None), ("Atlantis", None), ("", None)],
    ],
)
def test_a_town_is_found_by_any_of_its_names_unless_that_is_ambiguous(typed, name):
    (town,) = towns_named([typed], 8, 46.8, reach_km=150)
    assert (town and town.name) == name
