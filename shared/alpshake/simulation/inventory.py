"""The StationXML of a simulated network."""

import io
from collections.abc import Sequence

from obspy import UTCDateTime
from obspy.core.inventory import Channel, Inventory, Network, Site, Station
from obspy.core.inventory.response import InstrumentSensitivity, PolesZerosResponseStage, Response

from alpshake.event import Event
from alpshake.simulation.network import NETWORK, SimulatedStation
from alpshake.simulation.sensors import SensorModel

ORIENTATIONS = {"E": (90.0, 0.0), "N": (0.0, 0.0), "Z": (0.0, -90.0)}  # azimuth, dip
_EPOCH_BEFORE_S = 365 * 86400


def channel_code(sensor: SensorModel, sampling_hz: float, orientation: str) -> str:
    return f"{'H' if sampling_hz >= 80 else 'B'}{sensor.letter}{orientation}"


def format_inventory(
    event: Event, stations: Sequence[tuple[SimulatedStation, SensorModel]], sampling_hz: float
) -> bytes:
    start = UTCDateTime(event.time) - _EPOCH_BEFORE_S
    network = Network(
        NETWORK,
        [_station(station, sensor, sampling_hz, start) for station, sensor in stations],
        description="SIMULATED network: these stations do not exist",
        start_date=start,
    )
    inventory = Inventory(
        [network], source="alpshake simulate", created=start, module="alpshake", module_uri=None
    )
    stream = io.BytesIO()
    inventory.write(stream, format="STATIONXML")
    return stream.getvalue()


def _station(
    station: SimulatedStation, sensor: SensorModel, sampling_hz: float, start: UTCDateTime
) -> Station:
    place = {"latitude": station.lat, "longitude": station.lon, "elevation": 0.0}
    channels = [
        Channel(
            channel_code(sensor, sampling_hz, orientation),
            "",
            **place,
            depth=0.0,
            azimuth=azimuth,
            dip=dip,
            sample_rate=sampling_hz,
            start_date=start,
            response=_response(sensor),
        )
        for orientation, (azimuth, dip) in ORIENTATIONS.items()
    ]
    site = Site(f"Simulated station {station.code}")
    return Station(station.code, **place, channels=channels, site=site, start_date=start)


def _response(sensor: SensorModel) -> Response:
    gain = (sensor.counts_per_unit, 1.0, sensor.unit, "COUNTS")
    stage = PolesZerosResponseStage(
        1,
        *gain,
        pz_transfer_function_type="LAPLACE (RADIANS/SECOND)",
        normalization_frequency=1.0,
        normalization_factor=sensor.normalisation,
        zeros=list(sensor.zeros),
        poles=list(sensor.poles),
    )
    return Response(instrument_sensitivity=InstrumentSensitivity(*gain), response_stages=[stage])
