import csv
import io
from datetime import UTC, datetime

import numpy as np
import obspy
import pytest

from alpshake.simulation.folder import write_simulated_event
from alpshake.simulation.sierre import sierre_1946
from alpshake.sites.classification.classes import PERIODS_S, classify_ratio

PERIODS = np.array(PERIODS_S)


def bump(period_s, height=4.0, width=0.2):
    return (height - 1) * np.exp(-0.5 * (np.log(PERIODS / period_s) / width) ** 2)


@pytest.mark.parametrize(
    ("bumps", "name"),
    [
        (bump(0.1), "CL-I"),
        (bump(0.06) + bump(0.15), "CL-I"),
        (bump(0.3), "CL-II"),
        (bump(0.5), "CL-III"),
        (bump(0.5, height=6) + bump(0.15, height=2.5), "CL-III"),
        (bump(1.0), "CL-IV"),
        (bump(0.3, height=1.9), "CL-V"),
        (bump(0.7, width=0.9), "CL-VI"),
        (bump(0.3) + bump(1.2), "CL-VI"),
        (bump(0.1) + bump(0.8), "CL-VII"),
    ],
)
def test_each_shape_has_its_class(bumps, name):
    assert classify_ratio(PERIODS, 1 + bumps).name == name


def put_on_a_layer(path, resonance_s):
    """The closed-form SH transfer function of a damped layer over an elastic half-space."""
    stream = obspy.read(path)
    for trace in stream.select(channel="??[EN]"):
        frequency_hz = np.fft.rfftfreq(4 * len(trace), trace.stats.delta)
        kh = np.pi / 2 * frequency_hz * resonance_s / (1 + 0.05j)
        spectrum = np.fft.rfft(trace.data - trace.data.mean(), 4 * len(trace))
        surface = np.fft.irfft(spectrum / (np.cos(kh) + 0.15j * np.sin(kh)))
        trace.data = surface[: len(trace)].round().astype("int32")
    stream.write(path, format="MSEED")


@pytest.mark.slow
def test_records_on_a_layer_give_the_class_of_its_resonance(cli, tmp_path):
    resonances_s = {"S001": 0.12, "S002": 0.3, "S003": 0.5, "S004": 1.0}
    event = sierre_1946(datetime(2026, 1, 25, tzinfo=UTC))
    folders = [tmp_path / f"event-{seed}" for seed in range(15)]
    for seed, folder in enumerate(folders):
        write_simulated_event(event, folder, stations=5, seed=seed, vs30=1105, radius_km=120)
        for code, resonance_s in resonances_s.items():
            put_on_a_layer(folder / f"XX.{code}.mseed", resonance_s)
    result = cli("classify", *folders, "--plot", tmp_path / "hv.png")
    rows = list(csv.DictReader(io.StringIO(result.out)))
    assert [row["site_class"] for row in rows] == ["CL-I", "CL-II", "CL-III", "CL-IV", "CL-V"]
    found_s = [float(row["predominant_period_s"]) for row in rows[:4]]
    assert found_s == pytest.approx(list(resonances_s.values()), rel=0.15)
    assert "SIMULATED" in result.err
    assert (tmp_path / "hv.png").read_bytes().startswith(b"\x89PNG")


def test_a_station_without_a_usable_record_has_a_reason(cli, clipped_folder):
    result = cli("classify", clipped_folder, "--station", "xx.s002")
    [row] = csv.DictReader(io.StringIO(result.out))
    assert (row["station"], row["records"], row["site_class"]) == ("XX.S002", "0", "")
    assert row["reason"].startswith("clipped")
