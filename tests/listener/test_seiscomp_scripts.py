import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.api.running import origin, running
from tests.listener.event_service import event_service
from tests.listener.listening import stored
from tests.servers import TOKEN, wait_for

SCRIPTS = Path(__file__).parents[2] / "deploy/seiscomp"
pytestmark = pytest.mark.skipif(not shutil.which("curl"), reason="the scripts need curl")


@pytest.fixture
def site(tmp_path):
    """SeisComP's event service and alpshake, and a way to call a script as SeisComP does."""
    with event_service() as source, running(tmp_path / "home") as api:
        installed = shutil.copytree(SCRIPTS, tmp_path / "scripts")
        settings = (installed / "alpshake.env.example").read_text()
        settings += f"ALPSHAKE_URL={api.url}\nALPSHAKE_API_TOKEN={TOKEN}\n"
        (installed / "alpshake.env").write_text(f"{settings}SEISCOMP_FDSN_URL={source.url}\n")

        def call(script, *arguments, code=0):
            environment = {"PATH": os.environ["PATH"], "HOME": str(tmp_path)}
            # With pipes, this would also wait for a background job that kept them open.
            done = subprocess.run(
                [installed / script, *arguments], env=environment, capture_output=True, timeout=50
            )
            assert (done.returncode, done.stderr) == (code, b"")

        yield source, api, call


def test_scalert_returns_before_the_event_can_be_had_and_sends_it_later(site):
    source, api, call = site
    call("scalert.sh", "earthquake, no magnitude yet", "1", "2024none", "6", "")
    call("scalert.sh", "earthquake; $(exit 1) near Sion", "1", "2024abc", "12", "4.4")
    wait_for(lambda: source.queries, "the first try")
    source.put(origin("2024abc"))
    (event,) = wait_for(lambda: stored(api.store), "the event").values()
    assert (event.id, event.source, event.origin.magnitude) == ("2024abc", "seiscomp", 4.4)
    assert {query["eventid"] for query in source.queries} == {"2024abc"}
    for extra in ("includefocalmechanism", "includeallmagnitudes"):
        assert {query[extra] for query in source.queries} == {"true"}


@pytest.mark.parametrize("magnitude_type", ["Mw", ""], ids=["from fdsnws", "from event.xml"])
def test_scwfparam_sends_peaks_under_the_events_own_id(site, tmp_path, data, magnitude_type):
    fdsnws, api, call = site
    if magnitude_type:
        fdsnws.put(origin("2020vcnjhp"))
    source, name = data / "swiss-events/20201025_0000116", "20201025_0000116"
    folder = tmp_path / "shake maps; 2020,1"
    (folder / "input").mkdir(parents=True)
    shutil.copy(source / "event.xml", folder / "input")
    shutil.copy(source / f"{name}_A_RRSM_dat.xml", folder / "input/event_dat.xml")
    call("scwfparam.sh", "2020vcnjhp", name, folder)
    (event,) = wait_for(lambda: stored(api.store), "the event").values()
    assert (event.id, event.origin.magnitude_type) == ("2020vcnjhp", magnitude_type)
    assert len(api.store.stations.observations(event.id)) > 20


def write_output(folder, station):
    """Invented peaks, in the layout of ShakeMap 4."""
    folder.mkdir(parents=True)
    (folder / "event.xml").write_text(
        '<earthquake id="20240501120000" netid="CH" network="" lat="46.3" lon="7.4" depth="8" '
        'mag="4.4" time="2024-05-01T12:00:00Z" locstring="Sion"/>'
    )
    peaks = '<acc value="1.2" flag="0"/><vel value="0.4" flag="0"/>'
    (folder / "event_dat.xml").write_text(
        '<stationlist created="0" xmlns="ch.ethz.sed.shakemap.usgs.xml">'
        f'<station code="{station}" netid="XX" lat="46.2" lon="7.3">'
        f'<comp name="HGE">{peaks}</comp><comp name="HGN">{peaks}</comp></station></stationlist>'
    )


@pytest.mark.parametrize("subfolders", [["current"], ["input", "current"], ["current", "input"]])
def test_scwfparam_finds_the_latest_output_of_either_version(site, tmp_path, subfolders):
    _, api, call = site
    for written, name in enumerate(subfolders):
        write_output(tmp_path / "out" / name, name.upper())
        os.utime(tmp_path / "out" / name / "event_dat.xml", (written, written))
    call("scwfparam.sh", "2024abc", "20240501120000", tmp_path / "out")
    wait_for(lambda: stored(api.store), "the event")
    (observation,) = api.store.stations.observations("2024abc")
    assert (observation.station, observation.reason) == (subfolders[-1].upper(), "")


def test_scwfparam_logs_a_folder_without_peaks(site, tmp_path):
    site[2]("scwfparam.sh", "2024abc", "20240501120000", tmp_path, code=1)
    assert "has no event_dat.xml" in (tmp_path / "alpshake-seiscomp.log").read_text()
