"""Levels, periods and code spectra, against closed forms and the published parameters."""

import csv
import math

import numpy as np
import pytest
from scipy.stats import norm

from alpshake.errors import InputError
from alpshake.impact import inspection
from alpshake.impact.design_spectra import design_spectrum
from alpshake.impact.facility import Criteria, Facility
from alpshake.impact.facility_list import criteria_of, doubtful_levels
from alpshake.measures import is_mappable

SIGMA = 0.5
LEVELS = criteria_of("drs_1", ["1", "2", "40mm"], 0.5)


def facility(name="Dam", **fields):
    return Facility(name=name, lon=7.4, lat=46.3, **fields)


def ranked(facilities, sizes, criteria=LEVELS):
    """At each facility the displacement is its size times the period, in cm."""

    def medians(measure):
        if measure is None or not is_mappable(measure):
            return np.full(len(sizes), np.nan)
        return measure.from_base(np.array(sizes) * (2 * math.pi) ** 2 / (measure.period_s or 1))

    def own(measures):
        centre = np.array([medians(measure)[row] for row, measure in enumerate(measures)])
        return inspection.OwnEstimates(
            measures, centre, 0 * centre + SIGMA, np.zeros(len(sizes), bool)
        )

    spectra = np.array([(medians(m), [SIGMA] * len(sizes)) for m in inspection.SPECTRUM]).T
    at_measure = own([criteria.measure_of(one) for one in facilities])
    for_code = own([inspection.code_measure(one, criteria) for one in facilities])
    found = inspection.inspect_facilities(facilities, criteria, at_measure, for_code, spectra, 1)
    return inspection.ranked(found)


def test_the_highest_level_comes_first_and_then_its_probability():
    sizes = {"quiet": 0.3, "look": 1.9, "act": 5, "off": np.nan, "inspect": 2.1, "sure": 3.5}
    found = ranked([facility(name) for name in sizes], list(sizes.values()))
    assert [(one.name, one.level) for one in found] == [
        ("act", "act"),
        ("sure", "inspect"),
        ("inspect", "inspect"),
        ("look", "look"),
        ("quiet", None),
        ("off", None),
    ]
    assert [one.on_map for one in found] == [True] * 5 + [False]
    expected = norm.sf(np.log([1, 2, 4]), math.log(3.5), SIGMA)
    assert [level.probability for level in found[1].levels] == pytest.approx(expected, 1e-4)


@pytest.mark.parametrize("period_s", [0.01, 0.1, 0.55, 1, 9.9])
def test_a_facility_is_assessed_at_its_own_period(period_s):
    (found,) = ranked([facility(period_s=period_s)], [2])
    assert found.measure == f"drs_{period_s:g}"
    assert found.median == pytest.approx(2 * period_s, 1e-4)


@pytest.mark.parametrize("own", [{"period_s": 12}, {"measure": "drs_15"}])
def test_a_period_that_maps_lack_is_not_assessed_and_borrows_no_other(own):
    tall = facility("Tall", zone="Z3b", ground_class="A", **own)
    first, second = ranked([tall, facility()], [50, 1.5])
    assert (first.name, second.status, second.reason) == (
        "Dam",
        "not assessed",
        "period not mapped",
    )
    assert (second.level, second.median, second.probability, second.code) == (None,) * 4


def test_a_facilitys_own_measure_and_threshold_replace_the_common_ones():
    (found,) = ranked([facility(measure="psa_2", threshold=10)], [1])
    assert (found.level, found.unit) == ("alert", "cm/s²")
    assert found.median == pytest.approx(2 * math.pi**2, 1e-4)


@pytest.mark.parametrize(
    ("measure", "thresholds", "cause"),
    [
        ("drs_1", ["2", "1"], "must be higher"),
        ("drs_1", ["1", "2", "3", "4"], "at most 3"),
        ("psa_12", ["1"], "from 0.01 to 10 s"),
        (None, ["1"], "needs its measure"),
    ],
)
def test_impossible_levels_are_refused(measure, thresholds, cause):
    with pytest.raises(InputError, match=cause):
        criteria_of(measure, thresholds, 0.5)


def test_the_ratio_to_the_code_is_taken_at_the_facilitys_period():
    (found,) = ranked([facility(zone="Z3b", ground_class="C", period_s=1)], [2], Criteria())
    code, median = 160 * 1.45 * 2.5 * 0.4, 2 * (2 * math.pi) ** 2
    assert (found.code.code, found.code.period_s) == ("SIA 261 Z3b C", 1)
    assert found.code.ratio == pytest.approx(median / code, 1e-3)
    assert found.code.probability == pytest.approx(norm.cdf(math.log(median / code) / SIGMA), 0.01)


@pytest.mark.parametrize(
    ("damping", "eta"), [(2, (10 / 7) ** 0.5), ("10%", (2 / 3) ** 0.5), (0.3, 0.55)]
)
def test_the_codes_plateau_takes_its_own_damping_correction(damping, eta):
    dam = facility(zone="Z3b", ground_class="C", period_s=0.13, damping=damping)
    (found,) = ranked([dam], [2], Criteria())
    median = 2 * (2 * math.pi) ** 2 / 0.13
    assert found.code.ratio == pytest.approx(median / (160 * 1.45 * 2.5 * eta), 1e-3)
    assert found.code.psa[0] == pytest.approx(160 * 1.45)


def test_eurocodes_displacement_ends_at_the_grounds_whatever_the_damping():
    spectrum = design_spectrum(facility(ground_class="A", ag_m_s2=2, spectrum_type=1))
    ground_cm = 0.025 * 200 * 0.4 * 2
    assert spectrum.acceleration(10, 0.2) * (10 / (2 * math.pi)) ** 2 == pytest.approx(ground_cm)


def test_the_vertical_is_not_held_against_a_horizontal_code_spectrum():
    dam = facility(zone="Z3b", ground_class="C", component="vertical")
    (found,) = ranked([dam], [1.5])
    assert (found.component, found.level, found.code) == ("vertical", "look", None)
    assert "not compared with the code" in doubtful_levels([dam], LEVELS)[0]


def test_the_code_spectra_have_the_published_corners(data):
    def rows(name):
        return list(csv.DictReader((data / "sia261" / name).read_text().splitlines()))

    zones = [({"zone": z["zone"]}, float(z["agd_m_s2"])) for z in rows("zones_agd.csv")]
    checked = 0
    for row in rows("spectrum_parameters.csv"):
        if row["code"] == "SIA261:2020":
            cases = zones
        elif "type" in row["code"].lower():
            cases = [({"ag_m_s2": 2, "spectrum_type": int(row["code"][-1])}, 2)]
        else:
            continue
        s, tb, tc, td = (float(row[key]) for key in ("S", "TB_s", "TC_s", "TD_s"))
        for fields, ag in cases:
            spectrum = design_spectrum(facility(ground_class=row["ground_class"], **fields))
            shape = np.array([1, 1.75, 2.5, 2.5, 2.5 * tc / td, 2.5 * tc / td / 4])
            found = spectrum.acceleration([0, tb / 2, tb, tc, td, 2 * td])
            assert found == pytest.approx(100 * ag * s * shape), row
            checked += 1
    assert checked == 5 * 5 + 2 * 5
