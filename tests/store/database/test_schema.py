import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text
from starlette.testclient import TestClient

from alpshake.store.database import alert_tables, schema
from alpshake_services.web.app import create_app
from alpshake_workers.alert_delivery import deliver_due
from tests.servers import TOKEN
from tests.store.stores import finish, latest, open_store, unpack_home

pytestmark = pytest.mark.usefixtures("own_migrations")


def test_the_migrations_build_the_tables_that_the_code_uses(store):
    with store.read() as session:
        context = MigrationContext.configure(session.connection())
        assert compare_metadata(context, alert_tables.Base.metadata) == []


def test_processes_that_start_together_migrate_once(tmp_path, database):
    def start(_):
        with open_store(tmp_path, **database) as store:
            return schema.current_revision(store.database)

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(start, range(4))) == {schema.known_revisions()[-1]}


def test_a_database_that_cannot_be_used_is_named_and_left_as_it_is(cli, tmp_path, monkeypatch):
    with open_store(tmp_path / "later") as store, store.write() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    assert "from a later release" in cli("migrate", "--home", tmp_path / "later").err

    other = tmp_path / "alpshake.sqlite"
    other.write_text("not a database\n" * 100)
    outcome = cli("migrate", "--home", tmp_path)
    assert (outcome.code, outcome.err) == (2, f"alpshake: {other}: file is not a database\n")
    assert other.read_text() == "not a database\n" * 100

    monkeypatch.setenv("ALPSHAKE_DATABASE_URL", "mysql://user:secret@127.0.0.1/name")
    outcome = cli("migrate", "--home", tmp_path)
    assert (outcome.code, "database_url" in outcome.err) == (2, True)
    assert "secret" not in outcome.err


def test_a_home_folder_of_the_first_migration_opens_whole(tmp_path):
    unpack_home("0001", tmp_path)
    with open_store(tmp_path, migrate=False) as store:
        assert schema.current_revision(store.database) == "0001"

    with open_store(tmp_path) as store:
        path = "/v1/events/simulated-drill"
        with TestClient(create_app(store.settings), base_url="http://127.0.0.1") as api:
            event = api.get(path).json()
            assert (event["status"], event["kind"]) == ("complete", "simulated")
            assert (event["stations_used"], event["has_rupture"]) == (10, True)
            assert len(api.get(f"{path}/stations").json()["items"]) == 11
            assert len(api.get("/v1/exclusions").json()["items"]) == 1
            for part in ("maps", "revisions", "maps/1/grid.xml", "maps/2/report.html"):
                assert api.get(f"{path}/{part}").status_code == 200, part
        published = latest(store, "simulated-drill")
        (pgv,) = (
            median for m, (median, _) in published.sample(8.1, 46.7).items() if m.name == "pgv"
        )
        assert pgv == pytest.approx(0.165244, rel=1e-5)
        assert len(store.stations.outcomes()) == 11
        assert store.monitor.changes_after(0)[0].type == "created"

        # Its waiting job runs, and its kept records are processed with no data centre.
        assert finish(store, "simulated-unfinished").status == "complete"
        store.operations.reprocess("simulated-drill")
        assert finish(store, "simulated-drill").stations_used == 10


def test_subscriptions_from_before_the_owners_page_get_a_link(tmp_path):
    unpack_home("0002", tmp_path)
    with open_store(tmp_path, migrate=False) as store:
        schema.migrate(store.database, "0006")
        with store.read() as session:
            assert "link_key" not in session.execute(text("SELECT * FROM subscriptions")).keys()  # noqa: SIM118
    with open_store(tmp_path) as store, store.read() as session:
        (link_key,) = session.scalars(text("SELECT link_key FROM subscriptions"))
    assert len(link_key) == 32


def test_a_home_folder_of_the_first_release_opens_whole(tmp_path):
    unpack_home("0002", tmp_path)
    with open_store(tmp_path, migrate=False) as store:
        assert schema.current_revision(store.database) == "0002"

    with open_store(tmp_path, api_token=TOKEN) as store:
        path, operator = "/v1/events/simulated-drill", {"authorization": f"Bearer {TOKEN}"}
        app = create_app(store.settings)
        with TestClient(app, base_url="http://127.0.0.1", headers=operator) as api:
            event = api.get(path).json()
            assert (event["status"], event["stations_used"]) == ("complete", 11)
            assert len(api.get(f"{path}/stations").json()["items"]) == 12
            for part in ("maps", "revisions", "maps/1/grid.xml", "maps/2/info.json"):
                assert api.get(f"{path}/{part}").status_code == 200, part
            (subscription,) = api.get("/v1/subscriptions").json()["items"]
            assert (subscription["name"], subscription["threshold"]) == ("Simulated dam", 0.05)
            alerts = f"/v1/subscriptions/{subscription['id']}/alerts"
            (alert,) = api.get(alerts).json()["items"]
            assert [delivery["state"] for delivery in alert["deliveries"]] == ["delivered"]

            # Its uploads are processed, its kept records too, and its alert is not sent again.
            assert finish(store, "simulated-upload").stations_used == 1
            store.operations.reprocess("simulated-drill")
            assert finish(store, "simulated-drill").stations_used == 11
            assert latest(store, "simulated-drill").info.stations.felt_reports_not_used == 3
            deliver_due(store)
            items = api.get(alerts).json()["items"]
            first, update = (one for one in items if one["event_id"] == "simulated-drill")
            assert (first, update["type"]) == (alert, "update")
            assert "up from 0.2 to" in update["headline"]  # four more stations doubled it


def test_a_home_folder_of_the_second_release_opens_whole(tmp_path):
    unpack_home("0007", tmp_path)
    answers = json.loads((tmp_path / "answers.json").read_text())
    with open_store(tmp_path, migrate=False) as store:
        assert schema.current_revision(store.database) == "0007"

    with open_store(tmp_path, api_token=TOKEN) as store:
        app, operator = create_app(store.settings), {"authorization": f"Bearer {TOKEN}"}
        with TestClient(app, base_url="http://127.0.0.1", headers=operator) as api:

            def same(path, *keys):
                then, now = answers[path], api.get(path).raise_for_status().json()
                for old, new in zip(
                    then.get("items", [then]), now.get("items", [now]), strict=True
                ):
                    assert [new[key] for key in keys] == [old[key] for key in keys], path

            for name in ("drill", "withdrawn", "unanswered"):
                path = f"/v1/events/simulated-{name}"
                same(path, "status", "problems", "reviewed_versions", "felt_reports_used")
                same(f"{path}/maps", "version", "changes", "stations_used")
                same(f"{path}/stations", "station", "reason")
                same(path, "max_intensity")
                then, now = (
                    one["items"]
                    for one in (answers[f"{path}/stations"], api.get(f"{path}/stations").json())
                )
                for old, new in zip(then, now, strict=True):
                    for key in ("observed", "prior", "prior_sigma", "station_term"):
                        assert new[key] == pytest.approx(old[key])
                assert api.get(path).json()["intensity_scale"] == "MCS (Faenza & Michelini 2010)"
                assert api.get(f"{path}/exposure").json() == answers[f"{path}/exposure"]

            for path in answers:
                if path.endswith("/alerts"):
                    same(path, "id", "type", "headline")
                elif "/shaking?" in path:
                    then, now = (one["measures"] for one in (answers[path], api.get(path).json()))
                    for measure, value in then.items():
                        for key in ("median", "sigma"):
                            assert now[measure][key] == pytest.approx(value[key], rel=1e-3), path

            latest_map = "/v1/events/simulated-drill/maps/3"
            for file in answers[latest_map]["files"]:
                if not file["name"].endswith((".png", ".npz")):
                    assert api.get(f"{latest_map}/{file['name']}").status_code == 200, file
            same("/v1/subscriptions", "id", "name", "measure", "threshold")

            # Its kept records are processed with no data centre.
            store.operations.reprocess("simulated-drill")
            assert finish(store, "simulated-drill").stations_used == 10
