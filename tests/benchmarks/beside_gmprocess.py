"""Response spectra, by gmprocess, its oscillator esi-core, pyrotd and alpshake."""

import json

import numpy as np
from scipy.signal import lsim

from alpshake.intake.folder import find_files
from alpshake.measures import GRAVITY_CM_S2, MAP_PERIODS_S, psa
from alpshake.records.motion import oscillator
from alpshake.records.observe import observe_stations
from alpshake.settings import Settings
from alpshake.source.readers.events import read_event
from tests.benchmarks.measuring import DATA, Row, best_seconds, faster, run_peer

SAMPLES, DT_S = 45_000, 0.004
PERIODS_S = np.geomspace(10 * DT_S, 10, 96)  # none so short that one program would resample


def measure_oscillator(scratch):
    acceleration = np.random.default_rng(0).standard_normal(SAMPLES) * np.hanning(SAMPLES)
    np.savez(scratch / "record.npz", acceleration=acceleration, dt_s=DT_S, periods_s=PERIODS_S)
    peers = run_peer("oscillators.py", scratch / "record.npz").json
    ours_s = best_seconds(lambda: oscillator.psa(acceleration, DT_S, PERIODS_S), repeat=15)
    work = "Oscillator: 45,000 samples, 96 periods"
    yield faster(work, ours_s, "esi-core", peers["esi-core"]["seconds"], 15)
    yield faster("The same", ours_s, "pyrotd", peers["pyrotd"]["seconds"], 1)

    ours = oscillator.psa(acceleration, DT_S, PERIODS_S)
    exact = np.array([_exact_psa(acceleration, period_s) for period_s in PERIODS_S[::5]])
    error = np.abs(ours[::5] / exact - 1).max()
    peer_error = np.abs(ours / peers["esi-core"]["psa"] - 1).max()
    result = f"{error:.0e} from the matrix-exponential solution, {peer_error:.0e} from esi-core"
    yield Row("Agreement: PSA", result, "1e-6", bool(error < 1e-6))


def _exact_psa(acceleration, period_s):
    omega = 2 * np.pi / period_s
    system = ([-1], [1, 2 * 0.05 * omega, omega**2])
    return np.abs(lsim(system, acceleration, np.arange(SAMPLES) * DT_S)[1]).max() * omega**2


def measure_records(scratch):
    folder = DATA / "waveforms/ridgecrest-2019"
    event, files = read_event(folder / "event.xml"), find_files([folder])

    def observe():
        return observe_stations(files.waveforms, files.inventories, event, Settings())

    arguments = (folder, event.model_dump_json(), json.dumps(MAP_PERIODS_S))
    theirs = run_peer("gmprocess_records.py", *arguments).json
    work = "Raw counts to spectra, 11 Ridgecrest stations, warm"
    yield faster(work, best_seconds(observe, repeat=2), "gmprocess", theirs["seconds"], 20)

    ours = {station.station: station.values for station in observe() if not station.reason}
    differences = [
        abs(ours[code][psa(period_s).name] / (percent_g * GRAVITY_CM_S2 / 100) - 1)
        for code in ours.keys() & theirs["psa_percent_g"].keys()
        for period_s, percent_g in zip(MAP_PERIODS_S, theirs["psa_percent_g"][code], strict=True)
    ]
    result = f"{len(differences)} ordinates within {max(differences):.1%}"
    yield Row("Agreement: PSA from 0.3 to 10 s", result, "3%", max(differences) < 0.03)
