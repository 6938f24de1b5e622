import json

import pytest
from shapely.geometry import Point, shape

from alpshake.places.namesakes import TownNames
from alpshake.places.towns import describe_place, swiss_towns, towns_within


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


@pytest.fixture(scope="module")
def near_martigny():
    return TownNames(7.05, 46.15, 300)


@pytest.mark.parametrize(
    ("cells", "name"),
    [
        *[([typed], "Genève") for typed in ("geneve", "Genf", "Ginevra", "Geneva")],
        *[([typed], "St. Gallen") for typed in ("Sankt Gallen", "Saint-Gall")],
        *[(["Viège"], "Visp"), (["Zuerich"], "Zürich"), (["3960 Siders"], "Sierre")],
        *[(["Bienne"], "Biel/Bienne"), (["Brig"], "Brig-Glis"), (["Verbier"], "Verbier")],
        *[([typed], "Buchs (SG)") for typed in ("Buchs SG", "Buchs, St. Gallen")],
        *[(["Buchs", "Kanton Aargau"], "Buchs (AG)"), (["Buchs", "", "3271"], "Buchs (SG)")],
        *[(["", "", "6248"], "Sierre"), (["Brugg", "BE"], "Brügg"), (["Brugg"], "Brugg")],
        *[(["Montagny FR"], "Montagny (FR)"), (["Saint-Aubin", "FR"], "Saint-Aubin (FR)")],
        *[(["Collonges"], "Collonges"), (["Freiburg"], "Fribourg")],  # by nearness
        *[(["Annemasse", "", "", "FR"], "Annemasse"), (["Annemasse (France)"], "Annemasse")],
        *[(["Annemasse FR"], None), (["Sion", "BE"], None), (["Sion", "", "261"], None)],
        *[(["Buchs"], None), (["Atlantis"], None), ([""], None)],
    ],
)
def test_a_name_is_settled_by_number_canton_and_nearness_or_not_at_all(near_martigny, cells, name):
    town = near_martigny.meant(*cells)
    assert (town and town.name) == name
    assert not town or town.country == ("FR" if name == "Annemasse" else "CH")


def test_every_municipality_is_known_by_name_and_lies_in_its_outline(near_martigny, data):
    features = json.loads((data / "municipalities/municipalities.geojson").read_text())["features"]
    in_alsace = TownNames(7.47, 47.72, 300)
    for feature in features:
        own = feature["properties"]
        town = near_martigny.meant(own["name"])
        assert (town.bfs, town.canton, town.residents) == (
            own["bfs"],
            own["canton"],
            own["population"],
        )
        assert shape(feature["geometry"]).distance(Point(town.lon, town.lat)) < 0.002
        assert in_alsace.meant(own["name"]) in (town, None)
        assert in_alsace.meant(town.label, town.canton) == town
    assert sum(town.residents for town in swiss_towns()) == 8_815_385
