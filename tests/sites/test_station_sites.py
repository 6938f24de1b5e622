import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alpshake.errors import InputError
from alpshake.settings import Settings
from alpshake.sites.model import load_site_model
from alpshake.sites.profile import Profile
from alpshake.sites.station_sites import read_profile, read_station_table

TABLE = "station,vs30,ground_type,profile\nCH.A,412.5,,\nCH.B,,C,\nCH.C,,,c.csv\nCH.D,,,\n"


@pytest.fixture
def table(tmp_path):
    (tmp_path / "c.csv").write_text("thickness_m,vs\n15,200\n,600\n")
    (tmp_path / "stations.csv").write_text(TABLE)
    return tmp_path / "stations.csv"


@given(st.floats(1, 500), st.floats(80, 700), st.floats(700, 3000), st.floats(0.01, 20))
def test_a_layer_over_a_half_space_has_its_analytic_velocity(depth_m, soil, rock, period_s):
    resonance_s = 4 * depth_m / soil
    expected = soil if period_s <= resonance_s else rock - (rock - soil) * resonance_s / period_s
    profile = Profile((0, depth_m), (soil, rock))
    assert profile.quarter_wavelength_velocity(period_s) == pytest.approx(expected)


def test_stations_take_their_vs30_ground_type_or_profile(table):
    model = load_site_model(Settings(sites={"stations": table}), 6, 46, 10, 48)
    ground = model.at([7] * 5, [46] * 5, stations=["CH.A", "CH.B", "CH.C", "CH.D", ""])
    assert ground.vs30 == pytest.approx([412.5, 270, 300, 580, 580])
    assert ground.vs_qwl[1.0] == pytest.approx([np.nan, np.nan, 480, np.nan, np.nan], nan_ok=True)
    assert "3 stations from stations.csv" in model.description


def test_the_table_as_a_spreadsheet_saves_it(table):
    clean = read_station_table(table).sites
    text = "Sites\r\rNetwork;Station;Vs30 (m/s);EC8;Profile\rch;a;412,5\rCH;B;;c*\rCH;C;;;c.csv\r"
    table.write_bytes(text.encode("utf-16"))
    assert read_station_table(table).sites == clean


def test_a_profile_by_depth_is_the_one_by_thickness(table):
    table.write_text("depth_m,Vs\n0,200\n15,600\n")
    assert read_profile(table) == read_profile(table.parent / "c.csv")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("SIOM,300,,", "line 6: write the station as NET.STA"),
        ("CH.E,0.3,,", "line 6: vs30 0.3 is outside"),
        ("CH.A,500,,", "line 6: CH.A is listed twice"),
        ("CH.E,,,absent.csv", "absent.csv: No such file"),
    ],
)
def test_a_bad_row_is_named(table, row, cause):
    table.write_text(TABLE + row)
    with pytest.raises(InputError, match=cause):
        read_station_table(table)


def test_a_ground_type_that_has_no_vs30_is_named(table):
    table.write_text(TABLE + "CH.E,,F,")
    assert "line 6: the ground type 'F' is not A" in read_station_table(table).reading.notices[0]


@given(st.sampled_from(["stations.csv", "c.csv"]), st.integers(0, 80), st.binary(max_size=3))
def test_a_damaged_table_gives_ground_or_a_clear_error(table, name, position, damage):
    path = table.with_name(name)
    clean = path.read_bytes()
    path.write_bytes(clean[:position] + damage + clean[position + 1 :])
    try:
        with contextlib.suppress(InputError):
            assert all(site.vs30 > 0 for site in read_station_table(table).sites.values())
    finally:
        path.write_bytes(clean)
