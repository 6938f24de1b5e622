"""Units, gains, epochs and placement, as inventories really state them."""

import numpy as np
import pytest

from alpshake.records.instruments.units import MotionUnit, motion_unit
from alpshake.records.observe import observe_stations
from alpshake.settings import Settings
from tests.records.stations import (
    EVENT,
    SHORT_PERIOD,
    accelerometer,
    by_code,
    category,
    observe,
    seismometer,
    stationxml,
)


@pytest.fixture(scope="module")
def clean():
    return observe(accelerometer()).values


@pytest.mark.parametrize(
    ("written", "order", "metres"),
    [
        ("M/S**2", 2, 1),
        ("m/s/s", 2, 1),
        ("m/s^2", 2, 1),
        ("m/s²", 2, 1),
        ("M/(SEC**2)", 2, 1),
        ("m s-2", 2, 1),
        ("Nm/S**2", 2, 1e-9),
        ("CM/S2", 2, 0.01),
        ("gal", 2, 0.01),
        ("G", 2, 9.80665),
        ("M/S - Velocity in Meters Per Second", 1, 1),
        ("meters per second", 1, 1),
        ("nanometers/second", 1, 1e-9),
        ("µm/s", 1, 1e-6),
        ("MM", 0, 1e-3),
    ],
)
def test_spellings_of_units(written, order, metres):
    assert motion_unit(written) == MotionUnit(order, pytest.approx(metres))


@pytest.mark.parametrize("written", ["", "PA", "V", "COUNTS", "rad/s", "m/m", "m/s**3", "ft/s"])
def test_unknown_units_are_rejected_with_a_reason(written):
    assert category(observe(accelerometer(units=written))) == "units"


@pytest.mark.parametrize(
    ("units", "metres"), [("nm/s**2", 1e-9), ("CM/S**2", 0.01), ("g", 9.80665)]
)
def test_sensitivities_in_other_units_are_converted(clean, units, metres):
    channels = [c.but(units=units, gain=c.gain * metres) for c in accelerometer()]
    assert observe(channels).values == pytest.approx(clean)


def test_the_sensitivity_and_the_sensor_may_use_different_prefixes(clean):
    channels = accelerometer(units="nm/s**2", sensitivity=4e-4, sensor_units="M/S**2")
    station = observe(channels)
    assert (station.values, station.notes) == (pytest.approx(clean), ())


def test_samples_already_in_physical_units(clean):
    channels = [c.but(counts=np.round(c.counts) / c.gain, gain=1) for c in accelerometer()]
    station = observe([c.miniseed(np.float64) for c in channels], metadata=channels)
    assert station.values == pytest.approx(clean)


def test_units_come_from_the_response_not_the_code(clean):
    assert observe(accelerometer(code="HH")).values == clean
    assert observe(seismometer(code="HN")).values == observe(seismometer()).values


@pytest.mark.parametrize(
    ("channels", "expected"),
    [
        (accelerometer(sensor_units="M/S"), "units"),
        (accelerometer(units="M/S"), "units"),
        ([channel.but(units="M/S**2") for channel in seismometer()], "units"),
        (accelerometer(units="nm/s**2"), "gain"),
        ([channel.but(gain=1) for channel in accelerometer()], "implausible"),
        (accelerometer(sensitivity=4e6), "gain"),
        (seismometer(code="EH", roots=SHORT_PERIOD, stages=False), "response"),
    ],
)
def test_metadata_that_cannot_be_right(channels, expected):
    station = observe(channels)
    assert (category(station), station.values) == (expected, {})


def test_the_other_components_settle_a_contradictory_gain(clean):
    east, north, up = accelerometer()
    for wrong in (east.but(sensitivity=4e6), east.but(sensitivity=4e5, gain=1e5)):
        station = observe([wrong, north, up])
        assert station.values == pytest.approx(clean)
        assert station.notes[0].startswith("gain mismatch")


@pytest.mark.parametrize("sensor", [accelerometer, seismometer])
def test_stages_that_do_not_chain_fall_back_to_the_sensitivity(sensor):
    station = observe(sensor(digitiser_units="M/S"))
    assert station.values == pytest.approx(observe(sensor()).values)
    assert "do not chain (V, then M/S): the overall sensitivity is used" in station.notes[0]


def test_a_broadband_with_only_a_sensitivity_is_taken_as_flat(clean):
    station = observe(seismometer(stages=False))
    assert station.values["psa_1"] == pytest.approx(clean["psa_1"], rel=0.02)
    assert station.channels[0].max_usable_period_s == 10


def test_the_epoch_that_covers_the_record_is_used(clean):
    channels = accelerometer(epoch='startDate="2024-05-01T11:59:00Z" endDate="2024-05-02T00:00:00"')
    before = accelerometer(gain=1e5, epoch='startDate="2020-01-01" endDate="2024-05-01T11:59:00"')
    after = accelerometer(gain=1e5, epoch='startDate="2024-05-02T00:00:00"')
    assert observe(channels, metadata=before + channels + after + channels).values == clean
    missed = observe(channels, metadata=before + after)
    assert missed.reason == "no metadata: no epoch covers the record"
    assert missed.lat == 46.7
    assert category(observe(channels, metadata=channels + accelerometer(gain=1e5))) == "epochs"


def test_a_station_in_no_inventory_is_a_row():
    waveforms = [channel.miniseed() for channel in accelerometer()]
    (station,) = observe_stations(waveforms, [], EVENT, Settings())
    assert (station.id, station.lon, category(station)) == ("XX.MADE", None, "no metadata")
    assert [category(channel) for channel in station.channels] == ["no metadata"] * 3


def test_a_blank_location_may_be_written_as_dashes(clean):
    assert observe(accelerometer(), metadata=accelerometer(location="--")).values == clean


def test_horizontals_are_known_by_dip_then_by_name(clean):
    east, north, up = accelerometer()
    by_dip = [
        up.but(code="HN1", fields={"Dip": -90}),
        east.but(code="HN2", fields={"Dip": 0}),
        north.but(code="HN3", fields={"Dip": 0}),
    ]
    assert observe(by_dip).values == clean
    assert observe([east.but(code="HN1"), north.but(code="HN2"), up]).values == clean
    assert observe(accelerometer(fields={"Dip": 0})).values == clean
    assert observe([up]).reason == "no horizontals: only HNZ"


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"Depth": 10}, ""),
        ({"Depth": 11}, "borehole"),
        ({"Depth": -20}, "structure"),
        ({"Description": "12th floor, north wall"}, "structure"),
        ({"Description": "ground floor"}, ""),
    ],
)
def test_buried_and_raised_sensors_stay_out(fields, expected):
    assert category(observe(accelerometer(fields=fields))) == expected


@pytest.mark.parametrize(("elevation_m", "expected"), [(440, "borehole"), (560, "structure")])
def test_an_array_with_only_elevations(elevation_m, expected):
    other = accelerometer(location="01", fields={"Elevation": elevation_m})
    station = observe(other + accelerometer(location="02"))
    assert (station.sensor, category(by_code(station)["01.HNE"])) == ("02.HN", expected)


@pytest.mark.parametrize(
    ("pattern", "sensor", "horizontals", "reason"),
    [
        ("XX.MADE.--.HH?", "HN", 2, ""),
        ("xx.*.*.??E", "HH", 1, ""),
        ("XX.MA*", "HH", 2, "excluded: matches XX.MA*"),
    ],
)
def test_exclusion_patterns(pattern, sensor, horizontals, reason):
    settings = Settings(stations={"exclude": [pattern]})
    station = observe(seismometer() + accelerometer(), settings=settings)
    assert (station.sensor, station.horizontals, station.reason) == (sensor, horizontals, reason)


def test_slow_channels_are_not_shaking():
    slow = [c.but(counts=c.counts[::100], rate_hz=1.0) for c in seismometer(code="LH")]
    assert category(observe(slow)) == "sample rate"


def test_one_channels_damaged_metadata_costs_only_that_channel():
    channels = accelerometer()
    inventory = stationxml(channels).replace(b"<Depth>0<", b"<Depth>deep<", 1)
    (station,) = observe_stations([c.miniseed() for c in channels], [inventory], EVENT, Settings())
    assert [category(channel) for channel in station.channels] == ["no metadata", "", ""]
    assert "Depth is 'deep', not a number" in station.channels[0].reason
