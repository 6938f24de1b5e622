import json
import os
import runpy
import shutil
import subprocess
import sys

import pytest

from alpshake import disk_cache
from alpshake.compiling import compiled
from alpshake.disk_cache import disk_cached, using_disk_cache
from alpshake.fdsn.cache import MetadataCache
from alpshake.places import gazetteer
from alpshake.settings import Settings
from tests.maps.invented_maps import origin
from tests.peaks.invented_peaks import write_peaks_folder


@pytest.fixture
def doubled(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))

    @disk_cached
    def doubled(*values):
        doubled.calls += 1
        return values * 2

    doubled.calls = 0
    return doubled


def kept(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_only_a_run_uses_it(doubled, tmp_path):
    assert doubled(1) == doubled(1) == (1, 1)
    assert doubled.calls == 2 and not kept(tmp_path)


@using_disk_cache()
def test_each_set_of_arguments_is_worked_out_once(doubled):
    asked = [(0.1,), (0.1 + 1e-16,), (b"ab", b"c"), (b"a", b"bc"), ("ab", "c")]
    assert [doubled(*values) for values in asked * 2] == [values * 2 for values in asked * 2]
    assert doubled.calls == len(asked)


@using_disk_cache()
def test_other_code_does_not_take_it(doubled, monkeypatch):
    doubled(1)
    monkeypatch.setattr(disk_cache, "_installed_code", lambda: "a later release")
    doubled(1)
    assert doubled.calls == 2


@pytest.mark.parametrize(
    "harm",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes().replace(b"Sion", b"Bern")),
        lambda path: path.write_bytes(path.read_bytes()[:-3]),
        lambda path: path.chmod(0o666),
    ],
    ids=["emptied", "changed", "cut", "open to others"],
)
@using_disk_cache()
def test_a_doubtful_file_is_made_again(doubled, tmp_path, harm):
    doubled("Sion")
    harm(*kept(tmp_path))
    assert doubled("Sion") == doubled("Sion") == ("Sion", "Sion")
    assert doubled.calls == 2


@using_disk_cache()
def test_another_entrys_file_is_not_taken(doubled, tmp_path):
    doubled("Sion"), doubled("Bern")
    shutil.copy(*kept(tmp_path))
    assert (doubled("Sion"), doubled("Bern")) == (("Sion", "Sion"), ("Bern", "Bern"))


def test_towns_come_back_whole_from_a_cut_cache_or_a_changed_source(tmp_path, monkeypatch):
    def populations_after_writing(*populations):
        town = {"name": "Sion", "countrycode": "FR", "admin1code": "44", "alternatenames": []}
        town |= {"longitude": 7, "latitude": 46}
        if populations:
            source.write_text(json.dumps([town | {"population": n} for n in populations]))
        rows = gazetteer.gazetteer.__wrapped__().rows
        return rows["population"][rows["bfs"] == 0].tolist()

    source = tmp_path / "cities.json"
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(gazetteer, "data_file", lambda name: source)
    assert populations_after_writing(600, 700) == [600, 700]
    for path in kept(tmp_path / "cache"):
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert populations_after_writing() == [600, 700]
    source.unlink()
    assert populations_after_writing(800, 900) == [800, 900]


def test_a_data_centres_reply_is_whole_or_gone(tmp_path):
    replies = MetadataCache(Settings(home=tmp_path))
    replies.put("channels", b"CH|SIOM\nCH|SIEB\n")
    assert replies.get("channels") == b"CH|SIOM\nCH|SIEB\n"
    (path,) = kept(tmp_path)
    os.utime(path, (2**32, 2**32))
    assert replies.get("channels", max_age_s=3600) is None
    path.write_bytes(path.read_bytes()[:-8])
    assert replies.get("channels") is None


def test_damaged_machine_code_is_compiled_again(tmp_path, monkeypatch):
    def loaded():
        kernel = compiled()(runpy.run_path(str(tmp_path / "loop.py"), run_name="os")["twice"])
        return kernel(21.0), [path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")]

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    (tmp_path / "loop.py").write_text("def twice(x):\n    return 2 * x")
    assert loaded() == loaded()
    (code,) = tmp_path.rglob("*.nbc")
    code.write_bytes(code.read_bytes()[:100])
    assert loaded()[0] == 42


@using_disk_cache()
def test_it_is_bounded_and_need_not_be_writable(doubled, tmp_path, monkeypatch):
    for number in range(30):
        doubled(number)
    assert len(kept(tmp_path)) == 12
    monkeypatch.setenv("XDG_CACHE_HOME", str(kept(tmp_path)[0]))
    assert doubled(31) == (31, 31)


@pytest.mark.slow
def test_a_second_run_gives_the_same_files(tmp_path, coarse_grid):
    event = write_peaks_folder(tmp_path / "event", origin(lon=7.47, lat=47.2))
    gazetteer.gazetteer()  # they take seconds to make
    shutil.copytree(disk_cache.cache_folder() / "runs/towns", tmp_path / "alpshake/runs/towns")
    script = "import sys, alpshake; alpshake.run_event(*sys.argv[1:])"
    for out in ("first", "second"):
        command = [sys.executable, "-c", script, event, tmp_path / out]
        subprocess.run(command, env=os.environ | {"XDG_CACHE_HOME": str(tmp_path)}, check=True)
    assert len(list((tmp_path / "alpshake/runs").iterdir())) > 1
    timeless = [path for path in (tmp_path / "first").iterdir() if path.suffix in (".tif", ".csv")]
    assert len(timeless) > 20
    for path in timeless:
        assert path.read_bytes() == (tmp_path / "second" / path.name).read_bytes(), path.name
