"""The formats of the grids are written on request, as `run` writes them at once."""

import re
import weakref

import numpy as np
import pytest

from alpshake import InputError, open_map
from alpshake.files import write_folder
from alpshake.maps.map import Map
from alpshake.measures import psa
from alpshake.products.published import PublishedMap
from alpshake.products.writer import render_products
from alpshake.store.maps.versions import Versions
from tests.api.running import origin


def test_they_are_those_of_a_run_and_are_kept(api):
    api.post(origin())
    api.work()
    version = api.store.versions.get("quake")
    assert "towns.json.gz" in version.files and "grid.xml" not in version.files
    at_once = render_products(Map.fit(version.origin, (), api.store.settings))
    listed = {file["name"] for file in api.read("/v1/events/quake/maps/1")["files"]}
    assert at_once.keys() <= listed

    def timeless(content):
        return re.sub(rb'process_timestamp="[^"]+"', b"", content)

    for name in ("grid.xml", "uncertainty.xml", "cont_mmi.json", "cont_drs_7.json", "towns.json"):
        served = api.reader.get(f"/v1/events/quake/maps/1/{name}").content
        assert timeless(served) == timeless(at_once[name]), name
        assert api.store.files.exists(f"{version.folder}/{name}.gz")
        assert api.store.versions.read(version, name) == served
    for name in ("intensity.tif", "drs_1.tif", "drs_10.tif", "amplification.tif", "relief.tif"):
        assert api.reader.get(f"/v1/events/quake/maps/1/{name}").content == at_once[name], name
        assert api.store.files.read(f"{version.folder}/{name}") == at_once[name]


def test_a_first_map_is_whole_before_its_geotiffs_are_stored(api, monkeypatch):
    late = {}
    with monkeypatch.context() as patch:  # as if the worker were killed just then
        patch.setattr(Versions, "complete", lambda *arguments: late.update(arguments[-1]))
        api.post(origin())
        api.work()
    version = api.store.versions.get("quake")
    folder = api.store.settings.home / "products" / version.folder
    assert len(late) == 19 and not any(folder.glob("*.tif"))
    listed = {file["name"] for file in api.read("/v1/events/quake/maps/1")["files"]}
    assert late.keys() <= listed
    for name in ("drs_3.tif", "amplification.tif"):
        assert api.reader.get(f"/v1/events/quake/maps/1/{name}").content == late[name]
    assert api.reader.get("/v1/events/quake/maps/1/grid.xml").status_code == 200
    before = open_map(folder).grid("pgv")[2:]

    api.store.versions.complete("quake", 1, late)
    assert late.keys() <= api.store.versions.get("quake").files.keys()
    assert np.array_equal(open_map(folder).grid("pgv")[2:], before)

    monkeypatch.delattr(Versions, "complete")
    api.post(origin(magnitude=4.6))
    api.work()
    assert late.keys() <= api.store.versions.get("quake", 2).files.keys()


def test_the_folder_of_a_version_opens_like_that_of_a_run(api, tmp_path):
    api.post(origin())
    api.work()
    version = api.store.versions.get("quake")
    stored, of_a_run = api.store.settings.home / "products" / version.folder, tmp_path / "run"
    write_folder(of_a_run, render_products(Map.fit(version.origin, (), api.store.settings)))
    for measure in ("intensity", "psa_0.3", "drs_10"):
        assert np.array_equal(
            open_map(stored).grid(measure)[2:], open_map(of_a_run).grid(measure)[2:]
        )
    assert PublishedMap.from_folder(stored).towns == PublishedMap.from_folder(of_a_run).towns

    towns = stored / "towns.json.gz"
    towns.write_bytes(towns.read_bytes()[:-100])
    with pytest.raises(InputError, match=r"towns\.json\.gz: damaged"):
        _ = PublishedMap.from_folder(stored).towns


def test_a_map_that_is_let_go_is_freed_without_a_search_for_garbage(api):
    api.post(origin())
    api.work()
    published = api.store.versions.published(api.store.versions.get("quake"))
    published.layer(psa(0.15))
    held = weakref.ref(published.map)
    del published
    assert held() is None
