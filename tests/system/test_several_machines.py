"""Two workers and an API that share Redis, PostgreSQL and S3, and no disk."""

import pytest

from alpshake.settings.loading import load_settings
from alpshake.store.store import Store
from tests import servers
from tests.simulated import SMALL_GRID, STATIONS
from tests.system.cluster import running_cluster
from tests.system.map_grids import assert_same_but_for_rounding, grids, served_grids

pytestmark = pytest.mark.slow


def test_workers_that_share_no_disk(
    cli, centre, simulated, simulated_folder, postgres, tmp_path, monkeypatch
):
    with (
        servers.s3() as bucket,
        running_cluster(
            tmp_path,
            centre.url,
            workers=("one", "two"),
            shared_disk=False,
            database_url=postgres.new_database(),
            products_url=bucket,
        ) as cluster,
    ):
        api, one, two = cluster.api, cluster.processes["one"], cluster.processes["two"]
        servers.wait_for(lambda: len(api.read("/v1/status")["workers"]) == 6, "both workers")
        with centre.holding_records():  # three batches, and a worker takes two at most
            event_id = api.submit(simulated())
            servers.wait_for(lambda: len(centre.asked) == 3)
        assert api.wait_for_event(event_id)["stations_used"] == STATIONS
        for worker in (one, two):
            assert "records" in {line["job"] for line in worker.log("job done")}
        servers.wait_for(lambda: cluster.alerts_about(event_id), "the alert")

        monkeypatch.setenv("ALPSHAKE_MAPS", servers.variables(maps=SMALL_GRID)["ALPSHAKE_MAPS"])
        assert cli("run", simulated_folder, "--out", tmp_path / "out", "--no-pictures").code == 0
        expected = served_grids(api, event_id)
        of_run = grids(lambda name: (tmp_path / "out" / name).read_bytes())
        assert_same_but_for_rounding(expected, of_run)

        # The records that one fetched serve the other.
        one.stop()
        centre.asked.clear()
        api.post(f"/v1/events/{event_id}/reprocess").raise_for_status()
        api.wait_for_event(event_id)
        assert (centre.asked, served_grids(api, event_id)) == ([], expected)
        assert len(cluster.alerts_about(event_id)) == 1
        for name in ("api", "listener", "one", "two"):
            assert not {"products", "alpshake.sqlite"} & {
                p.name for p in tmp_path.glob(f"{name}/*")
            }

        with monkeypatch.context() as patch:
            for name, value in servers.variables(**cluster.settings).items():
                patch.setenv(name, value)
            assert "Deleted 0" not in cli("prune", "--keep-superseded", 0).err
            assert cli("backup", tmp_path / "backup").code == 0
    assert cli("restore", tmp_path / "backup", "--home", tmp_path / "restored").code == 0
    with Store(load_settings(home=tmp_path / "restored")) as store:
        version = store.versions.get(event_id)
        assert grids(lambda name: store.versions.read(version, name)) == expected
        folders = {key.split("/", 2)[2].rpartition("/")[0] for key in store.files.sizes("events")}
        told = cluster.receiver.received[-1].json["data"]["map"]["version"]
        kept = {"records", f"maps/{version.version}", f"maps/{told}"}
        assert {folder.partition("-")[0] for folder in folders} == kept
