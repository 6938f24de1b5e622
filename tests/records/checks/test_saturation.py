"""Saturation that leaves no flat top, and rough motion that is no fault."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import firwin, lfilter, minimum_phase, resample_poly

from alpshake.intake.folder import find_files
from alpshake.records import observe as observing
from alpshake.records.checks.clipping import clipping
from alpshake.records.checks.spikes import find_spike
from alpshake.records.instruments.ranges import range_counts
from alpshake.records.sensors.channel import Channel
from alpshake.records.sensors.saturation import compare_peaks
from alpshake.records.sensors.sensor import Sensor
from alpshake.settings import Settings
from alpshake.source.readers.events import read_event
from tests.records.stations import accelerometer, band_noise, category, ground, observe, seismometer

_LOW_PASS = firwin(129, 0.22, window=("kaiser", 7))
CAUSAL = minimum_phase(np.convolve(_LOW_PASS, _LOW_PASS))
CAUSAL /= CAUSAL.sum()


def cut_ahead_of_the_filter(motion, limit):
    return resample_poly(resample_poly(motion, 4, 1).clip(-limit, limit), 1, 4)


def cut_ahead_of_a_causal_filter(motion, limit):
    return lfilter(CAUSAL, 1, resample_poly(motion, 4, 1).clip(-limit, limit))[::4]


def rounded_off(motion, limit):
    return limit * np.tanh(motion / limit)


def rounded_otherwise(motion, limit):
    return motion / np.hypot(1, motion / limit)


WAYS = (cut_ahead_of_the_filter, cut_ahead_of_a_causal_filter, rounded_off, rounded_otherwise)


def saturated(counts, way):
    """At half its peak."""
    offset = np.median(counts)
    return np.round(offset + way(counts - offset, np.abs(counts - offset).max() / 2))


@pytest.fixture(scope="module")
def sound_sensors(data):
    """Every real sensor's channels that pass the checks, in raw counts."""
    sensors, report = [], observing.report_station

    def keeping(site, own, *rest):
        sensors.extend([c for c in one.channels if c.record and not c.reason] for one in own)
        return report(site, own, *rest)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(observing, "report_station", keeping)
        for origin in sorted(data.glob("waveforms/*/event.xml")):
            found = find_files([origin.parent])
            observing.observe_stations(
                found.waveforms, found.inventories, read_event(origin), Settings()
            )
    return [own for own in sensors if own and not own[0].record.provider_highpass_s]


@pytest.mark.parametrize(("way", "least"), [*zip(WAYS, (0.8, 0.38, 0.95, 0.95), strict=True)])
@pytest.mark.slow
def test_real_records_saturated_at_half_their_peak(sound_sensors, way, least):
    """The figures of docs/accuracy.md. The second sensor is the record itself, plus noise."""
    alone, beside, in_range = [], [], []
    for channels in sound_sensors:
        for channel in channels:
            record, instrument = channel.record, channel.record.instrument
            counts = saturated(record.extent.record, way)
            alone.append(bool(clipping(counts, 1.0, instrument)))
            offset = np.median(record.extent.record)
            limit = np.abs(record.extent.record - offset).max() / 2
            in_range.append(alone[-1] or bool(clipping(counts - offset, 1.0, instrument, [limit])))
            beside.append(alone[-1] or _is_shown_by_a_neighbour(channel, channels, counts))
    print(way.__name__, len(alone), sum(alone), sum(in_range), sum(beside))
    assert len(alone) >= 200
    assert np.mean(alone) >= least
    assert np.mean(in_range) >= 0.9
    assert np.mean(beside) >= 0.9


def _is_shown_by_a_neighbour(channel, channels, counts):
    def copy(one, location, counts):
        record = replace(one.record, extent=replace(one.record.extent, record=counts))
        return Channel(
            one.code._replace(location=location), one.horizontal, one.epoch, record=record
        )

    noise = np.random.default_rng(0).normal
    witness = [
        copy(c, "W", c.record.extent.record + noise(0, 2, c.record.extent.record.size))
        for c in channels
    ]
    own = [copy(c, "", counts if c is channel else c.record.extent.record) for c in channels]
    compare_peaks([Sensor("own", own), Sensor("witness", witness)])
    assert not any(one.clipping for one in witness)
    return any(one.clipping for one in own)


@pytest.mark.parametrize("way", WAYS)
def test_the_accelerometer_takes_over_from_a_saturated_seismometer(way):
    east, north, up = seismometer()
    station = observe([east.but(counts=saturated(east.counts, way)), north, up, *accelerometer()])
    assert [category(one) for one in station.channels] == ["clipped"] * 3 + [""] * 3
    assert station.values == pytest.approx(observe(accelerometer()).values)


def test_the_range_follows_from_the_volts_and_from_the_description(sound_sensors):
    channel = next(c for own in sound_sensors for c in own if c.code.station == "CCC")
    instrument = channel.record.instrument
    described = replace(channel.epoch, sensor="EpiSensor ES-T, 5 V/g, 2 g")
    in_g = [limit / instrument.gain / 9.81 for limit in range_counts(described, instrument)]
    assert in_g == pytest.approx([2, 4], rel=0.01)


def test_a_record_at_its_sensors_range_is_clipped():
    """The sensor gives 4 V for each m/s², and so ends at 5 m/s², well inside its digitiser."""
    halving = "<Stage><StageGain><Value>0.5</Value><Frequency>5</Frequency></StageGain></Stage>"
    claims = {"gain": 1.6e6, "sensitivity": 8e5, "last_stage": halving}
    at_range, inside = (
        observe([one.but(**claims) for one in accelerometer(ground(pga), gain=8e5)])
        for pga in (5.0, 3.0)
    )
    assert not inside.reason
    assert "100% of the sensor's range" in at_range.reason


@pytest.mark.parametrize("seed", range(5))
def test_a_rattle_in_smooth_strong_shaking_is_no_spike(seed):
    time_s = np.arange(20_000) / 200
    smooth = band_noise(seed, 0.5, 3, rate_hz=200) * np.exp(-(((time_s - 40) / 6) ** 2))
    rattle = np.sin(2 * np.pi * 45 * time_s) * np.exp(-(((time_s - 40) / 0.04) ** 2))
    counts = np.round(1e5 * (smooth + np.abs(smooth).max() * rattle))
    assert find_spike(counts, 200.0, 1.0, True) is None
    in_the_quiet = np.round(1e5 * (smooth + np.abs(smooth).max() * np.roll(rattle, 6000)))
    assert find_spike(in_the_quiet, 200.0, 1.0, True) == pytest.approx(14_000, abs=10)
