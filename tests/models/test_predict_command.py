import math

import pytest

from alpshake.models.predicting.prediction import predict
from tests.models.tables import assert_refused, column, rows_of

ONE = ("predict", "--model", "cauzzi-2015", "--magnitude", 6.6, "--distance", 65.1)
QWL = ("predict", "--model", "cauzzi-2011-qwl", "--magnitude", 6, "--distance", 20)
HEADER = "model,mw,distance_km,vs30,rake,measure\n"


def test_one_model_gives_the_measures_of_a_map(cli):
    rows = rows_of(cli(*ONE, "--vs30", 450, "--rake", 90))
    assert len(rows) == 16
    assert (rows[0]["measure"], rows[0]["unit"]) == ("pga", "cm/s²")
    assert float(rows[0]["median"]) == pytest.approx(55.76319)


def test_lists_give_every_combination(cli):
    rows = rows_of(cli(*ONE, "--magnitude", "5,7", "--distance", 9, "--measures", "pgv,drs_2.5"))
    assert len(rows) == 12
    for row in rows:
        found = predict(row["model"], row["measure"], float(row["mw"]), float(row["distance_km"]))
        assert float(row["median"]) == pytest.approx(found.median)


def test_list_describes_each_model(cli):
    rows = {row["model"]: row for row in rows_of(cli("predict", "--list"))}
    assert len(rows) == 27
    assert all(all(row.values()) for row in rows.values())
    assert rows["cauzzi-faccioli-2008"]["measures"] == "pga, pgv, psa and drs 0.05–20 s"
    assert rows["cauzzi-faccioli-2008"]["distance"] == "rhypo"


@pytest.mark.parametrize(("damping", "factor"), [(2, math.sqrt(10 / 7)), (40, 0.55)])
def test_damping_scales_spectra_only_and_says_so(cli, damping, factor):
    wanted = (*ONE, "--measure", "pga,pgv,psa_0.3,drs_5")
    plain, damped = cli(*wanted), cli(*wanted, "--damping", damping)
    ratio = column(rows_of(damped), "median") / column(rows_of(plain), "median")
    assert ratio == pytest.approx([1, 1, factor, factor])
    assert "Eurocode 8" in damped.err and plain.err == ""


@pytest.mark.parametrize(
    ("more", "texts"),
    [(("--distance", 10), ("Period (s)", "DRS (cm)")), ((), ("Distance (km)", "drs_10 (cm)"))],
)
def test_plots(cli, tmp_path, more, texts):
    assert cli("predict", "--magnitude", 6, "--plot", tmp_path / "p.svg", *more).code == 0
    picture = (tmp_path / "p.svg").read_text()
    assert all(text in picture for text in (*texts, "cauzzi-2011-vs30", "edwards-fah-2013"))


def test_a_profile_gives_the_quarter_wavelength_term(cli, tmp_path):
    (tmp_path / "profile.csv").write_text("thickness_m,vs\n50,250\n,1000\n")
    (row,) = rows_of(cli(*QWL, "--measure", "drs_1", "--profile", tmp_path / "profile.csv"))
    expected = predict("cauzzi-2011-qwl", "drs_1", 6, 20, vs_qwl=(50 + 0.05 * 1000) / 0.25)
    assert (float(row["vs30"]), float(row["median"])) == pytest.approx((250, expected.median))


def test_equation_4_takes_the_users_coefficients_and_invents_none(cli, tmp_path):
    config = tmp_path / "settings.toml"
    config.write_text("[prior]\nvs_qwl_from_vs30 = [{period_s = 1, a = 0.9, b = 0.2}]")
    (row,) = rows_of(cli(*QWL, "--vs30", 400, "--measure", "drs_1", "--config", config))
    velocity = math.exp((math.log(400) - 0.2) / 0.9)
    expected = predict("cauzzi-2011-qwl", "drs_1", 6, 20, vs_qwl=velocity)
    assert float(row["median"]) == pytest.approx(expected.median)
    assert_refused(cli(*QWL, "--measure", "drs_2", "--config", config), "velocity at 2 s")
    assert_refused(cli(*QWL), "needs the quarter-wavelength velocity")


def test_a_table_from_a_spreadsheet_keeps_its_rows_and_columns(cli, tmp_path):
    text = (
        "Site;Model;Magnitude;Distance (km);Vs30;Rake;Measure;vs_qwl\r\n"
        "Zürich;Cauzzi-2015 ;6,6;65,1;450;90;PGA;\r\n"
        "=1+1;cauzzi-2011-qwl;6;20;;;drs_2;600\r\n"
        "Sion;cauzzi-2015;6,6;65,1;;;pga;\r\n"
    )
    (tmp_path / "t.csv").write_bytes(text.encode("cp1252"))
    rows = rows_of(cli("predict", "--table", tmp_path / "t.csv"))
    assert [row["Site"] for row in rows] == ["Zürich", "'=1+1", "Sion"]
    assert list(rows[0])[-4:] == ["median", "tau", "phi", "sigma"]
    assert column(rows, "median") == pytest.approx(
        [
            55.76319,
            predict("cauzzi-2011-qwl", "drs_2", 6, 20, vs_qwl=600).median,
            predict("cauzzi-2015", "pga", 6.6, 65.1).median,
        ]
    )


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (
            "cauzi-2015,6,10,400,0,pga",
            "line 3: unknown model 'cauzi-2015'; did you mean 'cauzzi-2015'",
        ),
        ("cauzzi-2015,6,-10,400,0,pga", "line 3: distance_km -10 is outside"),
        ("cauzzi-2015,,10,400,0,pga", "line 3: mw is empty"),
        ("cauzzi-2015,6,10,400,0,drs_12", "line 3: cauzzi-2015 does not cover drs_12"),
        ("cauzzi-2015,6,10,400,0,sa", "line 3: unknown measure"),
    ],
)
def test_a_bad_row_is_named(cli, tmp_path, row, cause):
    (tmp_path / "t.csv").write_text(f"{HEADER}cauzzi-2015,6,10,400,0,pga\n{row}\n")
    assert_refused(cli("predict", "--table", tmp_path / "t.csv"), f"t.csv, {cause}")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("predict",), "give --model, --magnitude and --distance"),
        ((*ONE, "--magnitude", "six"), "--magnitude takes numbers"),
        ((*ONE, "--magnitude", 66), "mw 66 is outside"),
        ((*ONE, "--measure", "pgd"), "does not cover pgd"),
        ((*ONE, "--table", "t.csv"), "--table takes everything from its rows"),
        ((*ONE, "--plot", "p.bmp"), "must end in .png, .svg or .pdf"),
        ((*ONE, "--model", "absent.csv"), "absent.csv: No such file"),
    ],
)
def test_bad_options(cli, arguments, cause):
    assert_refused(cli(*arguments), cause)
