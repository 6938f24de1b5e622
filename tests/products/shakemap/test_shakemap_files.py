"""The files that share a name with ShakeMap's, read by the programs that read ShakeMap's."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from alpshake.maps.grid import Grid
from alpshake.measures import MAP_MEASURES
from alpshake.peaks.files import parse_peaks
from alpshake.products.published import PublishedMap
from alpshake.products.shakemap.grid_xml import sigmas_xml

PERCENT_G = 100 / 980.665
# GeoTIFF: (field of grid.xml, OpenQuake's name, larger horizontal in ShakeMap's unit over ours)
FIELDS = {
    "intensity": ("mmi", "MMI", 1.0),
    "pga": ("pga", "PGA", 1.13 * PERCENT_G),
    "pgv": ("pgv", "PGV", 1.15),
    "psa_0.3": ("psa03", "SA(0.3)", 1.17 * PERCENT_G),
    "psa_1": ("psa10", "SA(1.0)", 1.18 * PERCENT_G),
    "psa_3": ("psa30", "SA(3.0)", 1.20 * PERCENT_G),
}
FOUR_DIGITS = 6e-4

OPENQUAKE = """
import sys, numpy
from openquake.hazardlib.shakemap import parsers
folder, out = sys.argv[1:]
numpy.save(out, parsers.get_shakemap_array(f"{folder}/grid.xml", f"{folder}/uncertainty.xml"))
stations = parsers.read_usgs_stations_json(open(f"{folder}/stationlist.json", "rb").read())
print(len(stations), len(parsers.usgs_stations_to_oq_format(stations, seismic_only=True)))
"""


def geotiff_at(path, lon, lat):
    with rasterio.open(path) as raster:
        rows, columns = rasterio.transform.rowcol(raster.transform, lon, lat)
        return raster.read()[:, rows, columns]


def test_mapio_returns_the_geotiffs_values_at_the_same_places(mapped):
    shake = pytest.importorskip("mapio.shake", reason="mapio is not installed")
    medians, sigmas = (
        shake.ShakeGrid.load(str(mapped / name), adjust="res")
        for name in ("grid.xml", "uncertainty.xml")
    )
    corners = [(5.9, 45.8), (10.6, 45.8), (5.9, 47.8), (10.6, 47.8)]
    cells = np.random.default_rng(0).integers((708, 5496), (1272, 5736), (300, 2)) / 120
    lon, lat = np.vstack([corners, cells]).T
    for name, (field, _, scale) in FIELDS.items():
        median, sigma = geotiff_at(mapped / f"{name}.tif", lon, lat)
        assert medians.getLayer(field).getValue(lat, lon) == pytest.approx(
            median * scale, FOUR_DIGITS
        )
        assert sigmas.getLayer(f"std{field}").getValue(lat, lon) == pytest.approx(
            sigma, FOUR_DIGITS
        )
    assert medians.getEventDict()["magnitude"] == 4.7


@pytest.mark.slow
def test_openquake_returns_the_geotiffs_values_at_the_same_places(mapped, tmp_path):
    pytest.importorskip("openquake", reason="openquake.engine is not installed")
    # In its own process: importing it changes thread counts and compiles for a minute.
    stations = subprocess.check_output(
        [sys.executable, "-c", OPENQUAKE, mapped, tmp_path / "grid.npy"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
    )
    cells = np.load(tmp_path / "grid.npy")
    assert len(cells) == 136_165
    counts = PublishedMap.from_folder(mapped).info.stations
    assert list(map(int, stations.split())) == [counts.total, counts.used]
    held = {name: field for name, field in FIELDS.items() if field[1] in cells["val"].dtype.names}
    assert len(held) >= 5
    for name, (_, imt, scale) in held.items():
        median, sigma = geotiff_at(mapped / f"{name}.tif", cells["lon"], cells["lat"])
        np.testing.assert_allclose(cells["val"][imt], median * scale, rtol=FOUR_DIGITS)
        np.testing.assert_allclose(cells["std"][imt], sigma, rtol=FOUR_DIGITS)


def test_headers_and_keys_are_those_of_shakemaps_own_files(data, mapped):
    def header(path):
        root = etree.parse(path, etree.XMLParser(huge_tree=True)).getroot()
        elements = list(root.iter(etree.Element))
        fields = [dict(e.attrib) for e in elements if e.tag.endswith("grid_field")]
        return [(e.tag, sorted(e.attrib)) for e in elements], fields

    for name in ("grid.xml", "uncertainty.xml"):
        assert header(mapped / name) == header(data / "shakemap-products" / name), name
    sample = json.loads((data / "shakemap-products/cont_pga.json").read_text())
    for name in ("mmi", "pga", "drs_10"):
        contours = json.loads((mapped / f"cont_{name}.json").read_text())
        assert contours.keys() == sample.keys()
        keys = {frozenset(feature["properties"]) for feature in contours["features"]}
        assert keys == {frozenset(sample["features"][0]["properties"])}


@given(st.lists(st.floats(1e-12, 1e6), min_size=6, max_size=6), st.text(max_size=20))
def test_any_values_and_any_place_name_read_back(mapped, values, place):
    info = PublishedMap.from_folder(mapped).info
    event = info.event.model_validate(dict(info.event, place=f"<grid_data>{place}"))
    grid = Grid(west=-0.5, north=0.25, spacing_deg=0.5, columns=3, rows=2)
    info = info.model_copy(update={"event": event, "grid": grid})
    rasters = {f"{m}.tif": np.reshape(2 * values, (2, 2, 3)) for m in MAP_MEASURES}
    content = sigmas_xml(PublishedMap(lambda _: info.model_dump_json().encode(), rasters=rasters))
    root = etree.fromstring(content)
    table = np.loadtxt(root[-1].text.splitlines())
    assert table[:, :2].tolist() == [[x, y] for y in (0.25, -0.25) for x in (-0.5, 0, 0.5)]
    assert table[:, 2] == pytest.approx(values, rel=FOUR_DIGITS, abs=0)
    assert root.find("{*}event").get("event_description") == event.place
    assert content.count(b"grid_data") == 2


@pytest.mark.parametrize(
    ("file", "measure", "scale"),
    [("mmi", "intensity", 1), ("pga", "pga", 1.13 * PERCENT_G), ("drs_10", "drs_10", 1)],
)
def test_contours_lie_on_their_levels(mapped, file, measure, scale):
    contours = json.loads((mapped / f"cont_{file}.json").read_text())
    assert len(contours["features"]) >= 3
    for feature in contours["features"]:
        lon, lat = np.vstack(feature["geometry"]["coordinates"]).T
        found = geotiff_at(mapped / f"{measure}.tif", lon, lat)[0] * scale
        assert np.median(found) == pytest.approx(feature["properties"]["value"], rel=0.02)


def test_the_station_list_reads_back_as_the_stations_that_were_used(mapped):
    read = parse_peaks((mapped / "stationlist.json").read_bytes(), "stationlist.json").stations
    found = {station.id: station for station in read if not station.reason}
    used = [station for station in PublishedMap.from_folder(mapped).stations if station.used]
    assert len(used) > 100
    assert found.keys() == {station.observation.id for station in used}
    for station in used:
        seen = station.observation
        taken = {name: value for name, value in seen.values.items() if name not in station.outliers}
        assert found[seen.id].values == pytest.approx(taken, rel=1e-5)
        assert (found[seen.id].lon, found[seen.id].lat) == (seen.lon, seen.lat)
