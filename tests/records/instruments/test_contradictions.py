"""Metadata that contradict themselves, physics or the record. The records are simulated."""

import math

import numpy as np
import pytest
from scipy.signal import firwin

from alpshake.records.observe import observe_stations
from alpshake.settings import Settings
from tests.records.stations import (
    EVENT,
    SHORT_PERIOD,
    accelerometer,
    category,
    observe,
    seismometer,
    shape,
    stationxml,
)

ZEROS = (0j, 0j, -463.1 + 430.5j, -463.1 - 430.5j)
POLES = (-0.037 + 0.037j, -0.037 - 0.037j, -97.3 + 400.7j, -97.3 - 400.7j, -255 + 0j)
BROAD = seismometer(roots=(ZEROS, POLES))
SHORT = seismometer(code="EH", roots=SHORT_PERIOD)
FACTOR = shape((ZEROS, POLES), 5.0)[1]
TWO_PI = 2 * math.pi


def claiming(channels, **claims):
    return observe([channel.but(**claims) for channel in channels])


def scaled(roots, factor):
    return tuple(tuple(root * factor for root in group) for group in roots)


def assert_right(station, channels, note):
    truth = observe(channels)
    assert truth.notes == ()
    assert station.values == pytest.approx(truth.values, rel=0.01)
    assert note in " ".join(station.notes)


IN_HZ = scaled((ZEROS, POLES), 1 / TWO_PI)


@pytest.mark.parametrize(
    ("claims", "note"),
    [
        ({"roots": ((0j, 0j, ZEROS[2], ZEROS[2]), POLES)}, "no conjugate"),
        ({"roots": (ZEROS, POLES[1:])}, "no conjugate"),
        ({"roots": (ZEROS, (*POLES[:4], 255 + 0j))}, "unstable"),
        ({"roots": scaled((ZEROS, POLES), -1)}, "unstable"),
        ({"factor": 1}, "normalised anew"),
        ({"factor": 10 * FACTOR}, "normalised anew"),
        ({"factor": 1500 * FACTOR}, "normalised anew"),
        ({"factor": FACTOR / TWO_PI}, "normalised anew"),
        ({"roots": IN_HZ, "roots_unit": "HERTZ"}, "normalised anew"),
        ({"roots": IN_HZ}, "labelled rad/s"),
        ({"roots": IN_HZ, "factor": FACTOR / TWO_PI}, "labelled rad/s"),
        ({"roots_unit": "HERTZ"}, "labelled Hz"),
        ({"roots_unit": "HERTZ", "factor": FACTOR / TWO_PI}, "labelled Hz"),
    ],
)
def test_roots_that_the_file_itself_corrects(claims, note):
    assert_right(claiming(BROAD, **{"factor": FACTOR} | claims), BROAD, note)


def test_a_short_period_sensor_in_the_wrong_unit():
    factor = shape(SHORT_PERIOD, 5.0)[1]
    assert_right(claiming(SHORT, roots_unit="HERTZ"), SHORT, "labelled Hz")
    in_hz = claiming(SHORT, roots=scaled(SHORT_PERIOD, 1 / TWO_PI), factor=factor)
    assert_right(in_hz, SHORT, "labelled rad/s")
    assert "in rad/s?" in claiming(SHORT, roots_unit="HERTZ", factor=1).reason


@pytest.mark.parametrize(
    "claims",
    [
        {"roots": IN_HZ, "roots_unit": "HERTZ", "factor": FACTOR / TWO_PI},
        {"factor": float(f"{FACTOR:.3g}")},
        {"factor": abs(np.prod(POLES[2:]) / np.prod(ZEROS[2:]))},
    ],
)
def test_sound_roots_are_left_alone(claims):
    station = claiming(BROAD, **claims)
    assert (station.values, station.notes) == (pytest.approx(observe(BROAD).values), ())


@pytest.mark.parametrize("factor", [FACTOR, None], ids=["old factor", "factor computed anew"])
@pytest.mark.parametrize(
    "roots",
    [
        (ZEROS, ()),
        ((), POLES),
        (ZEROS[1:], POLES),
        (ZEROS[2:], POLES),
        (ZEROS, POLES[2:]),
        ((0j, *ZEROS), POLES),
        (ZEROS, (0.037j, -0.037j, *POLES[2:])),
    ],
)
def test_roots_of_no_sensor_are_rejected(roots, factor):
    station = claiming(BROAD, roots=roots, factor=factor)
    assert (category(station), station.values) == ("response", {})


@pytest.mark.parametrize("roots", [(ZEROS, POLES[:4]), (ZEROS, POLES[:2]), (ZEROS[:2], POLES)])
def test_lost_high_roots_show_in_the_factor(roots):
    assert "poles or zeros are missing" in claiming(BROAD, roots=roots, factor=FACTOR).reason


def test_a_lost_pole_that_a_zero_cancelled():
    roots = ((*ZEROS, -15.15 + 0j), (*POLES, -15.64 + 0j))
    lost = claiming(BROAD, roots=(roots[0], POLES), factor=shape(roots, 5.0)[1] / 2)
    assert "poles or zeros are missing" in lost.reason


def test_roots_in_hz_with_a_factor_to_match_are_no_sensors():
    assert "in Hz?" in claiming(BROAD, roots=IN_HZ).reason


def test_an_accelerometer_needs_no_roots():
    lone_pole = claiming(accelerometer(), roots=((), (-981 + 1009j,)), factor=2e9)
    assert_right(lone_pole, accelerometer(), "taken as flat")


def fir(cut_hz, factor):
    taps = "".join(
        f"<NumeratorCoefficient>{tap}</NumeratorCoefficient>" for tap in firwin(129, cut_hz, fs=200)
    )
    return (
        f"<Stage><FIR>{taps}</FIR><Decimation><InputSampleRate>200</InputSampleRate>"
        f"<Factor>{factor}</Factor></Decimation><StageGain><Value>1</Value></StageGain></Stage>"
    )


@pytest.mark.parametrize(
    ("claims", "note"),
    [
        ({"last_stage": fir(17, 5)}, "end at 40 Hz, but the record has 100 Hz"),
        ({"last_stage": fir(17, 2)}, "no anti-alias filter for 100 Hz"),
        ({"fields": {"SampleRate": 40}}, "state 40 Hz"),
    ],
)
def test_rates_that_contradict_the_record(claims, note):
    assert_right(claiming(BROAD, **claims), BROAD, note)
    assert claiming(BROAD, last_stage=fir(45, 2)).notes == ()


@pytest.mark.parametrize(("lat", "lon"), [(46.45, 8), (8, 46.7), (46.7, -8), (146.7, 8)])
def test_a_channel_far_from_its_station_takes_the_stations_place(lat, lon):
    station = claiming(BROAD, fields={"Latitude": lat, "Longitude": lon})
    assert (station.lat, station.lon) == (46.7, 8)
    assert_right(station, BROAD, "the station's place is used")


@pytest.mark.parametrize(("lat", "lon"), [(b"0", b"0"), (b"8", b"46.7"), (b"", b"north")])
def test_a_station_that_cannot_be_where_it_says_takes_its_channels_place(lat, lon):
    inventory = stationxml(BROAD).replace(b">46.7<", b">%s<" % lat, 1)
    inventory = inventory.replace(b"<Longitude>8<", b"<Longitude>%s<" % lon, 1)
    (station,) = observe_stations([c.miniseed() for c in BROAD], [inventory], EVENT, Settings())
    assert (station.lat, station.lon, station.values) == (46.7, 8, observe(BROAD).values)


def oriented(names, dips):
    """East, north and up, under these names."""
    return observe(
        [
            channel.but(code=f"HH{name}", fields={} if dip is None else {"Dip": dip})
            for channel, name, dip in zip(BROAD, names, dips, strict=True)
        ]
    )


@pytest.mark.parametrize("names", ["ENZ", "12Z", "123", "231"])
@pytest.mark.parametrize("vertical_dip", [0, 180])
def test_dips_from_the_vertical(names, vertical_dip):
    assert_right(oriented(names, (90, 90, vertical_dip)), BROAD, "angle from the vertical")


@pytest.mark.parametrize(
    ("names", "dips"),
    [("231", (0, 0, 0)), ("231", (None,) * 3), ("123", (90,) * 3), ("ENZ", (45, 45, -90))],
)
def test_a_sensor_whose_vertical_is_unknown_is_rejected(names, dips):
    station = oriented(names, dips)
    assert (category(station), station.values) == ("orientation", {})


def test_a_vertical_under_another_name_is_never_a_horizontal():
    assert oriented("EN3", (0, 0, 0)).values == observe(BROAD).values
    swapped = oriented("ZNE", (0, 0, -90))
    assert [c.channel for c in swapped.channels if c.horizontal] == ["HHN"]
    assert "contradicts the name HHE" in swapped.notes[-1]


def test_parallel_horizontals_are_noted():
    assert_right(claiming(BROAD, fields={"Azimuth": 0}), BROAD, "0° apart")


def test_epochs_that_disagree_on_the_dip():
    flat, upright = ([c.but(fields={"Dip": dip}) for c in BROAD[:1]] for dip in (0, -90))
    station = observe(BROAD, metadata=[*flat, *upright, *BROAD[1:]])
    assert category(station.channels[0]) == "epochs"


@pytest.mark.parametrize("sensor", [accelerometer, seismometer])
@pytest.mark.parametrize("error_s", [-150, -60, -30, -18, 18, 30, 60, 100, 200])
def test_a_clock_error_is_named(sensor, error_s):
    station = observe([c.but(start_s=c.start_s + error_s) for c in sensor()])
    assert category(station) == "clock"
    seconds, _, side = station.reason.partition("about ")[2].split()[:3]
    assert side == ("late;" if error_s > 0 else "early;")
    assert int(seconds) == pytest.approx(abs(error_s), abs=2)


@pytest.mark.parametrize("error_s", [-3600, 7200])
def test_a_record_of_another_hour_points_to_the_clock(error_s):
    station = observe([c.but(start_s=c.start_s + error_s) for c in accelerometer()])
    assert (category(station), "clock" in station.reason) == ("no data", True)
