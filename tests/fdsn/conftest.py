import pytest

from alpshake.settings import Settings
from alpshake_services.replay.app import create_app
from tests.fdsn.centre import Centre


@pytest.fixture(scope="session")
def event(simulated):
    return simulated()


@pytest.fixture(scope="session")
def replay_app(simulated_folder):
    return create_app([simulated_folder])


@pytest.fixture
def open_centre(replay_app):
    centres = []

    def open_centre(*folders):
        centres.append(Centre(create_app(folders) if folders else replay_app))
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
