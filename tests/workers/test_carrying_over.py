"""An observation stays until a better one replaces it. The records are simulated."""

import io
import shutil
from datetime import timedelta

import httpx
import obspy
import pytest
from lxml import etree

from alpshake.fdsn.records import FetchedStation
from alpshake.fdsn.stations import StationRequest
from alpshake.intake.folder import find_files
from alpshake.maps.carrying import shortfall
from alpshake.measures import BETWEEN_PERIODS_S
from alpshake.observations import StationObservation
from alpshake.products.published import PublishedMap
from alpshake.records.observe import observe_stations
from alpshake.records.readers.mseed_records import index_records, microseconds
from alpshake.rejections import FAILED_REQUESTS, Rejection, RejectionKind
from alpshake.run import run_event
from alpshake.settings import Settings
from alpshake.simulation.folder import write_simulated_event
from alpshake.source.readers.events import read_event
from alpshake.store.events.attachments import Attachments
from alpshake.store.upkeep.retention import prune
from alpshake_workers import record_jobs
from tests.store.stores import NOON, finish, latest, open_store, quake
from tests.system.gateway import gateway_to

pytestmark = pytest.mark.slow

STATIONS = 3


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("simulated") / "event"
    write_simulated_event(quake(magnitude=4.4), path, stations=STATIONS, radius_km=40)
    return path


@pytest.fixture(scope="module")
def gateway(folder):
    with gateway_to(folder) as opened:
        yield opened


@pytest.fixture(scope="module")
def origin(folder):
    return read_event(folder / "event.xml")


def store_at(home, gateway):
    gateway.reset()
    jobs = {"map_interval_s": 600, "quick_tries": 1, "keep_records_days": 0}
    reach = {"max_distance_km": 100, "large_event_max_distance_km": 100}
    return open_store(home, fdsn_url=gateway.url, jobs=jobs, stations=reach)


@pytest.fixture(scope="module")
def completed_home(tmp_path_factory, gateway, origin):
    with store_at(tmp_path_factory.mktemp("home"), gateway) as store:
        store.events.accept(origin, "api")
        assert len(values(store)) == STATIONS
        assert not carried(store)
    return store.settings.home


@pytest.fixture
def store(request, tmp_path, gateway, completed_home):
    """For a test that takes `first`, it holds the completed earthquake."""
    if "first" in request.fixturenames:
        shutil.copytree(completed_home, tmp_path / "home")
    with store_at(tmp_path / "home", gateway) as opened:
        yield opened


@pytest.fixture
def first(store):
    return used(latest(store, "quake"))


def values(store, event_id="quake"):
    """What the map took of each station, once the event is complete."""
    assert finish(store, event_id).status == "complete"
    return used(latest(store, event_id))


def used(published):
    return {s.observation.id: s.observation.values for s in published.stations if s.used}


def named_as_carried(published):
    notice = "".join(n for n in published.info.notices if "carried over" in n)
    return {s.observation.id for s in published.stations if s.observation.id in notice}


def carried(store):
    return named_as_carried(latest(store, "quake"))


def revise(store, origin, **changes):
    store.events.accept(origin.model_copy(update=changes), "api")
    return values(store)


def rewrite_replies(gateway, monkeypatch, service, change):
    post = gateway.client.post

    def changed(path, **options):
        reply = post(path, **options)
        return httpx.Response(200, content=change(reply.content)) if service in path else reply

    monkeypatch.setattr(gateway.client, "post", changed)


def without_channels(letters):
    def change(content):
        channels = index_records(content).by_channel().items()
        return b"".join(one.to_bytes() for code, one in channels if code[3][-1] not in letters)

    return change


def with_gaps(content):
    return b"".join(content[at : at + 512] for at in range(0, len(content), 1024))


def with_doubled_gain(content):
    root = etree.fromstring(content)
    for response in root.iter("{*}Response"):
        for path in ("{*}InstrumentSensitivity/{*}Value", "{*}Stage/{*}StageGain/{*}Value"):
            response.find(path).text = str(2 * float(response.find(path).text))
    return etree.tostring(root)


@pytest.mark.parametrize("fault", ["down", "down, no cache", "no data", "no response", "crash"])
def test_reprocessing_pruned_records_loses_nothing(store, gateway, first, fault, monkeypatch):
    prune(store)
    codes = {station.partition(".")[2] for station in first}
    gateway.down = fault.startswith("down")
    gateway.without_data = codes if fault == "no data" else set()
    gateway.without_response = codes if fault == "no response" else set()
    if fault != "down":
        shutil.rmtree(store.settings.home / "cache")
    with monkeypatch.context() as patch:
        if fault == "crash":
            patch.setattr(record_jobs, "observe_fetched", lambda *_, **__: 1 / 0)
        store.operations.reprocess("quake")
        assert (values(store), carried(store)) == (first, set(first))

    gateway.reset()
    store.operations.reprocess("quake")
    assert (values(store), carried(store)) == (first, set())


@pytest.mark.parametrize("route", ["fetched", "uploaded"])
def test_exclusions_come_and_go_without_the_records(store, gateway, origin, folder, route):
    records = Attachments(
        [path.read_bytes() for path in folder.glob("*.mseed")],
        [(folder / "stations.xml").read_bytes()],
    )
    uploads = records if route == "uploaded" else None
    store.events.accept(origin, "api", attachments=uploads, fetch_records=not uploads)
    first = values(store)
    one, other, _ = first
    exclusions = [store.operations.exclude(one), store.operations.exclude(f"{other}.*.??E")]
    from_records = values(store)
    assert one not in from_records
    assert from_records[other] != first[other]

    prune(store)
    gateway.down = True
    for exclusion in exclusions:
        store.operations.remove_exclusion(exclusion.id)
    assert (values(store), carried(store)) == (first, set(first))
    for exclusion in exclusions:
        store.operations.exclude(exclusion.pattern)
    without_records = values(store)
    assert without_records.keys() == from_records.keys()
    assert without_records[other] == pytest.approx(from_records[other])


def test_a_revision_carries_over_only_what_holds_for_it(store, gateway, origin, first):
    prune(store)
    gateway.down = True
    larger = revise(store, origin, magnitude=5.5)
    for station, before in first.items():  # filtered at 2 s, for a small earthquake
        assert "psa_2" in before
        assert larger[station] == {name: before[name] for name in larger[station]}
        between = {f"psa_{period_s}" for period_s in BETWEEN_PERIODS_S if period_s < 1.6}
        assert larger[station].keys() == {"pga", "pgv", "psa_0.3", "psa_1"} | between
    assert revise(store, origin, time=origin.time + timedelta(minutes=10)) == {}
    assert revise(store, origin, depth_km=9) == first


def test_stations_out_of_reach_of_one_revision_return_with_the_next(store, gateway, origin, first):
    assert revise(store, origin, lon=11) == {}
    assert store.stations.observations("quake") == []
    assert store.events.get("quake").stations_total == 0
    gateway.down = True
    assert (revise(store, origin), carried(store)) == (first, set())


def test_a_withdrawn_event_comes_back_whole(store, gateway, first):
    store.events.withdraw("quake")
    prune(store)
    gateway.down = True
    store.events.reinstate("quake")
    assert values(store) == first


@pytest.mark.parametrize("harm", [without_channels("E"), without_channels("EN"), with_gaps])
def test_a_poorer_reply_displaces_no_kept_record(store, gateway, first, harm, monkeypatch):
    archives = store.files.sizes("events/quake/records")
    rewrite_replies(gateway, monkeypatch, "dataselect", harm)
    store.operations.reprocess("quake", refetch=True)
    assert (values(store), carried(store)) == (first, set(first))
    assert store.files.sizes("events/quake/records") == archives

    prune(store)
    for _ in ("fetches the poorer records", "finds them kept"):
        store.operations.reprocess("quake")
        assert (values(store), carried(store)) == (first, set(first))


def test_a_shorter_record_takes_no_measure_from_a_pruned_one(store, gateway, first, monkeypatch):
    def ending(after_s):
        def change(content):
            records = index_records(content)
            return records.where(records.end_us < microseconds(NOON) + after_s * 1e6).to_bytes()

        return change

    for after_s in (25, 20, 15, 10):
        prune(store)
        with monkeypatch.context() as patch:
            rewrite_replies(gateway, patch, "dataselect", ending(after_s))
            store.operations.reprocess("quake")
            now = values(store)
        assert {one: now[one].keys() for one in now} == {one: first[one].keys() for one in first}
    assert carried(store)


def test_refetching_sees_a_corrected_response(store, gateway, origin, first, monkeypatch):
    gateway.without_response = {station.partition(".")[2] for station in first}
    store.operations.reprocess("quake", refetch=True)
    assert (values(store), carried(store)) == (first, set(first))

    gateway.reset()
    rewrite_replies(gateway, monkeypatch, "station", with_doubled_gain)
    store.operations.reprocess("quake", refetch=True)
    corrected = values(store)
    assert not carried(store)
    for station, before in first.items():
        assert corrected[station]["pga"] == pytest.approx(before["pga"] / 2, rel=1e-3)

    monkeypatch.undo()  # so that only the cache has the correction
    store.events.accept(origin.model_copy(update={"id": "next"}), "api")
    assert values(store, "next") == corrected


def test_a_second_run_names_a_silent_centre_and_keeps_the_first_ones_stations(
    store, gateway, folder, tmp_path
):
    event = shutil.copy(folder / "event.xml", tmp_path)

    def run(out):
        options = {"grid": False, "settings": store.settings, "warn": lambda _: None}
        run_event(event, tmp_path / out, data=[gateway.url], **options)
        return PublishedMap.from_folder(tmp_path / out)

    first = used(run("out"))
    assert len(first) == STATIONS
    gateway.down = True
    second = run("out")
    assert (used(second), named_as_carried(second)) == (first, set(first))
    assert any(notice.startswith("Stations may be missing: ") for notice in second.info.notices)
    assert used(run("elsewhere")) == {}


def test_a_verdict_replaces_an_observation_and_outlasts_every_silence(store, first):
    sound = store.stations.observations("quake")[0]
    channels = tuple(
        one.model_copy(update={"reason": Rejection(RejectionKind.CLIPPED, "x")})
        for one in sound.channels
    )
    clipped = sound.model_copy(
        update={"reason": Rejection(RejectionKind.CLIPPED, "x"), "channels": channels}
    )
    assert shortfall(clipped, sound) == ""
    for fault in sorted(FAILED_REQUESTS):
        silence = StationObservation(network="XX", station="S", reason=Rejection(fault, "x"))
        assert shortfall(silence, clipped) == shortfall(silence, sound) == silence.reason


@pytest.mark.parametrize("name", ["nanometres-zagreb-2020", "sanetsch-2019"])
def test_no_part_of_a_real_record_displaces_a_measure(data, name):
    found = find_files([data / "waveforms" / name])
    event = read_event(found.events[0])
    stream = sum((obspy.read(path) for path in found.waveforms), obspy.Stream())
    stream, time = stream.select(station=stream[0].stats.station), obspy.UTCDateTime(event.time)

    def observed(part, **options):
        part.write(content := io.BytesIO(), format="MSEED")
        inputs = [content.getvalue()], found.inventories, event, Settings()
        return observe_stations(*inputs, **options)[0]

    whole, look = observed(stream), observed(stream.slice(None, time + 30), provisional=True)
    parts = [stream.slice(None, time + end_s) for end_s in (-3, 8, 20, 45)]
    parts += [stream.slice(time + start_s) for start_s in (8, 15)]
    parts += [stream.slice(None, time + 8) + stream.slice(time + 14)]
    pairs = [(new, old) for new in map(observed, parts) for old in (whole, look)]
    poorer = [(new, old) for new, old in pairs if old.values.keys() - new.values.keys()]
    assert len(poorer) >= 6
    assert all(shortfall(new, old) for new, old in poorer)
    assert not shortfall(whole, look)


def test_a_record_that_stops_early_and_lacks_measures_is_asked_for_again(store, first, folder):
    sound = store.stations.observations("quake")[0]
    channels = tuple(one.model_copy(update={"too_short": ("psa_10",)}) for one in sound.channels)
    short = sound.model_copy(update={"channels": channels})
    records = index_records((folder / f"{sound.id}.mseed").read_bytes())
    end = NOON + timedelta(seconds=80)
    request = StationRequest(
        **sound.model_dump(include={"network", "station", "lon", "lat"}),
        distance_km=10,
        start=NOON,
        end=end,
        centre="http://centre",
    )

    def is_asked_again(observation, until):
        part = records.where(records.overlapping(NOON, until)).to_bytes()
        return record_jobs._worth_asking_again(observation, FetchedStation(request, part))

    early = NOON + timedelta(seconds=20)
    assert is_asked_again(short, early)
    assert not is_asked_again(short, end)
    assert not is_asked_again(sound, early)

    look = sound.model_copy(update={"provisional": True})
    assert shortfall(short, look).kind is RejectionKind.TRUNCATED  # it has got no further
