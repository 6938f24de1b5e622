"""A source that cannot be right is corrected with a notice, or refused."""

import itertools

import pytest

from alpshake.errors import InputError
from alpshake.settings import Settings
from alpshake.source.description import describe_source
from alpshake.source.readers.events import parse_event
from alpshake.source.readers.quakeml import format_quakeml
from alpshake.source.readers.ruptures import parse_rupture
from tests.source.written_sources import PLANE, fault, in_json, quakeml

MANUAL = "<evaluationMode>manual</evaluationMode>"


def source(event=None, vertices=None):
    rupture = parse_rupture(fault(vertices), "fault") if vertices else None
    return describe_source(parse_event(event or in_json(), "event"), rupture, Settings())


@pytest.mark.parametrize(
    ("magnitudes", "mw", "disagree"),
    [
        ([("MLh", 4.6, MANUAL), ("Mwp", 5.9)], 4.3, True),
        ([("MLh", 4.6), ("Mwpd", 4.9), ("Mw(mB)", 5.0)], 4.3, False),
        ([("Mwp", 5.9), ("MLh", 5.8)], 5.9, False),
        ([("MLh", 4.6, MANUAL), ("Mw", 5.9)], 4.3, True),
        ([("MLh", 4.6, MANUAL), ("Mww", 5.9, MANUAL)], 5.9, True),
        ([("mb", 6.4, MANUAL), ("Mww", 7.6)], 7.6, False),
        ([("MLh", 4.6), ("MLv", 3.1, "<originID>old</originID>")], 4.3, False),
        ([("MLc", 4.6)], 4.3, False),
        ([("M", 4.7), ("MLv", 4.6), ("mb", 4.8), ("Mw(mB)", 5.0)], 4.3, False),
        ([("M", 4.7), ("MLc", 4.6, "<stationCount>9</stationCount>"), ("MLv", 4.9)], 4.3, False),
        ([("M", 4.7), ("MLv", 4.6, "<originID>old</originID>")], 4.7, False),
        ([("M", 7.2), ("MLv", 6.6)], 7.2, False),
        ([("M", 4.7), ("MLv", 3.0)], 4.7, True),
    ],
)
def test_the_choice_of_magnitude(magnitudes, mw, disagree):
    found = source(quakeml(*magnitudes))
    assert found.mw == mw
    assert ["disagree" in notice for notice in found.notices] == [True] * disagree


def test_a_proxy_is_a_last_resort_and_no_better_than_an_untyped_magnitude():
    assert source(quakeml(("ML", 4.6), ("Mwp", 5.0), preferred="")).mw == 4.3
    assert source(quakeml(("Mwp", 5.9), preferred="")).mw_sigma == 0.3


def test_a_preferred_magnitude_without_a_value_is_replaced_with_a_notice():
    assert "the map takes ML 4.6" in source(quakeml(("Mw", "none"), ("ML", 4.6))).notices[0]


def test_magnitudes_that_disagree_in_json():
    assert "takes Mw 6.6, not ML 4.1" in source(in_json(ml=4.1)).notices[0]


@pytest.mark.parametrize(
    ("content", "depth_km", "notice"),
    [
        (quakeml(("Mw", 4), depth_m=12.4), 0.0124, "may have been given in km"),
        (quakeml(("Mw", 7), depth_m=140), 0.14, "may have been given in km"),
        (quakeml(("Mw", 4), depth_m=-8000), 8, "in the air"),
        (in_json(depth=-12), 12, "in the air"),
        (in_json(depth=-4), -4, "Check its sign"),
        (in_json(depth=600), 600, "given in metres"),
    ],
    ids=range(6),
)
def test_doubtful_depths(content, depth_km, notice):
    found = source(content)
    assert found.event.depth_km == depth_km
    assert [notice in text for text in found.notices] == [True]


@pytest.mark.parametrize("depth_m", [-1400, 0, 300, 30_000])
def test_usual_depths_get_no_notice(depth_m):
    assert source(quakeml(("Mw", 4), depth_m=depth_m)).notices == ()


@pytest.mark.parametrize("depth", [8000, -8000, -99])
def test_impossible_depths_are_refused(depth):
    with pytest.raises(InputError, match="check its unit and its sign"):
        source(in_json(depth=depth))


def test_notices_survive_being_passed_on():
    event = parse_event(quakeml(("ML", 4.6), ("Mwp", 5.9), depth_m=-8000), "event")
    assert len(event.notices) == 2
    assert parse_event(event.model_dump_json().encode(), "event") == event
    assert parse_event(format_quakeml([event]), "event") == event


@pytest.mark.parametrize("sag_km", [0, 0.5])
def test_corners_in_any_order_give_one_plane(sag_km):
    plane = [(lon, lat, depth + sag_km * (lon > 8)) for lon, lat, depth in PLANE]
    places = [7.82, 8.18, 8.0, 8.5], [46.8, 46.8, 46.72, 47.0]
    expected = source(vertices=plane)
    for order in itertools.permutations(range(4)):
        found = source(vertices=[plane[corner] for corner in order])
        assert found.distances(*places).rrup_km == pytest.approx(
            expected.distances(*places).rrup_km, abs=0.05
        )
        assert found.shape.dip_deg == pytest.approx(expected.shape.dip_deg)
        is_crossed = (order[0] - order[2]) % 2 == 1
        assert ["crossed itself" in notice for notice in found.notices] == [True] * is_crossed


def test_a_longer_outline_is_untangled_or_refused():
    top, bottom = (
        [(lon, *rest) for lon in (7.8, 8.0, 8.2)] for rest in (PLANE[0][1:], PLANE[2][1:])
    )
    expected = source(vertices=top + bottom[::-1]).outlines
    assert source(vertices=top + bottom).outlines == expected
    assert source(vertices=[*itertools.chain(*zip(top, bottom, strict=True))]).outlines == expected
    with pytest.raises(InputError, match=r"^fault: .*crosses itself"):
        source(vertices=[*top, bottom[1], bottom[2], bottom[0]])


@pytest.mark.parametrize("shift_km", [0, -3, -8])
def test_heights_become_depths(shift_km):
    plane = [(lon, lat, max(depth + shift_km, -1)) for lon, lat, depth in PLANE[:2]] + PLANE[2:]
    found = source(vertices=[(lon, lat, -depth) for lon, lat, depth in plane])
    assert found.outlines == source(vertices=plane).outlines
    assert "sign was changed" in found.notices[0]


@pytest.mark.parametrize("factor", [0.001, 60, 1000])
def test_rupture_depths_in_another_unit_are_refused(factor):
    with pytest.raises(InputError, match="in km"):
        source(vertices=[(lon, lat, depth * factor) for lon, lat, depth in PLANE])


@pytest.mark.parametrize(
    ("changes", "is_used", "notice"),
    [
        ({"lon": 8.45}, True, "19 km off the rupture"),
        ({"depth": 30}, True, "21 km off the rupture"),
        ({"lon": 9}, False, "not used: it lies 61 km"),
        ({"mw": 8.2}, True, "suits Mw 6.9, not Mw 8.2"),
        ({"mw": 4.6}, False, "not used: below Mw 5.5"),
    ],
)
def test_a_rupture_that_does_not_fit_its_origin(changes, is_used, notice):
    found = source(in_json(**changes), PLANE)
    assert bool(found.outlines) == is_used
    assert [notice in text for text in found.notices] == [True]


@pytest.mark.parametrize(
    "name",
    [
        "norcia-2016/rupture.json",
        "northridge-1994/northridge_fault.txt",
        "turkiye-2023/rupture.json",
    ],
)
def test_published_ruptures_are_taken_as_they_are(data, name):
    path = data / "large-events" / name
    event = parse_event((path.parent / "event.xml").read_bytes(), name)
    found = describe_source(event, parse_rupture(path.read_bytes(), name), Settings())
    assert found.outlines
    assert found.notices == ()
