import csv
import json
import math

import numpy as np
import pytest
import rasterio
from lxml import etree
from scipy.stats import norm

from alpshake.measures import INTENSITY, MAP_MEASURES, PGV, drs, psa
from alpshake.products.published import PublishedMap


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_a_geotiff_is_cloud_optimised_and_says_what_it_holds(mapped):
    with rasterio.open(mapped / "drs_10.tif") as raster:
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (raster.crs.to_epsg(), raster.descriptions) == (4326, ("median", "sigma"))
        assert raster.units == ("cm", "ln")
        assert raster.xy(0, 0) == pytest.approx((5.9, 47.8))
        assert raster.xy(240, 564) == pytest.approx((10.6, 45.8))
        assert "geometric mean" in raster.tags()["component"]


def test_drs_and_psa_are_one_map(mapped):
    layer = PublishedMap.from_folder(mapped).layer
    expected = layer(psa(3)).median * (3 / 2 / math.pi) ** 2
    np.testing.assert_allclose(layer(drs(3)).median, expected, rtol=1.3e-4)  # both are rounded


def test_sampling_gives_cell_values_at_centres_and_nothing_off_the_grid(mapped):
    published = PublishedMap.from_folder(mapped)
    median, sigma = published.sample([7.5, 7.5 + 1 / 240, 10.6, 10.7], [47, 47, 45.8, 47])[PGV]
    cells = published.layer(PGV)
    between = math.sqrt(cells.median[96, 192] * cells.median[96, 193])
    assert median[:3] == pytest.approx([cells.median[96, 192], between, cells.median[-1, -1]])
    assert sigma[0] == pytest.approx(cells.sigma[96, 192])
    assert np.isnan([median[3], sigma[3]]).all()


def test_the_station_table(mapped):
    rows = rows_of(mapped / "stations.csv")
    fixed = ["station", "lon", "lat", "distance_km", "sensor", "highpass_s", "used", "reason"]
    measures = [f"{measure}{suffix}" for measure in MAP_MEASURES for suffix in ("", "_prior")]
    assert list(rows[0])[:40] == fixed + measures
    assert all((row["used"] == "true") == (row["reason"] == "") for row in rows)
    [first] = [row for row in rows if row["station"] == "XX.P001"]
    # The file gives two horizontals in %g, and nothing beyond 3 s.
    given = etree.parse(mapped.parent / "input/event_dat.xml")
    east, north = map(float, given.xpath("station[@code='P001']/comp/acc/@value"))
    assert float(first["pga"]) == pytest.approx(math.sqrt(east * north) * 9.80665, rel=1e-4)
    assert (first["drs_10"], float(first["drs_10_prior"]) > 0) == ("", True)


def test_towns_agree_with_the_map_and_with_their_probabilities(mapped):
    rows = rows_of(mapped / "towns.csv")
    intensities = [float(row["intensity"]) for row in rows]
    assert intensities == sorted(intensities, reverse=True)
    [basel] = [row for row in rows if row["town"] == "Basel"]
    sampled = PublishedMap.from_folder(mapped).sample(float(basel["lon"]), float(basel["lat"]))
    [centre], [sigma] = sampled[INTENSITY]
    assert float(basel["intensity"]) == pytest.approx(centre, abs=0.05)
    found = [float(basel[f"p_intensity_{level}"]) for level in range(2, 11)]
    assert found == pytest.approx(norm.sf(range(2, 11), centre, sigma), abs=0.03)


def test_info_says_how_the_map_was_made(mapped):
    info = json.loads((mapped / "info.json").read_text(), parse_constant=pytest.fail)
    assert (info["kind"], info["model_only"]) == ("real", False)
    assert (
        info["method"]["site_model"] == "terrain model from srtm_alps_1km.tif over 100% of the area"
    )
    assert not any("uniform" in notice for notice in info["notices"])
    assert 0.3 < info["method"]["fit"]["pga"]["leave_one_out_rmse"] < 0.9
    assert info["input"]["event_information"]["magnitude"] == "4.7"
    greatest_g = info["ranges"]["pga"]["max"] * 1.13 / 980.665
    assert float(info["output"]["ground_motions"]["PGA"]["max"]) == pytest.approx(greatest_g, 1e-3)
