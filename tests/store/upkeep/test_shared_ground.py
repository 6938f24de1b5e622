"""`ground.npz` is kept once, and is still each version's own."""

import pytest

from alpshake.errors import DamagedFileError
from alpshake.library.shaking import open_map
from alpshake.settings import Settings
from alpshake.store.upkeep.backup import back_up, restore
from alpshake.store.upkeep.retention import prune
from tests.store.stores import flip, latest, mapped, open_store, quake


def test_it_is_kept_once_backed_up_mended_and_pruned_with_its_last_version(tmp_path):
    with open_store(tmp_path / "home") as store:
        for event in (quake("a"), quake("b", after_s=3600)):
            mapped(store, event)
        (key,) = store.files.sizes("shared")
        assert sum(store.files.sizes("events").values()) < store.files.sizes("shared")[key]
        version = store.versions.get("a")
        ground = store.versions.read(version, "ground.npz")
        assert "ground.npz" in store.versions.names(version, latest(store, "a"))
        assert open_map(store.files.folder / version.folder).at("pga", 8.1, 46.8, vs30=300)
        assert prune(store).files == 0
        back_up(store, tmp_path / "backup")

        flip(store.files.folder / key)
        with pytest.raises(DamagedFileError):
            store.versions.read(version, "ground.npz")
        mapped(store, quake("c", after_s=7200))
        assert store.versions.read(version, "ground.npz") == ground

    restore(tmp_path / "backup", Settings(home=tmp_path / "new"))
    with open_store(tmp_path / "new", jobs={"keep_events_days": 0}) as store:
        assert store.versions.read(version, "ground.npz") == ground
        assert prune(store, dry_run=True) == prune(store)
        assert store.files.sizes("shared") == {}
