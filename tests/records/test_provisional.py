"""Records that end while the ground still shakes."""

import io
from collections import defaultdict
from datetime import timedelta

import numpy as np
import obspy
import pytest

from alpshake.intake.folder import find_files
from alpshake.measures import Measure
from alpshake.records.observe import observe_stations
from alpshake.records.traces.window import record_window
from alpshake.rejections import RejectionKind
from alpshake.settings import Settings
from alpshake.source.magnitude import moment_magnitude
from alpshake.source.readers.events import read_event
from tests.records.stations import (
    accelerometer,
    ground,
    observe,
    observe_folder,
    seismometer,
    shaking,
)

FOLDERS = ("pleasant-hill-2019", "ridgecrest-2019", "elm-2020", "sargans-2013", "albstadt-2003")


def until(channels, end_s):
    return observe([channel.between(-70, end_s) for channel in channels], provisional=True)


@pytest.mark.parametrize("sensor", [accelerometer, seismometer])
def test_what_has_settled_is_final_and_long_periods_wait(sensor):
    final, early = observe(sensor()), until(sensor(), 20)
    assert early.provisional and not final.provisional
    assert {"pga", "pgv", "psa_0.3"} <= early.values.keys() and "pgd" not in early.values
    assert max(Measure.parse(name).period_s for name in early.values) <= 1
    for name, value in early.values.items():
        assert value == pytest.approx(final.values[name], rel=0.01)


@pytest.mark.parametrize("end_s", [3, 6, 9, 11])
def test_nothing_is_taken_before_the_strong_shaking_has_passed(end_s):
    station = until(accelerometer(), end_s)
    assert (station.reason.kind, station.values) == (RejectionKind.TRUNCATED, {})


def test_shaking_that_is_still_growing_waits():
    late = [motion + 2 * shaking(seed + 5, delay_s=10) for seed, motion in enumerate(ground())]
    assert until(accelerometer(late), 20).values == {}


def test_the_cut_end_does_not_ring_through_the_long_filter():
    """A plain taper leaves the ground moving, which shows as displacement long before the end."""
    final = observe(accelerometer())
    for end_s in np.arange(16, 18, 0.25):
        early = until(accelerometer(), end_s)
        assert early.unusable["psa_10"] == pytest.approx(final.values["psa_10"], rel=0.15)


def test_the_checks_still_apply():
    clipped = [one.but(counts=one.counts.clip(-6000, 6000)) for one in accelerometer()]
    assert until(clipped, 20).reason.kind is RejectionKind.CLIPPED


@pytest.mark.slow
def test_real_records_cut_short(data):
    errors = defaultdict(list)
    for folder in (data / "waveforms" / name for name in FOLDERS):
        found, event = find_files([folder]), read_event(folder / "event.xml")
        mw, final = moment_magnitude(event, Settings()).mw, observe_folder(folder)
        stream = sum(map(obspy.read, found.waveforms), obspy.Stream())
        for wait_s in (2.5, 5, 10):
            cut = []
            for station in (one for one in final.values() if one.values):
                window = record_window(event, mw, station.lon, station.lat, Settings())
                end = obspy.UTCDateTime(window.direct_waves_passed + timedelta(seconds=wait_s))
                for trace in stream.select(station=station.station).slice(endtime=end):
                    trace.write(content := io.BytesIO(), format="MSEED")
                    cut.append(content.getvalue())
            for early in observe_stations(
                cut, found.inventories, event, Settings(), provisional=True
            ):
                whole = final[early.station].values
                for name in early.values.keys() & whole.keys() if early.horizontals == 2 else ():
                    errors[name].append(np.log(early.values[name] / whole[name]))
    for name, own in errors.items():
        print(name, len(own), np.mean(own), np.sqrt(np.mean(np.square(own))), np.abs(own).max())
        assert np.sqrt(np.mean(np.square(own))) < 0.02
        assert np.abs(own).max() < 0.1
    assert len(errors["pgv"]) > 50
