"""What the first two releases stored as English gets its kinds back."""

import json
from pathlib import Path

import pytest

from alpshake.notices import NoticeKind
from alpshake.old_sentences import file_with_kinds, notice_of, rejection_of
from alpshake.products.published import PublishedMap
from alpshake.rejections import RejectionKind
from alpshake.store.database.tables import EventRow
from alpshake.translatable import speaking, translated
from tests.store.stores import open_store, unpack_home

# A sentence of each kind, as the second release wrote it. Never write this file again.
RELEASED = json.loads(Path(__file__).with_name("released_notices.json").read_text("utf-8"))


def test_every_released_sentence_gives_its_kind_and_details():
    for released in RELEASED:
        assert notice_of(released["text"]).in_detail().model_dump(exclude={"quoted"}) == released


def test_a_sentence_inside_a_sentence_is_translated_too():
    with speaking("de", "UTC"):
        german = notice_of("Stations may be missing: no list of stations: 503").worded(translated)
    assert german.endswith("503") and "missing" not in german and "no list" not in german


@pytest.mark.parametrize(
    ("reason", "kind", "category"),
    [
        ("", None, ""),
        ("no data: eida.ethz.ch has none", RejectionKind.NO_DATA, "no data"),
        ("may be clipped: 2 cm/s", RejectionKind.MAY_BE_CLIPPED, "may be clipped"),
        ("duplicate: the same instrument as CH.SIOM", RejectionKind.TWIN, "duplicate"),
        ("duplicate: another observation is used", RejectionKind.DUPLICATE, "duplicate"),
        ("tilted: by 3°", RejectionKind.OTHER, "other"),
    ],
)
def test_a_released_reason_gives_its_kind_and_keeps_its_text(reason, kind, category):
    rejection = rejection_of(reason)
    assert (rejection, rejection.kind, rejection.category) == (reason, kind, category)


@pytest.mark.parametrize("revision", ["0002", "0007"])
def test_a_released_home_folder_has_the_kind_of_every_sentence(tmp_path, revision):
    unpack_home(revision, tmp_path)
    with open_store(tmp_path) as store:
        observations = store.stations.observations("simulated-drill")
        stored = [*observations, *(c for one in observations for c in one.channels)]
        outcomes = store.stations.outcomes()
        maps = [PublishedMap.from_folder(f.parent) for f in tmp_path.rglob("stations.json*")]
        mapped = [one for map in maps for one in map.stations]
        assert any(one.reason for one in outcomes) and any(one.reason for one in mapped)
        for one in (*stored, *outcomes, *mapped):
            assert one.reason.category == one.reason.partition(":")[0]
        notices = [notice for map in maps for notice in map.info.notices]
        if revision == "0007":
            with store.read() as session:
                (problem,) = session.get(EventRow, "simulated-unanswered").problems
            assert problem.kind is NoticeKind.EARLIER_STATION_LIST
    assert notices and NoticeKind.OTHER not in {notice.kind for notice in notices}


def test_a_new_file_is_left_alone():
    for content in (b'{"event": {"notice_details": []}}', b'[{"rejection_detail": ""}]'):
        assert file_with_kinds(content) is content
