"""Other dampings and the vertical. With `-s`, the slow tests print the figures of the manual."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pytest

from alpshake.intake.folder import find_files
from alpshake.intake.inputs import read_origin
from alpshake.maps.map import Map
from alpshake.maps.ratios import Ratios
from alpshake.maps.result import Places
from alpshake.measures import CALIBRATED_MEASURES, PGA, Z_90, drs, psa
from alpshake.models.ratios import Conditions, Ordinates, damping_ratio, eurocode_eta
from alpshake.observations import ChannelObservation
from alpshake.products.published import PublishedMap
from alpshake.products.writer import render_products
from alpshake.records.observe import observe_stations
from alpshake.settings import Settings
from tests.maps.made_up import SETTINGS, an_event, anonymous, changed, map_of, observing, scattered

STATIONS, EVENT = scattered(12), an_event()
COARSE = Settings(
    home="/nonexistent", sites={"ground": "uniform"}, maps={"grid": {"spacing_arcsec": 600}}
)
FAR = Places(np.array([6.2]), np.array([46.2]))
COMPONENTS = "horizontal", "vertical"
RECORDED = (
    *("sargans-2013", "elm-2020", "albstadt-2003", "rambervillers-2003", "waldkirch-2004"),
    *("pleasant-hill-2019", "knet-aomori-2018", "ridgecrest-2019"),
)
UPRIGHT = psa(0.3).variant(component="vertical")


def with_vertical(station, factor, channel="HGZ", **fields):
    values = {name: factor * value for name, value in station.values.items()}
    own = {"channel": channel, "horizontal": False, "values": values} | fields
    vertical = ChannelObservation(network="XX", station=station.station, **own)
    return changed(station, channels=(vertical,), sensor="HG", basis="peaks")


def saved(stations):
    files = render_products(map_of(EVENT, stations, COARSE), grid=False)
    return PublishedMap({name: files[name] for name in ("info.json", "map.npz", "ground.npz")}.get)


def ratio(published, places, measure):
    """To the standard measure, and the sigma that it adds."""
    own, standard = published.estimate(places, [measure, measure.standard]).values.values()
    return own[0] / standard[0], np.sqrt(own[1] ** 2 - standard[1] ** 2)


@pytest.fixture(scope="module")
def stations():
    return observing(EVENT, STATIONS)


@pytest.fixture(scope="module")
def without_ratios(stations):
    return saved(stations)


def test_the_damping_factor_is_that_of_the_published_table():
    at, percent = Conditions(6.5, None, np.array([20.0]), np.array([400.0])), np.log(20)
    b = (-8.84e-2, 8.92e-2, -2.14e-2), (4.98e-2, -2.36e-2, -4.70e-3), (5.02e-2, -3.43e-2, 2.32e-3)
    expected = np.array([1, 6.5, np.log(21)]) @ b @ (1, percent, percent**2)
    found = damping_ratio(np.array(1.0), np.array(0.2), "horizontal", at)
    assert found.ln_median == pytest.approx(expected, abs=0.005)
    assert found.ln_sigma == pytest.approx(0.102 * np.log(4) + 7.31e-3 * np.log(4) ** 2)


def test_a_spectrum_falls_steadily_with_damping_and_is_surest_at_5_percent(without_ratios):
    dampings = [0.02, 0.03, 0.0499, 0.05, 0.0501, 0.1, 0.2, 0.3]
    values = without_ratios.estimate(FAR, [drs(1).variant(one) for one in dampings]).values
    median, sigma = np.array(list(values.values()))[:, :, 0].T
    assert (np.diff(median) < 0).all()
    assert median[2:5] == pytest.approx(median[3], rel=1e-3)
    assert sigma.argmin() == 3


def test_a_station_gives_its_own_ratios_and_they_fade_with_distance(stations, without_ratios):
    damped = {"psa_0.3": (1.6, 0.55, 0.25)}
    first = changed(with_vertical(stations[0], 1.5), damping_ratios={"horizontal": damped})
    published = saved([first, *(with_vertical(one, 0.5) for one in stations[1:])])
    lon, lat = STATIONS.lon[0] + np.array([0, 0.002, 0.05]), STATIONS.lat[[0, 0, 0]]
    places = Places(lon, lat, station=("", "XX.S0", ""))
    for measure, seen in [
        (UPRIGHT, 1.5),
        (psa(0.3).variant(0.1), 0.55),
        (psa(0.3).variant(0.3), 0.25),
    ]:
        (found, sigma), usual = (
            ratio(published, places, measure),
            ratio(without_ratios, places, measure),
        )
        assert found[:2] == pytest.approx(seen, rel=0.03)
        assert abs(np.log(found[2] / usual[0][2])) < 0.5 * abs(np.log(seen / usual[0][2]))
        assert sigma[0] < 0.25 * sigma[2] < 0.25 * usual[1][2]


def test_what_all_stations_show_carries_to_other_places(stations, without_ratios):
    published = saved([with_vertical(one, 1.2) for one in stations])
    assert ratio(without_ratios, FAR, UPRIGHT)[0] < 0.6
    assert 0.8 < ratio(published, FAR, UPRIGHT)[0] < 1.2


@pytest.mark.parametrize(
    "fault",
    [{"factor": 0.01}, {"channel": "HG"}, {"reason": "dead"}, {"unusable": ("psa_0.3", "pga")}],
)
def test_a_faulty_vertical_is_not_believed(stations, without_ratios, fault):
    values = {name: stations[0].values[name] for name in ("psa_0.3", "pga")}
    faulty = with_vertical(changed(stations[0], values=values), **{"factor": 1.1} | fault)
    found = ratio(saved([faulty, *stations[1:]]), anonymous(STATIONS), UPRIGHT)[0]
    assert found == pytest.approx(ratio(without_ratios, anonymous(STATIONS), UPRIGHT)[0], 1e-4)


def test_a_map_of_the_models_alone_has_the_published_ratios(without_ratios):
    for measure in (PGA.variant(component="vertical"), UPRIGHT.variant(0.2, "vertical")):
        alone = np.array(ratio(saved([]), FAR, measure))
        assert alone == pytest.approx(np.array(ratio(without_ratios, FAR, measure)), 1e-3)


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values))))


def left_out(whole, row, measures):
    """The ratios at a station, by what is known: the model alone, the other stations, and all."""
    seen = whole.recorded
    vertical, damping = seen.vertical.copy(), seen.damping.copy()
    vertical[row], damping[:, :, row] = np.nan, np.nan
    others = Ratios(whole.conditions_at, replace(seen, vertical=vertical, damping=damping))
    place, ordinates = seen.sites.places.take(np.array([row])), Ordinates.of(measures)
    return np.array(
        [
            one.at(place, ordinates.take(np.s_[:, None])).ln_median[:, 0]
            for one in (Ratios(whole.conditions_at), others, whole)
        ]
    )


def ln_spectrum(station, component, measures):
    if component == "horizontal":
        return np.log([station.values.get(m.name, np.nan) for m in measures])
    (own,) = [c for c in station.sensor_channels if not c.horizontal] or [None]
    usable = (
        {}
        if not own or own.reason
        else {n: own.values[n] for n in own.values.keys() - own.unusable}
    )
    return np.log([usable.get(m.name, np.nan) for m in measures])


@pytest.mark.slow
def test_real_records_left_out_beat_the_codes_factors(data):
    periods_s, dampings = (0.05, 0.1, 0.2, 0.3, 0.5, 1, 2, 3, 5), (0.05, 0.02, 0.1, 0.2)
    measures, errors = list(map(psa, periods_s)), defaultdict(list)
    variants = [m.variant(one, c) for c in COMPONENTS for one in dampings for m in measures]
    for folder in (data / "waveforms" / name for name in RECORDED):
        event, files = read_origin(folder / "event.xml", None)[0], find_files([folder])
        observe = partial(observe_stations, files.waveforms, files.inventories, event, SETTINGS)
        truth = [{s.id: s for s in observe(periods_s=periods_s, damping=one)} for one in dampings]
        whole = Map.fit(event, list(truth[0].values()), SETTINGS, station_terms=False).ratios
        for row, code in enumerate(whole.recorded.sites.ids):
            seen = np.array(
                [[ln_spectrum(t[code], c, measures) for t in truth] for c in COMPONENTS]
            )
            off = np.array([seen, *(seen - left_out(whole, row, variants).reshape(3, *seen.shape))])
            off[0] -= np.log(
                [[[share * eurocode_eta(d)] for d in dampings] for share in (1, 2 / 3)]
            )
            errors["V/H"].append(off[:, 1, 0] - off[:, 0, 0])
            for c, d in product(range(2), range(1, len(dampings))):
                errors[f"{COMPONENTS[c]} {dampings[d]:.0%}"].append(off[:, c, d] - off[:, c, 0])
    print(f"\n{len(errors['V/H'])} stations; RMSE of the code, the model, the others, its own")
    for name, own in errors.items():
        code, model, others, itself = map(rms, np.swapaxes(own, 0, 1))
        print(f"{name}: {code:.3f} {model:.3f} {others:.3f} {itself:.3f}")
        assert others < model < 0.95 * code
        assert itself < 0.25 * model


@pytest.mark.slow
def test_the_vertical_at_hidden_swiss_stations_is_as_good_as_the_horizontal(data, recorded):
    upright = [measure.variant(component="vertical") for measure in CALIBRATED_MEASURES]
    rows = []
    for folder in sorted(one for one in (data / "swiss-events").iterdir() if one.is_dir()):
        inputs = recorded(f"swiss-events/{folder.name}")
        stations = sorted((one for one in inputs.stations if not one.reason), key=lambda s: s.id)
        hidden = stations[::4]
        del stations[::4]
        shaking = Map.fit(inputs.event, stations, SETTINGS, station_terms=False)
        places = Places(*np.transpose([(one.lon, one.lat) for one in hidden]))
        found = shaking.exactly_at(places, CALIBRATED_MEASURES)
        ln_median, sigma = np.array(
            [(e.ln_median, e.ln_sigma) for e in found.estimates.values()]
        ).swapaxes(0, 1)
        ratios = shaking.ratios.at(places, Ordinates.of(upright).take(np.s_[:, None]))
        seen = [
            np.transpose([ln_spectrum(one, c, CALIBRATED_MEASURES) for one in hidden])
            for c in COMPONENTS
        ]
        off = seen[0] - ln_median, seen[1] - ln_median - ratios.ln_median
        rows.append(np.array([*off, np.hypot(sigma, ratios.ln_sigma)])[..., found.rjb_km < 200])
    horizontal, vertical, sigma = np.concatenate(rows, axis=-1)
    coverage = (np.abs(vertical) < Z_90 * sigma).sum() / np.isfinite(vertical).sum()
    print(f"\n{sigma.shape[1]} records; RMSE {rms(vertical):.2f}, horizontal {rms(horizontal):.2f}")
    print(f"bias {np.nanmean(vertical):.2f}, coverage {coverage:.3f}")
    assert rms(vertical) < rms(horizontal)
    assert abs(np.nanmean(vertical)) < 0.1
    assert 0.85 < coverage < 0.96
