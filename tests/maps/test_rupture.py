"""The stations of a made-up earthquake show where its fault lies."""

import json

import numpy as np
import pytest

from alpshake.calibration.recorded import load_recorded
from alpshake.felt.report import FeltReport
from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.measures import BASE_MEASURES, CALIBRATED_MEASURES, PGV
from alpshake.notices import NoticeKind
from alpshake.observations import StationObservation
from alpshake.simulation.folder import simulated_fault
from alpshake.source.faulting import auxiliary_plane
from tests.maps.made_up import (
    SETTINGS,
    an_event,
    anonymous,
    changed,
    ln_medians,
    ln_sigmas,
    map_of,
    scattered,
)

EVENT = an_event(lon=8.0, lat=46.7, magnitude=7.0, magnitude_type="Mw", rake_deg=0)


def recorded(event, fault, places, noise=0.3):
    ln_values = ln_medians(map_of(event, [], rupture=fault), anonymous(places))
    values = np.exp(ln_values + np.random.default_rng(1).normal(0, noise, len(places.lon)))
    return [
        StationObservation(
            network="XX",
            station=f"S{column}",
            lon=places.lon[column],
            lat=places.lat[column],
            values={m.name: values[BASE_MEASURES.index(m), column] for m in CALIBRATED_MEASURES},
        )
        for column in range(len(places.lon))
    ]


def degrees_apart(strike, other):
    return abs((strike - other + 90) % 180 - 90)


def far_end(fault):
    lon, lat, _ = fault.outlines[0][1]
    return Places(np.array([lon]), np.array([lat]))


def kinds(shaking):
    return {notice.kind for notice in shaking.method.warnings}


@pytest.mark.parametrize("strike", [20, 125, 260])
def test_the_stations_show_the_fault_and_the_shaking_at_its_far_end(strike):
    fault = simulated_fault(EVENT, strike, 90, 70)
    shaking = map_of(EVENT, recorded(EVENT, fault, scattered(120, seed=strike)))
    found = shaking.method.likeliest_rupture
    assert degrees_apart(found.strike_deg, strike) <= 15 and found.probability > 0.7
    assert found.length_range_km[0] - 10 <= 70 <= found.length_range_km[1] + 10
    assert kinds(shaking) & {NoticeKind.RUPTURE_INFERRED, NoticeKind.MAGNITUDE_FROM_SHAKING} == {
        NoticeKind.RUPTURE_INFERRED
    }
    truth, blind, inferred = (
        ln_medians(one, far_end(fault))[BASE_MEASURES.index(PGV), 0]
        for one in (map_of(EVENT, [], rupture=fault), map_of(EVENT, []), shaking)
    )
    assert abs(inferred - truth) < 0.5 * abs(blind - truth)


def test_a_rupture_can_be_far_longer_than_an_early_magnitude_implies():
    true = changed(EVENT, magnitude=7.7)
    stations = recorded(true, simulated_fault(true, 60, 90, 180), scattered(150, degrees=1.8))
    shaking = map_of(changed(EVENT, magnitude=6.9), stations)
    found = shaking.method.likeliest_rupture
    assert found.length_km > 120 and found.mw > 7.2
    assert NoticeKind.MAGNITUDE_FROM_SHAKING in kinds(shaking)


def test_a_given_strike_is_a_prior_that_the_stations_can_overrule():
    told = changed(EVENT, strike_deg=120.0, dip_deg=90.0)
    assert degrees_apart(map_of(told, []).method.likeliest_rupture.strike_deg, 120) <= 15
    stations = recorded(EVENT, simulated_fault(EVENT, 30, 90, 70), scattered(120))
    assert degrees_apart(map_of(told, stations).method.likeliest_rupture.strike_deg, 30) <= 15


def test_either_plane_of_a_mechanism_is_as_likely_as_the_other():
    either = changed(EVENT, strike_deg=120.0, dip_deg=90.0, either_plane=True)
    shaking = map_of(either, [])
    assert 0.3 < shaking.method.likeliest_rupture.probability < 0.55
    assert NoticeKind.RUPTURE_UNKNOWN in kinds(shaking)


def test_the_auxiliary_plane_of_a_thrust_dips_the_other_way():
    assert auxiliary_plane(40, 30, 90) == pytest.approx((220, 60))


def test_with_no_station_or_one_far_one_the_map_is_the_expectation():
    places, blind = anonymous(scattered(30, degrees=0.3)), map_of(EVENT, [])
    assert blind.method.likeliest_rupture is None and NoticeKind.RUPTURE_UNKNOWN in kinds(blind)
    far = Places(np.array([10.0]), np.array([47.5]))
    shaking = map_of(EVENT, recorded(EVENT, None, far, noise=0))
    assert ln_medians(shaking, places) == pytest.approx(ln_medians(blind, places), abs=0.1)
    assert (ln_sigmas(shaking, places) > 0.8 * ln_sigmas(blind, places)).all()
    assert NoticeKind.RUPTURE_UNKNOWN in kinds(shaking)


def test_felt_reports_alone_show_the_fault():
    places = anonymous(scattered(300))
    truth = map_of(EVENT, [], rupture=simulated_fault(EVENT, 30, 90, 70)).at(places)
    degrees = truth.intensity.centre + np.random.default_rng(0).normal(0, 0.4, 300)
    reports = [
        FeltReport(lon=lon, lat=lat, intensity=degree, responses=10)
        for lon, lat, degree in zip(places.lon, places.lat, degrees, strict=True)
    ]
    found = map_of(EVENT, [], felt_reports=reports).method.likeliest_rupture
    assert degrees_apart(found.strike_deg, 30) <= 20 and found.probability > 0.5


def test_a_rupture_file_wins():
    given = simulated_fault(EVENT, 120, 90, 70)
    stations = recorded(EVENT, simulated_fault(EVENT, 30, 90, 70), scattered(60))
    method = map_of(EVENT, stations, rupture=given).method
    assert method.likeliest_rupture is None and method.shown_outlines == given.outlines


def test_a_saved_map_keeps_the_inferred_rupture():
    stations = recorded(EVENT, simulated_fault(EVENT, 30, 90, 70), scattered(40))
    shaking, places = map_of(EVENT, stations), anonymous(scattered(50, seed=3))
    loaded = Map.load(shaking.save().__getitem__)
    assert ln_medians(loaded, places) == pytest.approx(ln_medians(shaking, places), abs=1e-5)


@pytest.mark.slow
def test_a_run_finds_the_fault_of_simulated_records(cli, tmp_path):
    folder, out = tmp_path / "event", tmp_path / "out"
    fault = "--magnitude", 7, "--strike", 65, "--length", 70
    assert cli("simulate", "--out", folder, *fault, "--stations", 60, "--radius", 100).code == 0
    assert cli("run", folder, "--out", out, "--no-pictures").code == 0
    written = json.loads((out / "rupture.json").read_text())
    assert degrees_apart(written["metadata"]["inferred"]["strike_deg"], 65) <= 20
    assert written["features"][0]["geometry"]["type"] == "MultiPolygon"


def test_antakya_is_shaken_although_nobody_drew_the_fault(data):
    """It lies 150 km from the epicentre, and recorded 48 to 137 cm/s."""
    (tested,) = load_recorded([data / "large-events/turkiye-2023"], SETTINGS, print)
    others = [s for s in tested.usable_stations(SETTINGS) if s.lat > 36.45]
    shaking = Map.fit(tested.inputs.event, others, SETTINGS)
    antakya = shaking.at(Places(np.array([36.16]), np.array([36.2]))).estimates[PGV]
    assert np.exp(antakya.ln_median[0]) > 24
    assert shaking.method.likeliest_rupture.length_km > 200


@pytest.mark.parametrize("mw", [5.0, 5.5])
def test_no_magnitude_is_a_cliff(mw):
    places = anonymous(scattered(40, degrees=0.1))
    stations = recorded(changed(EVENT, magnitude=mw), None, scattered(8, degrees=0.5))
    for given in ([], stations):
        below, above = (
            ln_medians(map_of(changed(EVENT, magnitude=mw + step), given), places)
            for step in (-0.001, 0.001)
        )
        assert above == pytest.approx(below, abs=0.03)
