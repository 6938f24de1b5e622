import csv
import io
import math

import pytest

from alpshake.source.readers.event_xml import format_event_xml
from tests.records.stations import EVENT, accelerometer, seismometer, stationxml


@pytest.fixture
def folder(tmp_path):
    channels = accelerometer() + seismometer(location="00", fields={"Depth": 50})
    records = tmp_path / "records"
    (records / "deep").mkdir(parents=True)
    (records / "deep/anything").write_bytes(b"".join(channel.miniseed() for channel in channels))
    (records / "stations.xml").write_bytes(stationxml(channels))
    (records / "event.xml").write_bytes(format_event_xml(EVENT))
    (records / "notes.txt").write_text("not a record")
    return records


def rows_of(outcome):
    assert outcome.code == 0, outcome.err
    return list(csv.DictReader(io.StringIO(outcome.out)))


def test_one_row_a_channel_with_values_for_rejected_ones_too(cli, folder):
    rows = rows_of(cli("spectra", folder, "--periods", "0.05, 1,1.0,12.5"))
    assert list(rows[0])[:16] == [
        *("network", "station", "location", "channel", "highpass_s", "reason", "pga", "pgv"),
        *("psa_0.05", "psa_1", "psa_12.5", "drs_0.05", "drs_1", "drs_12.5"),
        *("pgd", "max_usable_period_s"),
    ]
    assert [row["reason"] for row in rows] == [""] * 3 + ["borehole: 50 m below the surface"] * 3
    for row in (rows[0], rows[3]):
        assert float(row["pga"]) == pytest.approx(5, rel=0.01)
        assert float(row["drs_1"]) == pytest.approx(float(row["psa_1"]) / (2 * math.pi) ** 2)


def test_the_magnitude_alone_is_enough_and_overrides_the_event(cli, folder):
    usual = rows_of(cli("spectra", folder, "--magnitude", "4"))
    (folder / "event.xml").unlink()
    alone = rows_of(cli("spectra", folder, "--magnitude", "4"))
    assert (alone[0]["highpass_s"], alone[0]["reason"]) == ("2", "")
    assert float(alone[0]["drs_1"]) == pytest.approx(float(usual[0]["drs_1"]), rel=1e-3)
    assert "give --event FILE or --magnitude MW" in cli("spectra", folder).err


def test_damping_filter_and_combination(cli, folder):
    usual, damped = (rows_of(cli("spectra", folder, "--damping", d))[0] for d in (5, 30))
    assert float(damped["psa_1"]) < 0.7 * float(usual["psa_1"])
    rows = rows_of(cli("spectra", folder, "--highpass", "5", "--horizontal", "RotD50"))
    assert [(row["channel"], row["highpass_s"]) for row in rows] == [("HN", "5"), ("HH", "5")]


@pytest.mark.parametrize(
    ("target", "written", "signature"),
    [
        ("a.png", "a.png", b"\x89PNG"),
        ("a.pdf", "a.pdf", b"%PDF"),
        ("a", "a/XX.MADE.png", b"\x89PNG"),
    ],
)
def test_plots_leave_the_table_as_it_is(cli, folder, tmp_path, target, written, signature):
    assert cli("spectra", folder, "--plot", tmp_path / target).out == cli("spectra", folder).out
    assert (tmp_path / written).read_bytes().startswith(signature)


def test_the_plot_names_the_sensors_and_their_faults(cli, folder, tmp_path):
    cli("spectra", folder, "--plot", tmp_path / "a.svg")
    drawn = (tmp_path / "a.svg").read_text()
    for words in ("XX.MADE HN, 22 km, high-pass 20 s, chosen", "borehole: 50 m", "pre-event noise"):
        assert words in drawn


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--periods", "1,x"], "--periods '1,x'"),
        (["--periods", "25"], "periods run from 0.01 to 20 s"),
        (["--periods", "nan"], "periods run from"),
        (["--damping", "100"], "below 100%"),
        (["--magnitude", "nan"], "from -2 to 10"),
        (["--highpass", "soft"], "use magnitude, noise, offset"),
        (["--event", "absent.xml"], "absent.xml: No such file"),
        (["--plot", "a.docx"], "a plot is a .png"),
    ],
)
def test_bad_options_exit_2_with_one_message(cli, folder, options, cause):
    outcome = cli("spectra", folder, *options)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert cause in outcome.err


def test_no_waveforms(cli, folder):
    outcome = cli("spectra", folder / "stations.xml", folder / "event.xml")
    assert outcome.code == 2
    assert "no waveforms found" in outcome.err


def test_a_real_folder(cli, data):
    rows = rows_of(cli("spectra", data / "waveforms/sargans-2013", "--periods", "1"))
    assert [row["reason"] for row in rows] == [""] * 27
    assert float(rows[0]["drs_1"]) == pytest.approx(0.00040111, rel=0.005)


def test_the_event_may_be_given_as_its_folder(cli, folder):
    files = (folder / "deep", folder / "stations.xml")
    assert rows_of(cli("spectra", *files, "--event", folder)) == rows_of(cli("spectra", folder))
