import csv
import io
import signal
import socket

import pytest
from sqlalchemy import select

from alpshake import make_map
from alpshake.errors import InputError
from alpshake.settings import Settings
from alpshake.source.readers.event_xml import format_event_xml
from alpshake.store.database.alert_tables import MessageRow
from alpshake.store.database.tables import ContributionRow, utc_now
from alpshake_services.web.server import run_api
from alpshake_workers.alert_delivery import deliver_due
from tests.api.running import origin, problem, running
from tests.listener.event_service import event_service
from tests.peaks.invented_peaks import write_peaks_folder
from tests.servers import TOKEN, Api, alpshake, free_port, wait_for
from tests.source.written_sources import PLANE, fault

pytestmark = pytest.mark.slow


@pytest.fixture
def ask(cli, api, monkeypatch):
    """Run a command against the service, which then does its jobs. Gives the printed rows."""
    monkeypatch.setenv("ALPSHAKE_API_TOKEN", TOKEN)

    def run(*arguments):
        outcome = cli(*arguments, "--url", api.url)
        assert outcome.code == 0, outcome.err
        # The service's log shares this process's standard output.
        lines = [
            line for line in outcome.out.splitlines() if not line[:4].isdigit() or line[4] != "-"
        ]
        api.work()
        return list(csv.DictReader(io.StringIO("\n".join(lines))))

    return run


@pytest.fixture
def event_file(tmp_path):
    (tmp_path / "event.xml").write_bytes(format_event_xml(origin()))
    return tmp_path / "event.xml"


def test_submitted_records_reach_the_map_with_their_traces(ask, api, simulated_folder):
    folder = simulated_folder
    (row,) = ask("submit", folder / "event.xml", "--data", folder)
    assert (row["id"], row["status"]) == ("simulated1", "pending")
    api.work_until_complete("simulated1")
    (shown,) = ask("event", "show", "simulated1")
    assert (shown["status"], shown["stations_used"]) == ("complete", "9")

    station = api.read("/v1/events/simulated1/stations/XX.S001")
    assert (station["basis"], station["highpass_s"]) == ("records", 2)
    assert station["noise"]["drs_1"] < station["observed"]["drs_1"]
    for channel in station["channels"]:
        trace = channel["preview"]
        peak = max(*trace["high"], -min(trace["low"]))
        assert peak == pytest.approx(channel["values"]["pga"], rel=0.05)

    (again,) = ask("submit", folder)
    assert (again["status"], again["latest_version"]) == ("complete", shown["latest_version"])

    ask("exclude", "XX.S001", "--event", "simulated1")
    api.work_until_complete("simulated1")
    earlier = api.read("/v1/events/simulated1/stations/XX.S001", version=shown["latest_version"])
    assert (station["traces_replaced"], earlier["traces_replaced"]) == (False, True)


def test_a_scenario_is_marked_pages_nobody_and_teaches_nothing(ask, api, tmp_path):
    now = origin("what-if", lon=8, lat=46.8, magnitude=6.5, time=utc_now())
    folder = write_peaks_folder(tmp_path / "what-if", now)
    site = {"name": "Dam", "lon": 8, "lat": 46.8}
    terms = {"name": "Dam", "measure": "pga", "threshold": 1, "sites": [site], "public": True}
    api.operator.post("/v1/subscriptions", json=terms).raise_for_status()
    api.operator.post("/v1/subscriptions", json=terms | {"drills": True}).raise_for_status()
    (row,) = ask("submit", folder, "--scenario")
    assert row["kind"] == "scenario"
    deliver_due(api.store)
    with api.store.read() as session:
        assert session.scalars(select(MessageRow.exercise)).all() == [True]
        assert session.get(ContributionRow, ("what-if", True)) is None
    info = api.read("/v1/events/what-if/maps/latest/info.json")
    assert info["stations"]["used"] and info["notices"][0].startswith("SCENARIO")

    towns, people = (
        api.read(f"/v1/events/what-if/maps/latest/{n}.json") for n in ("towns", "exposure")
    )
    assert {one["event_kind"] for one in (*towns, people)} == {"scenario"}

    both = {"scenario": True, "fetch": True}
    refused = api.operator.post("/v1/events", content=now.model_dump_json(), params=both)
    assert "no records to fetch" in problem(refused, 400)


def test_a_table_of_peaks_gives_the_service_the_map_that_it_gives_run(ask, api, event_file):
    table = event_file.with_name("peaks.csv")
    table.write_text(
        "station,lon,lat,PGA (%g),provisional\nXX.A,7.5,46.3,3,\nXX.B,7.2,46.1,1,yes\n"
    )
    ask("submit", event_file, "--data", table)
    api.work_until_complete("quake")
    served = api.read("/v1/events/quake/shaking", lon=7.5, lat=46.3)["measures"]["pga"]["median"]
    here = make_map(event_file, [table], settings=api.store.settings)
    assert served == pytest.approx(here.at("pga", 7.5, 46.3)[0], rel=1e-4)

    table.write_text("station,lon,lat,pga\nXX.C,7.6,46.4,9\n")
    ask("event", "add", "quake", table.rename(table.with_name("more.csv")))
    unnamed = api.operator.post("/v1/events/quake/data", content="lon,lat,pga\n7.3,46.5,7\n")
    assert "needs a column station" in problem(unnamed, 400)
    body = "station,lon,lat,pga\nXX.D,7.3,46.5,7\n"
    api.operator.post("/v1/events/quake/data", content=body).raise_for_status()
    api.work_until_complete("quake")
    assert api.read("/v1/events/quake")["stations_used"] == 4
    assert api.read("/v1/events/quake/stations/XX.D")["observed"]["pga"] == pytest.approx(7)


def test_an_exclusion_that_matches_nothing_says_so(cli, ask, api):
    assert "ZZ.NONE matches no station" in cli("exclude", "zz.none", "--url", api.url).err
    ask("exclude", "zz.none", "--remove")


def test_an_operator_corrects_an_event(ask, api, tmp_path):
    name = "large"
    folder = write_peaks_folder(tmp_path / name, origin(name, lon=8, lat=46.8, magnitude=6.5))
    (folder / "fault.txt").write_bytes(fault(PLANE))

    def last_change():
        return ask("event", "versions", name)[-1]["changes"]

    ask("submit", folder / "event.xml", "--no-fetch")
    ask("event", "add", name, folder / "event_dat.xml")
    assert last_change().startswith("stations used 0 to")
    ask("event", "rupture", name, folder / "fault.txt")
    assert last_change().startswith("rupture added")

    nearest = api.read(f"/v1/events/{name}/stations")["items"][0]
    assert (nearest["used"], nearest["provider"]) == (True, "event_dat.xml")
    (row,) = ask("exclude", nearest["station"].lower(), "--event", name, "--reason", "=tilted")
    assert (row["pattern"], row["event_id"]) == (nearest["station"], name)
    assert not row["reason"].startswith("=")
    assert api.read(f"/v1/events/{name}/stations")["items"][0]["reason"].startswith("excluded")
    assert ask("exclude", nearest["station"], "--event", name, "--remove") == []
    assert api.read(f"/v1/events/{name}/stations")["items"][0]["used"]

    ask("event", "rupture", name, "--remove")
    assert last_change().startswith("rupture removed")


def test_an_event_is_reprocessed_withdrawn_and_reinstated(ask, api, cli, event_file):
    ask("submit", event_file, "--no-fetch")
    ask("event", "reprocess", "smi:ch/Event/quake")
    assert [row["version"] for row in ask("event", "versions", "quake")] == ["1", "2"]
    assert ask("event", "withdraw", "quake")[0]["status"] == "withdrawn"
    assert api.read("/v1/events/quake/shaking", lon=7, lat=46)["withdrawn"] is True
    assert "reinstate" in cli("event", "reprocess", "quake", "--url", api.url).err
    ask("event", "reinstate", "quake")
    assert [(row["id"], row["status"]) for row in ask("event", "list")] == [("quake", "complete")]


def test_another_earthquakes_rupture_is_refused(ask, api, cli, event_file, tmp_path):
    in_italy = tmp_path / "fault.txt"
    in_italy.write_bytes(fault([(lon + 5, lat - 4, depth) for lon, lat, depth in PLANE]))
    outcome = cli("submit", event_file, "--data", in_italy, "--url", api.url)
    assert outcome.code == 2
    assert "fault.txt" in outcome.err
    assert "km from the epicentre" in outcome.err
    assert api.read("/v1/events")["items"] == []


def test_an_id_is_looked_up_where_the_service_listens(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("ALPSHAKE_API_TOKEN", TOKEN)
    with event_service() as source, running(tmp_path, fdsn_url=source.url) as api:
        source.put(origin("2024abc"))
        assert cli("submit", "2024abc", "--url", api.url).code == 0
        assert api.read("/v1/events/2024abc")["origin"]["magnitude"] == 4.4
        assert "has no such event" in cli("submit", "2024xyz", "--url", api.url).err


@pytest.mark.parametrize(
    ("token", "url", "cause"),
    [
        ("", "{api}", "set ALPSHAKE_API_TOKEN"),
        ("wrong", "{api}", "does not hold this service's token"),
        (TOKEN, "127.0.0.1:{free}", "is `alpshake serve` running"),
        (TOKEN, "http://[oops", "url: must be an address"),
    ],
)
def test_submit_says_why_it_failed(api, cli, event_file, monkeypatch, token, url, cause):
    monkeypatch.setenv("ALPSHAKE_API_TOKEN", token)
    outcome = cli("submit", event_file, "--url", url.format(api=api.url, free=free_port()))
    assert (outcome.code, outcome.err.count("\n")) == (2, 1)
    assert cause in outcome.err


def test_a_busy_port_is_one_message(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="in use"):
        run_api(Settings(home=tmp_path, port=taken.getsockname()[1]))


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_the_api_command_leaves_no_painter_behind(api, ending):
    api.post(origin())
    api.work()
    port, home = free_port(), api.store.settings.home
    with alpshake("api", "--port", port, "--home", home, api_token=TOKEN) as process:
        with Api(f"http://127.0.0.1:{port}") as client:
            process.wait_for(lambda: client.answer("/healthz"), "the API")
            assert client.get("/v1/events/quake/maps/1/pga.png").status_code == 200
        assert len(process.family()) > 1
        assert process.stop(ending) == (0 if ending == signal.SIGINT else -ending)
        wait_for(lambda: not process.family(), "every process to end")
        assert "Traceback" not in process.err
        assert TOKEN not in process.err
