from functools import cache

import numpy as np
import pytest

from alpshake.errors import InputError
from alpshake.measures import BASE_MEASURES, PGA, PGV, drs, psa
from alpshake.models.evaluation import PriorModels
from alpshake.models.predicting.prediction import predict
from alpshake.models.trees import check_trees
from alpshake.settings import Settings
from alpshake.settings.loading import load_settings
from alpshake.sites.conditions import SiteConditions
from alpshake.source.distances import Distances
from tests.source.origins import EPICENTRES, source_of

MAGNITUDES = np.arange(10, 86) / 10
DISTANCES_KM = np.array([0, 1, *np.geomspace(1.1, 500, 100)])
SPECTRAL = [measure for measure in BASE_MEASURES if measure.period_s >= 1]


def evaluate(prior, distance_km, vs30=580.0, variance=None, **site):
    r = np.array(distance_km, dtype=float)
    sites = SiteConditions(np.broadcast_to(vs30, r.shape), **site)
    return prior.evaluate(Distances(r, r, r, r, variance, variance), sites)


def default_prior(mw, zone="alpine"):
    return PriorModels.of(source_of(mw, zone), Settings())


def prior_from(tmp_path, toml, mw=5.0, zone="alpine"):
    (tmp_path / "settings.toml").write_text(toml)
    return PriorModels.of(source_of(mw, zone), load_settings(tmp_path / "settings.toml"))


def weights(prior, measure):
    return {branch.model.name: branch.weight for branch in prior.trees[measure.base]}


@cache
def ln_medians(zone):
    """For each measure, an array by magnitude and distance."""
    found = [evaluate(default_prior(mw, zone), DISTANCES_KM) for mw in MAGNITUDES]
    return {m: np.array([values[m].ln_median for values in found]) for m in BASE_MEASURES}


@pytest.mark.parametrize("zone", EPICENTRES)
@pytest.mark.slow
def test_the_default_prior_does_not_rise_with_distance(zone):
    for ln_median in ln_medians(zone).values():
        assert np.isfinite(ln_median).all()
        assert np.diff(ln_median, axis=1).max() <= 0


# Near the fault the published models oversaturate: by how much, from which Mw, within which km.
OVERSATURATION = {
    ("alpine", PGA): (0.13, 6.0, 5.1),
    ("alpine", psa(0.3)): (0.02, 7.4, 3.5),
    ("foreland", PGA): (0.22, 5.9, 5.5),
    ("foreland", psa(0.3)): (0.08, 6.5, 4.1),
    ("foreland", psa(1)): (0.003, 7.5, 2.5),
    ("foreland", psa(2)): (0.003, 7.5, 2.5),
    ("elsewhere", PGA): (0.04, 7.5, 5.1),
    ("elsewhere", psa(0.3)): (0.005, 5.5, 6),
    ("elsewhere", psa(1)): (0.05, 7.6, 7),
    ("elsewhere", psa(2)): (0.07, 7.5, 8.5),
}


@pytest.mark.parametrize("zone", EPICENTRES)
def test_it_falls_with_magnitude_only_where_the_docs_say(zone):
    inside = (MAGNITUDES >= 2) & ((7.9 if zone == "elsewhere" else 7.5) >= MAGNITUDES)
    for measure, everywhere in ln_medians(zone).items():
        ln_median = everywhere[inside]
        fall = 1 - np.exp(ln_median - np.maximum.accumulate(ln_median, axis=0))
        largest, from_mw, within_km = OVERSATURATION.get((zone, measure), (0, 0, 0))
        excepted = np.outer(MAGNITUDES[inside] >= from_mw, within_km > DISTANCES_KM)
        assert fall[~excepted].max() == 0, measure
        assert fall.max() <= largest, measure


@pytest.mark.parametrize("zone", EPICENTRES)
def test_it_is_within_a_factor_of_3_of_cauzzi_2015(zone):
    rows, columns = (
        (MAGNITUDES >= 6) & (MAGNITUDES <= 7),
        (DISTANCES_KM >= 1) & (DISTANCES_KM <= 30),
    )
    for measure in SPECTRAL:
        mw, distance_km = MAGNITUDES[rows, None], DISTANCES_KM[columns]
        other = predict("cauzzi-2015", measure.name, mw, distance_km, vs30=580).median
        assert np.abs(ln_medians(zone)[measure][rows][:, columns] - np.log(other)).max() < np.log(3)


def test_the_default_trees():
    assert weights(default_prior(4, "foreland"), PGV) == {
        "edwards-fah-2013-foreland-50": 0.35,
        "edwards-fah-2013-foreland-60": 0.35,
        "edwards-fah-2013-foreland-75": 0.2,
        "edwards-fah-2013-foreland-90": 0.1,
    }
    assert weights(default_prior(4), drs(1)) == {
        "edwards-fah-2013-alpine-60": 0.175,
        "edwards-fah-2013-alpine-75": 0.175,
        "edwards-fah-2013-alpine-90": 0.1,
        "edwards-fah-2013-alpine-120": 0.05,
        "cauzzi-2011-vs30": 0.5,
    }
    assert weights(default_prior(5, "elsewhere"), psa(0.3)) == {"lanzano-2019": 1}
    assert weights(default_prior(5.5, "elsewhere"), psa(0.3)) == {"cauzzi-2015": 1}
    assert weights(default_prior(4, "elsewhere"), psa(1)) == {"cauzzi-2011-vs30": 1}


@pytest.mark.parametrize("zone", EPICENTRES)
@pytest.mark.parametrize("mw", [3.8, 6.4])
def test_it_equals_its_branches_evaluated_one_by_one(mw, zone):
    """The prior looks its values up by distance; `predict` evaluates the formulas."""
    random = np.random.default_rng(0)
    r, vs30 = np.geomspace(3, 380, 200), random.uniform(150, 2000, 200)
    prior = default_prior(mw, zone)
    for measure, found in evaluate(prior, r, vs30, variance=(0.2 * r) ** 2).items():
        tree = weights(prior, measure)

        def branches(mw=mw, r=r, vs30=vs30, tree=tree, measure=measure):
            return [predict(name, measure.name, mw, r, vs30=vs30) for name in tree]

        def mean(values, tree=tree):
            return np.average(values, axis=0, weights=list(tree.values()))

        def ln_median(**change):
            return mean([np.log(branch.median) for branch in branches(**change)])

        spread = mean([(np.log(b.median) - ln_median()) ** 2 for b in branches()])
        assert found.ln_median == pytest.approx(ln_median(), abs=2e-5)
        assert found.ln_site == pytest.approx(ln_median() - ln_median(vs30=1105), abs=1e-9)
        assert found.branch_sigma == pytest.approx(np.sqrt(spread), abs=1e-3)
        assert found.tau == pytest.approx(np.sqrt(mean([b.tau**2 for b in branches()])), abs=1e-3)
        by_mw = (ln_median(mw=mw + 0.2) - ln_median(mw=mw - 0.2)) / 0.4
        assert found.magnitude_slope == pytest.approx(by_mw, rel=0.01, abs=0.002)
        far, near = (np.expm1(np.log1p(r) + step) for step in (0.2, -0.2))
        per_km = (ln_median(r=far) - ln_median(r=near)) / (far - near)
        assert found.distance_sigma == pytest.approx(0.2 * r * np.abs(per_km), rel=0.01, abs=1e-3)
        published = np.sqrt(mean([b.phi**2 for b in branches()]))
        assert (found.phi_ss < published + 1e-3).all() and (published < found.phi + 1e-3).all()
        if len(tree) != 5:  # a tree of one kind publishes one of the two
            own = found.phi if zone == "elsewhere" else found.phi_ss
            assert own == pytest.approx(published, abs=1e-3)
        assert (found.phi_ss < found.phi - 0.05).all()


def test_a_place_does_not_depend_on_the_others():
    prior, r = default_prior(6), np.array([1.0, 30, 900])
    together = evaluate(prior, r, np.array([300.0, 500, 800]))[psa(3)]
    alone = evaluate(default_prior(6), r[1:2], 500.0)[psa(3)]
    for name in {*vars(alone), "tau", "phi", "phi_ss"} - {"sigma"}:
        assert getattr(alone, name)[0] == getattr(together, name)[1]
    assert evaluate(prior, [])[PGA].tau.shape == (0,)


def test_the_polynomial_is_not_used_where_it_misbehaves():
    def pgv(mw, distance_km):
        return evaluate(default_prior(mw), [distance_km])[PGV].ln_median[0]

    assert pgv(8.5, 20) == pgv(7.7, 20)
    assert pgv(0, 20) - pgv(1, 20) == pytest.approx(-1.5 * np.log(10))
    assert pgv(5, 10_000) - pgv(5, 500) == pytest.approx(-np.log(20), abs=0.01)
    assert pgv(5, 0) == pgv(5, 1.9) > pgv(5, 2.1)


@pytest.mark.parametrize("mw", [2, 4.7, 4.8, 7])
def test_the_look_up_holds_at_the_kinks_near_the_source(tmp_path, mw):
    name, r = "edwards-fah-2013-foreland-60", np.linspace(0, 4, 2001)
    prior = prior_from(tmp_path, f'[[prior.trees]]\nbranches = [{{ model = "{name}" }}]', mw)
    for measure, found in evaluate(prior, r).items():
        exact = predict(name, measure.name, mw, np.maximum(r, 2), vs30=580).median
        assert np.exp(found.ln_median) == pytest.approx(exact, rel=0.004, abs=0)


def test_an_amplification_grid_replaces_the_vs30_term():
    prior = default_prior(5)
    found = evaluate(prior, [20, 20], intensity_increment=np.array([1.0, np.nan]))
    rock, soil = evaluate(prior, [20], 1105.0), evaluate(prior, [20])
    to_10_s = 0.47735 / 0.71271
    decades = {PGA: 1 / 2.58, PGV: 1 / 2.35, psa(0.3): 1 / 2.47, psa(1): 1 / 2.05, psa(3): 1 / 2}
    for measure, expected in {**decades, psa(10): to_10_s / 2}.items():
        rise = found[measure].ln_median[0] - rock[measure].ln_median[0]
        assert [rise, found[measure].ln_site[0]] == pytest.approx([expected * np.log(10)] * 2, 1e-4)
        assert found[measure].ln_median[1] == soil[measure].ln_median[0]


def test_ranges_are_reported():
    prior = default_prior(2.5)
    assert prior.notices == ("cauzzi-2011 is used at Mw 2.5, outside its range of 3 to 7.9",)
    assert default_prior(4).notices == ()
    far = source_of(2.5).distances([7.4], [47.9])
    assert prior.distance_notices(far) == ("cauzzi-2011 is outside its range beyond 150 km",)


TREES = """
[[prior.trees]]
box = { west = 7, east = 8, south = 46, north = 46.5 }
min_mw = 6
measures = ["drs_3"]
branches = [{ model = "faccioli-2010" }]

[[prior.trees]]
region = "swiss"
max_period_s = 3
branches = [
  { model = "cauzzi-faccioli-2008-swiss-01", weight = 0.4 },
  { model = "cauzzi-2015", weight = 0.6 },
]
"""


def test_trees_by_region_magnitude_and_period(tmp_path):
    prior = prior_from(tmp_path, TREES)
    assert weights(prior, psa(3)) == {"cauzzi-faccioli-2008-swiss-01": 0.4, "cauzzi-2015": 0.6}
    assert weights(prior, psa(4)) == weights(default_prior(5), psa(4))
    assert weights(prior, PGV) == {"cauzzi-2015": 1}
    assert prior.notices == (
        "cauzzi-faccioli-2008-swiss-01 does not cover pgv: other models stand in",
    )
    assert weights(prior_from(tmp_path, TREES, 6), psa(3)) == {"faccioli-2010": 1}
    assert len(weights(prior_from(tmp_path, TREES, 6, "foreland"), psa(3))) == 2
    assert weights(prior_from(tmp_path, TREES, 6, "elsewhere"), psa(3)) == {"cauzzi-2011-vs30": 1}


def test_each_branch_gets_its_own_distance(tmp_path):
    prior, source = prior_from(tmp_path, TREES, 6.5), source_of(6.5)
    distances = source.distances([7.8], [46.35])
    found = prior.evaluate(distances, SiteConditions(np.array([1105.0])), [PGA])[PGA]
    swiss = predict("cauzzi-faccioli-2008-swiss-01", "pga", 6.5, distances.rhypo_km).median
    other = predict("cauzzi-2015", "pga", 6.5, distances.rrup_km).median
    assert distances.rrup_km < distances.rhypo_km - 3
    assert np.exp(found.ln_median) == pytest.approx(swiss**0.4 * other**0.6, rel=1e-5)


def test_the_quarter_wavelength_form_takes_a_profile_then_equation_4_then_vs30(tmp_path):
    tree = '[[prior.trees]]\nbranches = [{ model = "cauzzi-2011-qwl" }]\n'
    relation = "[prior]\nvs_qwl_from_vs30 = [{ period_s = 2, a = 1, b = -0.5 }]\n"
    profiles = {"vs_qwl": {2.0: np.array([700, np.nan])}}
    plain, related = (prior_from(tmp_path, toml) for toml in (tree, relation + tree))
    expected = predict("cauzzi-2011-qwl", "psa_2", 5, 20, vs_qwl=[700, 580 * np.exp(0.5)]).median
    from_vs30 = predict("cauzzi-2011-vs30-800", "psa_2", 5, 20, vs30=580).median
    assert np.exp(evaluate(related, [20, 20], **profiles)[psa(2)].ln_median) == pytest.approx(
        expected
    )
    assert np.exp(evaluate(plain, [20, 20], **profiles)[psa(2)].ln_median) == pytest.approx(
        [expected[0], from_vs30]
    )
    assert "cauzzi-2011 takes Vs30 wherever there is no velocity profile" in plain.notices


@pytest.mark.parametrize(
    ("tree", "cause"),
    [
        ('branches = [{ model = "cauzzi-2015", weight = 0.9 }]', "add up to 0.9, not to 1"),
        ("branches = [{ weight = 1 }]", "either a model or a table"),
        ('region = "elsewhere"\nbranches = [{ model = "cauzzi" }]', "unknown model 'cauzzi'"),
        ('measures = ["sa1"]\nbranches = [{ model = "cauzzi-2015" }]', "unknown measure 'sa1'"),
        ('min_period_s = 3\nmax_period_s = 1\nbranches = [{ model = "a" }]', "less than"),
    ],
)
def test_bad_trees(tmp_path, tree, cause):
    (tmp_path / "settings.toml").write_text(f"[[prior.trees]]\n{tree}")
    with pytest.raises(InputError, match=cause):
        check_trees(load_settings(tmp_path / "settings.toml").prior)


@pytest.mark.parametrize(
    ("m2_error", "mw", "is_used"),
    [
        ("0.4", 5.0, True),
        ("0.4", 6.5, False),
        ("0.4", 2.5, False),
        ("0.01", 6.5, True),
        ("", 6.5, True),
    ],
)
def test_a_fit_that_did_not_determine_m2_is_kept_near_its_records(tmp_path, m2_error, mw, is_used):
    table = tmp_path / "fit.csv"
    table.write_text(
        "measure,c1,m1,m2,r1,r2,r3,r4,tau,phi,min_mw,max_mw,m2_error\n"
        f"pgv,-11,5,-0.5,-1.5,0,1,0,0.5,0.6,3.5,4.7,{m2_error}\n"
    )
    prior = prior_from(tmp_path, '[[prior.trees]]\nbranches = [{ table = "fit.csv" }]', mw)
    assert ("fitted:fit.csv" in weights(prior, PGV)) == is_used
    for warnings in (prior.notices, predict(table, "pgv", mw, 10).warnings):
        assert any("did not determine m2" in warning for warning in warnings) != is_used
