"""A password in an address is used, and is neither stored nor shown."""

import logging
import threading
from types import SimpleNamespace

import pytest
from sqlalchemy import select, text

from alpshake.errors import InputError
from alpshake.settings.loading import load_settings
from alpshake.store.database import schema
from alpshake.store.database.tables import JobRow
from alpshake.store.upkeep import backup
from alpshake.store.upkeep.backup import back_up
from alpshake_services.listener.emsc import EmscFollower
from alpshake_services.replay.app import create_app
from tests.fdsn.centre import Centre
from tests.servers import free_port
from tests.simulated import SMALL_GRID, STATIONS
from tests.store.stores import finish, open_store, quake, unpack_home


def files_with(word, folder):
    return [path.name for path in folder.rglob("*") if path.is_file() and word in path.read_bytes()]


def test_the_service_logs_in_and_keeps_no_password(simulated_folder, simulated, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    centre = Centre(create_app([simulated_folder]))
    url = centre.url.replace("//", "//hunter1:hunter2@")
    with open_store(tmp_path / "home", fdsn_url=url, maps=SMALL_GRID) as store:
        event_id = store.events.accept(simulated(), "api").event.id
        assert finish(store, event_id).stations_used == STATIONS
        back_up(store, tmp_path / "backup")
    centre.close()
    responses = [one for one in centre.asked("station") if "level=response" in one[1]]
    assert responses and len(centre.credentials) == len(centre.requests) - len(
        centre.asked("queryauth")
    )
    assert files_with(b"hunter", tmp_path) == []
    assert "hunter" not in caplog.text


def test_a_job_keeps_no_password_that_its_error_quotes(store):
    store.events.accept(quake(), "api")
    job = store.jobs.claim(store.jobs.due()[0].id, "lease")
    store.jobs.postpone(job, "product store: sftp://me:p@ss@files/maps is down")
    assert store.events.get("quake").error == "product store: sftp://files/maps is down"


def test_a_websockets_fault_shows_no_token(tmp_path):
    url = f"ws://hunter1@127.0.0.1:{free_port()}/feed?key=hunter2"
    with open_store(tmp_path, listener={"emsc_url": url}) as store:
        follower = EmscFollower(store, SimpleNamespace(), threading.Event())
        with pytest.raises(ConnectionError, match="/feed") as raised:
            follower.step()
    assert "hunter" not in str(raised.value)


@pytest.mark.parametrize(
    "setting",
    [{"url": "https://me:hunter2@example.org"}, {"fdsn_url": "http://me:12/hunter2@example.org"}],
)
def test_an_address_whose_password_would_be_shown_is_refused(setting):
    with pytest.raises(InputError, match="password") as raised:
        load_settings(**setting)
    assert "hunter2" not in str(raised.value)


def test_stored_passwords_are_erased(tmp_path, database):
    """The rows are those of the second release, with a password put into their addresses."""
    unpack_home("0007", tmp_path / "old")
    with (
        open_store(tmp_path / "old", migrate=False) as old,
        open_store(tmp_path / "home", migrate=False, **database) as store,
    ):
        schema.migrate(store.database, "0007")
        with old.read() as source, store.write() as session:
            backup._copy_rows(source, session)
            requests = text("SELECT CAST(request AS TEXT) FROM observations WHERE route = 'fdsn'")
            before = sorted(session.scalars(requests))
            with_password = "replace(CAST(request AS TEXT), '://', '://me:hunter2 x@')"
            json = "json({})" if store.database.is_sqlite else "CAST({} AS JSON)"
            session.execute(text(f"UPDATE observations SET request = {json.format(with_password)}"))
            session.execute(
                text(
                    "INSERT INTO jobs (event_id, kind, queue, priority, stations, centre, tries, "
                    "state, due, attempts, inputs_serial, error) SELECT id, 'records', 'records', "
                    "0, '[]', :url, 0, 'waiting', time, 0, 0, '' FROM events"
                ),
                {"url": "http://me:hunter2@centre/a"},
            )
        schema.migrate(store.database)
        with store.read() as session:
            assert sorted(session.scalars(requests)) == before != []
            assert set(session.scalars(select(JobRow.centre))) >= {"http://centre/a"}
        assert files_with(b"hunter2", tmp_path / "home") == []
