"""Objects in memory give the map that their files give, and are left as they were."""

import copy
import inspect
import io
import json
import shutil
import subprocess
import sys
from datetime import timedelta, timezone

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from obspy.core.event import Event, Magnitude, Origin

import alpshake
from alpshake import InputError, make_map, open_map, run_event, spectra
from alpshake.intake.inputs import load_inputs
from alpshake.maps.map import Map
from alpshake.settings import Settings
from tests.simulated import ORIGIN, SMALL_GRID

SETTINGS = Settings(maps=SMALL_GRID)
EVENT = ORIGIN.model_dump(mode="json")
PLACES = [9.3, 9.5, 9.7, 8.5], [47.0, 47.1, 46.95, 47.4]
PEAKS = ["pgv", "psa_0.3", "psa_1"]


@pytest.fixture(scope="module")
def stream(simulated_folder):
    return obspy.read(simulated_folder / "*.mseed")


@pytest.fixture(scope="module")
def inventory(simulated_folder):
    return obspy.read_inventory(simulated_folder / "stations.xml")


@pytest.fixture(scope="module")
def out(simulated_folder, tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    run_event(simulated_folder, folder, pictures=False, settings=SETTINGS)
    return folder


@pytest.fixture(scope="module")
def table(stream, inventory):
    return spectra(stream, inventory, EVENT)


def read(*data, warn=pytest.fail):
    return load_inputs(EVENT, data, SETTINGS, warn=warn)


def test_a_map_in_memory_answers_as_the_products_do(stream, inventory, out, tmp_path, monkeypatch):
    before = copy.deepcopy((EVENT, stream, inventory))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    shaking, written = make_map(EVENT, [stream, inventory], settings=SETTINGS), open_map(out)
    with monkeypatch.context() as patch:
        patch.setattr(Map, "on_grid", lambda _: pytest.fail("nobody asked for the grid"))
        for measure in ("pga", "intensity", "drs_3"):
            np.testing.assert_allclose(
                shaking.at(measure, *PLACES, 400), written.at(measure, *PLACES, 400), rtol=1e-5
            )
        pd.testing.assert_frame_equal(shaking.stations, written.stations)
        assert repr(shaking) == repr(written)
    assert "9 of 9 stations used" in repr(shaking) and "imulated" in repr(shaking)
    xr.testing.assert_identical(shaking.to_xarray(), written.to_xarray())
    assert shaking.info["ranges"] == written.info["ranges"]
    assert list(tmp_path.iterdir()) == []
    assert before == (EVENT, stream, inventory)


def test_the_tables_are_those_of_the_files(out):
    shaking, plain = open_map(out), pd.read_csv(out / "stations.csv")
    pd.testing.assert_frame_equal(shaking.stations.replace("", np.nan), plain, check_dtype=False)
    cell = shaking.to_xarray("pgv").sel(lon=9.5, lat=slice(47.09, 47.11), method=None)
    expected = shaking.at("pgv", 9.5, 47.1)
    assert (cell.pgv.item(), cell.pgv_sigma.item()) == pytest.approx(expected, rel=1e-3)
    assert (cell.pgv.units, cell.kind) == ("cm/s", "simulated")


@pytest.mark.parametrize(
    "time",
    [
        ORIGIN.time.astimezone(timezone(timedelta(hours=1))),
        ORIGIN.time.replace(tzinfo=None),
        obspy.UTCDateTime(ORIGIN.time),
        pd.Timestamp(ORIGIN.time),
        np.datetime64("2021-12-12T00:59:18.840", "ns"),
    ],
    ids=repr,
)
def test_an_event_takes_the_values_of_a_notebook(time):
    event = EVENT | {"time": time, "magnitude": np.float32(4.2), "depth_km": np.array(3.6)}
    event |= {"rake_deg": np.nan, "dip_deg": pd.NA}
    for given in (event, pd.Series(event)):
        assert load_inputs(given, (), SETTINGS, warn=pytest.fail).event == ORIGIN


def test_obspys_event_gives_its_preferred_origin_in_km():
    time = obspy.UTCDateTime(ORIGIN.time)
    origins = [Origin(time=time, longitude=9.5, latitude=47, depth=m) for m in (9000, 3600)]
    event = Event(origins=origins, magnitudes=[Magnitude(mag=4.1, magnitude_type="MLh")])
    event.preferred_origin_id = origins[1].resource_id
    before = copy.deepcopy(event)
    for given in (event, obspy.Catalog([event])):
        found = load_inputs(given, (), SETTINGS).event
        assert (found.time, found.depth_km, found.magnitude_type) == (ORIGIN.time, 3.6, "MLh")
    assert event == before
    with pytest.raises(InputError, match="holds 2 events"):
        make_map(obspy.Catalog([event, before]))
    with pytest.raises(InputError, match="magnitude is missing"):
        make_map(Event(origins=origins))


def test_what_is_not_understood_is_said():
    said = []
    frame = pd.DataFrame({"lon": [9.5], "lat": [47.0], "pgv": [1], "pga_max": [9]})
    load_inputs(EVENT | {"mag_typ": "ML"}, [frame], SETTINGS, warn=said.append)
    assert ["'mag_typ'" in said[0], "'pga_max'" in said[1]] == [True, True]


def test_spectra_are_the_commands(cli, simulated_folder, table):
    printed = pd.read_csv(io.StringIO(cli("spectra", simulated_folder).out))
    pd.testing.assert_frame_equal(
        table.replace("", np.nan)[printed.columns], printed, check_dtype=False
    )


def test_our_own_tables_give_the_stations_again(stream, inventory, table, out):
    written = open_map(out).stations
    means = spectra(stream, inventory, EVENT, horizontal="geometric-mean")
    stations = pd.read_csv(out / "stations.csv")
    tables = table, means, stations, written.set_index("station"), out / "stations.csv"
    for given in tables:
        shaking = make_map(EVENT | {"kind": "real"}, given, settings=SETTINGS, warn=pytest.fail)
        pd.testing.assert_frame_equal(shaking.stations, written, rtol=1e-4)
        measure = "psa_0.15" if given is table else "pgv"
        expected = open_map(out).at(measure, *PLACES)
        np.testing.assert_allclose(shaking.at(measure, *PLACES), expected, rtol=1e-3)


def test_a_table_of_peaks_as_people_make_it():
    frame = pd.DataFrame(
        {
            "Station": ["CH.A", "CH.B", "CH.C", "CH.D"],
            "Longitude": [9.5, 9.6, None, 9.4],
            "Latitude": [47.0, 47.1, 47.0, 47.0],
            "PGA (%g)": pd.array([1, None, 2, 3], "Float64"),
            "SA(1.0) [g]": [0.002, 0.001, np.nan, 0.1],
            "drs_10_mm": [0.1, np.nan, np.nan, np.nan],
            "used": [True, True, True, False],
        }
    )
    a, b, c, d = read(frame).stations
    expected = {"pga": 9.80665, "psa_1": 1.96133, "psa_10": 0.01 * (2 * np.pi / 10) ** 2}
    assert (a.id, a.horizontals, a.values) == ("CH.A", 2, pytest.approx(expected))
    assert b.values == pytest.approx({"psa_1": 0.980665})
    by_code = frame.set_index("Station").rename_axis(None)
    assert [one.id for one in read(by_code).stations] == frame.Station.tolist()
    larger = read(frame.assign(component="larger")).stations[0]
    assert larger.values["pga"] == pytest.approx(9.80665 / 1.13)
    assert (c.reason.kind, d.reason.kind) == ("no coordinates", "flagged")


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"psa_1": [1, 2], "damping": 0.1}, "a map takes spectra at 0.05"),
        ({"pga": [1, 2], "pga_sigma": 0.5, "event_kind": "real"}, "not observations"),
        ({"pga": [1, 2], "station": "CH.A"}, "more than one row"),
        ({"pga (counts)": [1, 2]}, "cannot be converted"),
        ({"pga": [1, "high"]}, "not a number"),
        ({"amplitude": [1, 2]}, "intensity.*pga"),
    ],
)
def test_a_table_that_would_mislead_is_refused(columns, cause):
    with pytest.raises(InputError, match=rf"data\[0\].*{cause}"):
        read(pd.DataFrame({"lon": [9.5, 9.6], "lat": 47.0, **columns}))


def test_a_table_of_felt_reports():
    frame = pd.DataFrame({"lon": [9.5, 9.6], "lat": 47.0, "intensity": [4.5, np.nan], "nresp": 7.0})
    good, bad = read(frame, warn=print).felt_reports
    assert (good.intensity, good.responses, good.rejection) == (4.5, 7, None)
    assert bad.rejection.startswith("unreadable")
    again = read(frame.assign(used=[True, False], event_kind="simulated"))
    assert again.felt_reports == (good,)


def test_a_masked_gap_is_a_gap(stream, inventory):
    whole = stream.select(station="S001")
    peak = whole[0].stats.starttime + np.abs(whole[0].data).argmax() * whole[0].stats.delta
    pieces = whole.copy().cutout(peak - 1, peak + 1)
    merged = pieces.copy().merge()
    assert np.ma.is_masked(merged[0].data)
    before, found = merged.copy(), spectra(merged, inventory, EVENT)
    assert found.reason.str.startswith("gap").all()
    pd.testing.assert_frame_equal(found, spectra(pieces, inventory, EVENT))
    converted = merged.copy().remove_sensitivity(inventory)
    assert spectra(converted, inventory, EVENT).reason.tolist() == found.reason.tolist()
    spectra(merged, inventory, magnitude=4.2)
    for trace, old in zip(merged, before, strict=True):
        assert (trace.stats, trace.data.tolist()) == (old.stats, old.data.tolist())


def by_hand(stream, inventory):
    for trace in stream.remove_response(inventory, output="ACC", water_level=None):
        place = inventory.get_coordinates(trace.id)
        trace.stats.update({"processing": [], "units": "cm/s/s", "coordinates": place})
        trace.data *= 100
    return stream, ()


@pytest.mark.parametrize(
    "convert",
    [
        lambda st, inv: (st.remove_sensitivity(inv), inv),
        lambda st, inv: (st.remove_response(inv, output="ACC", water_level=None), inv),
        lambda st, inv: (st.remove_response(inv, output="VEL", water_level=None), inv),
        lambda st, inv: (st.remove_response(inv, output="DEF"), inv),
        by_hand,
    ],
)
def test_a_stream_in_physical_units_gives_the_same_peaks(stream, inventory, table, convert):
    one_of_each = set(table.groupby("channel").station.first())
    some = obspy.Stream([trace.copy() for trace in stream if trace.stats.station in one_of_each])
    found = spectra(*convert(some, inventory), EVENT)
    assert set(found.channel.str[:2]) == {"HN", "HH"} and (found.reason == "").all()
    np.testing.assert_allclose(
        found[PEAKS], table[table.station.isin(found.station)][PEAKS], rtol=0.01
    )


def test_pga_is_the_peak_of_the_acceleration_that_was_given(stream, inventory):
    given, _ = by_hand(stream.select(station="S001").copy().sort(), inventory)
    peaks = [np.abs(trace.data).max() for trace in given]
    for metadata in (inventory, ()):
        assert spectra(given, metadata, EVENT).pga.tolist() == pytest.approx(peaks, rel=0.005)


def test_clipping_is_still_found_once_the_response_is_removed(clipped_folder):
    inventory = obspy.read_inventory(clipped_folder / "stations.xml")
    stream = obspy.read(clipped_folder / "*.mseed").remove_response(inventory)
    assert not spectra(stream, inventory, clipped_folder / "event.xml").used.any()


def test_the_users_own_filter_limits_what_is_used(stream, inventory):
    one = stream.select(station="S001")
    found = spectra(one.copy().filter("highpass", freq=1.0), inventory, EVENT)
    assert (found.max_usable_period_s < 1).all() and found.unusable.str.contains("psa_1 ").all()
    with pytest.raises(InputError, match="after obspy's filter"):
        spectra(one.copy().filter("bandpass", freqmin=0.1, freqmax=5), inventory, EVENT)


def test_records_that_are_all_left_out_are_not_passed_over(stream):
    with pytest.warns(UserWarning, match="9 stations"):
        make_map(EVENT, stream, settings=SETTINGS)


def test_a_map_that_a_later_run_replaced_is_not_mixed_with_it(out, tmp_path):
    shutil.copytree(out, tmp_path / "maps")
    shaking = open_map(tmp_path / "maps")
    run_event(EVENT, tmp_path / "maps", grid=False, settings=SETTINGS)
    assert shaking.at("pga", 9.5, 47) == open_map(out).at("pga", 9.5, 47)
    with pytest.raises(InputError, match="another run has replaced"):
        _ = shaking.stations


def test_a_run_of_the_second_release_has_a_grid_at_any_period(out, tmp_path):
    folder = shutil.copytree(
        out, tmp_path / "maps", ignore=shutil.ignore_patterns("*.npz", "vs30*")
    )
    info = open_map(out).info | {"has_saved_map": False}
    (folder / "info.json").write_text(json.dumps(info))
    old, new = (open_map(one).to_xarray("psa_0.5")["psa_0.5"] for one in (folder, out))
    assert np.abs(np.log(old / new)).median() < 0.2


def test_periods_on_the_grid_are_the_same_together_as_one_by_one(out):
    shaking, names = open_map(out), ["psa_0.05", "drs_2.5", "intensity", "psa_2", "pgv"]
    together = shaking.to_xarray(names)
    for name in names:
        _, _, median, sigma = shaking.grid(name)
        assert np.allclose(together[name][::-1], median, rtol=1e-6, atol=0)
        assert np.allclose(together[f"{name}_sigma"][::-1], sigma, rtol=1e-6, atol=0)


def test_a_spectrum_is_the_estimates_at_its_periods(out):
    shaking, options = open_map(out), {"damping": 0.1, "component": "vertical", "vs30": 400}
    spectrum = shaking.spectrum(pd.Series([9.5], [4]), 47, np.float32([0.01, 0.15, 2.5]), **options)
    for period_s, row in spectrum.iterrows():
        (psa, sigma), (drs, _) = (
            shaking.at(f"{kind}_{period_s}", 9.5, 47, **options) for kind in ("psa", "drs")
        )
        assert row.tolist() == pytest.approx([psa, drs, sigma], rel=1e-5)
    axes = spectrum.plot(measure="drs", ax=Figure().subplots())
    assert axes.lines[0].get_xydata().tolist() == spectrum.drs.reset_index().values.tolist()
    assert "SIMULATED" in axes.get_title()
    assert spectrum.plot(y="sigma", ax=Figure().subplots()).get_yscale() == "linear"
    with pytest.raises(InputError, match="off the map"):
        shaking.spectrum(47, 9.5)


def test_places_may_be_columns_of_a_table(out):
    shaking = open_map(out)
    places = pd.DataFrame({"lon": PLACES[0], "lat": PLACES[1]}, index=[7, 3, 5, 1])
    vs30 = pd.Series([300, None, 300, 300], dtype="Int64")
    median, _ = shaking.at("pga", places.lon, places.lat, vs30)
    assert median[1] == pytest.approx(shaking.at("pga", np.float32(9.5), 47.1)[0], rel=1e-4)
    assert median[0] == pytest.approx(shaking.at("pga", 9.3, 47, vs30=np.int64(300))[0], rel=1e-4)


VALID = {
    "make_map": {"event": EVENT},
    "run_event": {"event": EVENT, "out": "maps"},
    "spectra": {"stream": obspy.Trace(), "magnitude": 4},
    "open_map": {"folder": "maps"},
    "load_settings": {},
    "predict": {"model": "cauzzi-2015", "measure": "pga", "mw": 5, "distance_km": 10},
    "fit": {"flatfile": "records.csv"},
    "response_spectrum": {"acceleration": [0, 1], "dt_s": 0.01, "periods_s": [1]},
    "at": {"measure": "pga", "lon": 9.5, "lat": 47},
    "spectrum": {"lon": 9.5, "lat": 47},
    "grid": {"measure": "pga"},
    "to_xarray": {},
    "fields": {"lon": 9.5, "lat": 47, "count": 2},
    "plot": {},
}


@pytest.mark.parametrize("name", VALID)
def test_a_wrong_type_of_any_argument_gets_one_line(name, out, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = getattr(open_map(out), name, None) or getattr(alpshake, name)
    for argument in inspect.signature(function).parameters:
        for wrong in (object(), 1j, [object()], {"a": object()}):
            with pytest.raises(InputError, match=rf"\A.*{argument}.*\Z"):
                function(**VALID[name] | {argument: wrong})


@pytest.mark.slow
def test_the_commands_load_neither_pandas_nor_xarray(simulated_folder, tmp_path):
    script = f"""if True:
        import sys
        from contextlib import suppress
        from alpshake_services.cli.main import main
        for command in ("run {simulated_folder} --out maps --no-grid", "spectra {simulated_folder}",
                        "fields maps --points places.csv --count 2 --out fields"):
            with suppress(SystemExit):
                main(command.split())
        sys.exit(sorted({{"pandas", "xarray", "obspy", "matplotlib"}} & set(sys.modules)) or 0)
    """
    (tmp_path / "places.csv").write_text("lon,lat\n9.5,47\n")
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "fields/gmfs.csv").exists()
