import copy
import json
import pickle
from string import Formatter

import pytest

from alpshake import run_event
from alpshake.event import Event
from alpshake.notices import Notice, NoticeKind, WithNotices
from alpshake.notices.templates import TEMPLATES
from alpshake.source.readers.events import parse_event
from alpshake.source.readers.quakeml import format_quakeml
from tests.store.stores import quake


def placeholders(kind):
    return {name: spec for _, name, spec, _ in Formatter().parse(TEMPLATES[kind]) if name}


def example(kind):
    values = {"": "CH.SIOM, CH.SIEB", "d": 12}
    return Notice(kind, **{n: values.get(s, 1234.5678) for n, s in placeholders(kind).items()})


def test_every_kind_has_a_template_whose_placeholders_are_its_details():
    assert len(NoticeKind) == len(NoticeKind.__members__)
    assert {k: set(placeholders(k)) for k in TEMPLATES} == {k: set(k.details) for k in NoticeKind}


def test_every_notice_is_the_same_after_it_was_stored():
    for notice in map(example, NoticeKind):
        stored = WithNotices(notices=(notice,)).model_dump_json()
        for back in (
            *WithNotices.model_validate_json(stored).notices,
            pickle.loads(pickle.dumps(notice)),
            copy.deepcopy(notice),
        ):
            assert (back, back.kind, back.details) == (notice, notice.kind, notice.details)


def test_a_stored_notice_keeps_its_kind_whatever_its_words():
    stored = {"kind": "few_stations", "details": {"count": 2}, "text": "Only two."}
    assert Notice.read(stored).kind is NoticeKind.FEW_STATIONS
    assert Notice.read(str(example(NoticeKind.FEW_STATIONS))).kind is NoticeKind.OTHER


@pytest.mark.parametrize("written", [Event.model_dump_json, lambda one: format_quakeml([one])])
def test_an_event_that_is_handed_on_keeps_its_notices(written):
    event = quake().model_copy(update={"notices": (example(NoticeKind.DEPTH_IN_AIR),)})
    content = written(event)
    back = parse_event(content if isinstance(content, bytes) else content.encode(), "event")
    assert back.notice_details == event.notice_details


@pytest.mark.parametrize("details", [{"count": "two"}, {"count": 3}, {"more": 2}, None])
def test_details_that_do_not_give_the_sentence_are_not_believed(details):
    text = str(Notice(NoticeKind.FEW_STATIONS, count=2))
    given = [{"kind": "few_stations", "details": details, "text": text}]
    document = quake().model_dump(mode="json") | {"notices": [text], "notice_details": given}
    event = parse_event(json.dumps(document).encode(), "event")
    assert [(one, one.kind) for one in event.notices] == [(text, NoticeKind.OTHER)]


def test_an_unknown_sentence_or_kind_keeps_its_text():
    for stored in ("Mind {the} gap.", {"kind": "later", "details": {}, "text": "Mind {the} gap."}):
        notice = Notice.read(stored)
        assert (notice, notice.kind) == ("Mind {the} gap.", NoticeKind.OTHER)


def test_a_notice_inside_a_notice_is_translated_too():
    german = {
        "Stations may be missing: {notice}": "Es können Stationen fehlen: {notice}",
        "no list of stations: {cause}": "keine Stationsliste: {cause}",
    }
    inner = Notice(NoticeKind.NO_STATION_LIST, cause="503")
    stored = Notice(NoticeKind.STATIONS_MAY_BE_MISSING, notice=inner).in_detail()
    notice = Notice.read(json.loads(stored.model_dump_json()))
    assert notice.worded(german.get) == "Es können Stationen fehlen: keine Stationsliste: 503"


def test_wrong_details_are_refused():
    with pytest.raises(TypeError, match="count"):
        Notice(NoticeKind.FEW_STATIONS, stations=2)


def test_info_json_gives_programs_the_kind_of_every_notice(tmp_path):
    (tmp_path / "event.json").write_text(quake(depth_km=60).model_dump_json())
    info = run_event(tmp_path / "event.json", tmp_path / "maps", grid=False).info
    assert [one["text"] for one in info["notice_details"]] == info["notices"]
    details = {one["kind"]: one["details"] for one in info["notice_details"]}
    assert details["depth_below_crust"] == {"depth_km": 60}
    assert "other" not in details
