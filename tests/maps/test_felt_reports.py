"""Invented felt reports in the merge."""

import json

import numpy as np
import pytest

from alpshake.felt.report import FeltRejection, felt_report
from alpshake.maps.cells import MAX_CELLS
from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.measures import PGA, PGV
from alpshake.notices import NoticeKind
from alpshake.peaks.files import parse_peaks
from alpshake.products.published import PublishedMap
from alpshake.products.writer import render_products
from alpshake.settings import Settings
from tests.maps.made_up import an_event, anonymous, map_of, observing, scattered

EVENT = an_event(magnitude=5.2, magnitude_type="Mw")
TOWNS = anonymous(scattered(60, seed=3, degrees=0.4))
STATIONS = scattered(20, seed=1)


def reports(places=TOWNS, more=0.0, responses=10):
    """Of the intensity that the models give, plus `more`."""
    felt = map_of(EVENT, []).at(places).intensity.centre + more
    rows = zip(places.lon.tolist(), places.lat.tolist(), felt.tolist(), strict=True)
    return [felt_report(*row, responses=responses) for row in rows]


def test_reports_alone_move_every_measure_and_say_so():
    before, after = map_of(EVENT, []), map_of(EVENT, [], felt_reports=reports(more=1.5))
    old, new = before.at(TOWNS), after.at(TOWNS)
    assert np.mean(new.intensity.centre - old.intensity.centre) == pytest.approx(1.5, abs=0.15)
    assert (new.intensity.sigma < 0.75 * old.intensity.sigma).all()
    shift = {
        m: np.mean(new.estimates[m].ln_median - old.estimates[m].ln_median) for m in (PGV, PGA)
    }
    assert 0.1 < shift[PGA] < shift[PGV] < 1.7  # of 2.16, the reports' own offset takes a part
    info = PublishedMap(render_products(after, grid=False).__getitem__).info
    assert not info.model_only and info.notices[0].kind is NoticeKind.FELT_REPORTS_ALONE


def test_reports_never_outvote_an_instrument_beside_them():
    stations, beside = observing(EVENT, STATIONS), anonymous(STATIONS)
    crowd = reports(beside, more=np.resize([1.5, 0, 0], 20), responses=500)
    old, new = (map_of(EVENT, stations, felt_reports=own).at(beside) for own in ((), crowd))
    assert new.estimates[PGV].ln_median == pytest.approx(old.estimates[PGV].ln_median, abs=0.01)
    assert np.abs(new.intensity.centre - old.intensity.centre).max() < 1.5 / 2


@pytest.mark.parametrize("responses", [1, 50])
def test_a_prank_is_an_outlier_and_changes_nothing(responses):
    prank = felt_report(8.2, 46.9, "XII", responses=responses)
    honest, fooled = (map_of(EVENT, [], felt_reports=reports() + own) for own in ([], [prank]))
    assert [one.rejection for one in fooled.felt.reports] == [None] * 60 + [FeltRejection.OUTLIER]
    at_prank = Places(np.array([8.2]), np.array([46.9]))
    assert fooled.at(at_prank).intensity.centre == pytest.approx(
        honest.at(at_prank).intensity.centre, abs=0.01
    )


def test_twenty_thousand_reports_are_binned():
    people = anonymous(scattered(20_000, seed=5, degrees=0.5))
    noise = np.random.default_rng(0).normal(1, 1, 20_000)
    shaking = map_of(EVENT, [], felt_reports=reports(people, noise, responses=1))
    assert shaking.felt.used > 19_800 and len(shaking.felt.shown) == shaking.felt.cells <= MAX_CELLS
    raised = shaking.at(TOWNS).intensity.centre - map_of(EVENT, []).at(TOWNS).intensity.centre
    assert raised == pytest.approx(1, abs=0.3)


def test_the_setting_turns_them_off_and_still_lists_them():
    off = Settings(home="/nonexistent", sites={"ground": "uniform"}, maps={"felt_reports": False})
    files = render_products(map_of(EVENT, [], off, felt_reports=reports(more=2)), grid=False)
    info = json.loads(files["info.json"])
    assert info["model_only"] and info["stations"]["felt_reports_not_used"] == 60
    assert files["felt_reports.csv"].count(b"turned off") == 60


def test_the_grid_points_the_saved_map_and_the_station_list_agree():
    given = reports(more=np.resize([1.0, 0.6], 60))
    shaking = map_of(EVENT, observing(EVENT, STATIONS), felt_reports=given)
    grid, cells = shaking.grid, (np.arange(100, 160, 7), np.arange(220, 280, 7))
    places = Places(grid.lons[cells[1]], grid.lats[cells[0]])
    at, on_grid = shaking.at(places).intensity, shaking.on_grid().intensity
    stored = Map.load(shaking.save().__getitem__)
    assert on_grid.centre[cells] == pytest.approx(at.centre, abs=1e-3)
    assert on_grid.sigma[cells] == pytest.approx(at.sigma, abs=1e-3)
    assert stored.at(places, [PGV]).intensity.centre == pytest.approx(at.centre, abs=1e-5)
    listed = parse_peaks(render_products(shaking, grid=False)["stationlist.json"], "list")
    assert len(listed.stations) == 20
    assert [(r.lon, r.intensity, r.responses) for r in listed.felt_reports] == [
        (r.lon, r.intensity, 10) for r in given
    ]


CROWD = anonymous(scattered(400, seed=7, degrees=0.6))


def flagging(is_flagged, more):
    """A crowd whose reports scatter, with the flags that `is_flagged` gives their intensities."""
    given = reports(CROWD, more + np.random.default_rng(1).normal(0, 0.7, 400))
    flags = is_flagged(np.array([report.intensity for report in given]))
    flagged = {"rejection": FeltRejection.FLAGGED}
    return [r.model_copy(update=flagged) if f else r for r, f in zip(given, flags, strict=True)]


@pytest.mark.parametrize("kept_share", [0.5, 0.85])
def test_a_sample_whose_strong_reports_were_flagged_neither_lowers_nor_narrows(kept_share):
    given = flagging(lambda degrees: degrees > np.quantile(degrees, kept_share), more=-0.3)
    epicentre = Places(np.array([EVENT.lon]), np.array([EVENT.lat]))
    shaking = map_of(EVENT, [], felt_reports=given)
    old = map_of(EVENT, []).at(epicentre)
    for new in (shaking.at(epicentre), Map.load(shaking.save().__getitem__).exactly_at(epicentre)):
        assert new.intensity.centre >= old.intensity.centre - 0.01
        assert new.intensity.sigma >= old.intensity.sigma - 0.01
        assert new.estimates[PGV].ln_median >= old.estimates[PGV].ln_median - 0.01
        assert new.estimates[PGV].ln_sigma >= old.estimates[PGV].ln_sigma - 0.01
    assert FeltRejection.CUT in {one.rejection for one in shaking.felt.reports}


def test_a_sample_whose_weak_reports_were_flagged_does_not_raise_the_edge():
    given = flagging(lambda degrees: degrees < np.median(degrees), more=0)
    edge = CROWD.take(np.argsort(map_of(EVENT, []).at(CROWD).rrup_km)[-40:])
    old, new = (map_of(EVENT, [], felt_reports=own).at(edge).intensity for own in ((), given))
    assert np.mean(new.centre - old.centre) < 0.05


def test_flags_that_have_nothing_to_do_with_intensity_cost_few_other_reports():
    given = flagging(lambda degrees: np.arange(len(degrees)) % 4 == 0, more=-1)
    shaking = map_of(EVENT, [], felt_reports=given)
    assert shaking.felt.used > 0.85 * 300
    lowered = shaking.at(TOWNS).intensity.centre - map_of(EVENT, []).at(TOWNS).intensity.centre
    assert np.median(lowered) == pytest.approx(-1, abs=0.2)


def test_a_survey_counts_where_another_providers_reports_were_cut():
    survey = [one.model_copy(update={"provider": "survey"}) for one in reports()]
    given = flagging(lambda degrees: degrees > np.median(degrees), more=0)
    assert not any(
        one.rejection for one in map_of(EVENT, [], felt_reports=survey + given).felt.reports[:60]
    )
