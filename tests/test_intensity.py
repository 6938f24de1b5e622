"""The intensity relations, and that every product follows and names the one of its map."""

import csv
import json
import math

import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st

from alpshake import InputError, open_map, predict, run_event
from alpshake.intensity import RELATIONS
from alpshake.settings import Settings
from tests.maps.invented_maps import origin
from tests.peaks.invented_peaks import write_peaks_folder


def worden(y, mw):
    return (3.78 + 1.47 * y if y <= 0.53 else 2.89 + 3.16 * y) + 0.90 - 0.18 * min(max(mw, 3), 7.3)


AS_PUBLISHED = {
    "faenza-michelini-2010": lambda y, mw: 5.11 + 2.35 * y,
    "worden-2012": worden,
    "caprio-2015": lambda y, mw: 4.424 + 1.589 * y if y <= 0.3 else 4.018 + 2.671 * y,
}


@pytest.mark.parametrize("name", AS_PUBLISHED)
@pytest.mark.parametrize("mw", [2.5, 5, 7.8])
def test_a_published_relation_gives_its_papers_values(name, mw):
    for y in (-5, -1, 0, 0.25, 0.6, 1.5, 4):
        expected = min(max(AS_PUBLISHED[name](y, mw), 1), 10)
        found = RELATIONS[name].of(mw).degrees(10**y / 1.15, None)
        assert found == pytest.approx(expected, abs=1e-3)


@given(st.sampled_from(list(RELATIONS.values())), st.floats(0, 9), st.floats(0, 500))
def test_intensity_rises_with_velocity_and_has_no_step(relation, mw, km):
    ln_pgv, own = np.arange(-9, 7, 0.01), relation.of(mw)
    centre = own.centre(ln_pgv, km)
    assert 0.003 < np.diff(centre).min() <= np.diff(centre).max() < 0.014
    assert np.abs(np.diff(own.spread(ln_pgv, 0.5, km))).max() < 0.005
    assert np.abs(relation.of(mw + 0.01).centre(ln_pgv, km + 0.1) - centre).max() < 0.01


def test_predict_takes_the_relation_by_name():
    at = {"mw": np.array([[4.0], [7.0]]), "distance_km": [5, 80]}
    pgv, mmi = (
        predict("cauzzi-2015", m, **at, intensity="worden-2012") for m in ("pgv", "intensity")
    )
    for (row, column), value in np.ndenumerate(pgv.median):
        expected = worden(math.log10(1.15 * value), at["mw"][row, 0])
        assert mmi.median[row, column] == pytest.approx(expected, abs=1e-3)
    assert mmi.sigma[1, 0] == pytest.approx(pgv.sigma[1, 0] * 3.16 / math.log(10))
    with pytest.raises(InputError, match="caprio-2015"):
        predict("cauzzi-2015", "intensity", 5, 10, intensity="mercalli")


@pytest.mark.parametrize("name", ["alpshake", "worden-2012"])
def test_every_product_follows_and_names_the_relation_of_its_map(tmp_path, name):
    event, out = origin(magnitude=5.8, magnitude_type="Mw"), tmp_path / "out"
    write_peaks_folder(tmp_path / "in", event, stations=8)
    (tmp_path / "points.csv").write_text("lon,lat\n7.4,46.3\n7.9,46.9\n")
    maps = {"intensity": name, "grid": {"spacing_arcsec": 180}}
    settings = Settings(home=tmp_path, maps=maps)
    run_event(
        tmp_path / "in", out, points=tmp_path / "points.csv", pictures=False, settings=settings
    )
    relation = RELATIONS[name].of(5.8)

    def rows(file):
        return list(csv.DictReader((out / file).read_text(encoding="utf-8").splitlines()))

    for file, km in (("stations.csv", "distance_km"), ("points.csv", "rrup_km")):
        for row in rows(file):
            expected = relation.degrees(float(row["pgv"]), float(row[km]))
            assert float(row["intensity"]) == pytest.approx(expected, abs=1e-3)
    for feature in json.loads((out / "stationlist.json").read_text())["features"]:
        own = feature["properties"]
        expected = relation.degrees(own["pgv"] / 1.15, own["distance"])
        assert own["intensity"] == pytest.approx(expected, abs=0.051)
    saved = open_map(out).at("intensity", 7.4, 46.3)[0]
    assert saved == pytest.approx(float(rows("points.csv")[0]["intensity"]), abs=1e-3)

    tables = ("stations.csv", "points.csv", "towns.csv", "exposure.csv")
    assert {rows(file)[0]["intensity_scale"] for file in tables} == {relation.label}
    for file in ("info.json", "stationlist.json", "cont_mmi.json", "towns.json", "exposure.json"):
        assert relation.label in (text := (out / file).read_text(encoding="utf-8")), file
        assert "MCS" not in text and "Faenza" not in text
    assert relation.label in (out / "grid.xml").read_text()
    with rasterio.open(out / "intensity.tif") as raster:
        assert (raster.units[0], raster.tags()["intensity_scale"]) == (
            relation.scale,
            relation.label,
        )
