"""One small simulated earthquake, made once a session, for every test that needs records.

Mw 4.2 near Sargans, with three channels at each of nine stations. XX.S001 is the nearest, and
the furthest, YY.S009, belongs to a neighbour's network. The folder is shared: copy it to change it.
"""

from datetime import UTC, datetime

import pytest

from alpshake.event import Event

STATIONS = 9
ORIGIN = Event(
    id="simulated1",
    time=datetime(2021, 12, 12, 0, 59, 18, 840_000, UTC),
    lon=9.486,
    lat=47.057,
    depth_km=3.6,
    magnitude=4.2,
    magnitude_type="Mw",
    place="Sargans SG (simulated)",
    kind="simulated",
)
SMALL_GRID = {
    "grid": {"west": 9.2, "east": 9.8, "south": 46.9, "north": 47.2, "spacing_arcsec": 180}
}


@pytest.fixture(scope="session")
def simulated_folder(tmp_path_factory):
    """`event.xml`, `stations.xml` and a miniSEED file for each station, as `XX.S001.mseed`."""
    from alpshake.simulation.folder import write_simulated_event

    folder = tmp_path_factory.mktemp("simulated") / "event"
    write_simulated_event(ORIGIN, folder, stations=STATIONS, radius_km=45)
    (folder / "sites.csv").unlink()  # a data centre has none, and both must give the same map
    _give_to_the_neighbour(folder, "S009")
    return folder


@pytest.fixture(scope="session")
def simulated(simulated_folder):
    """Its origin under any id. Since one source gives them all, each is an event of its own."""
    from alpshake.source.readers.events import read_event

    origin = read_event(simulated_folder / "event.xml")
    return lambda id=origin.id, **changes: origin.model_copy(update={"id": id, **changes})


@pytest.fixture(scope="session")
def clipped_folder(tmp_path_factory):
    """Two broadband stations, XX.S001 and XX.S002, clipped right above a Mw 6 earthquake."""
    from alpshake.simulation.folder import write_simulated_event

    folder = tmp_path_factory.mktemp("clipped") / "event"
    event = ORIGIN.model_copy(update={"magnitude": 6.0})
    write_simulated_event(event, folder, stations=2, radius_km=10, seed=0, allow_clipping=True)
    return folder


def _give_to_the_neighbour(folder, station):
    import obspy

    stream = obspy.read(folder / f"XX.{station}.mseed")
    for trace in stream:
        trace.stats.network = "YY"
    stream.write(folder / f"YY.{station}.mseed")
    (folder / f"XX.{station}.mseed").unlink()

    inventory = obspy.read_inventory(folder / "stations.xml")
    (neighbour,) = inventory.select(station=station)
    neighbour.code = "YY"
    inventory = inventory.remove(station=station)
    inventory.networks.append(neighbour)
    inventory.write(folder / "stations.xml", format="STATIONXML")
