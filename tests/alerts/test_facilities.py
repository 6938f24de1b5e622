import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from alpshake.alerts.facilities import parse_facilities
from alpshake.errors import InputError
from alpshake.impact.facility import LEVEL_NAMES, MAX_FACILITIES, Criteria, Facility
from alpshake.impact.facility_list import doubtful_levels
from alpshake.measures import PGA, drs
from alpshake.translatable import LANGUAGES, speaking, translated

SITES = (
    Facility(name="Émosson", lon=6.932, lat=46.068, threshold=2.5),
    Facility(name="Zeuzier", lon=7.433, lat=46.347),
)
SQUARE = [[[7, 46], [8, 46], [8, 47], [7, 47], [7, 46]]]


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features):
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


@pytest.mark.parametrize(
    "content",
    [
        "name,lon,lat,threshold\nÉmosson,6.932,46.068,2.5\nZeuzier,7.433,46.347,\n".encode(),
        "Dams\r\n\r\nID;Facility;Latitude;Longitude;Threshold\r\n1;Émosson;46,068;6,932;2,5\r\n"
        "2;Zeuzier;46,347;7,433;\r\n".encode("cp1252"),
        "Name\tX\tY\tthreshold\nÉmosson\t6.932\t46.068\t2.5\nZeuzier\t7.433\t46.347".encode(
            "utf-16"
        ),
        collection(
            feature("Point", [6.932, 46.068, 1930], NAME="Émosson", threshold="2.5"),
            feature("MultiPoint", [[7.433, 46.347]], name="Zeuzier", threshold=None),
        ),
    ],
)
def test_each_spelling_gives_the_same_sites(content):
    assert parse_facilities(content, "dams", PGA).sites == SITES


@pytest.mark.parametrize(
    "content",
    [
        b"name;E;N\nBern;2'600'000;1'200'000",
        b"name,x,y\nBern,1200000,2600000",
        collection(feature("Point", [2600000, 1200000], name="Bern")),
    ],
)
def test_lv95_metres_become_degrees(content):
    # The origin of the Swiss grid in WGS 84: 7° 26' 19.08" E, 46° 57' 03.90" N.
    (site,) = parse_facilities(content, "dams", PGA).sites
    assert (site.lon, site.lat) == pytest.approx((7.438632, 46.951083), abs=2e-5)


def test_polygons_become_one_area_even_if_they_share_a_border():
    beside = [[[x + 1, y] for x, y in SQUARE[0]]]
    content = collection(feature("Polygon", SQUARE), feature("MultiPolygon", [beside]))
    assert parse_facilities(content, "cantons", PGA).area.shape().area == 2
    bare = json.dumps({"type": "Polygon", "coordinates": SQUARE}).encode()
    assert parse_facilities(bare, "canton", PGA).area.shape().area == 1


def test_a_site_without_a_name_is_called_by_its_place():
    assert parse_facilities(b"lon,lat\n7.5,46", "dams", PGA).sites[0].name == "7.5000, 46.0000"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"name,lon,lat\n", "no site and no area"),
        (b"name,height\nA,3", "no column named lon, lat"),
        (b"name,lon,lat\nA,7,46\nB,east,46", "line 3: lon is not a number"),
        (b"name,lon,lat\nA,384000,5200000", "line 2: 384000, 5200000 is neither"),
        (b"name,lon,lat,threshold\nA,7,46,0", "line 2: threshold"),
        (b"name,lon,lat,Threshold in knots\nA,7,46,0.1", "just threshold"),
        (b"lon,lat\n" + b"7,46\n" * (MAX_FACILITIES + 1), "limit of 10,000"),
        (b'{"type": "Feat', "not valid JSON"),
        (collection(feature("LineString", SQUARE[0])), "feature 1: not a GeoJSON point or polygon"),
        (collection(feature("Point", [7])), "feature 1: a position must be two numbers"),
        (collection(feature("Point", [7, 46], threshold="high")), "threshold is not a number"),
        (collection(feature("Point", [7, 46]), feature("Polygon", SQUARE)), "both points and"),
        (collection(feature("Polygon", [[[7, 46], [8, 47], [8, 46], [7, 47]]])), "Self-inters"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_names_the_file_and_the_cause(content, cause):
    with pytest.raises(InputError, match=f"^dams.*{cause}"):
        parse_facilities(content, "dams", PGA)


@given(
    st.sampled_from(["Point", "MultiPoint", "Polygon", "MultiPolygon"]),
    st.recursive(st.none() | st.integers(5, 9) | st.floats() | st.text(max_size=2), st.lists),
)
def test_any_coordinates_are_read_or_refused(kind, coordinates):
    try:
        facilities = parse_facilities(collection(feature(kind, coordinates)), "dams", PGA)
    except InputError as error:
        assert str(error).startswith("dams")
    else:
        assert bool(facilities.sites) == kind.endswith("Point")


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_pages_own_words_are_read_as_headings(language):
    with speaking(language, "UTC"):
        name, period, *levels = map(translated, ("Facility", "Period (s)", *LEVEL_NAMES))
    content = f"{name};lon;lat;{period};{';'.join(levels)}\nDam;7;46;0.5;1;2;3".encode()
    (site,) = parse_facilities(content, "dams", drs(1)).sites
    assert (site.name, site.period_s, len(site.levels)) == ("Dam", 0.5, 3)


def periods(heading, *cells):
    rows = "".join(f"Dam;7;46;{cell}\n" for cell in cells)
    return parse_facilities(f"name;lon;lat;{heading}\n{rows}".encode(), "dams", drs(1))


def test_a_period_that_maps_lack_is_kept_and_named():
    sites = periods("Periode", "0,2", "12", "1", "").sites
    assert [site.period_s for site in sites] == [0.2, 12, 1, None]
    (notice,) = doubtful_levels(sites, Criteria(measure="drs_1"))
    assert notice.startswith("not assessed") and notice.endswith("only: Dam (12 s)")


@pytest.mark.parametrize(
    "column",
    [
        ("damping", "10", "2.5%", "0.3", ""),
        ("Dämpfung [%]", "10", "2,5", "30 %", "-"),
        ("Amortissement en %", "10,0", "2,5", "30", ""),
        ("Damping ratio ξ (-)", "0.1", "0.025", "0.30", ""),
        ("smorzamento (% of critical)", "10", "2.5", "30", ""),
        ("damping_pct", "10", "2.5", "30", ""),
        ("ζ", "0,1", "0,025", "0,3", ""),
    ],
)
def test_a_damping_is_read_as_people_write_it(column):
    assert [site.damping for site in periods(*column).sites] == [0.1, 0.025, 0.3, None]


def test_a_component_is_read_in_any_language_and_a_structural_one_is_passed_over():
    sites = periods("Komponente", "Vertikal", "Z", "orizzontale", "").sites
    assert [site.component for site in sites] == ["vertical", "vertical", "horizontal", None]
    found = periods("Component", "Pier 1", "Deck")
    assert [site.component for site in found.sites] == [None, None]
    assert (
        "'Pier 1': use horizontal or vertical; the column was ignored" in found.reading.notices[0]
    )


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        (("damping", "50"), "line 2: damping of 50%"),
        (("damping [%]", "0.1"), "line 2: damping of 0.1%"),
        (("damping", "5", "high"), "line 3: damping 'high'"),
        (("component", "vertical", "vertcal"), "line 3: unknown component"),
    ],
)
def test_a_damping_or_component_that_cannot_be_used_is_refused(column, cause):
    with pytest.raises(InputError, match=cause):
        periods(*column)


@pytest.mark.parametrize(
    "column",
    [
        ("Periode", "1", "stiff"),
        ("Periode", "ca. 0,2"),
        ("Periode", "5 Hz"),
        ("Eigenperiode", "30"),
    ],
)
def test_a_period_that_cannot_be_read_is_never_dropped(column):
    with pytest.raises(InputError, match=r"line \d: period"):
        periods(*column)


def test_a_column_of_building_periods_is_only_warned_of():
    found = periods("Periode", "1961-1970", "1958")
    assert [site.period_s for site in found.sites] == [None, None]
    assert "the column was ignored" in found.reading.notices[0]
