"""Flatfiles: reading them as earthquakes, fitting the long periods, and the test on ITA18."""

import numpy as np
import pytest

from alpshake.calibration.long_period_fit import fit_long_periods, long_period_sample
from alpshake.calibration.recorded import RecordedEvent, load_recorded
from alpshake.calibration.scores import score
from alpshake.calibration.validation import HoldOut, fitted_without, hold_out
from alpshake.errors import InputError
from alpshake.intake.inputs import EventInputs
from alpshake.maps.calibration import load_calibration
from alpshake.maps.periods import FITTED_MEASURES
from alpshake.measures import psa
from alpshake.settings import Settings
from tests.maps.made_up import NO_HISTORY, SETTINGS, UNIFORM, an_event, map_of, observing, scattered

HEADER = "event_id,mw,event_lon,event_lat,sof,station,station_lon,station_lat,vs30,hp_u_hz"


def test_an_earthquake_needs_its_magnitude_in_only_one_row(tmp_path):
    rows = ["A,,13,42,NF,ONE,13.2,42,,,5", "A,6.5,13,42,NF,TWO,13.4,42,,,4"]
    (tmp_path / "flat.csv").write_text("\n".join([f"{HEADER},psa_1", *rows]))
    (found,) = load_recorded([tmp_path / "flat.csv"], SETTINGS, pytest.fail)
    assert (found.inputs.event.magnitude, len(found.inputs.stations)) == (6.5, 2)


def test_a_flatfile_gives_pseudo_acceleration_within_each_records_filter(tmp_path):
    rows = ["A,6.5,13,42,NF,ONE,13.2,42,300,0.08,5,1", "A,6.5,13,42,NF,TWO,13.4,42,,0.1,4,2"]
    (tmp_path / "flat.csv").write_text("\n".join([f"{HEADER},psa_1,sa_10", *rows]))
    (found,) = load_recorded([tmp_path / "flat.csv"], SETTINGS, print)
    one, two = found.inputs.stations
    assert one.values == {"psa_1": 5, "psa_10": pytest.approx(1 / 1.06, abs=0.01)}
    assert (two.values, found.vs30, found.inputs.event.rake_deg) == (
        {"psa_1": 4},
        {"XX.ONE": 300},
        -90,
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("event,mw,station,pga\nA,5,S,1", "no column named event_lon, event_lat, lon, lat"),
        (f"{HEADER},drs_3\nA,5,13,42,,S,13,42.1,,,-1", "line 2: drs_3 must be positive"),
        (f"{HEADER},drs_3\nA,5,13,42,,S,13,42.1,,,1", "too little to fit the long periods"),
    ],
)
def test_a_flatfile_that_cannot_be_fitted(cli, tmp_path, text, cause):
    (tmp_path / "flat.csv").write_text(text)
    outcome = cli("calibrate", tmp_path / "flat.csv", "--out", tmp_path / "fit.json")
    assert outcome.code == 2 and cause in outcome.err and not (tmp_path / "fit.json").exists()


def test_an_invented_level_scatter_and_passage_are_recovered():
    """Large earthquakes lie 0.5 above the models and scatter by 0.8, and small ones by 0.3."""
    rng, samples = np.random.default_rng(0), []
    published = Settings(home="/nonexistent", prior={"correction": False})
    for day, mw in enumerate(np.resize([4.2, 4.4, 6.3, 6.5], 12)):
        event = an_event(day, lon=25.0, lat=60.0, magnitude=mw, magnitude_type="Mw")
        places = scattered(40, seed=day, lon=25, lat=60)
        shared = rng.normal(*((0.5, 0.8) if mw > 5 else (0, 0.3)), 40)
        prior = map_of(event, [], published).model.prior.at(places).values
        stations = [
            one.model_copy(
                update={
                    "values": {
                        m.name: np.exp(prior[m].ln_median[n] + shared[n]) for m in FITTED_MEASURES
                    }
                }
            )
            for n, one in enumerate(observing(event, places))
        ]
        recorded = RecordedEvent(event.id, EventInputs(event, None, tuple(stations), (), True))
        samples.append(long_period_sample(recorded, UNIFORM, NO_HISTORY))
    fitted = fit_long_periods(samples)
    assert [fitted.mean(psa(7), mw)[0] for mw in (4.2, 6.5)] == pytest.approx([0, 0.5], abs=0.2)
    phis = [size.scatter_of(psa(7)).phi for size in (fitted.small, fitted.large)]
    assert phis == pytest.approx([0.3, 0.8], abs=0.12)
    assert 4.2 <= fitted.passage_mw[0] < fitted.passage_mw[1] <= 6.5
    assert fitted.large.decay.at_any_period < 0.01  # every period had the same residual
    with pytest.raises(InputError, match="at least 100 from 8"):
        fit_long_periods(samples[:7])


def test_the_correction_stays_out_of_the_region_and_off_other_models():
    def correction(settings=UNIFORM, **place):
        event = an_event(magnitude=6.5, magnitude_type="Mw", **place)
        return map_of(event, [], settings).method.fit["psa_5"].correction

    other = Settings(
        home="/nonexistent", prior={"trees": [{"branches": [{"model": "cauzzi-2015"}]}]}
    )
    assert correction(lon=13, lat=42) == load_calibration().long_periods.mean(psa(5), 6.5)[0] > 0.1
    assert correction() == correction(other, lon=13, lat=42) == 0


@pytest.mark.slow
def test_italian_earthquakes_that_the_fit_has_not_seen(data):
    events = load_recorded([data / "ita18/ita18_all_periods.csv"], SETTINGS, print)
    strong = [e for e in events if e.inputs.event.magnitude >= 5.4 and len(e.inputs.stations) >= 50]
    tested = strong[::2]
    trials = fitted_without(events, tested, SETTINGS, print)
    assert not {one.name for one in tested} & set(trials[0].calibration.long_periods.earthquakes)
    found = [one for trial in trials for one in hold_out(trial, SETTINGS, HoldOut(folds=3))]
    for knowledge in ("no-terms", "to-3-s", "model-only"):
        for measure in FITTED_MEASURES:
            scored = score([p for p in found if (p.knowledge, p.measure) == (knowledge, measure)])
            assert abs(scored.bias) <= 0.3, (knowledge, measure)
        assert 0.85 <= score([p for p in found if p.knowledge == knowledge]).coverage_90 <= 0.95
    assert trials[0].calibration.spectrum not in (None, load_calibration().spectrum)
    from_peaks = {
        period_s: score([p for p in found if (p.knowledge, p.measure) == ("to-3-s", psa(period_s))])
        for period_s in (0.05, 0.1, 0.2, 0.3, 0.5)
    }
    for scored in from_peaks.values():
        assert scored.rmse <= 1.2 * from_peaks[0.3].rmse and abs(scored.bias) <= 0.2
        assert 0.85 <= scored.coverage_90 <= 0.95
