"""The mirror follows the service, whole or not at all."""

import json
from datetime import timedelta

import fsspec
import pytest
from fsspec.implementations.local import LocalFileSystem

from alpshake.errors import InputError
from alpshake.store.database.tables import utc_now
from alpshake.store.mirror_folder import MirrorFolder
from alpshake_services.doctor.storage import check_mirror
from alpshake_workers import mirror
from tests import servers
from tests.store.stores import mapped, open_store, peaks, quake, unpack_home
from tests.workers.due_jobs import run_due_jobs

pytestmark = pytest.mark.slow


def catch_up(store):
    """With a new process each time, as after a restart."""
    while mirror.Mirror(store).step():
        pass


def versions(folder):
    info = json.loads((folder / "quake/current/products/info.json").read_bytes())
    about = info["processing"]["shakemap_versions"]
    return about["map_version"], about["map_status"]


def test_it_follows_versions_a_review_and_a_withdrawal_and_outlasts_a_full_disk(
    tmp_path, monkeypatch
):
    folder = tmp_path / "data"
    with open_store(tmp_path / "home", mirror={"url": str(folder)}) as store:
        mapped(store, quake())
        catch_up(store)
        written = {
            str(path.relative_to(folder / "quake/current")) for path in folder.glob("*/*/**/*")
        }
        wanted = {"grid.xml", "intensity.jpg", "intensity_overlay.png", "shake_result.hdf"}
        assert {"event.xml", *(f"products/{name}" for name in wanted)} <= written

        def full(self, path, content, write=LocalFileSystem.pipe_file):
            if path.endswith("shape.zip"):
                raise OSError(28, "No space left on device")
            write(self, path, content)

        mapped(store, quake(), peaks())
        with monkeypatch.context() as patch:
            patch.setattr(LocalFileSystem, "pipe_file", full)
            assert mirror.Mirror(store).step()
        assert versions(folder) == (1, "automatic")
        assert "quake: No space left" in str(list(check_mirror(store.settings)))
        monkeypatch.setattr(mirror, "utc_now", lambda: utc_now() + timedelta(seconds=2))
        catch_up(store)
        assert versions(folder) == (2, "automatic")

        store.operations.review("quake", 2)
        catch_up(store)
        assert versions(folder) == (2, "reviewed")
        assert b'map_status="reviewed"' in (folder / "quake/current/products/grid.xml").read_bytes()
        assert [path.name for path in (folder / "quake").iterdir()] == ["current"]

        store.events.withdraw("quake")
        catch_up(store)
        assert list(folder.iterdir()) == []


def test_it_leaves_alone_shakemaps_own_folders_the_archive_and_unwanted_kinds(tmp_path):
    theirs = tmp_path / "data/quake/current/event.xml"
    theirs.parent.mkdir(parents=True)
    theirs.write_text("theirs")
    settings = {"url": str(tmp_path / "data"), "kinds": ["real"]}
    with open_store(tmp_path / "home", mirror=settings) as store:
        store.events.accept(quake("old", after_s=-999), "archive", fetch_records=False)
        store.events.accept(quake("drill", kind="simulated"), "api", fetch_records=False)
        mapped(store, quake())
        run_due_jobs(store)
        store.events.withdraw("quake")
        catch_up(store)
        assert [path for path in (tmp_path / "data").rglob("*") if path.is_file()] == [theirs]
        assert "not written by alpshake" in str(list(check_mirror(store.settings)))
        watching = store.settings.listener.model_copy(update={"folder": tmp_path})
        with pytest.raises(InputError, match=r"lies in listener\.folder"):
            MirrorFolder(store.settings.model_copy(update={"listener": watching}))


@pytest.mark.parametrize("revision", ["0002", "0007"])
def test_a_released_version_is_mirrored_when_it_is_reviewed(tmp_path, revision):
    unpack_home(revision, tmp_path / "home")
    with open_store(tmp_path / "home", mirror={"url": str(tmp_path / "data")}) as store:
        event = next(one for one in store.events.search().items if one.status == "complete")
        store.operations.review(event.id, event.latest_version)
        catch_up(store)
    products = tmp_path / "data" / event.id / "current/products"
    assert b'map_status="reviewed"' in (products / "grid.xml").read_bytes()
    assert (products / "intensity.jpg").exists()
    assert (products / "shake_result.hdf").exists() == (revision == "0007")


def test_an_object_store_keeps_nothing_of_an_earlier_version(tmp_path):
    with servers.s3() as url, open_store(tmp_path, mirror={"url": url}) as store:
        folder, (files, root) = MirrorFolder(store.settings), fsspec.url_to_fs(url)

        def listed():
            files.invalidate_cache()
            return {name.removeprefix(f"{root}/"): files.cat(name) for name in files.find(root)}

        folder.check()
        folder.put("a", {"products/grid.xml": b"1", "products/gone": b"1"}, "first")
        folder.put("a", {"products/grid.xml": b"2"}, "second")
        stamp = "a/current/.alpshake-version"
        assert listed() == {"a/current/products/grid.xml": b"2", stamp: b"second"}
        assert (folder.stamp("a"), folder.stamp("b")) == ("second", None)
        folder.remove("a")
        assert listed() == {}
