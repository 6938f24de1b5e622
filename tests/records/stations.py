"""Stations for tests: real folders, and made ones whose counts and metadata can be spoiled."""

import io
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cache

import numpy as np
import obspy

from alpshake.event import Event
from alpshake.intake.folder import find_files
from alpshake.records.observe import observe_stations
from alpshake.settings import Settings
from alpshake.source.readers.events import read_event

ORIGIN = datetime(2024, 5, 1, 12, tzinfo=UTC)
EVENT = Event(id="made", time=ORIGIN, lon=8, lat=46.5, depth_km=8, magnitude=5, magnitude_type="Mw")
BROADBAND = ((0j, 0j), (-0.037 + 0.037j, -0.037 - 0.037j))
SHORT_PERIOD = ((0j, 0j), (-4.44 + 4.44j, -4.44 - 4.44j))


@cache
def observe_folder(folder):
    found = find_files([folder])
    event = read_event(folder / "event.xml")
    stations = observe_stations(found.waveforms, found.inventories, event, Settings())
    return {station.station: station for station in stations}


def by_code(station):
    return {f"{c.location}.{c.channel}".lstrip("."): c for c in station.channels}


def category(observation):
    return observation.reason.partition(":")[0]


def shape(roots, frequency_hz):
    """A sensor's response, made 1 at 5 Hz."""

    def raw(hz):
        s = 2j * np.pi * np.asarray(hz)
        above, below = (np.polyval(np.atleast_1d(np.poly(group)), s) for group in roots)
        return above / below

    return raw(frequency_hz) / abs(raw(5.0)), 1 / abs(raw(5.0))


@dataclass(frozen=True)
class Made:
    """One channel: counts from `start_s` after the origin, and what its metadata claim."""

    code: str
    counts: np.ndarray
    gain: float = 4e5
    units: str = "M/S**2"
    roots: tuple | None = None
    start_s: float = -70.0
    rate_hz: float = 100.0
    location: str = ""
    sensitivity: float | None = None  # stated, if not the gain
    sensor_units: str | None = None
    digitiser_units: str = "V"
    stages: bool = True
    factor: float | None = None  # of normalisation, if not that of the roots
    roots_unit: str = "RADIANS/SECOND"
    last_stage: str = ""
    epoch: str = 'startDate="2020-01-01T00:00:00"'
    fields: dict = field(default_factory=dict)

    def but(self, **changes):
        return replace(self, **changes)

    def index(self, time_s):
        return round((time_s - self.start_s) * self.rate_hz)

    def between(self, start_s, end_s):
        first = max(self.index(start_s), 0)
        counts = self.counts[first : self.index(end_s)]
        return self.but(counts=counts, start_s=self.start_s + first / self.rate_hz)

    def miniseed(self, dtype=np.int32, **options):
        header = {"network": "XX", "station": "MADE", "location": self.location}
        header |= {"channel": self.code, "sampling_rate": self.rate_hz}
        header["starttime"] = obspy.UTCDateTime(ORIGIN) + self.start_s
        counts = self.counts if dtype is np.float64 else np.round(self.counts)
        stream = io.BytesIO()
        obspy.Trace(counts.astype(dtype), header).write(stream, format="MSEED", **options)
        return stream.getvalue()

    def xml(self):
        fields = {"Latitude": 46.7, "Longitude": 8, "Elevation": 500, "Depth": 0} | self.fields
        return (
            f'<Channel code="{self.code}" locationCode="{self.location}" {self.epoch}>'
            + "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
            + f"<Response><InstrumentSensitivity><Value>{self.sensitivity or self.gain}</Value>"
            + f"<Frequency>5</Frequency><InputUnits><Name>{self.units}</Name></InputUnits>"
            + f"</InstrumentSensitivity>{self._stages() if self.stages else ''}"
            + f"{self.last_stage}</Response></Channel>"
        )

    def _stages(self):
        roots = self.roots or ((), ())
        listed = "".join(
            f"<{kind}><Real>{root.real}</Real><Imaginary>{root.imag}</Imaginary></{kind}>"
            for kind, group in zip(("Zero", "Pole"), roots, strict=True)
            for root in group
        )
        factor = shape(roots, 5.0)[1] if self.roots else 1
        sensor = (
            f"<PzTransferFunctionType>LAPLACE ({self.roots_unit})</PzTransferFunctionType>"
            f"<NormalizationFactor>{self.factor or factor}</NormalizationFactor>"
            f"<NormalizationFrequency>5</NormalizationFrequency>{listed}"
        )
        return "".join(
            f"<Stage><{kind}><InputUnits><Name>{takes}</Name></InputUnits>"
            f"<OutputUnits><Name>{gives}</Name></OutputUnits>{body}</{kind}>"
            f"<StageGain><Value>{gain}</Value><Frequency>5</Frequency></StageGain></Stage>"
            for kind, takes, gives, body, gain in (
                ("PolesZeros", self.sensor_units or self.units, "V", sensor, self.gain / 4e5),
                ("Coefficients", self.digitiser_units, "COUNTS", "", 4e5),
            )
        )


def stationxml(channels):
    return (
        '<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1"><Network code="XX">'
        '<Station code="MADE"><Latitude>46.7</Latitude><Longitude>8</Longitude>'
        f"<Elevation>500</Elevation>{''.join(channel.xml() for channel in channels)}"
        "</Station></Network></FDSNStationXML>"
    ).encode()


def observe(channels, *, metadata=None, event=EVENT, settings=None, **options):
    """The one station that these channels make, 22 km north of the epicentre."""
    waveforms = [c if isinstance(c, bytes) else c.miniseed() for c in channels]
    inventory = stationxml(channels if metadata is None else metadata)
    (station,) = observe_stations(waveforms, [inventory], event, settings or Settings(), **options)
    return station


def band_noise(seed, low_hz, high_hz, size=20_000, rate_hz=100.0):
    frequency_hz = np.fft.rfftfreq(size, 1 / rate_hz)
    gain = np.minimum((frequency_hz / low_hz) ** 2, 1) / (1 + (frequency_hz / high_hz) ** 8)
    noise = np.fft.irfft(np.fft.rfft(np.random.default_rng(seed).normal(size=size)) * gain)
    return noise / noise.std()


def shaking(seed, pga_m_s2=0.05, delay_s=0.0):
    """Simulated acceleration from 70 s before the origin: a P wave at 4 s, an S wave at 7 s."""
    time_s = np.arange(20_000) / 100 - 70 - delay_s
    p, s = np.maximum(time_s - 4, 0), np.maximum(time_s - 7, 0)
    motion = band_noise(seed, 0.4, 12) * (0.3 * p * np.exp(-p / 2) + s * np.exp(-s / 2.5))
    return motion / np.abs(motion).max() * pga_m_s2


def ground(pga_m_s2=0.05):
    """E, N and Z, with a little noise."""
    return [
        shaking(seed, share * pga_m_s2) + 1e-5 * band_noise(seed + 10, 0.1, 30)
        for seed, share in enumerate((1, 0.9, 0.6))
    ]


def accelerometer(motions=None, code="HN", gain=4e5, **claims):
    return [
        Made(code + axis, motion * gain + 1234, gain, **claims)
        for axis, motion in zip("ENZ", ground() if motions is None else motions, strict=True)
    ]


def seismometer(motions=None, code="HH", gain=6e8, roots=BROADBAND, **claims):
    frequency_hz = np.fft.rfftfreq(20_000, 0.01)[1:]
    response = np.append(0, gain * shape(roots, frequency_hz)[0] / (2j * np.pi * frequency_hz))
    return [
        Made(
            code + axis, np.fft.irfft(np.fft.rfft(motion) * response), gain, "M/S", roots, **claims
        )
        for axis, motion in zip("ENZ", ground() if motions is None else motions, strict=True)
    ]
