"""Waveform and metadata readers: by content, and whatever the damage."""

import io
import logging
import re

import numpy as np
import obspy
import pymseed
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alpshake.errors import InputError
from alpshake.records.observe import observe_stations
from alpshake.records.readers import stationxml as stationxml_module
from alpshake.records.readers import waveforms as waveforms_module
from alpshake.records.readers.inventories import is_inventory, read_inventory, read_stations
from alpshake.records.readers.waveforms import is_waveform, read_segments, read_stream
from alpshake.settings import Settings
from tests.records.readers.written_accelerograms import ESM, KNET, SAC
from tests.records.stations import EVENT, accelerometer, category, seismometer, stationxml

SEISCOMP = "other-formats/GRIMS.HHZ.scml"
DATALESS = "other-formats/LKBD.dataless"
CHANNELS = seismometer()
MINISEED = b"".join(channel.miniseed(reclen=512) for channel in CHANNELS)
INVENTORY = stationxml(CHANNELS)


@st.composite
def damage(draw):
    """A few bytes overwritten, removed or repeated, most often in the header."""
    edit = st.tuples(
        st.floats(0, 1),
        st.sampled_from([0, 1, 4, 600]),
        st.one_of(
            st.binary(max_size=4), st.sampled_from([b"0", b"-", b"nan", b"9e99", b"\xff" * 4])
        ),
    )
    edits, header, cut = (
        draw(st.lists(edit, min_size=1, max_size=4)),
        draw(st.booleans()),
        draw(edit),
    )

    def apply(content):
        for share, removed, inserted in edits:
            at = int(share * (min(len(content), 1500) if header else len(content)))
            content = content[:at] + inserted + content[at + (removed or len(inserted)) :]
        return content[: int(cut[0] * len(content))] if cut[1] == 600 else content

    return apply


def test_files_are_recognised_by_content(data):
    for path in [*data.glob("waveforms/*/*"), *data.glob("other-formats/*")]:
        with path.open("rb") as stream:
            head = stream.read(4096)
        assert is_waveform(head) == (path.suffix in [".mseed", ".sac", ".ASC", ".EW", ".NS", ".UD"])
        by_name = path.suffix in (".xml", ".scml", ".dataless") and "event" not in path.name
        assert is_inventory(head) == by_name


def test_miniseed_decodes_as_in_obspy(data):
    path = data / "waveforms/elm-2020/data.mseed"
    for ours, theirs in zip(read_stream(path).sort(), obspy.read(path).sort(), strict=True):
        assert (ours.id, ours.stats.starttime) == (theirs.id, theirs.stats.starttime)
        assert np.array_equal(ours.data, theirs.data)


def test_miniseed_3():
    traces = pymseed.MS3TraceList(buffer=MINISEED, unpack_data=True)
    content = b"".join(traces.generate(format_version=3, encoding=pymseed.DataEncoding.STEIM2))
    assert content.startswith(b"MS\x03")
    assert read_stream(content) == read_stream(MINISEED)


def test_a_full_seed_volume_gives_its_data_and_its_metadata(data):
    records = (data / "waveforms/valais-2012/CH.LKBD.mseed").read_bytes()
    volume = (data / DATALESS).read_bytes() + records
    assert read_stream(volume) == read_stream(records)
    assert len(read_stations(volume)[0].epochs) == 3


@pytest.mark.parametrize("offset", [0, 200])
def test_a_corrupt_record_is_a_gap_not_wrong_samples(offset):
    first = CHANNELS[0].miniseed(reclen=512)
    at = next(
        start
        for start in range(0, len(first), 512)
        if read_segments(first[start : start + 512], print)[0].start_s > EVENT.time.timestamp() + 8
    )
    content = MINISEED[: at + offset] + b"\x55" * 8 + MINISEED[at + offset + 8 :]
    warnings = []
    (station,) = observe_stations([content], [INVENTORY], EVENT, Settings(), warn=warnings.append)
    assert [category(channel) for channel in station.channels] == ["gap", "", ""]
    assert warnings == ["waveform data: 512 bytes of damaged miniSEED were left out"]


def test_integers_and_floats_in_one_channel_cost_nothing():
    east, *others = CHANNELS
    parts = [east.between(-70, 8).miniseed(np.float32), east.between(8, 200).miniseed()]
    mixed, warnings = b"".join([*parts, *(c.miniseed() for c in others)]), []
    stations = observe_stations([mixed], [INVENTORY], EVENT, Settings(), warn=warnings.append)
    assert (stations, warnings) == (
        observe_stations([MINISEED], [INVENTORY], EVENT, Settings()),
        [],
    )


@pytest.mark.parametrize("record_bytes", [512, 4096])
def test_a_damaged_first_record_costs_only_itself(record_bytes):
    whole, warnings = CHANNELS[0].miniseed(reclen=record_bytes), []
    damaged = whole[:20] + b"\xff" * 8 + whole[28:]
    assert is_waveform(damaged[:4096])
    (segment,) = read_segments(damaged, warnings.append)
    assert np.array_equal(segment.samples, read_segments(whole[record_bytes:], print)[0].samples)
    assert f"{record_bytes} bytes of damaged miniSEED" in warnings[0]


def test_one_odd_channel_of_a_seiscomp_inventory_costs_only_itself(data):
    content, warnings = (data / SEISCOMP).read_bytes(), []
    stream = re.search(rb"<stream .*?</stream>", content, re.DOTALL)[0]
    odd = re.sub(rb' sensor="[^"]*', b' sensor="odd', stream.replace(b'"HHZ"', b'"HH1"'))
    sensor = (
        b'<sensor publicID="odd" response="cut"><unit>M/S</unit></sensor><responsePAZ '
        b'publicID="cut"><type>A</type><poles>(-0.037,</poles></responsePAZ><network '
    )
    spoiled = content.replace(stream, odd + stream).replace(b"<network ", sensor)
    stations = read_stations(spoiled, warnings.append)
    assert stations == read_stations(content)
    assert "CH.GRIMS..HH1, which is left out" in warnings[0]


def test_one_odd_channel_of_a_dataless_volume_costs_only_itself(data):
    content, warnings = (data / DATALESS).read_bytes(), []
    stations = read_stations(content.replace(b" 90.0  0.0", b" 90.0180.0", 1), warnings.append)
    assert [e for s in stations for e in s.epochs] == read_stations(content)[0].epochs[1:]
    assert "LKBD..EHE, which is left out" in warnings[0]


def test_a_file_cut_short_keeps_its_whole_records():
    whole = read_segments(MINISEED[:5120], print)[0].samples
    assert np.array_equal(read_segments(MINISEED[:5400], print)[0].samples, whole)


def test_big_endian_sac_without_a_network_finds_its_station():
    stream = read_stream(MINISEED)
    files = []
    for trace in stream:
        trace.stats.network = ""
        trace.write(content := io.BytesIO(), format="SAC", byteorder=">")
        files.append(content.getvalue())
    as_sac, usual = (
        observe_stations(w, [INVENTORY], EVENT, Settings()) for w in (files, [MINISEED])
    )
    assert as_sac == usual


@pytest.mark.parametrize("text", [KNET, ESM], ids=["K-NET", "ESM"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_formats_as_an_editor_saves_them(text, encoding):
    saved = (text + "\n\n").replace("\n", "\r\n").encode(encoding)
    assert read_stream(saved) == read_stream(text.encode())


def test_a_kiknet_borehole_stays_out():
    files = [KNET.replace("E-W", direction).encode() for direction in "25"]
    (station,) = observe_stations(files, [], EVENT, Settings())
    assert [(c.channel, category(c)) for c in station.channels] == [
        ("EW1", "borehole"),
        ("EW2", ""),
    ]


def test_esm_files_of_derived_quantities_are_passed_over():
    for kind in ("VELOCITY", "ACCELERATION RESPONSE SPECTRUM"):
        derived = ESM.replace("DATA_TYPE: ACCELERATION", f"DATA_TYPE: {kind}")
        assert not is_waveform(derived.encode()[:4096])
    with pytest.raises(InputError, match="samples, but NDATA is"):
        read_segments(ESM.encode()[:20_000], print)


def test_esm_horizontals_may_be_named_2_and_3():
    files = [ESM.replace("STREAM: HNE", f"STREAM: HN{axis}").encode() for axis in "23Z"]
    (station,) = observe_stations(files, [], EVENT, Settings())
    assert [channel.horizontal for channel in station.channels] == [True, True, False]


def test_a_seiscomp_schema_newer_than_obspy_is_read(data):
    content = (data / SEISCOMP).read_bytes()
    newer = re.sub(
        rb"http://geofon[^\"]+", b"http://geofon.gfz.de/ns/seiscomp-schema/0.99", content
    )
    assert newer != content
    assert read_stations(newer) == read_stations(content)


def test_one_bad_file_costs_only_itself_but_all_bad_is_an_error(tmp_path):
    bad, good = tmp_path / "bad.mseed", tmp_path / "good.mseed"
    bad.write_bytes(MINISEED[:100])
    good.write_bytes(MINISEED)
    warnings = []
    stations = observe_stations([bad, good], [INVENTORY], EVENT, Settings(), warn=warnings.append)
    assert [station.reason for station in stations] == [""]
    assert "bad.mseed: damaged miniSEED" in warnings[0]
    with pytest.raises(InputError, match=r"bad\.mseed: damaged miniSEED"):
        observe_stations([bad], [INVENTORY], EVENT, Settings())


@pytest.mark.parametrize("read", [read_stations, read_inventory])
@pytest.mark.parametrize("root", ["FDSNStationXML", "seiscomp"])
def test_entities_and_deep_nesting_are_refused(read, root):
    entity = f'<!DOCTYPE x [<!ENTITY a "b">]><{root}><Inventory>&a;</Inventory></{root}>'
    with pytest.raises(InputError, match="entity"):
        read(entity.encode())
    deep = f"<{root}><Inventory>{'<a>' * 100}{'</a>' * 100}</Inventory></{root}>"
    with pytest.raises(InputError, match="nested deeper"):
        read(deep.encode())


def test_size_and_station_limits(monkeypatch):
    monkeypatch.setattr(waveforms_module, "MAX_WAVEFORM_BYTES", 1000)
    with pytest.raises(InputError, match="larger than the limit"):
        read_segments(MINISEED, print)
    monkeypatch.setattr(stationxml_module, "MAX_STATIONS", 0)
    with pytest.raises(InputError, match="limit of 0 stations"):
        read_stations(INVENTORY)


def observes_without_failing(caplog, waveforms, inventories, event):
    """A station comes back, unless a warning says what was wrong with its waveforms."""
    warnings = []
    with caplog.at_level(logging.ERROR):
        stations = observe_stations(
            waveforms, inventories, event, Settings(), mw=5.0, warn=warnings.append
        )
    is_explained = any(warning.startswith("waveform data: ") for warning in warnings)
    assert stations or is_explained or waveforms == [b""]
    for station in stations:
        assert station.reason or station.values
        assert category(station) != "processing failed", caplog.text
        station.model_validate_json(station.model_dump_json())


@given(spoil=damage(), has_origin=st.booleans())
def test_damaged_miniseed(caplog, spoil, has_origin):
    observes_without_failing(caplog, [spoil(MINISEED)], [INVENTORY], EVENT if has_origin else None)


@pytest.mark.parametrize("content", [KNET.encode(), ESM.encode(), SAC], ids=["K-NET", "ESM", "SAC"])
@settings(max_examples=30)
@given(spoil=damage())
def test_damaged_waveform_files(caplog, content, spoil):
    observes_without_failing(caplog, [spoil(content)], [stationxml(accelerometer()[:1])], None)


@given(spoil=damage())
def test_damaged_stationxml(caplog, spoil):
    observes_without_failing(caplog, [MINISEED], [spoil(INVENTORY)], EVENT)


@given(
    sensor=st.sampled_from([CHANNELS, accelerometer()]),
    field=st.integers(0, 60),
    value=st.sampled_from([b"", b"0", b"-1", b"NaN", b"INF", b"1e308", b"1e-308", b"x", b"1e30"]),
)
def test_absurd_numbers_in_stationxml(caplog, sensor, field, value):
    parts = stationxml(sensor).split(b"</")
    filled = [k for k, part in enumerate(parts) if not part.endswith(b">")]
    k = filled[field % len(filled)]
    parts[k] = parts[k].rpartition(b">")[0] + b">" + value
    observes_without_failing(caplog, [sensor[0].miniseed()], [b"</".join(parts)], EVENT)


@pytest.mark.parametrize("name", [SEISCOMP, DATALESS])
@settings(max_examples=30)
@given(spoil=damage())
def test_damaged_inventories(data, name, spoil):
    try:
        stations = read_stations(spoil((data / name).read_bytes()), print)
    except InputError as error:
        assert str(error).startswith("station metadata: ")
    else:
        assert all(abs(station.lat) <= 90 for station in stations)
