import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from alpshake.errors import InputError
from alpshake.records.motion.oscillator import displacement_history, peak_displacement, psa
from alpshake.records.motion.rotation import rotd50, rotd50_psa


def exact_history(acceleration, dt_s, period_s, damping):
    """The matrix exponential of the state (u, u̇, a, ȧ), which is exact for linear pieces."""
    w = 2 * np.pi / period_s
    system = np.array([[0, 1, 0, 0], [-w * w, -2 * damping * w, -1, 0], [0, 0, 0, 1], [0] * 4])
    step, state, history = expm(system * dt_s)[:2], np.zeros(2), [0.0]
    for start, slope in zip(acceleration, np.diff(acceleration) / dt_s, strict=False):
        state = step @ [*state, start, slope]
        history.append(state[0])
    return np.array(history)


@pytest.mark.parametrize("damping", [0, 0.05, 0.3, 0.9])
@pytest.mark.parametrize("dt_s", [0.001, 0.02])
def test_equals_the_exact_solution(damping, dt_s):
    acceleration = np.random.default_rng(1).normal(size=3001)
    periods_s = np.array([0.01, 0.13, 1, 20])
    exact = [exact_history(acceleration, dt_s, t, damping) for t in periods_s]
    peaks = peak_displacement(acceleration, dt_s, periods_s, damping)
    assert peaks == pytest.approx([np.abs(u).max() for u in exact], rel=1e-6, abs=0)
    history = displacement_history(acceleration, dt_s, 1, damping)
    assert history == pytest.approx(exact[2], abs=1e-7 * peaks[2])


def test_a_long_finely_sampled_record_keeps_its_digits():
    time_s = np.arange(400_001) * 0.001
    w = 2 * np.pi / 20
    ramp_response = np.abs(time_s - np.sin(w * time_s) / w).max() / w**2
    assert psa(time_s, 0.001, [20], 0)[0] / w**2 == pytest.approx(ramp_response, rel=1e-6)


@pytest.mark.parametrize("damping", [0.05, 0.1, 0.2, 0.3])
def test_a_step_overshoots_as_the_closed_form_says(damping):
    overshoot = 1 + np.exp(-np.pi * damping / np.sqrt(1 - damping**2))
    assert psa(np.ones(20_000), 0.001, [2, 5], damping) == pytest.approx(overshoot, rel=1e-6)


@pytest.mark.parametrize(("period_s", "tolerance"), [(1.0, 1e-3), (0.037, 0.02)])
def test_resonance_amplifies_by_one_over_twice_the_damping(period_s, tolerance):
    """At 3.7 samples a cycle, linear pieces without resampling would lose a fifth."""
    time_s = np.arange(20_000) * 0.01
    sine = np.sin(2 * np.pi * time_s / period_s) * np.minimum(1, (200 - time_s) / 5)
    assert psa(sine, 0.01, [period_s])[0] == pytest.approx(10, rel=tolerance)


@given(size=st.integers(2, 60), count=st.integers(1, 40), scale=st.floats(-1e6, -1e-6))
def test_each_period_is_independent_of_the_others_and_linear(size, count, scale):
    acceleration = np.random.default_rng(size).normal(size=size)
    periods_s = np.geomspace(0.1, 20, count)
    alone = [np.abs(displacement_history(acceleration, 0.01, t, 0.05)).max() for t in periods_s]
    together = peak_displacement(scale * acceleration, 0.01, periods_s, 0.05)
    assert together / -scale == pytest.approx(alone, rel=1e-9, abs=0)


def test_matches_the_itaca_spectra(data):
    folder = data / "waveforms/itaca-laquila-2009"
    with (folder / "provider_spectra.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if float(row["period_s"]) >= 0.3]
    records = sorted({(row["record"], row["component"]) for row in rows})
    assert len(records) == 12
    for record, component in records:
        lines = (folder / f"{record}_{component}.cor.acc").read_text().splitlines()
        dt_s = float(lines[6].partition(":")[2])
        fields = [line[i : i + 14] for line in lines[10:] for i in range(0, len(line), 14)]
        acceleration = np.array([float(field) for field in fields if field.strip()]) * 100
        own = [row for row in rows if (row["record"], row["component"]) == (record, component)]
        periods_s = np.array([float(row["period_s"]) for row in own])
        drs = psa(acceleration, dt_s, periods_s) * (periods_s / (2 * np.pi)) ** 2
        assert drs == pytest.approx([float(row["sd_5pct_cm"]) for row in own], rel=0.001)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1.0], 0.01, [1]), "two finite samples"),
        (([1.0, np.nan], 0.01, [1]), "two finite samples"),
        ((np.ones((3, 3)), 0.01, [1]), "one row"),
        (([0.0, 1.0], 0, [1]), "sample interval"),
        (([0.0, 1.0], 0.01, [0]), "periods"),
        (([0.0, 1.0], 0.01, [1], 5), "fraction"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        psa(*arguments)


@given(seed=st.integers(0, 10**6), flatness=st.floats(0, 1))
def test_rotd50_equals_rotating_every_sample(seed, flatness):
    one, other = np.random.default_rng(seed).normal(size=(2, 500))
    other = one + flatness * other
    angles = np.radians(np.arange(180))[:, None]
    peaks = np.abs(one * np.cos(angles) + other * np.sin(angles)).max(axis=1)
    assert rotd50(one, other) == pytest.approx(np.median(peaks), rel=1e-12)


def test_rotd50_of_motion_along_one_line():
    motion, periods_s = np.random.default_rng(2).normal(size=2000), np.array([0.03, 1.0])
    rotated = rotd50_psa(0.6 * motion, 0.8 * motion, 0.01, periods_s, 0.05)
    assert rotated == pytest.approx(psa(motion, 0.01, periods_s) / np.sqrt(2), rel=0.005)
