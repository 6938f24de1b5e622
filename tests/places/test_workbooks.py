"""A workbook gives what its reader sees, in every format."""

from pathlib import Path

import pytest

from alpshake.alerts.facilities import parse_facilities
from alpshake.errors import InputError
from alpshake.impact.facility import Criteria
from alpshake.impact.points import read_points
from alpshake.measures import PGA, drs
from tests.places.workbooks import Shown, ods, styled_xlsx, xls

G = 980.665
every_format = pytest.mark.parametrize("write", [styled_xlsx, xls, ods])


def csv(rows, merged=""):
    return "\n".join(";".join(map(str, row)) for row in rows).encode()


def sites(content, measure=PGA):
    return parse_facilities(content, "works", measure).sites


def levels(content):
    return [[level.threshold for level in site.levels] for site in sites(content)]


@every_format
@pytest.mark.parametrize("heading", ["Schwellenwert [%g]", "Seuil (g)"])
def test_a_percent_cell_is_the_percentage_that_it_shows(write, heading):
    cells = [Shown(0.15), "15%", "15 %", Shown(15, '0"%"'), Shown(0.15, '0%" g"')]
    found = sites(write([["lon", "lat", heading], *([7.4, 46.3, cell] for cell in cells)]))
    assert [site.threshold for site in found] == pytest.approx([0.15 * G] * 5)


@every_format
def test_a_unit_in_a_cells_format_is_applied(write):
    rows = [["lon", "lat", "vs30", "threshold"], [7.4, 46.3, Shown(400, '0" m/s"'), 20]]
    rows += [[7.4, 46.3, 400, Shown(2, '0" m/s²"')], [7.4, 46.3, 400, Shown(15, '0" %g"')]]
    found = sites(write(rows))
    assert [site.threshold for site in found] == pytest.approx([20, 200, 0.15 * G])
    assert {site.vs30 for site in found} == {400}


@pytest.mark.parametrize(
    "text",
    [
        "lon;lat;Schwellenwert [%g]\n7,4;46,3;15%",
        "lon;lat;Schwellenwert;Einheit\n7,4;46,3;15,0 %;%g",
        "lon;lat;Schwellenwert\n°;°;g\n7,4;46,3;15%",
    ],
)
def test_a_percentage_typed_in_a_csv_file(text):
    assert sites(text.encode())[0].threshold == pytest.approx(0.15 * G)


@pytest.mark.parametrize(
    ("headings", "cells", "measure", "cause"),
    [
        (["threshold"], [Shown(0.15)], PGA, "percent, but of what"),
        (["threshold [m/s2]"], [Shown(0.15)], PGA, "percent, but of what"),
        (["threshold", "unit"], [15, "%"], PGA, "percent, but of what"),
        (["threshold"], [Shown(0.15)], drs(3), "'%' cannot be converted to cm"),
        (["threshold", "vs30"], [20, Shown(400)], PGA, "'%' cannot be converted to m/s"),
    ],
)
def test_a_percentage_of_nothing_named_is_refused(headings, cells, measure, cause):
    with pytest.raises(InputError, match=f"row 2: .*{cause}"):
        sites(styled_xlsx([["lon", "lat", *headings], [7.4, 46.3, *cells]]), measure)


WORKS = [
    ["Name", "lon", "lat", "Baugrundklasse", "Schwellenwert [%g]"],
    ["A", 7.40, 46.3, "D", Shown(0.02)],
    ["B", 7.41, 46.3, "", ""],
    ["C", 7.42, 46.3, "", 99],  # kept under the merged cell, where nobody sees it
    ["D", 7.43, 46.3, "A", 50],
]


@pytest.mark.parametrize(
    "content",
    [
        *(write(WORKS, "D2:D4 E2:E4") for write in (styled_xlsx, xls, ods)),
        Path(__file__).with_name("works.xlsb").read_bytes(),  # the same, written by SheetJS
    ],
    ids=["xlsx", "xls", "ods", "xlsb"],
)
def test_merged_cells_hold_for_each_of_their_rows(content):
    found = sites(content)
    assert [site.name + site.ground_class for site in found] == ["AD", "BD", "CD", "DA"]
    assert [site.threshold / G for site in found] == pytest.approx([0.02, 0.02, 0.02, 0.5])


@every_format
def test_titles_subheadings_and_tall_rows_add_no_facility(write):
    rows = [["Anlagen (Höhe in m)", "", "", ""], ["Name", "Koordinaten", "", "Grenzwert"]]
    rows += [["Wallis", "", "", ""], ["A", 2599480, 1132820, 20], [""] * 4]
    rows += [["B", 2599000, 1132000, 30]]
    merged = "A1:D1 B2:C2 A3:D3 A4:A5 B4:B5 C4:C5 D4:D5"
    found = parse_facilities(write(rows, merged), "works", drs(3))
    assert [(site.name, site.threshold) for site in found.sites] == [("A", 20), ("B", 30)]
    assert found.sites[0].lat == pytest.approx(46.347, abs=1e-3)
    assert "row 3 is merged across the table" in found.reading.notices[0]


LEVELS = ["beobachten", "inspizieren", "handeln"]
ROW = ["A", 2599480, 1132820, 5, 10, 20]


@pytest.mark.parametrize("write", [styled_xlsx, xls, ods, csv])
@pytest.mark.parametrize(
    ("header", "merged"),
    [
        (
            [["Name", "Koordinaten", "", "Schwellenwert [%g]", "", ""], ["", "E", "N", *LEVELS]],
            "A1:A2 B1:C1 D1:F1",
        ),
        ([["", "", "", "Alarmstufen in %g", "", ""], ["Name", "E", "N", *LEVELS]], "D1:F1"),
    ],
)
def test_a_heading_over_several_levels_gives_each_its_unit(write, header, merged):
    assert levels(write([*header, ROW], merged)) == [pytest.approx([0.05 * G, 0.1 * G, 0.2 * G])]


@pytest.mark.parametrize(
    ("below", "merged"),
    [
        ([["", "", "", *LEVELS]], "A1:A2 B1:B2 C1:C2 D1:F1"),
        ([["", "", "", 1, 2, 3]], "A1:A2 B1:B2 C1:C2 D1:F1"),
        ([["", "", "", *LEVELS], ["", "", "", *["[%g]"] * 3]], "A1:A3 B1:B3 C1:C3 D1:F1"),
    ],
)
def test_a_header_is_as_tall_as_its_merged_cells(below, merged):
    top = ["Name", "E", "N", "Schwellenwert" + " [%g]" * (len(below) == 1), "", ""]
    found = levels(styled_xlsx([top, *below, ROW], merged))
    assert found == [pytest.approx([0.05 * G, 0.1 * G, 0.2 * G])]


def test_a_threshold_may_be_named_over_its_measure():
    rows = [["lon", "lat", "Schwellenwert"], ["", "", "PGA [g]"], [7.4, 46.3, 0.1]]
    assert sites(styled_xlsx(rows, "A1:A2 B1:B2"))[0].threshold == pytest.approx(0.1 * G)


@pytest.mark.parametrize(
    ("rows", "merged", "cause"),
    [
        ([["Name", "E", "N", "Seuil", ""], [*ROW[:4], "%g"]], "D1:E1", "more than one column"),
        ([["Name", "E", "N", *LEVELS], ROW[:4]], "D2:F2", "inspect must be higher"),
        ([["", "", "", "Seuil PGV"], ["Name", "E", "N", *LEVELS], ROW], "D1:F1", "another measure"),
    ],
)
def test_merged_cells_that_leave_a_threshold_in_doubt_are_refused(rows, merged, cause):
    with pytest.raises(InputError, match=cause):
        sites(styled_xlsx(rows, merged))


def test_a_facility_without_a_threshold_is_named(tmp_path):
    (tmp_path / "works.csv").write_text("name,lon,lat,limit\nA,7,46,20\nB,7,47,\nC,8,46,")
    (notice,) = read_points(tmp_path / "works.csv", Criteria(measure="pga")).reading.notices
    assert notice.endswith("no threshold, and so no level, for 2 of 3 places: B, C")
