import os
import subprocess
import sys

import pytest

from alpshake import disk_cache
from alpshake.disk_cache import disk_cached, using_disk_cache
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
        lambda path: path.chmod(0o666),
    ],
    ids=["emptied", "changed", "open to others"],
)
@using_disk_cache()
def test_a_doubtful_file_is_made_again(doubled, tmp_path, harm):
    doubled("Sion")
    harm(*kept(tmp_path))
    assert doubled("Sion") == doubled("Sion") == ("Sion", "Sion")
    assert doubled.calls == 2


@using_disk_cache()
def test_it_is_bounded_and_need_not_be_writable(doubled, tmp_path, monkeypatch):
    for number in range(30):
        doubled(number)
    assert len(kept(tmp_path)) == 12
    monkeypatch.setenv("XDG_CACHE_HOME", str(kept(tmp_path)[0]))
    assert doubled(31) == (31, 31)


def test_a_second_run_gives_the_same_files(tmp_path):
    event = write_peaks_folder(tmp_path / "event", origin(lon=7.47, lat=47.2))
    (tmp_path / "alpshake").mkdir()
    for towns in disk_cache.cache_folder().glob("towns-*"):  # they take seconds to make
        (tmp_path / "alpshake" / towns.name).symlink_to(towns)
    script = "import sys, alpshake; alpshake.run_event(*sys.argv[1:])"
    for out in ("first", "second"):
        command = [sys.executable, "-c", script, event, tmp_path / out]
        subprocess.run(command, env=os.environ | {"XDG_CACHE_HOME": str(tmp_path)}, check=True)
    assert kept(tmp_path / "alpshake" / "runs")
    timeless = [path for path in (tmp_path / "first").iterdir() if path.suffix in (".tif", ".csv")]
    assert len(timeless) > 20
    for path in timeless:
        assert path.read_bytes() == (tmp_path / "second" / path.name).read_bytes(), path.name
