import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from alpshake.text.table_writer import format_table


def written(*cells):
    return list(csv.reader(io.StringIO(format_table(["c"] * len(cells), [cells]))))[1]


def test_missing_values_are_empty_cells():
    assert written(None, float("nan"), float("inf"), True, 0.25, -3) == [
        "",
        "",
        "",
        "true",
        "0.25",
        "-3",
    ]


@pytest.mark.parametrize("text", ["=cmd|' /C calc'!A0", "+1+1", "-2+3", "@SUM(A1)", "\t=1", "\r=1"])
def test_a_formula_stays_text(text):
    assert written(text)[0].startswith("'")


@pytest.mark.parametrize("text", ["-7.5", "+46,25", "-1e-3", "--", "Sion, VS", 'the "dam"'])
def test_numbers_and_plain_text_are_unchanged(text):
    assert written(text) == [text]


@given(st.lists(st.text(st.characters(exclude_characters="\0")), min_size=2, max_size=4))
def test_any_text_stays_in_its_cell(cells):
    assert len(written(*cells)) == len(cells)
