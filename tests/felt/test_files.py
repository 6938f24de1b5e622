"""Invented felt reports, in each format that they come in."""

import json

import pytest

from alpshake.errors import InputError
from alpshake.felt.joining import changes_in_words, join_reports, settled
from alpshake.felt.report import FeltRejection
from alpshake.intake.event_data import NamedFile, read_paths, read_uploads
from tests.maps.made_up import SETTINGS, an_event
from tests.places.workbooks import xlsx

EVENT = an_event()
VISP = 7.8815, 46.2937
CELL = [[[7.8765, 46.2887], [7.8865, 46.2887], [7.8865, 46.2987], [7.8765, 46.2987]]]


def collection(kind, coordinates, **properties):
    feature = {"geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}
    return json.dumps({"type": "FeatureCollection", "features": [feature]})


def read(content, name="upload"):
    content = content.encode() if isinstance(content, str) else content
    return read_uploads(EVENT, [NamedFile(name, content)]).felt_reports


@pytest.mark.parametrize(
    "content",
    [
        '<stationlist><station code="1" netid="INTENSITY" lon="7.8815" lat="46.2937" '
        'intensity="5.5" nresp="12"/></stationlist>',
        collection("Point", VISP, station_type="macroseismic", intensity=5.5, nresp=12),
        collection("Polygon", CELL, cdi=5.5, nresp=12, name="UTM:(32T 0413 5127 1000)<br>Visp"),
        collection("Polygon", CELL, intensity=5.5, nresp=12, center={"coordinates": VISP}),
        "lon,lat,intensity,reports\n7.8815,46.2937,5.5,12",
        "Geocoded box, CDI, No. of responses, Latitude, Longitude, Suspect?, City\n"
        '"UTM:(32T 0413 5127 1000)",5.5,12,46.2937,7.8815,0,"Visp"',
        "Ort;E;N;Intensität (EMS-98);Anzahl Meldungen\r\nVisp;2634129;1127019;V-VI;12\r\n",
        "# Columns: Geocoded box,CDI,No. of responses,Latitude,Longitude,Suspect?,City\n"
        '"UTM:(32T 041 512 10000)",5.5,12,46.2937,7.8815,0,"Visp"',
        "Gemeinde;Kanton;Intensität;Meldungen\nVisp;Wallis;5,5;12",
        "BFS-Nr.;Intensität;Meldungen\n6297;5,5;12",
        'Koordinaten,intensity,reports\n"46.2937, 7.8815",5.5,12',
        "place,intensity,number of reports\nViège,5.5,12",
        xlsx([["Commune", "Intensité", "Témoignages"], ["Visp", 5.5, 12]]),
    ],
    ids=lambda content: repr(content[:40]),
)
def test_every_format_gives_the_same_report(content):
    (report,) = read(content)
    assert (report.lon, report.lat) == pytest.approx(VISP, abs=2e-3)
    assert (report.intensity, report.responses, report.rejection) == (5.5, 12, None)


def test_a_bad_row_is_kept_with_its_reason_and_costs_no_other():
    table = "lon,lat,intensity,flag\n7.9,46.3,5,\n,46.3,5,\n7.8,46.3,13,\n7.7,46.3,4,1\n7.6,46,XII,"
    assert [(one.intensity, one.rejection) for one in read(table)] == [
        (5, None),
        (5, FeltRejection.NO_PLACE),
        (None, FeltRejection.NO_INTENSITY),
        (4, FeltRejection.FLAGGED),
        (12, None),
    ]
    (unknown,) = read("town,intensity\nAtlantis,9")
    assert unknown.rejection is FeltRejection.UNKNOWN_TOWN


def test_in_a_folder_only_what_is_surely_felt_is_taken(tmp_path):
    files = {
        "felt.csv": "lon,lat,intensity\n7.1,46,3",
        "counted.csv": "lon,lat,intensity,nresp\n7.2,46,4,3",
        "dams.csv": "name,E,N,intensity\nDam,2599480,1132820,6",
        "points.csv": "lon,lat,intensity,intensity_sigma,event_kind\n7.3,46,5,1,real",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    warned = []
    found = read_paths(EVENT, [tmp_path], SETTINGS, warned.append).attachments.felt_reports
    assert sorted(one.intensity for one in found) == [3, 4]
    assert [text.split(":")[0] for text in warned] == ["dams.csv is not used"]
    named = read_paths(EVENT, [tmp_path / "dams.csv"], SETTINGS, warned.append)
    assert [one.intensity for one in named.attachments.felt_reports] == [6]


def test_emscs_testimonies_are_one_person_each_with_the_corrected_intensity(tmp_path):
    head = "#20250301_0000077\n#Correction from Bossu et al. 2016\n#longitude,latitude,iraw,icorr\n"
    (tmp_path / "20250301_0000077.txt").write_text(head + "7.53,46.29,5,5.8\n7.53,46.29,4,4.5\n")
    warned = []
    found = read_paths(EVENT, [tmp_path], SETTINGS, warned.append).attachments.felt_reports
    assert [(one.intensity, one.responses) for one in settled(found)] == [(5.8, 1), (4.5, 1)]
    assert "icorr is EMSC's corrected" in warned[-1]


@pytest.mark.parametrize("order", [1, -1])
def test_answers_that_dyfi_gives_in_several_grids_count_once(order):
    def square(half_deg):
        corners = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
        return [[[7.53 + 1.45 * x * half_deg, 46.29 + y * half_deg] for x, y in corners]]

    text = "Geocoded box,CDI,No. of responses,Latitude,Longitude\n"
    text += '"UTM:(32T 038 512 10000)",6,9,46.2901,7.5302\n"UTM:(32T 037 512 10000)",5,4,46.29,7.4'
    coarse = read(collection("Polygon", square(0.045), cdi=6, nresp=9), "dyfi_geo_10km.geojson")
    fine = read(collection("Polygon", square(0.0045), cdi=6, nresp=8), "dyfi_geo_1km.geojson")
    as_text = read(text, "cdi_geo.txt")
    for files, answers in (([coarse, as_text], 13), ([coarse, as_text, fine], 12)):
        reports = settled(join_reports((), sum(files[::order], ())))
        assert sum(one.responses for one in reports if not one.rejection) == answers


def test_a_later_table_says_what_it_replaces_and_a_corrected_one_drops_its_wrong_row():
    first = read("town,intensity\nVisp,5\nSion,4\nBrig,9", "a.csv")
    second = read("town,intensity\nViège,6\nLeuk,5\nBuchs,3", "b.csv")
    (line,) = changes_in_words(first, second)
    assert line.startswith(
        "b.csv: 2 of 3 felt reports added; 1 earlier replaced (Visp); 1 left out"
    )
    assert line.endswith("(Buchs)")
    held = join_reports(first, second)
    for table, towns in (
        ("Visp,5\nSion,4", "Leuk Visp Sion"),
        ("Bern,2", "Sion Brig Viège Leuk Bern"),
    ):
        joined = join_reports(held, read(f"town,intensity\n{table}", "a.csv"))
        assert [one.name for one in settled(joined) if not one.rejection] == towns.split()


def test_more_reports_than_the_limit_are_refused():
    with pytest.raises(InputError, match="limit of 200,000"):
        read("lon,lat,intensity\n" + "7,46,3\n" * 200_001)
