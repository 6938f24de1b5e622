"""One list of places, in the many ways that offices keep it."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from alpshake.errors import InputError
from alpshake.places.columns import NAME
from alpshake.places.coordinates import position_in_degrees
from alpshake.places.ground import GROUND_COLUMNS, read_ground
from alpshake.places.reader import read_places
from tests.places.workbooks import ods, xlsx

TSEUZIER = pytest.approx((7.4319, 46.3467), abs=1e-4)
ROWS = [["Name", "Ost", "Nord"], ["Tseuzier", 2599480, 1132820]]


def read(content):
    content = content.encode() if isinstance(content, str) else content
    return read_places(content, "dams", (NAME, *GROUND_COLUMNS))


def point(coordinates, **properties):
    geometry = {"type": "Point", "coordinates": coordinates}
    return json.dumps({"type": "Feature", "geometry": geometry, "properties": properties})


@pytest.mark.parametrize(
    "content",
    [
        "Name;Ost;Nord\nTseuzier;2599480;1132820",
        "Nom;Est;Nord\nTseuzier;2'599'480;1'132'820",
        "Name;E [m];N [m]\nTseuzier;2599480;1132820",
        "Name;E-Koordinate;N-Koordinate\nTseuzier;2 599 480;1 132 820",
        "GBEZ\tGKODE\tGKODN\nTseuzier\t2599480.0\t1132820.0",
        "name;E;N\nTseuzier;599480;132820",
        "name;X;Y\nTseuzier;132820;599480",
        "Diga;Coordinate\nTseuzier;2599480 / 1132820",
        "nome;longitudine;latitudine\nTseuzier;7,4319;46,3467",
        "Bezeichnung;Längengrad;Breitengrad\nTseuzier;7°25'55\"E;46°20'48\"N",
        "Bauwerk;Länge;Breite;E;N\nTseuzier;256;7;2599480;1132820",
        "name,lon,lat\n,-,-\nTseuzier,7.4319,46.3467",
        "Stauanlagen 2026\n\nName;Ost;Nord\nTseuzier;2599480;1132820\nQuelle: BFE",
        point([2599480, 1132820], Nom="Tseuzier"),
        xlsx(ROWS),
        xlsx([["Stauanlagen"], *ROWS], first_row=3),
        ods(ROWS),
    ],
    ids=lambda content: repr(content[:30]),
)
def test_every_form_gives_the_same_dam(content):
    listed = read(content)
    assert (*listed.lon, *listed.lat) == TSEUZIER
    assert listed.listing.texts(NAME) == ["Tseuzier"]


@given(st.floats(6.2, 10.3), st.floats(45.9, 47.7), st.booleans(), st.booleans())
def test_swiss_metres_agree_with_swisstopos_approximate_formulas(lon, lat, is_lv03, north_first):
    """swisstopo (2016), "Approximate formulas for the transformation", good to about 1 m."""
    x, y = (lon * 3600 - 26782.5) / 1e4, (lat * 3600 - 169028.66) / 1e4
    east = 2600072.37 + 211455.93 * x - 10938.51 * x * y - 0.36 * x * y**2 - 44.54 * x**3
    north = 1200147.07 + 308807.95 * y + 3745.25 * x**2 + 76.63 * y**2 - 194.56 * x**2 * y
    pair = east - 2e6 * is_lv03, north + 119.79 * y**3 - 1e6 * is_lv03
    found = position_in_degrees(*(pair[::-1] if north_first else pair), "a place")
    assert found == pytest.approx((lon, lat), abs=3e-5)


@pytest.mark.parametrize(
    ("heading", "cell", "vs30"),
    [
        ("vs30_ms", "250", 250),
        ("Vs30 [km/s]", "0.25", 250),
        ("Baugrundklasse", "C", 270),
        ("Classe de sol (SIA 261)", "d", 150),
    ],
)
def test_the_ground_under_its_usual_headings(heading, cell, vs30):
    assert read_ground(read(f"lon;lat;{heading}\n7.4;46.3;{cell}").listing).vs30.tolist() == [vs30]


def test_the_account_names_every_column_and_a_near_miss():
    reading = read("Nom;Est;Nord;vs3O;Jahr\nTseuzier;2599480;1132820;800;1957").listing.reading()
    assert list(map(str, reading.columns.used)) == [
        "'Nom' as name",
        "'Est' as east (LV95)",
        "'Nord' as north (LV95)",
    ]
    assert reading.columns.ignored == ("vs3O", "Jahr")
    assert reading.notices == ("dams: the column 'vs3O' was ignored; if it gives vs30, name it so",)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Плотина Саяно", "cp1251"), ("Плотина Саяно", "koi8-r"), ("黒部ダム", "cp932"),
     ("三峡大坝", "gb2312"), ("소양강댐", "euc-kr")],
)  # fmt: skip
def test_names_in_a_named_encoding_are_read_and_the_account_names_it(name, encoding):
    content, told = f"name,lon,lat\n{name},7.4,46.3\n".encode(encoding), []
    listing = read_places(content, "dams", [NAME], encoding=encoding).listing
    assert listing.texts(NAME) == [name]
    listing.reading().report(told.append, told.append)
    assert len(told) == 1 and told[0].endswith(f"; read as {encoding}.")
    assert read(content).listing.account.encoding == "windows-1252"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name;Hoehe\nTseuzier;156", "Swiss coordinates may stand under E and N"),
        ("name;E;N\nTseuzier;384000;5133000", "neither longitude and latitude"),
        ("name;E;N\nTseuzier;2599480;1132820\nEmosson;;", "line 3: E is empty"),
        ("lon;lat\nrad;rad\n0.13;0.8", "not in rad"),
        ("lon;Longitude;lat\n7;8;46", "more than one column gives lon"),
        (xlsx(ROWS)[:-30], "not a workbook that can be read"),
        (xlsx(ROWS, first_row=1_000_000), "past the limit"),
    ],
    ids=lambda content: repr(content[:30]),
)
def test_what_cannot_be_placed_is_refused_with_its_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *[("Koordinaten", cell) for cell in ("607 900 126 000", "2 607 900 1 126 000")],
        *[("Koordinaten", cell) for cell in ("46.28537, 7.54115", "7,54115 46,28537")],
        ("Koordinaten", "46° 17′ 7.3″ N 7° 32′ 28.1″ E"),
        ("Lat/Long", "46.28537 7.54115"),
    ],
)
def test_a_position_in_one_cell_is_read_as_people_copy_it(heading, cell):
    found = read_places(f"Name;{heading}\nWerk;{cell}".encode(), "list")
    assert (found.lon[0], found.lat[0]) == pytest.approx((7.54115, 46.28537), abs=5e-5)


@pytest.mark.parametrize("table", [b"lonlat\n46.3 7.5", b"Position\nPOINT (46.3 7.5)"])
def test_an_order_that_is_named_is_kept(table):
    assert read_places(table, "list").lon.tolist() == [46.3]
