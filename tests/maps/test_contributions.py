from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from alpshake.maps.calibration import load_calibration
from alpshake.maps.contribution import Contribution, contributions_for
from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.settings import Settings
from tests.maps.made_up import (
    SETTINGS,
    an_event,
    anonymous,
    changed,
    history,
    ln_medians,
    ln_sigmas,
    map_of,
    observing,
    scaled,
    scattered,
)

EVENT, PLACES = an_event(), scattered(25)
TERMS = np.random.default_rng(5).normal(0, 0.5, 25)
STATIONS = observing(EVENT, PLACES, TERMS)
HIDDEN = Places(PLACES.lon[:8], PLACES.lat[:8], station=PLACES.station[:8])
TRUTH = np.log([station.values["pga"] for station in STATIONS[:8]])

STORED_BY_THE_FIRST_RELEASE = """{"format_version": 1,
"event": {"id": "a", "time": "2020-01-01T00:00:00Z", "lon": 8, "lat": 47, "depth_km": 5,
          "magnitude": 4},
"stations": [
 {"station": "XX.A", "lon": 8.1, "lat": 47.1, "rrup_km": 14.4, "lone_horizontal": false,
  "short_filter": true, "over_rock": [1.5, 1.5, 1.5, 1.5, null]},
 {"station": "XX.B", "lon": 8.2, "lat": 47.1, "rrup_km": 19.5, "lone_horizontal": true,
  "short_filter": true, "over_rock": [0, 0, 0, 0, null]}]}"""


@pytest.fixture(scope="module")
def earlier():
    return history(PLACES, TERMS, range(1, 7))


def predicted(earlier=(), places=HIDDEN, event=EVENT, **options):
    return ln_medians(map_of(event, STATIONS[8:], contributions=earlier, **options), places)


def rms(values):
    return np.sqrt(np.mean(values**2))


def test_a_stations_term_reaches_the_places_beside_it_and_no_farther(earlier):
    shaking_map = map_of(EVENT, STATIONS[8:], contributions=earlier)
    beside, away = (Places(HIDDEN.lon, HIDDEN.lat + km / 111) for km in (0.1, 2))
    assert rms(ln_medians(shaking_map, HIDDEN)[0] - TRUTH) < 0.1
    assert rms(ln_medians(shaking_map, beside)[0] - TRUTH) < 0.15
    assert rms(ln_medians(shaking_map, away)[0] - TRUTH) > 0.3
    named, near, far = (ln_sigmas(shaking_map, places) for places in (HIDDEN, beside, away))
    assert (named < near).all() and (near < far - 0.1).all()
    strangers = replace(HIDDEN, station=("ZZ.NEW",) * 8)
    assert (ln_medians(shaking_map, strangers) == ln_medians(shaking_map, anonymous(HIDDEN))).all()


def test_a_model_only_map_applies_a_term_at_a_named_station_only(earlier):
    mixed = replace(HIDDEN, station=("", *(name.lower() for name in HIDDEN.station[1:])))
    prior = ln_medians(map_of(EVENT, []), anonymous(HIDDEN))
    shift = ln_medians(map_of(EVENT, [], contributions=earlier), mixed) - prior
    assert np.abs(shift[:, 0]).max() < 1e-6
    assert np.corrcoef(shift[0, 1:], TERMS[1:8])[0, 1] > 0.95


def test_station_terms_can_be_switched_off(earlier):
    assert (predicted(earlier, station_terms=False) == predicted()).all()


def test_a_simulated_event_neither_takes_terms_nor_gives_any(earlier):
    simulated = changed(EVENT, kind="simulated")
    assert (predicted(earlier, event=simulated) == predicted()).all()
    assert map_of(simulated, STATIONS).contribution() is None
    assert map_of(changed(EVENT, kind="scenario"), STATIONS).contribution() is None
    assert map_of(EVENT, []).contribution() is None


def test_an_events_own_contribution_is_never_applied_whatever_it_is_called(earlier):
    own = map_of(EVENT, STATIONS).contribution()
    relocated = changed(EVENT, id="other", time=EVENT.time + timedelta(seconds=4), lon=8.1)
    replayed = changed(EVENT, time=EVENT.time + timedelta(days=99))
    for origin in (EVENT, relocated, replayed):
        assert (predicted([*earlier, changed(own, event=origin)]) == predicted(earlier)).all()
    aftershock = changed(EVENT, time=EVENT.time + timedelta(minutes=5), magnitude=3.5)
    assert (predicted([*earlier, changed(own, event=aftershock)]) != predicted(earlier)).any()


def test_the_shipped_calibration_is_not_applied_to_its_own_earthquakes(recorded):
    inputs, shipped = recorded("swiss-events/20201110_0000085"), load_calibration()
    event = changed(
        inputs.event, id="sed", lon=9.125, time=inputs.event.time + timedelta(seconds=1)
    )
    others = tuple(c for c in shipped.contributions if c.event.id != inputs.event.id)
    blind = changed(shipped, contributions=others)
    assert len(others) == 44
    assert (
        Map.fit(event, inputs.stations, SETTINGS).stations
        == Map.fit(event, inputs.stations, SETTINGS, calibration=blind).stations
    )


def test_no_earthquake_counts_twice_and_their_order_is_of_no_account(earlier):
    assert (predicted([*reversed(earlier), *earlier]) == predicted(earlier)).all()
    again = changed(earlier[0], stations=earlier[0].stations[:9])
    assert contributions_for(EVENT, [again], earlier[:1]) == (again,)


def test_a_station_that_has_moved_loses_its_term(earlier):
    for north_deg, keeps in ((0.001, True), (0.005, False)):
        moved = replace(HIDDEN, lat=HIDDEN.lat + north_deg)
        assert (predicted(earlier, moved) != predicted(earlier, anonymous(moved))).any() == keeps
        station = changed(STATIONS[0], lat=STATIONS[0].lat + north_deg)
        assert (
            bool(map_of(EVENT, [station], contributions=earlier).stations[0].station_term) == keeps
        )


def test_an_outlier_teaches_nothing():
    contribution = map_of(EVENT, [scaled(STATIONS[0], 1000), *STATIONS[1:]]).contribution()
    assert {row.station for row in contribution.stations} == set(PLACES.station[1:])


def test_terms_survive_a_change_of_site_map(earlier, tmp_path):
    table = tmp_path / "stations.csv"
    rows = (f"{name},{200 if row % 2 else 1400}" for row, name in enumerate(PLACES.station))
    table.write_text("\n".join(["station,vs30", *rows]))
    surveyed = Settings(sites={"stations": table, "ground": "uniform"})
    moved = rms(predicted(settings=surveyed)[3] - predicted()[3])
    assert moved > 0.5
    # Six earthquakes leave a tenth of the weight with the site model.
    assert rms(predicted(earlier, settings=surveyed)[3] - predicted(earlier)[3]) < 0.12 * moved
    earlier_with_it = history(PLACES, TERMS, range(1, 7), surveyed)
    assert predicted(earlier_with_it) == pytest.approx(predicted(earlier), abs=0.01)


def test_a_given_vs30_is_not_counted_on_top_of_a_stations_term(earlier):
    soft = replace(HIDDEN, vs30=np.full(8, 200.0))
    assert (predicted(earlier, soft) == predicted(earlier)).all()
    away = Places(HIDDEN.lon, HIDDEN.lat + 0.02)
    assert (
        predicted(earlier, replace(away, vs30=soft.vs30)) > predicted(earlier, away) + 0.2
    ).all()


def test_years_of_earthquakes_leave_the_newest_few_and_a_rare_stations(earlier):
    years = [changed(earlier[0], event=an_event(day)) for day in range(1, 500)]
    rare = changed(years[0].stations[0], station="XX.RARE")
    years[0] = changed(years[0], stations=(rare, *years[0].stations[1:]))
    elsewhere = changed(earlier[0], event=an_event(600, lon=22.0, lat=38.0))
    chosen = contributions_for(EVENT, [*years, elsewhere], ())
    assert chosen == (*years[:-16:-1], years[0])


def test_a_stored_contribution_opens_and_teaches():
    stored = Contribution.model_validate_json(STORED_BY_THE_FIRST_RELEASE)
    assert Contribution.model_validate_json(stored.model_dump_json()) == stored
    places = Places(np.array([8.1, 8.2]), np.array([47.1, 47.1]), station=("XX.A", "XX.B"))
    shift = predicted([stored], places) - predicted((), places)
    assert shift[0, 0] > 0.3 > -0.3 > shift[0, 1]


def test_residuals_from_other_models_give_the_same_station_terms():
    """A service keeps the contributions that it made when the default models were others."""
    places = scattered(25, lon=14.0, lat=45.0)
    own = Settings(home="/nonexistent", prior={"trees": [{"branches": [{"model": "cauzzi-2015"}]}]})
    events = [
        an_event(day, lon=14 + 0.5 * np.sin(day), lat=45 + 0.4 * np.cos(3 * day))
        for day in range(7)
    ]
    records = [(event, observing(event, places, TERMS)) for event in events]
    found = []
    for settings in (SETTINGS, own):
        stored = [
            map_of(event, stations, settings).contribution() for event, stations in records[1:]
        ]
        shaking = map_of(events[0], records[0][1][8:], contributions=stored)
        found.append(ln_medians(shaking, places.take(np.arange(8))))
    assert 0 < np.abs(found[0] - found[1]).max() < 0.1
