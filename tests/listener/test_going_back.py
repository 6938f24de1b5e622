"""An analyst prefers an earlier origin again, and later deletes the event."""

from datetime import timedelta

import pytest
from sqlalchemy import update

from alpshake.source.readers.quakeml import format_quakeml
from alpshake.store.database.tables import ReportRow, utc_now
from tests.api.running import running
from tests.listener.event_service import event_service
from tests.listener.listening import recent
from tests.listener.test_fdsn_poller import new_poller
from tests.listener.test_watched_folder import new_watcher, settle
from tests.servers import TOKEN
from tests.source.readers.spellings import magnitude, origin, quakeml

pytestmark = pytest.mark.slow

FIRST, SECOND, THIRD = (
    recent(lon=lon, updated=recent().time + timedelta(seconds=issued_s))
    for lon, issued_s in ((7.4, 10), (7.6, 60), (7.8, 90))
)


def gone(event):
    return event.model_copy(update={"event_type": "not existing"})


class Site:
    """A service, and each way into it. Every way answers with what the service then shows."""

    def __init__(self, api, feed):
        self.api, self.feed = api, feed
        self.poller = new_poller(api.store)

    def shown(self):
        event = self.api.store.events.get("quake")
        return "withdrawn" if event.status == "withdrawn" else event.origin

    def poll(self, event):
        self.feed.put(event)
        self.poller.step()
        return self.shown()

    def post(self, event, **parameters):
        self.api.post(event, **parameters)
        return self.shown()

    def post_current(self, event):
        return self.post(event, current=True)

    def scalert(self, event):
        return self.post(event, source="seiscomp", filter=True)

    def file(self, event, name="event.xml"):
        path = self.api.store.settings.listener.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(format_quakeml([event]))
        settle(new_watcher(self.api.store))
        return self.shown()

    def subfolder(self, event):
        return self.file(event, "quake/event.xml")


@pytest.fixture
def site(tmp_path):
    listener = {"folder": tmp_path / "incoming"}
    with event_service() as feed, running(tmp_path, fdsn_url=feed.url, listener=listener) as api:
        listener["folder"].mkdir()
        yield Site(api, feed)


@pytest.mark.parametrize("way", ["poll", "scalert", "file", "subfolder", "post_current"])
def test_the_map_follows_each_decision_and_the_deletion(site, way):
    send, decisions = getattr(site, way), [FIRST, SECOND, FIRST, FIRST, SECOND, FIRST]
    assert [send(one) for one in decisions] == decisions
    assert site.api.store.events.get("quake").revision == 5
    assert send(gone(FIRST)) == "withdrawn"


@pytest.mark.parametrize("way", ["poll", "scalert", "file"])
def test_an_earlier_origin_that_turns_out_a_blast_withdraws(site, way):
    blast = FIRST.model_copy(update={"event_type": "quarry blast"})
    assert [getattr(site, way)(one) for one in (FIRST, SECOND, blast)][-1] == "withdrawn"


def test_a_feed_may_go_back_to_an_origin_from_before_the_first_poll(site):
    assert [site.poll(SECOND), site.poll(FIRST)] == [SECOND, FIRST]


def test_a_stale_list_is_found_out_by_asking_for_the_event(site):
    site.poll(FIRST)
    site.poll(SECOND)
    site.feed.stale = [FIRST]
    assert site.poll(SECOND) == SECOND
    assert len(site.api.store.events.reports("quake")) == 2


def test_a_feed_that_lags_behind_scalert_changes_nothing(site):
    site.poll(FIRST)
    site.scalert(THIRD)
    assert [site.poll(FIRST), site.poll(SECOND)] == [THIRD, THIRD]


def test_a_late_copy_of_the_discarded_origin_does_not_bring_it_back(site):
    for one in (FIRST, SECOND, FIRST):
        site.poll(one)
    assert [site.post(SECOND), site.file(SECOND), site.post(THIRD)] == [FIRST, FIRST, THIRD]


def test_scalerts_messages_may_overtake_each_other_but_not_for_long(site):
    assert [site.scalert(SECOND), site.scalert(FIRST)] == [SECOND, SECOND]
    with site.api.store.write() as session:
        session.execute(update(ReportRow).values(received=utc_now() - timedelta(minutes=2)))
    assert site.scalert(FIRST) == FIRST


def test_an_old_file_that_comes_late_or_is_saved_again_changes_nothing(site):
    site.file(FIRST, "1.xml")
    site.file(THIRD, "3.xml")
    assert [site.file(SECOND, "2.xml"), site.file(FIRST, "1.xml")] == [THIRD, THIRD]


def test_a_posted_deletion_counts_unless_it_has_an_older_date_of_its_own(site):
    assert [site.post(one) for one in (FIRST, THIRD, gone(SECOND))][-1] == THIRD
    assert site.post(gone(FIRST)) == "withdrawn"


def test_a_bare_deletion_is_not_dated_by_the_events_creation(site):
    site.post(SECOND)
    created = (
        f"<creationInfo><creationTime>{FIRST.updated.isoformat()}</creationTime></creationInfo>"
    )
    body = f'<quakeml><event publicID="quake"><type>not existing</type>{created}</event></quakeml>'
    assert site.api.operator.post("/v1/events", content=body).json()["outcome"] == "withdrawn"


def test_posted_quakeml_that_holds_the_later_origin_too_goes_back(site):
    def made(name, depth_m, minute):
        stamp = f"<creationTime>2024-06-04T00:{minute}:00Z</creationTime>"
        return origin(name, depth_m).replace(
            "<time>", f"<creationInfo>{stamp}</creationInfo><time>"
        )

    def post(preferred, *origins):
        choice = f"<preferredOriginID>{preferred}</preferredOriginID>"
        body = quakeml(quake=choice + "".join(origins) + magnitude("m", 4.4, "Mw"))
        site.api.operator.post("/v1/events", content=body)
        return site.shown().depth_km

    a, b = made("a", 5000, 35), made("b", 9000, 40)
    assert [post("a", a), post("b", a, b), post("a", a), post("a", a, b)] == [5, 9, 9, 5]


def test_submit_says_how_to_go_back(site, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("ALPSHAKE_API_TOKEN", TOKEN)
    site.post(FIRST)
    site.post(SECOND)
    (tmp_path / "first.xml").write_bytes(format_quakeml([FIRST]))
    submit = ("submit", tmp_path / "first.xml", "--url", site.api.url)
    assert "--current" in cli(*submit).err
    assert site.shown() == SECOND
    assert "--current" not in cli(*submit, "--current").err
    assert site.shown() == FIRST
