"""The same simulated files give the same map and notices, by whichever way they come in."""

import gzip
import json
import shutil

import pytest

from alpshake.intake.inputs import load_inputs
from alpshake.run import run_event
from alpshake.settings import Settings
from alpshake.simulation.folder import write_simulated_event
from alpshake.source.readers.event_xml import format_event_xml
from alpshake_services.listener.watched_folder import WatchedFolder
from tests.api.running import origin, running
from tests.servers import TOKEN

PEAKS = b'<stationlist><station netid="XX" code="A" lon="7.6" lat="46.4"><comp name="HGE">'
PEAKS += b'<acc value="9"/></comp><comp name="HGN"><acc value="8"/></comp></station></stationlist>'
QUAKE = origin(magnitude=6.0, kind="simulated")


def rupture(east):
    ring = [[7.3, 46.3, 3], [east, 46.3, 3], [east, 46.32, 12], [7.3, 46.32, 12], [7.3, 46.3, 3]]
    return json.dumps({"type": "Polygon", "coordinates": [ring]}).encode()


@pytest.fixture(scope="module")
def untidy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("incoming") / "quake"
    write_simulated_event(QUAKE, folder, stations=3, radius_km=60)
    (folder / "more").mkdir()
    for name, content in {
        "rupture.json": rupture(7.45),
        "more/second.json": rupture(7.5),
        "more/peaks.xml": PEAKS,
        "more/peaks.xml.gz": gzip.compress(PEAKS),
        "empty.mseed": b"",
        "notes.txt": b"Felt in Sion.",
    }.items():
        (folder / name).write_bytes(content)
    return folder


@pytest.fixture
def api(tmp_path, monkeypatch):
    monkeypatch.setenv("ALPSHAKE_API_TOKEN", TOKEN)
    with running(tmp_path / "home") as service:
        yield service


def served_info(api):
    api.work_until_complete("quake")
    return api.read("/v1/events/quake/maps/latest/info.json")


@pytest.mark.parametrize("way", ["submit", "submit --data", "watched folder"])
def test_an_untidy_folder_gives_the_map_and_the_notices_of_run(way, untidy, api, cli, tmp_path):
    event, data = (untidy / "event.xml", [untidy]) if "--data" in way else (untidy, [])
    settings, out = api.store.settings, tmp_path / "out"
    run_event(event, out, data=data, settings=settings, pictures=False, warn=print)
    if way == "watched folder":
        watcher = WatchedFolder(api.store, api.service.intake, untidy.parent)
        watcher.step()
        watcher.step()
    else:
        assert (
            cli("submit", event, *(("--data", *data) if data else ()), "--url", api.url).code == 0
        )
    ran, served = json.loads((out / "info.json").read_text()), served_info(api)
    unused = {notice.split()[0] for notice in ran["notices"] if "is not used" in notice}
    assert unused == {"second.json", "peaks.xml.gz", "empty.mseed"}
    assert ran["stations"]["total"] == 4
    for key in ("notices", "kind", "stations", "ranges", "method"):
        assert served[key] == ran[key], key


def test_simulated_records_never_pass_for_those_of_a_real_event(untidy, api, cli, tmp_path):
    (tmp_path / "real.json").write_text(origin("real", magnitude=6.0).model_dump_json())
    assert cli("submit", tmp_path / "real.json", "--data", untidy, "--url", api.url).code == 0
    assert api.store.events.get("real").origin.kind == "simulated"
    api.post(origin("other", magnitude=6.0))
    refused = cli("event", "add", "other", untidy, "--url", api.url)
    assert refused.code and "the data is simulated" in refused.err


def test_data_sent_to_a_withdrawn_event_is_there_when_it_returns(untidy, api, cli):
    api.post(QUAKE)
    api.store.events.withdraw("quake")
    assert "stays withdrawn" in cli("submit", untidy, "--url", api.url).err
    api.work()
    assert api.store.events.get("quake").status == "withdrawn"
    api.store.events.reinstate("quake")
    assert served_info(api)["stations"]["total"] == 4


def test_a_rupture_is_set_aside_while_the_origin_is_far_from_it(api):
    api.post(QUAKE)
    assert api.operator.put("/v1/events/quake/rupture", content=rupture(7.45)).status_code == 202
    for lon, is_far in ((9.5, True), (7.4, False)):
        api.post(QUAKE.model_copy(update={"lon": lon}))
        notices = " ".join(served_info(api)["notices"])
        assert ("The rupture is not used: it lies 15" in notices) == is_far


def test_a_refused_file_in_the_watched_folder_costs_only_itself(untidy, api, tmp_path):
    folder = shutil.copytree(untidy, tmp_path / "incoming/quake")
    (folder / "cut_dat.xml").write_text("<stationlist><stat")
    watcher = WatchedFolder(api.store, api.service.intake, folder.parent)
    watcher.step()
    watcher.step()
    assert watcher.journal.read().error.startswith("quake/cut_dat.xml: ")
    info = served_info(api)
    assert info["stations"]["total"] == 4
    assert any(notice.startswith("cut_dat.xml is not used") for notice in info["notices"])
    assert str(tmp_path) not in json.dumps(info)


@pytest.mark.parametrize("name", ["gone.json", "quake/event.json"])
def test_a_deletion_in_the_watched_folder_needs_no_origin(api, tmp_path, name):
    (tmp_path / "incoming/quake").mkdir(parents=True)
    watcher = WatchedFolder(api.store, api.service.intake, tmp_path / "incoming")
    for content in (origin().model_dump_json(), '{"id": "quake", "type": "not existing"}'):
        (tmp_path / "incoming" / name).write_text(content)
        watcher.step()
        watcher.step()
    assert watcher.journal.read().error is None
    assert api.store.events.get("quake").status == "withdrawn"


def test_shakemaps_event_type_test_is_a_simulated_earthquake(tmp_path):
    (tmp_path / "event.xml").write_bytes(format_event_xml(origin()).replace(b"ACTUAL", b"TEST"))
    event = load_inputs(tmp_path, [], Settings()).event
    assert (event.kind, event.event_type) == ("simulated", "earthquake")
