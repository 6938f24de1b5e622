"""Filters, responses and the noise test, on simulated records."""

import numpy as np
import obspy
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.signal import butter, sosfilt

from alpshake.records.instruments.instrument import instrument_of
from alpshake.records.motion.integration import integral
from alpshake.records.motion.measuring import step_response
from alpshake.records.motion.oscillator import psa
from alpshake.records.readers.inventories import read_stations
from alpshake.records.traces.window import record_window
from alpshake.settings import Settings
from tests.records.stations import (
    EVENT,
    SHORT_PERIOD,
    accelerometer,
    band_noise,
    by_code,
    category,
    ground,
    observe,
    seismometer,
    shaking,
)

SMALL = EVENT.model_copy(update={"magnitude": 4.49})


def with_highpass(scheme):
    return Settings(records={"highpass": scheme})


def by_the_recipe(acceleration, corner_s, periods_s, damping=0.05):
    """Pad, then filter forward and backward in time."""
    sections = butter(4, 1 / corner_s, "highpass", fs=100, output="sos")
    padded = np.pad(acceleration * 100, 10_000)
    filtered = sosfilt(sections, sosfilt(sections, padded)[::-1])[::-1]
    velocity = cumulative_trapezoid(filtered, dx=0.01)
    peaks = [np.abs(x).max() for x in (filtered, velocity, cumulative_trapezoid(velocity, dx=0.01))]
    spectrum = psa(filtered, 0.01, periods_s, damping)
    names = ["pga", "pgv", "pgd", *(f"psa_{t}" for t in periods_s)]
    return dict(zip(names, [*peaks, *spectrum], strict=True))


@pytest.mark.parametrize(
    ("event", "scheme", "corner_s", "damping"),
    [
        (SMALL, "magnitude", 2, 0.05),
        (EVENT.model_copy(update={"magnitude": 4.5}), "magnitude", 20, 0.1),
        (EVENT, 7, 7, 0.2),
        (SMALL, 30, 30, 0.3),
    ],
)
def test_equals_filtering_in_time(event, scheme, corner_s, damping):
    motions, periods_s = [shaking(seed, 1.0) for seed in range(3)], [0.01, 0.3, 1, 3, 10, 20]
    station = observe(
        accelerometer(motions, gain=4e6),
        event=event,
        settings=with_highpass(scheme),
        periods_s=periods_s,
        damping=damping,
    )
    expected = by_the_recipe(motions[0], corner_s, periods_s, damping)
    if corner_s == 2:
        expected["pgv"] = by_the_recipe(motions[0], 20, [1])["pgv"]
    values = by_code(station)["HNE"].values
    assert station.highpass_s == corner_s
    assert values.pop("pgv") == pytest.approx(expected.pop("pgv"), rel=0.01)  # the trapezoid rule
    assert {name: values[name] for name in expected} == pytest.approx(expected, rel=0.002)


@pytest.mark.parametrize(("samples_a_cycle", "tolerance"), [(100, 1e-6), (6, 0.004)])
def test_integration_of_a_cosine(samples_a_cycle, tolerance):
    angle = 2 * np.pi * np.arange(601) / samples_a_cycle
    sine = integral(np.cos(angle), samples_a_cycle) * 2 * np.pi
    assert sine[2:-2] == pytest.approx(np.sin(angle[2:-2]), abs=tolerance)


def test_the_converted_magnitude_picks_the_filter():
    local = EVENT.model_copy(update={"magnitude": 4.7, "magnitude_type": "MLhc"})
    assert observe(accelerometer(), event=local).highpass_s == 2
    assert observe(accelerometer(), event=local, mw=4.7).highpass_s == 20


def test_offset_only_leaves_the_record_as_it_is():
    station = observe(accelerometer(), settings=with_highpass("offset"))
    assert station.highpass_s is None
    assert by_code(station)["HNE"].values["pga"] == pytest.approx(5, rel=1e-3)
    assert observe(seismometer(), settings=with_highpass("offset")).highpass_s == 50


def with_microseisms(level):
    return [motion + level * band_noise(20 + k, 0.15, 0.2) for k, motion in enumerate(ground())]


def test_noise_chooses_the_longest_corner_that_it_allows():
    quiet, noisy = (
        observe(seismometer(with_microseisms(level)), settings=with_highpass("noise"))
        for level in (0, 2e-4)
    )
    assert quiet.highpass_s >= 10
    assert 1 < noisy.highpass_s <= 5


def test_microseisms_cost_the_long_periods_and_the_long_filter_for_pgv():
    station = observe(seismometer(with_microseisms(6e-4)), event=SMALL)
    assert "PGV is from the 2 s filter" in station.notes
    assert {"pga", "pgv", "psa_1"} <= set(station.values)
    station = observe(seismometer(with_microseisms(2e-4)))
    assert "psa_1" in station.values
    assert "psa_5" in station.unusable
    for channel in station.channels:
        limit_s = int(channel.max_usable_period_s)
        assert channel.values[f"psa_{limit_s}"] >= 3 * channel.noise[f"psa_{limit_s}"]
        assert channel.values[f"psa_{limit_s + 1}"] < 3 * channel.noise[f"psa_{limit_s + 1}"]


def test_a_record_of_noise_is_not_an_observation():
    station = observe(accelerometer([1e-3 * band_noise(seed, 0.1, 20) for seed in range(3)]))
    assert (category(station), station.values) == ("noise", {})


def test_a_short_pre_event_window_leaves_long_periods_unchecked():
    station = observe([channel.between(-8, 200) for channel in accelerometer()])
    assert "psa_3" not in station.unchecked
    assert {"psa_4", "psa_10"} <= set(station.unchecked) <= set(station.values)


@pytest.mark.parametrize("sensor", [{}, {"code": "EH", "gain": 2e8, "roots": SHORT_PERIOD}])
def test_velocity_and_acceleration_give_the_same_values(sensor):
    expected = observe(accelerometer(gain=4e6), event=SMALL).values
    assert observe(seismometer(**sensor), event=SMALL).values == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("name", ["elm-2020", "valais-2012", "sanetsch-2019"])
def test_responses_equal_evalresp(data, name):
    path = data / "waveforms" / name / "stations.xml"
    ours = [epoch for station in read_stations(path) for epoch in station.epochs]
    theirs = [c for network in obspy.read_inventory(path) for station in network for c in station]
    for epoch, channel in zip(ours, theirs, strict=True):
        frequency_hz = np.geomspace(0.02, 0.4 * channel.sample_rate, 30)
        exact = channel.response.get_evalresp_response_for_frequencies(frequency_hz, "ACC")
        ratio = instrument_of([epoch], epoch.rate_hz).counts_per_acceleration(frequency_hz) / exact
        assert np.abs(ratio) == pytest.approx(1, abs=0.01)
        # A time shift changes no measure; any other difference in phase would.
        phase = np.unwrap(np.angle(ratio))
        assert phase == pytest.approx(phase[-1] * frequency_hz / frequency_hz[-1], abs=0.01)


def test_the_floor_for_a_baseline_shift_is_that_of_a_filtered_step():
    step = np.minimum(1, np.linspace(4, 0, 100_000)) / 100
    for corner_s in (2, 20):
        expected = by_the_recipe(step, corner_s, [1, 3, 10])
        assert step_response(1.0, corner_s, (1, 3, 10)) == pytest.approx(expected, rel=0.5)


def test_a_tilt_costs_the_periods_that_it_swamps():
    motions = ground(1.0)
    motions[0] = motions[0] + 0.03 * (np.arange(20_000) > 7900)
    clean, tilted = observe(accelerometer(ground(1.0))), observe(accelerometer(motions))
    assert "psa_10" in clean.values
    assert "psa_10" in tilted.unusable
    assert tilted.values["psa_1"] == pytest.approx(clean.values["psa_1"], rel=0.02)
    assert "baseline shifts by 3 cm/s²" in " ".join(tilted.notes)


def test_horizontals_combine_three_ways():
    east, north, _ = observe(accelerometer()).channels
    mean, larger, rotated = (
        observe(accelerometer(), combination=way).channels[0]
        for way in ("geometric-mean", "larger", "rotd50")
    )
    assert (mean.channel, mean.values) == ("HN", observe(accelerometer()).values)
    for name, value in east.values.items():
        assert mean.values[name] == pytest.approx(np.sqrt(value * north.values[name]))
        assert larger.values[name] == max(value, north.values[name])
    # RotD50 does not depend on how the sensor is turned, nor on when each channel starts.
    e, n, z = ground()
    turned = accelerometer([0.6 * e + 0.8 * n, 0.6 * n - 0.8 * e, z])
    turned[1] = turned[1].between(-40, 200)
    again = observe(turned, combination="rotd50").channels[0]
    assert again.values == pytest.approx(rotated.values, rel=0.01)


def test_data_outside_the_window_changes_nothing():
    window = record_window(EVENT, 5.0, 8, 46.7, Settings())
    start_s, end_s = ((time - EVENT.time).total_seconds() for time in (window.start, window.end))
    channels = seismometer()
    cut = [channel.between(start_s - 0.37, end_s + 1.21) for channel in channels]
    assert observe(cut) == observe(channels)


def test_the_window_grows_with_distance_and_magnitude():
    near, far, large = (
        record_window(EVENT, mw, 8, lat, Settings())
        for mw, lat in ((4, 46.5), (4, 48.3), (7, 48.3))
    )
    assert 60 <= (near.p_arrival - near.start).total_seconds() < 61
    assert (far.p_arrival - EVENT.time).total_seconds() == pytest.approx(26.4, abs=0.1)
    assert (far.surface_waves_passed - EVENT.time).total_seconds() == pytest.approx(81, abs=0.2)
    assert near.end < far.end < large.end


def test_short_periods_are_measured_as_far_as_the_sampling_allows():
    assert {"psa_0.025", "psa_0.1", "psa_2.5"} <= observe(accelerometer()).values.keys()
    slow = observe([c.but(counts=c.counts[::5], rate_hz=20.0) for c in accelerometer()])
    assert "psa_0.2" in slow.values and "psa_0.15" in slow.unusable
    ringing = [motion * np.cos(2 * np.pi * 0.36 * np.arange(motion.size)) for motion in ground()]
    at_edge = observe(accelerometer(ringing))
    assert "psa_0.05" in at_edge.values and "psa_0.025" in at_edge.unusable
