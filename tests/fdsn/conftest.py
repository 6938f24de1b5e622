import pytest

from alpshake.settings import Settings
from alpshake.source.readers.events import read_event
from alpshake_services.replay.app import create_app
from tests.fdsn.centre import Centre


@pytest.fixture(scope="session")
def sargans(data):
    return data / "waveforms/sargans-2013"


@pytest.fixture(scope="session")
def event(sargans):
    return read_event(sargans / "event.xml")


@pytest.fixture
def open_centre(sargans):
    centres = []

    def open_centre(*folders):
        centres.append(Centre(create_app(folders or [sargans])))
        return centres[-1]

    yield open_centre
    for centre in centres:
        centre.close()


@pytest.fixture
def centre(open_centre):
    return open_centre()


@pytest.fixture
def settings(centre, tmp_path):
    """Settings that know only the local centre, with the given `[fdsn]` keys."""

    def settings(**options):
        local = {"centres": [centre.url], "routing_url": "", "backoff_s": 0}
        return Settings(home=tmp_path / "home", fdsn=local | options)

    return settings
