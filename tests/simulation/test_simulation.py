import csv
import io
import math
from collections import defaultdict

import numpy as np
import obspy
import pytest

from alpshake.measures import psa
from alpshake.models.catalogue import load_model
from alpshake.models.model import Predictors
from alpshake.simulation.recording import ground_motion
from alpshake.simulation.stochastic import Wave
from alpshake.source.readers.events import read_event

PERIODS_S = (0.1, 0.3, 1, 3)
TIME = "2026-01-25T17:32:00Z"


def edwards_fah(region, mw, distance_km, period_s):
    at = Predictors(np.array(float(mw)), np.array(distance_km))
    return math.exp(load_model(f"edwards-fah-2013-{region}-60").ln_rock(psa(period_s), at))


@pytest.mark.parametrize("mw", [4, 5, 6])
def test_mean_spectra_are_within_a_factor_of_two_of_edwards_fah(cli, tmp_path, mw):
    """Through counts, the inventory and the whole processing, with the filter out of the way."""
    folder, config = tmp_path / "event", tmp_path / "settings.toml"
    options = ("--stations", 45, "--radius", 100, "--vs30", 1105, "--depth", 9.5, "--seed", mw)
    assert cli("simulate", "--out", folder, "--magnitude", mw, *options).code == 0
    config.write_text("[records]\nhighpass = 20\n")
    table = cli(
        "spectra", folder, "--periods", ",".join(map(str, PERIODS_S)), "--config", config
    ).out
    inventory = obspy.read_inventory(folder / "stations.xml")[0]
    ln_ratios = defaultdict(list)
    for row in csv.DictReader(io.StringIO(table)):
        assert row["reason"] == ""
        station = inventory.select(station=row["station"])[0]
        metres = obspy.geodetics.gps2dist_azimuth(46.35, 7.4, station.latitude, station.longitude)[
            0
        ]
        distance_km = math.hypot(metres / 1000, 9.5)
        band = np.searchsorted([25, 55], distance_km)
        for period_s in PERIODS_S if row["channel"][-1] != "Z" else ():
            for region in ("alpine", "foreland"):
                ratio = float(row[f"psa_{period_s}"]) / edwards_fah(
                    region, mw, distance_km, period_s
                )
                ln_ratios[region, band, period_s].append(math.log(ratio))
    assert len(ln_ratios) == 24
    means = {key: math.exp(np.mean(values)) for key, values in ln_ratios.items()}
    assert {key: mean for key, mean in means.items() if not 0.5 < mean < 2} == {}


def test_the_source_spectrum_has_the_plateau_of_its_moment():
    """At 0.001 Hz displacement is M0·R·V·F / (4π·ρ·β³·r), whatever the stress."""
    frequency_hz = np.array([0.001])
    near, same_moment = Wave(4, 5), Wave(4, 5, stress_bar=10)
    displacement_m_s = near.fourier_amplitude(frequency_hz)[0] / (2 * math.pi * 0.001) ** 2 / 100
    expected = 10**15.05 * 0.55 * 0.707 * 2 / (4 * math.pi * 2800 * 3500**3 * 5100)
    assert displacement_m_s == pytest.approx(expected, rel=0.15)
    assert same_moment.fourier_amplitude(frequency_hz) == pytest.approx(
        near.fourier_amplitude(frequency_hz), rel=1e-4
    )


def test_nothing_moves_before_the_p_wave():
    times_s = np.arange(2**14) / 100 - 60
    motion = ground_motion(Wave(6, 30), 1.0, times_s, np.random.default_rng(0))
    acceleration = np.abs(np.fft.irfft(motion))
    assert acceleration[:, times_s < 30 / 6].max() < 1e-4 * acceleration.max()


def test_a_seed_gives_the_same_files_all_marked_as_simulated(cli, tmp_path):
    contents = []
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        cli("simulate", "--out", tmp_path / name, "--stations", 3, "--seed", seed, "--time", TIME)
        contents.append({path.name: path.read_bytes() for path in (tmp_path / name).iterdir()})
    assert contents[0] == contents[1] != contents[2]
    event = read_event(tmp_path / "a/event.xml")
    assert (event.kind, event.magnitude, event.lat, event.lon) == ("simulated", 5.8, 46.35, 7.4)
    assert b"SIMULATED" in contents[0]["stations.xml"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--magnitude", 12), "limits are Mw 1 to 8"),
        (("--time", "noon"), "--time"),
        ((), "not empty"),
    ],
)
def test_bad_requests_write_nothing(cli, tmp_path, options, cause):
    (tmp_path / "real.mseed").touch()
    result = cli("simulate", "--out", tmp_path, *options)
    assert (result.code, cause in result.err) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["real.mseed"]
