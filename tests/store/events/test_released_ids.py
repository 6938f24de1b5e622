"""Events that the first release filed under the last part of a USGS id."""

from sqlalchemy import MetaData, Table, insert

from alpshake.store.database import schema
from alpshake.store.database.tables import ReportRow
from tests.agency_ids import USGS
from tests.store.stores import NOON, open_store, quake

FIRST = quake(USGS, issued_s=100)
SECOND = quake(USGS.replace("abcd", "abce"), after_s=200, lon=9, issued_s=300)


def upgraded(home, database, *origins):
    """A store in which these made one event, `quakeml`, as that release wrote it."""
    with open_store(home, migrate=False, **database) as store:
        schema.migrate(store.database, "0002")
        with store.write() as session:
            events = Table("events", MetaData(), autoload_with=session.connection())
            blank = {int: 0, float: 0.0, str: "", bool: False}
            row = {
                column.name: blank.get(column.type.python_type, NOON.replace(tzinfo=None))
                for column in events.columns
                if not column.nullable
            }
            shown = origins[-1]
            row |= shown.model_dump(include={"lon", "lat", "depth_km", "magnitude", "kind"})
            row |= {"id": "quakeml", "source": "api", "status": "complete", "revision": 1}
            row["problems"] = []
            row |= {
                "origin": shown.model_dump(mode="json"),
                "time": shown.time.replace(tzinfo=None),
            }
            session.execute(insert(events).values(row))
            for origin in origins:
                report = {"event_id": "quakeml", "alias": "quakeml", "source": "api"}
                report |= {"origin": origin.model_dump(mode="json"), "received": NOON}
                session.execute(insert(ReportRow).values(**report, outdated=False))
    return open_store(home, **database)


def test_the_event_keeps_its_id_and_its_revisions_find_it(tmp_path, database):
    with upgraded(tmp_path, database, FIRST) as store:
        assert store.events.get("us7000abcd").id == "quakeml"
        assert store.events.accept(FIRST, "api").outcome == "unchanged"
        assert store.events.accept(SECOND, "api").event.id == "us7000abce"
        store.events.accept(quake(USGS, issued_s=150, magnitude=5), "api")
        assert store.events.get("quakeml").origin.magnitude == 5


def test_two_earthquakes_that_became_one_event_come_apart(tmp_path, database):
    with upgraded(tmp_path, database, FIRST, SECOND) as store:
        assert store.events.accept(FIRST, "api").event.id == "us7000abcd"
        revised = SECOND.model_copy(update={"magnitude": 5})
        store.events.accept(revised, "api")
        assert store.events.get("quakeml").origin == revised
        assert len(store.events.reports("quakeml")) == 3
