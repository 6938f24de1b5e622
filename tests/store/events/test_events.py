from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alpshake.errors import InputError
from alpshake.store.errors import NotFoundError
from alpshake.store.events.attachments import Attachments
from alpshake.store.views import EventFilter
from tests.store.stores import NOON, mapped, open_store, peaks, quake

GONE = "not existing"
_fresh = count()


def ids(store, **where):
    return [event.id for event in store.events.search(EventFilter(**where)).items]


def test_a_new_event_owes_a_map_and_a_list_of_stations(store):
    accepted = store.events.accept(quake("smi:ch.ethz.sed/sc25a/Event/2024abc"), "api")
    assert (accepted.outcome, accepted.event.id) == ("created", "2024abc")
    assert accepted.event.status == "pending"
    assert {job.kind: job.queue for job in store.jobs.due()} == {
        "map": "maps",
        "plan": "records",
    }


def test_a_dated_body_that_is_posted_again_changes_nothing_even_after_a_revision(store):
    first, second = quake(issued_s=1), quake(issued_s=2, magnitude=4.2)
    store.events.accept(first, "api")
    revised = store.events.accept(second, "api").event
    last_change = store.monitor.last_change_id()
    for again in (first, second, first):
        assert store.events.accept(again, "api").outcome == "unchanged"
    assert store.events.get("quake") == revised
    assert store.monitor.last_change_id() == last_change


def test_a_source_may_go_back_to_an_earlier_origin(store):
    for name, source, issued_s in [("a", "fdsn:sed", None), ("b", "api", None), ("c", "api", 1)]:
        for magnitude in (4, 4.2, 4, 4):
            origin = quake(name, after_s=60 * ord(name), issued_s=issued_s, magnitude=magnitude)
            event = store.events.accept(origin, source).event
        assert (event.origin.magnitude, event.revision) == (4, 3)


def test_earlier_peaks_take_a_correction_back_and_a_repeat_changes_nothing(store):
    def send(*factors):
        files = [file for factor in factors for file in peaks(factor).peaks]
        event = mapped(store, quake(), Attachments(peaks=files))
        return event.latest_version, store.stations.observations("quake")[0].values["pga"]

    assert [send(1), send(2), send(1), send(1), send(2, 1)] == [(1, 4), (2, 8), *[(3, 4)] * 3]


@settings(max_examples=12)
@given(arrivals=st.lists(st.integers(0, 5), min_size=1, max_size=7), last_is_gone=st.booleans())
def test_the_newest_origin_wins_in_any_order_of_arrival(store, arrivals, last_is_gone):
    name, newest = f"e{next(_fresh)}", max(arrivals)
    for issued in arrivals:
        kind = GONE if last_is_gone and issued == newest else "earthquake"
        origin = quake(name, issued_s=issued, magnitude=3 + issued / 4, event_type=kind)
        store.events.accept(origin, "api")
    event = store.events.get(name)
    assert event.origin.magnitude == 3 + newest / 4
    assert (event.status == "withdrawn") == last_is_gone


def test_an_origin_that_is_only_issued_again_is_no_revision(store):
    store.events.accept(quake("smi:sed/sc24/x", issued_s=1), "fdsn:sed")
    again = store.events.accept(quake("smi:sed/sc25/x", issued_s=2), "fdsn:sed")
    assert (again.outcome, again.event.revision) == ("noted", 1)


@pytest.mark.parametrize("order", [("emsc", "fdsn:sed"), ("fdsn:sed", "emsc")])
def test_one_earthquake_from_two_sources_is_one_event_on_the_preferred_origin(store, order):
    origins = {
        "emsc": quake("20240301_01", after_s=2, lon=8.1, magnitude=4.4, agency="ETHZ"),
        "fdsn:sed": quake("2024abc", agency="SED"),
    }
    for source in order:
        store.events.accept(origins[source], source)
    store.events.accept(origins["emsc"].model_copy(update={"magnitude": 4.6}), "emsc")
    assert ids(store) == [origins[order[0]].id]
    for alias in ("20240301_01", "2024abc"):
        assert store.events.get(alias).origin == origins["fdsn:sed"]


@pytest.mark.parametrize(
    ("other", "source"),
    [
        (quake("doublet", after_s=3), "fdsn:sed"),
        (quake("later", after_s=11), "emsc"),
        (quake("aftershock", after_s=5, magnitude=2.6), "api"),
        (quake("main-shock", after_s=5, magnitude=5.8), "emsc"),
        (quake("elsewhere", lon=8.8), "emsc"),
        (quake("quake", kind="simulated", magnitude=6), "fdsn:sed"),
        (quake("another.agency/quake", after_s=86_400), "emsc"),
    ],
)
def test_other_earthquakes_and_drills_stay_apart(store, other, source):
    first = store.events.accept(quake(), "fdsn:sed").event
    assert store.events.accept(other, source).outcome == "created"
    assert store.events.accept(other, source).outcome == "unchanged"
    assert store.events.get("quake") == first
    assert len(ids(store)) == 2


def test_two_agencies_that_post_one_earthquake_make_one_event(store):
    store.events.accept(quake("ours", agency="SED"), "api")
    store.events.accept(quake("theirs", agency="INGV", magnitude=4.3), "api")
    store.events.accept(quake("reviewed", agency="SED"), "fdsn:sed")
    assert ids(store) == ["ours"]


def test_without_agencies_the_authorities_of_quakeml_ids_tell_reporters_apart(store):
    store.events.accept(quake("smi:ch.ethz.sed/Event/ours"), "api")
    store.events.accept(quake("smi:webservices.ingv.it/query?eventId=7", after_s=1), "api")
    store.events.accept(quake("smi:ch.ethz.sed/Event/next", after_s=5), "api")
    assert ids(store) == ["next", "ours"]
    assert ids(store, event_id="smi:webservices.ingv.it/query?eventId=7") == ["ours"]


def test_each_of_a_doublet_finds_its_own_twin(store):
    for name, after_s, source in [("a", 0, "api"), ("b", 6, "api"), ("B", 5, "emsc")]:
        store.events.accept(quake(name, after_s=after_s), source)
    store.events.accept(quake("A", after_s=4), "emsc")
    assert [store.events.get(alias).id for alias in "AB"] == ["a", "b"]


def test_only_the_preferred_source_can_withdraw_and_it_can_undo_that(store):
    store.events.accept(quake(), "fdsn:sed")
    store.events.accept(quake("twin"), "emsc")
    assert store.events.revise(quake("twin", event_type=GONE), "emsc").event.status == "pending"
    assert store.events.revise(quake(event_type=GONE), "fdsn:sed").event.status == "withdrawn"
    assert store.jobs.due() == []
    assert store.events.reported_by("fdsn:sed", NOON) == []
    assert store.events.accept(quake(), "fdsn:sed").event.status == "pending"
    assert store.events.reported_by("fdsn:sed", NOON) == [quake()]
    assert len(store.jobs.due()) == 2


def test_the_deletion_of_an_unknown_id_withdraws_nothing(store):
    store.events.accept(quake(), "emsc")
    assert store.events.revise(quake("duplicate", event_type=GONE), "fdsn:sed") is None
    assert store.events.get("quake").status == "pending"


def test_an_operators_withdrawal_outlasts_revisions(store):
    store.events.accept(quake(), "fdsn:sed")
    store.events.withdraw("quake")
    assert store.events.accept(quake(magnitude=5), "fdsn:sed").event.status == "withdrawn"
    with pytest.raises(InputError, match="withdrawn"):
        store.operations.reprocess("quake")
    back = store.events.reinstate("quake")
    assert (back.status, back.origin.magnitude) == ("pending", 5)


def test_writers_at_once_make_one_event_and_one_change(store):
    with ThreadPoolExecutor(8) as pool:
        outcomes = list(pool.map(lambda _: store.events.accept(quake(), "emsc").outcome, range(8)))
    assert sorted(outcomes) == ["created"] + ["unchanged"] * 7
    assert [change.type for change in store.monitor.changes_after(0)] == ["created"]


def test_pages_hold_each_event_once_though_more_arrive(store):
    for number in range(7):
        store.events.accept(quake(f"e{number}", after_s=number // 3), "api")
    seen, cursor = [], None
    while cursor or not seen:
        page = store.events.search(limit=2, cursor=cursor)
        seen, cursor = seen + [event.id for event in page.items], page.next
        store.events.accept(quake(f"new{len(seen)}", after_s=100), "api")
    assert seen == [f"e{number}" for number in reversed(range(7))]
    with pytest.raises(InputError, match="cursor"):
        store.events.search(cursor="é")


def test_filters(store):
    store.events.accept(quake("alps", magnitude=3), "api")
    store.events.accept(quake("fiji", after_s=60, lon=179.5, lat=-18, depth_km=500), "api")
    store.events.accept(quake("drill", after_s=120, lat=47.8, kind="simulated"), "api")
    assert ids(store, min_lon=170, max_lon=-170) == ids(store, min_depth_km=100) == ["fiji"]
    assert ids(store, end=NOON) == ids(store, max_magnitude=3) == ["alps"]
    assert ids(store, start=NOON + timedelta(seconds=60), kind=("real",)) == ["fiji"]
    assert ids(store, lon=8, lat=46.8, min_radius_km=110, max_radius_km=112) == ["drill"]


@pytest.mark.parametrize("event_id", ["nobody", "../quake", "quake\0", "\ud800", ""])
def test_an_unknown_id_is_not_found(store, event_id):
    store.events.accept(quake(), "api")
    with pytest.raises(NotFoundError):
        store.events.get(event_id)


@pytest.mark.parametrize("operator", ["api", "folder"])
@pytest.mark.parametrize("own_id", ["quake", "own"])
@pytest.mark.parametrize("issued_s", [None, 90])
def test_a_feed_cannot_delete_an_origin_that_was_handed_in(store, operator, own_id, issued_s):
    def told(source, id="quake", **changes):
        event = store.events.accept(quake(id, **changes), source, freshness="live").event
        return event.status, event.origin.magnitude

    told("fdsn:sed", issued_s=10)
    assert told(operator, own_id, magnitude=4.5, issued_s=issued_s) == ("pending", 4.5)
    for source in ("fdsn:sed", "seiscomp"):
        assert told(source, event_type=GONE, issued_s=issued_s and 100) == ("pending", 4.5)
    assert told("fdsn:sed", issued_s=10) == ("pending", 4.5)  # the deletion was a mistake
    assert told(operator, own_id, event_type=GONE)[0] == "withdrawn"


def test_a_feed_that_is_ranked_above_the_operators_can(tmp_path):
    with open_store(tmp_path, listener={"preference": ["fdsn", "api"]}) as store:
        store.events.accept(quake(), "api")
        assert store.events.accept(quake(event_type=GONE), "fdsn:sed").outcome == "withdrawn"
