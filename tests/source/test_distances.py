"""rupture_distances.csv was computed with the USGS's esi-utils-rupture."""

import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alpshake.errors import InputError
from alpshake.geodesy import KM_PER_DEGREE, great_circle_km, wrap_longitude
from alpshake.settings import Settings
from alpshake.source.description import describe_source
from alpshake.source.readers.events import read_event
from alpshake.source.readers.ruptures import parse_rupture
from alpshake.source.rupture import Rupture
from alpshake.source.surface import RuptureSurface
from tests.source.origins import source_of


def rupture_in_km(*corners, lon=0.0):
    """Corners as east, north and depth, from a point on the equator."""
    ring = [
        (float(wrap_longitude(lon + x / KM_PER_DEGREE)), y / KM_PER_DEGREE, z)
        for x, y, z in corners
    ]
    return Rupture(outlines=((*ring, ring[0]),))


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("norcia-2016", "rupture.json"),
        ("northridge-1994", "northridge_fault.txt"),
        ("turkiye-2023", "rupture.json"),
    ],
)
def test_real_ruptures_match_the_usgs(data, name, file):
    folder = data / "large-events" / name
    lines = Path(__file__).with_name("rupture_distances.csv").read_text().splitlines()
    rows = [row[1:] for row in csv.reader(lines) if row[0] == name]
    lon, lat, rrup, rjb = np.array(rows, dtype=float).T
    event, rupture = (
        read_event(folder / "event.xml"),
        parse_rupture((folder / file).read_bytes(), "rupture"),
    )
    found = describe_source(event, rupture, Settings()).distances(lon, lat)
    assert len(rows) == 20
    assert found.rrup_km == pytest.approx(rrup, abs=0.3)
    assert found.rjb_km == pytest.approx(rjb, abs=0.3)


@pytest.mark.parametrize("lon", [0.0, 179.97, -180.0])
def test_a_dipping_plane_has_its_closed_form_distances_also_across_180_degrees(lon):
    rupture = rupture_in_km((0, -10, 2), (0, 10, 2), (10, 10, 12), (10, -10, 12), lon=lon)
    east, north = np.array([(-5, 0), (8, 0), (40, 0), (0, 14)]).T / KM_PER_DEGREE
    source = source_of(6.5, rupture=rupture, lon=lon, lat=0)
    found = source.distances(wrap_longitude(lon + east), north)
    expected = [np.hypot(5, 2), 10 / np.sqrt(2), np.hypot(30, 12), np.hypot(4, 2)]
    assert found.rrup_km == pytest.approx(expected, abs=1e-3)
    assert found.rjb_km == pytest.approx([5, 0, 30, 4], abs=1e-3)
    assert found.rx_km == pytest.approx([-5, 8, 40, 0], abs=1e-3)
    assert (source.shape.dip_deg, source.shape.top_km) == pytest.approx((45, 2), abs=1e-3)


def test_a_small_earthquake_is_a_point_even_with_a_rupture():
    rupture = rupture_in_km((0, -1, 2), (0, 1, 2), (0, 1, 4), (0, -1, 4))
    source = source_of(5.0, rupture=rupture, lon=0, lat=0)
    found = source.distances([6 / KM_PER_DEGREE], [0])
    assert [found.rjb_km[0], found.rrup_km[0]] == pytest.approx([6, 10])
    assert found.rrup_variance is None
    assert "from Mw 5.5" in source.description


def test_a_negative_depth_is_reported_as_given_and_clamped_in_distances():
    source = source_of(4, depth_km=-1.5)
    assert source.event.depth_km == -1.5
    assert source.distances(source.event.lon, source.event.lat).rrup_km == 0


def test_another_earthquakes_rupture_is_refused():
    rupture = rupture_in_km((0, -10, 2), (0, 10, 2), (0, 10, 12), (0, -10, 12))
    with pytest.raises(InputError, match=r"lies 5\d\d\d km from the epicentre"):
        source_of(6.5, rupture=rupture)


def test_a_plane_from_strike_dip_and_magnitude():
    source = source_of(6.5, kind="scenario", strike_deg=90, dip_deg=45, rake_deg=90, depth_km=3)
    top_west, top_east, bottom_east, _, _ = source.outlines[0]
    assert RuptureSurface(source.extent).area_km2 == pytest.approx(
        10 ** (-3.99 + 0.98 * 6.5), rel=1e-3
    )
    assert top_west[2] == pytest.approx(0, abs=1e-9)  # pushed down, to stay under the ground
    assert top_west[0] < source.event.lon < top_east[0]
    assert bottom_east[1] < top_east[1]  # it dips south, to the right of the strike
    over_hypocentre = source.distances(source.event.lon, source.event.lat)
    assert over_hypocentre.rrup_km == pytest.approx(3 / np.sqrt(2), abs=0.01)


def test_the_expected_distance_is_that_of_random_ruptures():
    """Vertical strike-slip planes, drawn one by one and measured as known ruptures."""
    random = np.random.default_rng(1)
    lon, lat = np.array([0, 5, 15, 60]) / KM_PER_DEGREE, np.zeros(4)
    samples = []
    for _ in range(400):
        area = 10 ** random.normal(-3.42 + 0.90 * 6.8, 0.22)
        width = min(np.sqrt(area / 1.7), 20)
        top = np.clip(12 - width * random.random(), 0, 20 - width)
        ends = area / width * (np.array([0, 1]) - random.random())
        azimuth = random.uniform(0, 2 * np.pi)
        a, b = ((end * np.cos(azimuth), end * np.sin(azimuth)) for end in ends)
        rupture = rupture_in_km((*a, top), (*b, top), (*b, top + width), (*a, top + width))
        samples.append(RuptureSurface(rupture).distances(lon, lat)[:2])
    found = source_of(6.8, lon=0, lat=0, depth_km=12, rake_deg=0, dip_deg=90).distances(lon, lat)
    mean, deviation = np.mean(samples, axis=0), np.std(samples, axis=0)
    assert (np.abs([found.rjb_km, found.rrup_km] - mean) <= 3 * deviation / 20 + 1e-3).all()
    assert np.sqrt([found.rjb_variance, found.rrup_variance]) == pytest.approx(
        deviation, rel=0.12, abs=1e-3
    )


@given(
    mw=st.floats(4, 9.5),
    depth_km=st.floats(-3, 700),
    lon=st.floats(-180, 180),
    lat=st.floats(-89, 89),
    strike_deg=st.none() | st.floats(0, 360),
    dip_deg=st.none() | st.floats(5, 90),
    rake_deg=st.none() | st.floats(-180, 180),
)
def test_distances_keep_their_order(mw, lon, lat, **fields):
    steps = np.linspace(-1, 1, 21)
    lons, lats = wrap_longitude(lon + 3 * steps), lat + steps
    found = source_of(mw, lon=lon, lat=lat, **fields).distances(lons, lats)
    slack = 0.3 + 0.005 * found.rhypo_km
    assert found.repi_km == pytest.approx(great_circle_km(lon, lat, lons, lats))
    assert (found.rjb_km >= 0).all() and (found.rjb_km <= found.repi_km + slack).all()
    assert (found.rjb_km <= found.rrup_km + 1e-6).all()
    assert (found.rrup_km <= found.rhypo_km + slack).all()
