"""The real earthquake that the system tests play: Sargans 2013, with nine stations."""

import pytest

from alpshake.measures import MAP_MEASURES
from alpshake.source.readers.events import read_event
from tests import servers
from tests.system.gateway import gateway_to

STATIONS = 9
SMALL_GRID = {
    "grid": {"west": 9.2, "east": 9.8, "south": 46.9, "north": 47.2, "spacing_arcsec": 180}
}


@pytest.fixture(scope="session")
def sargans_folder(data):
    return data / "waveforms/sargans-2013"


@pytest.fixture(scope="session")
def sargans(sargans_folder):
    """Its origin under any id. Since one source gives them all, each is an event of its own."""
    origin = read_event(sargans_folder / "event.xml")
    return lambda id=origin.id, **changes: origin.model_copy(update={"id": id, **changes})


@pytest.fixture(scope="module")
def shared_gateway(sargans_folder):
    with servers.replay(sargans_folder) as replay, gateway_to(replay.url) as gateway:
        yield gateway


@pytest.fixture
def centre(shared_gateway):
    shared_gateway.reset()
    return shared_gateway


def grids(read):
    """Every measure's median and sigma, as bytes. `read` gives a product by name."""
    from alpshake.products.geotiff import parse_geotiff

    return {
        measure.name: [band.tobytes() for band in parse_geotiff(read(f"{measure}.tif"))]
        for measure in MAP_MEASURES
    }


def served_grids(api, event_id):
    path = f"/v1/events/{event_id}/maps/latest"
    return grids(lambda name: api.get(f"{path}/{name}").raise_for_status().content)
