"""With the real package. It takes seconds to import, so all that needs it is in this file."""

import sys
from importlib.util import find_spec

import numpy as np
import pytest

from alpshake.errors import InputError
from alpshake.measures import GRAVITY_CM_S2, PGA, PGV, psa
from alpshake.models.catalogue import load_model
from alpshake.models.evaluation import PriorModels
from alpshake.models.predicting.prediction import predict
from alpshake.models.ratios import Conditions, Ordinates, vertical_ratio
from alpshake.settings import Settings
from alpshake.sites.conditions import SiteConditions
from tests.models.tables import assert_refused, rows_of
from tests.source.origins import source_of

pytestmark = pytest.mark.skipif(not find_spec("openquake"), reason="OpenQuake is not installed")

SWISS_SET = ("AkkarBommer2010SWISS01", "ChiouYoungs2008SWISS06", "ZhaoEtAl2006AscSWISS05")


def prior_with(source, *class_names):
    branches = [{"model": f"openquake:{n}", "weight": 1 / len(class_names)} for n in class_names]
    return PriorModels.of(source, Settings(prior={"trees": [{"branches": branches}]}))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("cauzzi-2015", "CauzziEtAl2014"),
        ("cauzzi-faccioli-2008", "CauzziFaccioli2008"),
        ("cauzzi-faccioli-2008-swiss-04", "CauzziFaccioli2008SWISS04"),
        ("edwards-fah-2013-foreland-75", "EdwardsFah2013Foreland75Bars"),
        ("faccioli-2010", "FaccioliEtAl2010"),
    ],
)
def test_both_implementations_of_a_model_agree(ours, theirs):
    mw, distance_km = np.array([[3.2], [4.9], [6.1], [7.4]]), [0, 3, 25, 140]
    site = {"vs30": [170, 300, 600, 1105], "rake_deg": [[0], [-90], [270], [100]]}
    for measure in ("pga", "psa_0.3", "drs_3"):
        own, found = (
            predict(m, measure, mw, distance_km, **site) for m in (ours, f"openquake:{theirs}")
        )
        for name in ("median", "tau", "phi"):
            assert getattr(found, name) == pytest.approx(getattr(own, name), rel=1e-5, abs=0)


@pytest.mark.parametrize("class_name", [*SWISS_SET, "AbrahamsonEtAl2014"])
def test_a_map_gets_what_openquake_computes_from_its_own_fault_surface(class_name):
    load_model(f"openquake:{class_name}")
    from openquake.hazardlib import geo, imt, valid

    source = source_of(6.6, kind="scenario", strike_deg=60, dip_deg=40, rake_deg=90)
    lon, lat = np.array([(7.42, 46.33), (7.36, 46.42), (7.5, 46.25), (8.3, 46.9)]).T
    surface = geo.PlanarSurface.from_corner_points(*(geo.Point(*v) for v in source.outlines[0][:4]))
    mesh = geo.Mesh(lon, lat)
    fields = {
        "rrup": surface.get_min_distance(mesh),
        "rjb": surface.get_joyner_boore_distance(mesh),
        "rx": surface.get_rx_distance(mesh),
        "ry0": surface.get_ry0_distance(mesh),
        "ztor": surface.get_top_edge_depth(),
        "width": surface.get_width(),
        "z1pt0": 4.2,
        **{"mag": 6.6, "rake": 90.0, "dip": 40.0, "hypo_depth": 8.0},
        **{"vs30": 1105.0, "vs30measured": False},
    }
    context = np.rec.fromarrays(np.broadcast_arrays(*fields.values()), names=list(fields))
    expected = np.zeros((4, 1, 4))
    valid.gsim(class_name).compute(context, [imt.PGA()], *expected)
    sites = SiteConditions(np.full(4, 1105.0))
    found = prior_with(source, class_name).evaluate(source.distances(lon, lat), sites, [PGA])
    assert found[PGA].ln_median - np.log(GRAVITY_CM_S2) == pytest.approx(expected[0, 0], abs=0.01)


def test_a_tree_of_the_swiss_set_leaves_what_it_lacks_to_the_default():
    source = source_of(4.5)
    prior = prior_with(source, *SWISS_SET)
    distances = source.distances(np.linspace(7.4, 9, 5), 46.35)
    found = prior.evaluate(distances, SiteConditions(np.full(5, 400.0)))
    names = {*vars(found[PGA]), "tau", "phi", "phi_ss"} - {"sigma"}
    assert np.isfinite([getattr(own, name) for own in found.values() for name in names]).all()
    assert (found[PGA].phi_ss < found[PGA].phi).all() and (found[PGA].ln_site > 0).all()
    assert len(prior.trees[psa(1)]) == 3
    assert [b.model.name for b in prior.trees[psa(10)]] == ["openquake:ChiouYoungs2008SWISS06"]
    assert prior.trees[PGV] == PriorModels.of(source, Settings()).trees[PGV]
    assert any("AkkarBommer2010SWISS01 does not cover pgv" in w for w in prior.notices)


def test_the_command_line(cli):
    (row,) = rows_of(cli("predict", "--list", "--model", "openquake:BooreEtAl2014"))
    assert (row["distance"], row["measures"]) == ("rjb", "pga, pgv, psa and drs 0.01–10 s")
    outcome = cli("predict", "--model", "openquake:BoreEtAl2014", "--magnitude", 6, "--distance", 9)
    assert_refused(outcome, "did you mean 'BooreEtAl2014'?")


@pytest.mark.parametrize(
    ("class_name", "cause"),
    [("BozorgniaCampbell2016", "horizontal motion"), ("GMPETable", "by name alone")],
)
def test_a_class_that_cannot_serve_is_refused(class_name, cause):
    with pytest.raises(InputError, match=cause):
        load_model(f"openquake:{class_name}")


def test_compilation_is_back_on_after_the_import():
    import numba

    load_model("openquake:BooreEtAl2014")
    assert not numba.config.DISABLE_JIT


def test_without_the_package_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "openquake.hazardlib.gsim", None)
    with pytest.raises(InputError, match="pip install --no-deps openquake"):
        load_model("openquake:Anything")


@pytest.mark.filterwarnings("ignore:.*not independently verified")
@pytest.mark.parametrize(("mw", "rake_deg"), [(5, 0), (6.1, -90), (7.4, 100)])
def test_the_vertical_ratio_is_openquakes(mw, rake_deg):
    from openquake.hazardlib.contexts import simple_cmaker
    from openquake.hazardlib.gsim.gulerce_abrahamson_2011 import GulerceAbrahamson2011

    measures = [PGA, PGV, *map(psa, (0.01, 0.05, 0.12, 0.3, 0.75, 1.5, 4, 10))]
    imts = ["PGA", "PGV", *(f"SA({measure.period_s})" for measure in measures[2:])]
    maker = simple_cmaker([GulerceAbrahamson2011(gmpe_name="CauzziEtAl2014")], imts)
    rrup_km, vs30 = np.array([2.0, 20, 50, 50]), np.array([250.0, 1400, 500, 300])
    sites = maker.new_ctx(len(vs30))
    sites.mag, sites.rake, sites.rrup, sites.vs30 = mw, rake_deg, rrup_km, vs30
    ln_median, sigma = maker.get_mean_stds([sites])[:2, 0]
    periods_s = Ordinates.of(measures).period_s[:, None]
    pga = predict("cauzzi-2015", "pga", mw, rrup_km, vs30=1100, rake_deg=rake_deg).median
    found = vertical_ratio(periods_s, Conditions(mw, rake_deg, rrup_km, vs30, pga / GRAVITY_CM_S2))
    assert found.ln_median == pytest.approx(ln_median, abs=0.01)
    assert found.ln_sigma[1:, 0] == pytest.approx(sigma[1:, 0], abs=1e-3)  # PGA has 0.01 s's
