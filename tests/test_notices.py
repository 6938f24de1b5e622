import copy
import pickle
from string import Formatter

import pytest
from pydantic import TypeAdapter

from alpshake import run_event
from alpshake.notices import Notice, NoticeKind
from alpshake.notices.templates import TEMPLATES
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
        sentence = TypeAdapter(Notice).dump_json(notice)
        for back in (
            TypeAdapter(Notice).validate_json(sentence),
            Notice.read(notice.in_detail().model_dump(mode="json")),
            pickle.loads(pickle.dumps(notice)),
            copy.deepcopy(notice),
        ):
            assert (back, back.kind, back.details) == (notice, notice.kind, notice.details)


def test_a_released_sentence_gives_its_kind_and_details():
    notice = Notice.read("cauzzi-2015 is outside its range beyond 150 km")
    assert notice.kind is NoticeKind.MODEL_TOO_FAR
    assert notice.details == {"model": "cauzzi-2015", "limit_km": 150}


def test_an_unknown_sentence_or_kind_keeps_its_text():
    for stored in ("Mind {the} gap.", {"kind": "later", "details": {}, "text": "Mind {the} gap."}):
        notice = Notice.read(stored)
        assert (notice, notice.kind) == ("Mind {the} gap.", NoticeKind.OTHER)


def test_a_notice_inside_a_notice_is_translated_too():
    german = {
        "Stations may be missing: {notice}": "Es können Stationen fehlen: {notice}",
        "no list of stations: {cause}": "keine Stationsliste: {cause}",
    }
    notice = Notice.read("Stations may be missing: no list of stations: 503")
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
