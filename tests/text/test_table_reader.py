import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from alpshake.errors import InputError
from alpshake.impact.points import read_points
from alpshake.text.table_reader import read_table
from alpshake.text.table_writer import format_table
from tests.text.written_tables import CLEAN, EUROPEAN

HEADER, BODY = CLEAN.split("\n", 1)

AS_SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "semicolons and decimal commas": EUROPEAN.encode(),
    "thousands with a point": EUROPEAN.replace("1105", "1.105").encode(),
    "thousands with an apostrophe": CLEAN.replace("1105", "1’105").encode(),
    "thousands with a comma": CLEAN.replace("1105", '"1,105"').encode(),
    "quoted decimal commas": CLEAN.replace("7.36", '"7,36"').encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "spaces": CLEAN.replace(",", "   ").encode(),
    "padding": CLEAN.replace(",", " , ").encode(),
    "other names": f"NAME,Longitude,Latitude (deg),Vs30 [m/s]\n{BODY}".encode(),
    "a commented header": f"# made by hand, in 2024\n#{CLEAN}".encode(),
    "a title": f"Sites, with lon and lat\n\n{CLEAN}".encode(),
    "a padded title": f"Sites;;;\n;;;\n{EUROPEAN};;;\n".encode(),
    "Excel's separator line": f"sep=;\n{EUROPEAN}".encode(),
    "blank rows": CLEAN.replace("\n", "\n\n").encode(),
    "trailing separators": CLEAN.replace("\n", ",,\n").encode(),
    "a row of units": f"{HEADER}\n,deg,deg,m/s\n{BODY}".encode(),
    "two files joined": CLEAN.replace("Sion", f"{HEADER}\nSion").encode(),
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_points_are_the_same_however_they_were_saved(form, tmp_path):
    (tmp_path / "points.csv").write_bytes(AS_SAVED[form])
    points = read_points(tmp_path / "points.csv")
    assert points.places.lon.tolist() == [8.5402, 7.36]
    assert points.places.lat.tolist() == [47.378, 46.233]
    assert points.places.vs30.tolist() == [1105, 320.5]
    rows = [",".join(cell.strip() for cell in row) for row in points.rows]
    assert rows == BODY.splitlines()


def test_optional_columns_may_have_gaps(tmp_path):
    (tmp_path / "points.csv").write_text("lon,lat,vs30,Station\n359,46,,ch.dix\n7,46,n/a\n")
    places = read_points(tmp_path / "points.csv").places
    assert places.lon.tolist() == [-1, 7]
    assert all(map(math.isnan, places.vs30))
    assert places.station == ("CH.DIX", "")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b"lon,lat\n", "no points"),
        (b"a,b\n7,46\n", "no column named lon, lat; line 1 has: a, b"),
        (b"lon,lat\n7,46\n\n8,north\n", "line 4: lat is not a number: 'north'"),
        (b"lon,lat\n7,\n", "line 2: lat is empty"),
        (b"lon,lat\n7,nan\n", "line 2: lat is not a number"),
        (b"lon,lat\n384000,5200000\n", "line 2: 384000, 5200000 is neither"),
        (b"lon,lat\n7,5,46,2\n", "line 2: 4 cells under 2 column names"),
        (b"lon,longitude,lat\n7,8,46\n", "more than one column gives lon"),
        (b'lon,lat,name\n7,46,"Sion\n8,47,Bern\n', "line 2: .* never closed"),
        (b"PK\x03\x04rest", "save it as CSV"),
    ],
)
def test_a_bad_table_names_the_file_and_the_cause(content, message, tmp_path):
    (tmp_path / "points.csv").write_bytes(content)
    with pytest.raises(InputError, match=rf"points\.csv.*{message}"):
        read_points(tmp_path / "points.csv")


def test_a_number_with_two_readings_is_refused_unless_the_file_settles_it():
    def distance(content):
        return read_table(content, required=["km"]).numbers("km")[0]

    with pytest.raises(InputError, match=r"may mean 1\.105 or 1105"):
        distance(b'km,mw\n"1,105",5\n')
    assert distance(b'km,mw\n"1,105",5.5\n') == 1105
    assert distance(b'km,mw\n"1,105","5,5"\n') == 1.105
    assert distance(b"km;mw\n1,105;5\n") == 1.105


def test_limits_on_rows_and_columns():
    assert len(read_table(b"a,b\n1,2\n3,4\n", max_rows=2).rows) == 2
    with pytest.raises(InputError, match="limit of 2 rows"):
        read_table(b"a,b\n1,2\n3,4\n5,6\n", max_rows=2)
    with pytest.raises(InputError, match="limit of 1,000 columns"):
        read_table(b"a," * 1000 + b"b\n")


def test_more_than_a_million_points_are_refused(tmp_path):
    (tmp_path / "points.csv").write_bytes(b"lon,lat\n" + b"7,46\n" * 1_000_001)
    with pytest.raises(InputError, match="limit of 1,000,000 rows"):
        read_points(tmp_path / "points.csv")


NAMES = st.text('ab ,;"\n\tüé', max_size=8).map(lambda text: f"x{text}x")


@given(st.lists(st.tuples(NAMES, st.integers(-180_000, 180_000)), min_size=1, max_size=5))
def test_what_the_writer_writes_is_read_back(rows):
    written = format_table(("name", "lon"), [(name, lon / 1000) for name, lon in rows])
    table = read_table(written.encode(), required=["lon"])
    assert table.texts("name") == [name for name, _ in rows]
    assert table.numbers("lon").tolist() == [lon / 1000 for _, lon in rows]
