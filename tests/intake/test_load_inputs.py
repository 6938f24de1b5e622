import io
import shutil

import pytest

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.intake import folder as folder_module
from alpshake.intake.folder import find_files
from alpshake.intake.inputs import load_inputs
from alpshake.records.readers.mseed_records import shift_records
from alpshake.settings import Settings
from alpshake.source.readers.event_xml import format_event_xml
from alpshake.source.readers.events import read_event
from tests.peaks.invented_peaks import invented_peaks, write_peaks_folder

SWISS = "swiss-events/20131227_0000015"
EVENT = Event(id="first", time="2021-03-01T04:05:06Z", lon=8, lat=46.8, depth_km=8, magnitude=4)
LATER = Event(**EVENT.model_dump() | {"id": "later", "time": "2022-03-01T04:05:06Z"})


@pytest.fixture
def peaks(tmp_path_factory):
    return write_peaks_folder(tmp_path_factory.mktemp("events") / "first", EVENT)


def load(event, *sources, **options):
    return load_inputs(event, sources, Settings(fdsn={"centres": [], "routing_url": ""}), **options)


def values(inputs):
    return {station.id: station.values for station in inputs.stations if not station.reason}


def copy(source, target):
    target.mkdir(parents=True, exist_ok=True)
    for path in source.iterdir():
        shutil.copyfile(path, target / path.name)
    return target


@pytest.mark.parametrize(
    ("name", "stations", "has_rupture", "felt_reports"),
    [
        ("napa-2014", 334, False, 0),
        ("napa-2014/event_dat.xml", 334, False, 0),
        ("norcia-2016", 295, True, 0),
        ("norcia-2016-usgs", 302, False, 81),  # its rupture file holds a point
        ("northridge-1994", 185, True, 0),
        ("turkiye-2023", 278, True, 0),
    ],
)
def test_large_events(data, name, stations, has_rupture, felt_reports):
    inputs = load(data / "large-events" / name)
    found = len(inputs.stations), inputs.rupture is not None, len(inputs.felt_reports)
    assert found == (stations, has_rupture, felt_reports)


def test_other_formats_give_what_the_usual_ones_do(data):
    others, usual = data / "other-formats", data / "waveforms"
    valais = load(others, *usual.glob("valais-2012/*.mseed"), event_id="20120403_0000004")
    assert valais.event.magnitude_type == "ML"
    expected = values(load(usual / "valais-2012"))["CH.LKBD"]
    assert values(valais)["CH.LKBD"] == pytest.approx(expected, rel=0.01)
    event, metadata = usual / "sargans-2013/event.xml", usual / "sargans-2013/stations.xml"
    from_sac = values(load(event, metadata, *others.glob("*.sac")))
    from_miniseed = values(load(event, metadata, usual / "sargans-2013/CH.LIENZ.mseed"))
    assert from_sac["CH.LIENZ"] == pytest.approx(from_miniseed["CH.LIENZ"], rel=0.01)


def test_files_are_known_by_content_at_any_depth(data, tmp_path):
    sources = [
        *(data / "large-events/norcia-2016").iterdir(),
        *(data / "waveforms/elm-2020").iterdir(),
    ]
    for number, path in enumerate(sources):
        (tmp_path / f"{number}/deep").mkdir(parents=True)
        shutil.copyfile(path, tmp_path / f"{number}/deep/file.dat")
    (tmp_path / "loop").symlink_to(tmp_path)
    (tmp_path / "._event.xml").write_bytes(b"\x00\x05\x16\x07")
    (tmp_path / "notes.json").write_text('{"time": "soon", "magnitude": "large"}')
    counts = {kind: len(paths) for kind, paths in vars(find_files([tmp_path, tmp_path])).items()}
    assert counts.pop("doubtful") == 0
    assert counts == {
        "events": 2,
        "waveforms": 1,
        "inventories": 1,
        "peaks": 2,
        "ruptures": 1,
        "corrections": 0,
        "archives": 0,
        "felt": 0,
    }


def test_esm_is_preferred_to_rrsm(peaks):
    (peaks / "event_dat.xml").rename(peaks / "b_ESM_dat.xml")
    esm = values(load(peaks))
    other = EVENT.model_copy(update={"magnitude": 3})
    (peaks / "a_RRSM_dat.xml").write_bytes(invented_peaks(other, provider="RRSM", first=31))
    both = values(load(peaks))
    assert (len(esm), len(both)) == (60, 90)
    assert all(both[station] == expected for station, expected in esm.items())


@pytest.mark.parametrize("out", [".", "out"])
def test_earlier_products_are_not_input(cli, data, tmp_path, out):
    folder = copy(data / SWISS, tmp_path / "event")
    before = load(folder)
    other = data / "waveforms/sargans-2013"
    assert cli("run", other, "--out", folder / out, "--no-grid").code == 0
    assert (folder / out / "stationlist.json").exists()
    copy(data / "shakemap-products", folder / "products")
    assert load(folder) == before


def test_our_station_list_is_read_back(cli, data, tmp_path):
    folder = data / "waveforms/sargans-2013"
    assert cli("run", folder, "--out", tmp_path, "--no-grid").code == 0
    original, again = load(folder), load(folder / "event.xml", tmp_path)
    assert {(station.basis, station.highpass_s) for station in again.stations} == {("records", 2)}
    assert len(values(again)) == 9
    for station, read_back in values(again).items():
        assert read_back == pytest.approx(
            {m: values(original)[station][m] for m in read_back}, 1e-5
        )


def test_one_event_of_many_takes_only_its_own_files(peaks):
    write_peaks_folder(peaks.with_name("later"), LATER, stations=70)
    with pytest.raises(InputError, match=r"holds 2 events; .*first \(M 4, "):
        load(peaks.parent)
    assert load(peaks.parent, event_id="first") == load(peaks)


def test_data_of_another_earthquake_is_warned_of(peaks, tmp_path):
    warnings = []
    (tmp_path / "later.xml").write_bytes(format_event_xml(LATER))
    load(tmp_path / "later.xml", peaks, warn=warnings.append)
    assert "another earthquake" in warnings[0]


def test_simulated_data_stays_marked_under_another_origin(peaks, tmp_path):
    event = peaks / "event.xml"
    write_peaks_folder(tmp_path / "a", EVENT.model_copy(update={"kind": "simulated"}))
    (tmp_path / "stationlist.json").write_text(
        '{"features": [], "metadata": {"kind": "simulated"}}'
    )
    for source in ("a", "stationlist.json"):
        assert load(event, tmp_path / source).event.kind == "simulated"


def test_bad_sources_are_named(peaks, tmp_path):
    event = peaks / "event.xml"
    (tmp_path / "notes.txt").write_text("no data")
    for arguments, message in [
        ([tmp_path], "holds no event"),
        ([tmp_path / "event2.xml"], "event2.xml: No such file"),
        (["typo"], "typo: No such file"),
        ([event, tmp_path], "holds no waveforms"),
        ([event, tmp_path / "notes.txt"], "notes.txt: not an event, a waveform"),
        ([event, "http://"], "must be an address"),
    ]:
        with pytest.raises(InputError, match=message):
            load(*arguments)
    (tmp_path / "a_dat.xml").touch()
    with pytest.raises(InputError, match=r"a_dat\.xml: the file is empty"):
        load(event, tmp_path)


def test_the_number_of_files_is_limited(peaks, monkeypatch):
    monkeypatch.setattr(folder_module, "MAX_FOLDER_FILES", 2)
    (peaks / "third.txt").touch()
    with pytest.raises(InputError, match="limit of 2 files"):
        find_files([peaks])


def test_an_archive_gives_what_files_do_across_new_year(data, tmp_path):
    import obspy

    source = data / "waveforms/sargans-2013"
    event, midnight = read_event(source / "event.xml"), obspy.UTCDateTime(2013, 12, 31, 23, 59, 50)
    shift_s = int(midnight - obspy.UTCDateTime(event.time))
    moved = shift_records((source / "CH.LLS.mseed").read_bytes(), shift_s)
    for trace in obspy.read(io.BytesIO(moved)):
        for day in (obspy.UTCDateTime(2013, 12, 31), obspy.UTCDateTime(2014, 1, 1)):
            folder = tmp_path / f"sds/{day.year}/CH/LLS/{trace.stats.channel}.D"
            folder.mkdir(parents=True)
            part = trace.slice(day, day + 86_399.999, nearest_sample=False)
            part.write(folder / f"{trace.id}.D.{day.year}.{day.julday:03}", format="MSEED")
    (folder / f"{trace.id}.D.2014.200").write_text("another day is never opened")
    time = obspy.UTCDateTime(event.time) + shift_s
    (tmp_path / "event.xml").write_bytes(
        format_event_xml(event.model_validate(event.model_dump() | {"time": time.datetime}))
    )
    metadata = (source / "stations.xml").read_text().replace("2014-01-01T", "2015-01-01T")
    (tmp_path / "stations.xml").write_text(metadata)
    warnings = []
    archived = values(load(tmp_path, warn=warnings.append))
    expected = values(load(source / "event.xml", source / "stations.xml", source / "CH.LLS.mseed"))
    assert archived["CH.LLS"] == pytest.approx(expected["CH.LLS"], rel=1e-4)
    assert warnings == []


@pytest.mark.parametrize("address", ["eida.example.org", "localhost:8080", "http:/localhost"])
def test_a_mistyped_address_is_told_from_a_missing_file(peaks, address):
    with pytest.raises(InputError, match="an address starts with https://"):
        load_inputs(peaks / "event.xml", [address], Settings())
