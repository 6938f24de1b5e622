"""Faults put into good records, real and simulated, at several gains and bit depths."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pytest
from scipy.signal import resample_poly

from alpshake.records.checks.clipping import clipping
from alpshake.records.checks.spikes import find_spike
from alpshake.records.instruments.instrument import Instrument
from alpshake.records.observe import observe_stations
from alpshake.records.readers.waveforms import read_segments
from alpshake.settings import Settings
from alpshake.source.readers.events import read_event
from tests.records.stations import (
    EVENT,
    accelerometer,
    band_noise,
    by_code,
    category,
    ground,
    observe,
    observe_folder,
    seismometer,
    shaking,
)

PEAK_COUNTS = (300, 2**11 * 0.99, 2**15 * 0.99, 1e6, 2**23 * 1.05, 3e8)


def reasons(station):
    return [category(channel) for channel in station.channels]


def changed(channel, start_s, end_s, change):
    counts = channel.counts.copy()
    part = slice(channel.index(start_s), channel.index(end_s))
    counts[part] = change(counts[part])
    return channel.but(counts=counts)


def without(channel, start_s, end_s):
    return [channel.between(-70, start_s), channel.between(end_s, 200)]


@pytest.fixture(scope="module")
def strong_records(data):
    """Real accelerograms of up to 0.57 g, each scaled to a peak of 1."""
    paths = [
        *data.glob("waveforms/ridgecrest-2019/CI.[!M]*.mseed"),
        *data.glob("waveforms/borehole-anchorage-2018/*D0*.mseed"),
        *data.glob("waveforms/pleasant-hill-2019/N*.mseed"),
    ]
    records = []
    for segment in (read_segments(path, print)[0] for path in sorted(paths)):
        motion = segment.samples[: round(100 * segment.rate_hz)].astype(float)
        motion -= motion[:1000].mean()
        records.append((motion / np.abs(motion).max(), segment.rate_hz))
    assert len(records) > 50
    return records


def is_clipped(counts):
    """As from an accelerometer whose peak is half a g."""
    counts = np.round(counts)
    return bool(clipping(counts, 1.0, Instrument(2, np.abs(counts).max() / 5)))


@pytest.mark.parametrize("peak", PEAK_COUNTS)
def test_strong_real_records_pass_at_any_gain(strong_records, peak):
    for motion, rate_hz in strong_records:
        assert not is_clipped(motion * peak)
        assert find_spike(np.round(motion * peak), rate_hz, 1.0, True) is None


@pytest.mark.parametrize("peak", PEAK_COUNTS[1:])
def test_real_records_clipped_at_half_their_peak_are_caught(strong_records, peak):
    caught = [is_clipped(np.clip(motion, -0.5, 0.5) * 2 * peak) for motion, _ in strong_records]
    assert all(caught)


def test_clipping_is_seen_through_an_anti_alias_filter():
    for seed in range(10):
        analogue = np.clip(resample_poly(shaking(seed, 1.0), 4, 1), -0.3, 0.3)
        assert is_clipped(resample_poly(analogue, 1, 4) * 1e6)


def test_most_real_records_clipped_ahead_of_the_anti_alias_filter_are_caught(strong_records):
    def digitised(motion):
        return resample_poly(np.clip(resample_poly(motion, 4, 1), -0.5, 0.5), 1, 4) * 1e6

    assert np.mean([is_clipped(digitised(motion)) for motion, _ in strong_records]) > 0.75


@pytest.mark.parametrize("component", "EN")
def test_the_s_pulse_above_a_real_microearthquake_is_no_spike(component):
    name = f"signal/tests/data/BW.UH3._.SH{component}.D.2010.147.cut.slist.gz"
    (trace,) = obspy.read(Path(obspy.__file__).parent / name)
    assert find_spike(trace.data.astype(float), 50.0, 1.0, False) is None


def test_real_clipped_broadbands_are_caught_behind_another_digitiser(data):
    for name in ("HOVE", "HSSD", "HUAD", "MLOD", "MOKD", "TOUO"):
        paths = data.glob(f"waveforms/clipped-hawaii-2019/HV.{name}.*.mseed")
        counts = [np.round(0.37 * read_segments(path, print)[0].samples) for path in paths]
        assert any(clipping(c, 1.0, Instrument(1, 0.37 * 7.6e8)) for c in counts)


@pytest.mark.parametrize("delay_s", [-15, 0.3, 30])
def test_spikes_in_real_records_are_caught(strong_records, delay_s):
    for k, (motion, rate_hz) in enumerate(strong_records):
        at = int(np.abs(motion).argmax() + delay_s * rate_hz)
        counts = np.round(motion * PEAK_COUNTS[k % 6])
        counts[at : at + 1 + k % 3] += (-1) ** k * 5 * PEAK_COUNTS[k % 6]
        assert find_spike(counts, rate_hz, 1.0, True) == pytest.approx(at, abs=4)


def test_a_shake_table_sine_is_not_clipping():
    time_s = np.arange(6000) / 100
    assert not is_clipped(1e5 * np.sin(4 * np.pi * time_s) * np.minimum(1, time_s / 5))


def test_a_two_g_record_is_kept():
    station = observe(accelerometer(ground(20.0), gain=2e5))
    assert station.values["pga"] == pytest.approx(1900, rel=0.01)


def test_clipping_on_the_vertical_rejects_the_sensor_and_the_accelerometer_takes_over():
    east, north, up = seismometer()
    up = up.but(counts=np.clip(up.counts, -3e5, 3e5))
    station = observe([east, north, up, *accelerometer()])
    assert reasons(station) == ["clipped"] * 3 + [""] * 3
    assert station.sensor == "HN"
    assert by_code(station)["HHE"].values
    without_it = Settings(stations={"exclude": ["XX.MADE..HHZ"]})
    assert reasons(observe([east, north, up], settings=without_it)) == ["", "", "excluded"]


@pytest.mark.parametrize("sensor", [accelerometer, seismometer])
@pytest.mark.parametrize("time_s", [-30, 10, 50])
def test_a_spike_to_full_scale_costs_only_its_channel(sensor, time_s):
    east, north, up = sensor()
    station = observe([changed(east, time_s, time_s + 0.01, lambda _: 2**23 - 1), north, up])
    assert reasons(station) == ["spike", "", ""]
    assert (station.reason, station.horizontals) == ("", 1)
    assert station.values == pytest.approx(station.channels[1].values)


@pytest.mark.parametrize(
    ("start_s", "end_s", "expected"),
    [(-30, -25, ""), (1, 1.5, ""), (9, 9.02, "gap"), (-5, 9, "gap"), (12, 40, "gap"), (45, 50, "")],
)
def test_only_gaps_inside_the_shaking_count(start_s, end_s, expected):
    channels = east, north, up = accelerometer()
    station = observe([*without(east, start_s, end_s), north, up], metadata=channels)
    assert reasons(station) == [expected, "", ""]
    if not expected:
        assert station.values == pytest.approx(observe(channels).values, rel=0.01)


@pytest.mark.parametrize("fill", [lambda part: 0, lambda part: part[0], lambda part: np.nan])
def test_a_filled_gap_is_still_a_gap(fill):
    channels = east, north, up = accelerometer()
    filled = changed(east, 9, 10, fill).miniseed(np.float32)
    assert reasons(observe([filled, north, up], metadata=channels)) == ["gap", "", ""]


def test_zeros_before_a_record_are_not_its_baseline():
    channels = east, north, up = accelerometer()
    station = observe([changed(east, -70, -30, lambda _: 0), north, up])
    assert station.values == pytest.approx(observe(channels).values, rel=0.01)


def test_segments_merge_across_rates_encodings_order_and_repeats():
    channels = east, north, up = accelerometer()
    pieces = [
        east.between(10, 200).but(rate_hz=100.00001).miniseed(np.float32),
        east.between(-70, 8).miniseed(encoding="STEIM1", reclen=512),
        east.between(6, 10).miniseed(encoding="INT32", byteorder="<"),
        north,
        north,
        up,
    ]
    assert observe(pieces, metadata=channels).values == observe(channels).values


def test_an_overlap_that_disagrees_is_a_gap():
    channels = east, north, up = accelerometer()
    other = east.but(counts=east.counts * 2).between(8, 10)
    assert reasons(observe([east, other, north, up], metadata=channels)) == ["gap", "", ""]


@pytest.mark.parametrize(
    ("start_s", "end_s", "expected"),
    [
        (-70, -60, "no data"),
        (-70, 2, "truncated"),
        (-70, 6, "truncated"),
        (-70, 14, "truncated"),
        (-70, 35, ""),
        (4.2, 200, ""),
        (9, 200, "truncated"),
        (40, 200, "truncated"),
    ],
)
def test_a_record_must_hold_the_strong_part(start_s, end_s, expected):
    station = observe([channel.between(start_s, end_s) for channel in accelerometer()])
    assert category(station) == expected
    if not expected:
        assert station.values["psa_1"] == pytest.approx(
            observe(accelerometer()).values["psa_1"], 0.01
        )


@pytest.mark.parametrize(
    "counts",
    [
        np.full(20_000, 77.0),
        np.round(0.4 * band_noise(5, 1, 40)),
        30 * band_noise(5, 0.1, 40),
    ],
)
def test_dead_components(counts):
    east, north, up = accelerometer()
    station = observe([east, north.but(counts=counts), up])
    assert (reasons(station), station.horizontals) == (["", "dead", ""], 1)


@pytest.mark.parametrize(
    ("factors", "expected"),
    [
        ((1 / 80, 1, 1), ["mis-scaled", "", ""]),
        ((1, 10, 1), ["", "mis-scaled", ""]),
        ((1, 0.25, 1), ["", "mis-scaled", ""]),
        ((1 / 200, 1 / 200, 1), ["mis-scaled", "mis-scaled", ""]),
        ((1, 1, 0.01), ["", "", "mis-scaled"]),
        ((1, 2, 0.3), ["", "", ""]),
        ((1, 1, 4), ["", "", ""]),
    ],
)
def test_mis_scaled_components(factors, expected):
    channels = [c.but(counts=c.counts * f) for c, f in zip(accelerometer(), factors, strict=True)]
    assert reasons(observe(channels)) == expected


def test_with_no_vertical_to_judge_neither_horizontal_is_believed():
    east, north, _ = accelerometer()
    assert reasons(observe([east, north.but(counts=north.counts * 10)])) == ["mis-scaled"] * 2


@pytest.mark.parametrize("factor", [0.25, 2, 4])
def test_a_wrong_gain_shows_beside_another_sensor(factor):
    wrong = [channel.but(gain=channel.gain * factor) for channel in accelerometer()]
    station = observe([*seismometer(), *wrong])
    assert reasons(station) == ["sensors disagree"] * 6
    assert f"{max(factor, 1 / factor):.1f} times" in station.reason
    settled = observe([*seismometer(), *wrong, *accelerometer(location="01")])
    assert reasons(settled) == [""] * 3 + ["sensors disagree"] * 3 + [""] * 3


def test_sensors_apart_need_not_agree():
    valley = accelerometer(ground(0.2), fields={"Latitude": 46.705})
    assert reasons(observe([*seismometer(), *valley])) == [""] * 6


def test_a_broadband_at_its_limit_yields_to_the_accelerometer():
    saturated = seismometer(ground(0.25), gain=3e8)
    assert observe([*saturated, *accelerometer(ground(0.6))]).sensor == "HN"
    alone = observe(seismometer(ground(0.1), gain=3e8))
    assert alone.notes == ("HH is near a seismometer's limit, but shows no clipping",)


def test_an_impossible_velocity_on_a_broadband_does_not_cost_the_accelerometer():
    station = observe([*seismometer(ground(0.45), gain=1.2e8), *accelerometer(ground(0.2))])
    assert reasons(station) == ["sensors disagree"] * 3 + [""] * 3


@pytest.mark.parametrize("sensor", [accelerometer, seismometer])
def test_samples_already_in_physical_units_are_not_taken_for_counts(sensor):
    channels = sensor()
    converted = [c.but(counts=c.counts / c.gain).miniseed(np.float64) for c in channels]
    assert reasons(observe(converted, metadata=channels)) == ["units"] * 3


def test_the_sensor_is_chosen_after_the_checks():
    weak, strong = ground(0.02), ground(0.06)
    assert observe([*seismometer(weak), *accelerometer(weak)]).sensor == "HH"
    assert observe([*seismometer(strong), *accelerometer(strong)]).sensor == "HN"

    def noisy(motions):
        return [motion + 5e-4 * band_noise(30 + k, 0.1, 0.5) for k, motion in enumerate(motions)]

    assert observe([*seismometer(noisy(weak)), *accelerometer(weak)]).sensor == "HN"
    on_scale = ground(0.045)
    assert observe([*seismometer(on_scale), *accelerometer(noisy(on_scale))]).sensor == "HH"
    # Near its limit a seismometer is the greater risk, even at the cost of some measures.
    assert observe([*seismometer(strong), *accelerometer(noisy(strong))]).sensor == "HN"


def with_second_event(delay_s, share):
    return accelerometer(
        [motion + shaking(40 + k, 0.05 * share, delay_s) for k, motion in enumerate(ground())]
    )


@pytest.mark.parametrize(("delay_s", "share"), [(14, 2), (-40, 5), (-20, 20), (-11, 5)])
def test_a_stronger_earthquake_in_the_window_is_not_taken_for_this_one(delay_s, share):
    assert category(observe(with_second_event(delay_s, share))) == "second earthquake"


@pytest.mark.parametrize(("delay_s", "share"), [(25, 2), (45, 30), (40, 0.8), (45, 3000)])
def test_the_record_is_ended_before_a_second_earthquake(delay_s, share):
    station, alone = observe(with_second_event(delay_s, share)), observe(accelerometer())
    assert "before a second earthquake" in station.notes[0]
    assert {"pga", "pgv", "psa_0.3", "psa_1", "psa_3"} <= set(station.values)
    for name in set(station.values) - {"pgd"}:
        assert station.values[name] == pytest.approx(alone.values[name], rel=0.03)


def test_a_gap_in_the_first_of_two_earthquakes_still_counts():
    channels = east, north, up = with_second_event(45, 30)
    assert reasons(observe([*without(east, 9, 10), north, up], metadata=channels))[0] == "gap"


@pytest.mark.parametrize(("delay_s", "share"), [(30, 0.2), (-40, 0.03), (100, 30)])
def test_a_weak_or_later_earthquake_does_no_harm(delay_s, share):
    values = observe(with_second_event(delay_s, share)).values
    assert values["psa_1"] == pytest.approx(observe(accelerometer()).values["psa_1"], rel=0.01)


@pytest.mark.parametrize("error_s", [-4, 6])
def test_a_poor_origin_time_changes_nothing(error_s):
    moved = [replace(channel, start_s=channel.start_s - error_s) for channel in accelerometer()]
    assert observe(moved).values == pytest.approx(observe(accelerometer()).values, rel=0.01)


def test_measures_that_depend_on_where_a_record_was_cut_are_dropped(data):
    folder = data / "waveforms/nanometres-zagreb-2020"
    event, whole = read_event(folder / "event.xml"), observe_folder(folder)["KOGS"]
    stream = obspy.read(folder / "*.mseed").trim(endtime=obspy.UTCDateTime(event.time) + 44.4)
    stream.write(cut := io.BytesIO(), format="MSEED")
    (station,) = observe_stations([cut.getvalue()], [folder / "SL.KOGS.xml"], event, Settings())
    kept = [(c, w) for c, w in zip(station.channels, whole.channels, strict=True) if not c.reason]
    assert any(c.values["psa_2"] < 0.7 * w.values["psa_2"] for c, w in kept)
    for channel, intact in kept:
        for name in set(channel.values) - {"pgd", *channel.unusable}:
            assert channel.values[name] == pytest.approx(intact.values[name], rel=0.1)


def test_a_long_rupture_with_a_late_peak_is_kept():
    great = EVENT.model_copy(update={"magnitude": 7.5})
    assert observe(with_second_event(45, 3), event=great).reason == ""
