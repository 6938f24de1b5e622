"""`alpshake doctor`, pointed at servers of the test's own, each broken in one way."""

import csv
import io
import json
import socket
from datetime import UTC, datetime, timedelta

import pytest
import redis
from sqlalchemy import text, update

from alpshake.settings import Settings
from alpshake.simulation.folder import write_simulated_event
from alpshake.simulation.sierre import sierre_1946
from alpshake.store.database.tables import HeartbeatRow, utc_now
from alpshake.store.store import Store
from alpshake_workers.alert_delivery import deliver_due
from tests.alerts.receivers import receiving
from tests.alerts.service import local_settings, publish_map, subscribe
from tests.servers import TOKEN, replay, valkey


@pytest.fixture
def closed():
    """An address that is ours, and at which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


@pytest.fixture
def home(tmp_path):
    return tmp_path / "home"


@pytest.fixture
def doctor(cli, home, closed, monkeypatch):
    def run(*arguments, fdsn=f"http://{closed}", **settings):
        for key, value in settings.items():
            written = json.dumps(value) if isinstance(value, dict) else value
            monkeypatch.setenv(f"ALPSHAKE_{key.upper()}", written)
        port = closed.partition(":")[2]
        outcome = cli("doctor", "--home", home, "--port", port, "--fdsn", fdsn, *arguments)
        rows = list(csv.DictReader(io.StringIO(outcome.out)))
        assert all(bool(row["fix"]) == (row["status"] != "ok") for row in rows)
        assert "could not be checked" not in outcome.out
        outcome.said = {}
        for row in rows:
            line = f"{row['status']}: {row['detail']}; {row['fix']}\n"
            outcome.said[row["check"]] = outcome.said.get(row["check"], "") + line
        return outcome

    return run


def test_a_sound_set_up_passes_before_its_first_start_and_nothing_is_written(
    doctor, home, tmp_path
):
    event = sierre_1946(datetime.now(UTC) - timedelta(minutes=15))
    write_simulated_event(event, tmp_path / "earthquake", stations=3, radius_km=50)
    with replay(tmp_path / "earthquake") as source:
        outcome = doctor(fdsn=source.url, api_token=TOKEN)
    assert outcome.code == 0, outcome.out
    assert "lists 1 in the last 6 h" in outcome.said["events"]
    assert "delivered 3 of 3" in outcome.said["records"]
    assert "alpshake serve" in outcome.said["workers"]
    assert not home.exists()


def test_each_service_that_is_down_is_named_without_its_password(doctor, closed, tmp_path):
    outcome = doctor(
        database_url=f"postgresql://me:hunter2@{closed}/db",
        broker_url=f"redis://:hunter2@{closed}/0",
        listener={"emsc": True, "emsc_url": f"ws://{closed}", "folder": str(tmp_path / "absent")},
    )
    assert outcome.code == 1
    for check in ("database", "broker", "events", "EMSC", "watched folder", "stations"):
        assert outcome.said[check].startswith("failed"), check
    assert "hunter2" not in outcome.out + outcome.err


def test_files_that_the_settings_name_are_opened(doctor, tmp_path):
    (tmp_path / "file").write_text("not what it should be")
    outcome = doctor(
        sites={"map": str(tmp_path / "absent.tif")},
        maps={"calibration": str(tmp_path / "file")},
        products_url=str(tmp_path / "file" / "products"),
        api={"open_reading": False},
    )
    for check in ("site model", "calibration", "product store", "token"):
        assert outcome.said[check].startswith("failed"), check


def test_a_misspelt_setting_is_bad_input(doctor):
    outcome = doctor(alerts={"timeout": 5})
    assert outcome.code == 2
    assert "did you mean 'alerts.timeout_s'" in outcome.err


def test_a_broker_that_may_drop_tasks_or_refuses_the_password(doctor):
    with valkey() as broker, redis.from_url(broker.url) as client:
        assert doctor(broker_url=broker.url).said["broker"].startswith("ok")
        client.config_set("maxmemory-policy", "allkeys-lru")
        assert "set maxmemory-policy to noeviction" in doctor().said["broker"]
        wrong = f"redis://:wrong@127.0.0.1:{broker.port}/0"
        assert doctor(broker_url=wrong).said["broker"].startswith("failed")


def test_a_database_of_another_release(doctor, home):
    with Store(Settings(home=home)) as store:
        for revision, fix in (("0001", "alpshake migrate"), ("9999", "upgrade alpshake")):
            with store.write() as session:
                session.execute(text(f"UPDATE alembic_version SET version_num = '{revision}'"))
            assert fix in doctor().said["database"]


def beat(store, name, **detail):
    store.monitor.beat(name, name.partition("@")[0], detail)
    with store.write() as session:  # fresh, however slow the machine
        session.execute(update(HeartbeatRow).values(seen=utc_now() + timedelta(hours=1)))


def test_workers_that_are_missing_or_disagree(doctor, home):
    with Store(Settings(home=home)) as store:
        beat(store, "maps@one:1", setup="a")
        beat(store, "maps@two:1", setup="b")
        beat(store, f"records@{socket.gethostname()}:1")
    said = doctor().said
    assert "maps@one:1 and maps@two:1 would compute different numbers" in said["maps workers"]
    assert "alpshake worker --queues alerts" in said["alerts workers"]
    assert said["records workers"].startswith("ok")
    codes = [doctor("--alive", part).code for part in ("records", "maps", "api", "oven")]
    assert codes == [0, 1, 1, 2]


def test_subscriptions_in_trouble_are_named_and_sent_nothing(doctor, home):
    with Store(local_settings(home)) as store, receiving() as receiver:
        key = subscribe(store, webhook=f"{receiver.url}/hunter2").id
        receiver.status = 403
        publish_map(store, 3)
        deliver_due(store)
        assert f"{key}, webhook: 127.0.0.1 is a loopback address" in doctor().said["alerts"]
        outcome = doctor(alerts={"allowed_targets": ["127.0.0.1"]})
    assert f"{key}, webhook: HTTP 403" in outcome.said["alerts"]
    assert "hunter2" not in outcome.out and len(receiver.received) == 1
