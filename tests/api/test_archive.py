"""A folder of event folders fills the archive, and disturbs nobody."""

import csv
import io
from datetime import timedelta

import pytest
from sqlalchemy import select

from alpshake.intake.archive import archive_folders, is_archive
from alpshake.source.readers.event_xml import format_event_xml
from alpshake.store.database.alert_tables import MessageRow
from alpshake.store.database.tables import utc_now
from alpshake.store.work import sending
from alpshake_workers.alert_delivery import deliver_due
from tests.api.running import origin, running
from tests.servers import TOKEN, free_port


def write(root, **origins):
    for name, content in origins.items():
        folder = root / name.replace("__", "/")
        folder.mkdir(parents=True)
        if content:
            text = content if isinstance(content, bytes) else format_event_xml(content)
            (folder / "event.xml").write_bytes(text)
    return root


def days_ago(name, days, **changes):
    return origin(name, time=utc_now() - timedelta(days=days), **changes)


def test_event_folders_are_found_in_shakemaps_layout_and_by_year(tmp_path):
    a, b = days_ago("a", 1), days_ago("b", 2)
    write(tmp_path, y__a__current=a, y__a__backup0000=a, y__b__origin=b, y__b__data=None, z=None)
    found = [str(folder.relative_to(tmp_path)) for folder in archive_folders(tmp_path)]
    assert found == ["y/a", "y/b", "z"]
    assert [is_archive(tmp_path / name) for name in ("", "y", "y/a", "y/b")] == [1, 1, 0, 0]


def test_two_agencies_origins_of_one_earthquake_are_no_archive(tmp_path):
    assert not is_archive(write(tmp_path, sed=origin("a"), emsc=origin("b", magnitude=4.5)))


def test_without_a_service_it_stops_at_once(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("ALPSHAKE_API_TOKEN", TOKEN)
    write(tmp_path, a=days_ago("a", 1), b=days_ago("b", 2))
    outcome = cli("submit", tmp_path, "--url", f"http://127.0.0.1:{free_port()}")
    assert (outcome.code, outcome.out, outcome.err.count("no answer")) == (2, "", 1)


@pytest.mark.slow
def test_it_is_repeatable_yields_to_a_live_earthquake_and_alerts_nobody(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("ALPSHAKE_API_TOKEN", TOKEN)
    today, live = days_ago("today", 0.01), days_ago("live", 0, lon=9.5, lat=47.5, magnitude=3.1)
    revised = live.model_copy(update={"magnitude": 6})
    root = write(tmp_path / "data", a=today, b=b"<earth", c=days_ago("old", 400), d=revised)
    site = {"name": "Dam", "lon": 7.4, "lat": 46.3}
    terms = {"name": "Dam", "measure": "pga", "threshold": 1, "sites": [site], "public": True}
    with running(tmp_path / "home") as api:

        def submit():
            outcome = cli("submit", root, "--url", api.url)
            assert outcome.code == 2 and "1 refused" in outcome.err
            rows = csv.reader(io.StringIO(outcome.out))
            return [row[2] for row in rows if row[0] in ("a", "b", "c", "d")]

        def next_to_be_sent():
            with api.store.read() as session:
                return [job.event_id for job in sending.ready(session)]

        def messages():
            api.work()
            deliver_due(api.store)
            with api.store.read() as session:
                return list(session.scalars(select(MessageRow.event_id)))

        api.operator.post("/v1/subscriptions", json=terms).raise_for_status()
        api.post(live)
        assert submit() == ["created", "refused", "created", "left alone"]
        assert next_to_be_sent() == ["live"]
        assert api.store.monitor.queue_depths()["maps"].due == 1
        running_job = api.store.jobs.claim(api.store.jobs.due()[0].id, "lease")
        assert next_to_be_sent() == []
        api.store.events.withdraw(running_job.event_id)
        assert next_to_be_sent() == ["today"]
        assert messages() == []

        assert submit() == ["unchanged", "refused", "unchanged", "left alone"]
        assert api.store.jobs.is_idle() and api.store.events.get("old").latest_version == 1
        api.post(today)
        assert messages() == ["today"]
