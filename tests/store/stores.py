"""Stores on both databases, and earthquakes to put in them."""

import tarfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from sqlalchemy import update

from alpshake.event import Event
from alpshake.observations import StationObservation
from alpshake.peaks.files import Peaks
from alpshake.settings import Settings
from alpshake.store.database.tables import JobRow, utc_now
from alpshake.store.events.attachments import Attachments
from alpshake.store.store import Store
from tests import servers
from tests.workers.due_jobs import run_due_jobs

NOON = datetime(2024, 3, 1, 12, tzinfo=UTC)
COARSE = {"grid": {"west": 7.6, "east": 8.4, "south": 46.5, "north": 47, "spacing_arcsec": 360}}


@pytest.fixture(scope="session")
def postgres(tmp_path_factory):
    """A server, whose database `.migrated` is there to be copied."""
    with servers.postgres() as server:
        server.migrated = server.new_database()
        open_store(tmp_path_factory.mktemp("migrated"), database_url=server.migrated).close()
        yield server


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def database(request):
    """The settings that choose an empty database. That of a `store` has its tables already."""
    if request.param == "sqlite":
        return {}
    server = request.getfixturevalue("postgres")
    if "store" in request.fixturenames and "own_migrations" not in request.fixturenames:
        return {"database_url": server.new_database(like=server.migrated)}
    return {"database_url": server.new_database()}


@pytest.fixture
def store(tmp_path, database):
    with open_store(tmp_path / "home", **database) as opened:
        yield opened


def open_store(home, *, migrate=True, **settings):
    """Unless told otherwise, its data centre is a closed port on loopback."""
    closed = f"http://127.0.0.1:{servers.free_port()}"
    defaults = {"home": home, "maps": COARSE, "fdsn_url": closed, "fdsn": {"attempts": 1}}
    return Store(Settings.model_validate(defaults | settings), migrate=migrate)


def unpack_home(revision, folder):
    """A home folder of simulated data, as the code of that revision wrote it: never rewrite one.

    That of 0007 also holds `answers.json`, which is what its API answered by path, and in `run`
    a folder that its `alpshake run` wrote, less the pictures.
    """
    with tarfile.open(Path(__file__).with_name(f"simulated-home-{revision}.tar.xz")) as archive:
        archive.extractall(folder, filter="data")


def cut(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def flip(path):
    """Change one bit, near the end."""
    content = bytearray(path.read_bytes())
    content[len(content) * 4 // 5] ^= 1
    path.write_bytes(content)


def quake(id="quake", *, after_s=0, issued_s=None, **fields):
    origin = {"lon": 8.0, "lat": 46.8, "depth_km": 8, "magnitude": 4, "magnitude_type": "Mw"}
    updated = None if issued_s is None else NOON + timedelta(seconds=issued_s)
    return Event(id=id, time=NOON + timedelta(seconds=after_s), updated=updated, **origin | fields)


def peaks(first_times=1.0):
    """Eight made-up stations, 25 km around `quake`'s epicentre."""
    offsets = [(x, y) for x in (-0.3, 0, 0.3) for y in (-0.2, 0, 0.2) if x or y]
    stations = tuple(
        StationObservation(
            network="XX",
            station=f"S{number}",
            lon=8 + east,
            lat=46.8 + north,
            basis="peaks",
            values={"pga": 4 * factor, "pgv": 0.1 * factor},
        )
        for number, (east, north) in enumerate(offsets)
        for factor in [first_times if number == 0 else 1]
    )
    return Attachments(peaks=[Peaks(stations, 0)])


def mapped(store, event, attachments=None):
    """Accept an event that fetches nothing, and do its jobs."""
    accepted = store.events.accept(event, "api", attachments=attachments, fetch_records=False)
    run_due_jobs(store)
    return store.events.get(accepted.event.id)


def skip_waits(store):
    """Make every job due, as time would."""
    with store.write() as session:
        session.execute(update(JobRow).values(due=utc_now()))


def finish(store, event_id):
    """Do an event's jobs without the pauses between them."""
    for _ in range(20):
        run_due_jobs(store)
        if store.events.get(event_id).status not in ("pending", "partial"):
            return store.events.get(event_id)
        skip_waits(store)
    raise AssertionError(f"not finished: {store.events.get(event_id)}")


def latest(store, event_id):
    return store.versions.published(store.versions.get(event_id))
