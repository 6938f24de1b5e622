"""The pages of a service with 10,000 stored earthquakes, against the same with 100."""

import time
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

from sqlalchemy import select

from alpshake.intake.attachments import Attachments
from alpshake.peaks.files import Peaks
from alpshake.store.database.alert_tables import DeliveryRow, MessageRow
from alpshake.store.database.tables import Base
from alpshake_services.api.monitoring.station_health import HealthRecords
from alpshake_workers.alert_delivery import deliver_due
from tests.alerts.receivers import receiving
from tests.api.running import origin, running
from tests.benchmarks.measuring import Row
from tests.maps.made_up import observing, scattered
from tests.store.stores import mapped

FEW, MANY, APART = 100, 10_000, timedelta(hours=8)
ALERT_EVERY = 20
DAMS = "name,lon,lat,period_s\nUpper,7.42,46.3,1\nLower,7.5,46.25,0.5\n"


def measure(scratch):
    options = {"alerts": {"allowed_targets": ["127.0.0.1"]}}
    with (
        running(scratch / "few", **options) as few,
        running(scratch / "many", **options) as many,
        receiving() as receiver,
    ):
        pages = {api: _pages(api, n, receiver) for api, n in ((few, FEW), (many, MANY))}
        for page in pages[few]:
            turns = [[_load(api, own[page]) for api, own in pages.items()] for _ in range(20)]
            with_few, with_many = map(min, zip(*turns, strict=True))
            ratio = with_many / with_few
            result = f"{with_many * 1000:.1f} ms, {ratio:.1f}× the time with {FEW}"
            yield Row(f"{page}, with {MANY:,} stored earthquakes", result, "2×", ratio <= 2)


def _pages(api, count, receiver):
    """What each page asks of a service that holds so many earthquakes."""
    now = datetime.now(UTC).replace(microsecond=0)
    asked = {"name": "Dams", "measure": "drs_1", "threshold": 0.1, "webhook": receiver.url}
    made = api.operator.post("/v1/subscriptions", json=asked | {"facilities": DAMS})
    link = urlsplit(made.raise_for_status().json()["link"]).path
    for name, magnitude, hours in (("strong", 5.4, 1), ("slight", 3, 3)):
        event = origin(name, magnitude=magnitude, time=now - timedelta(hours=hours))
        stations = observing(event, scattered(30, lon=7.4, lat=46.3))
        mapped(api.store, event, Attachments(peaks=[Peaks(tuple(stations))]))
    deliver_due(api.store)
    assert receiver.received
    _fill(api.store, count)
    larger = f"starttime={now - timedelta(days=3):%FT%T}&minmagnitude=4&status=complete&kind=real"
    return {
        "The event list": ["/v1/events?limit=50", f"/v1/events?{larger}"],
        "An event": [f"/v1/events/strong{part}" for part in ("", "/maps", "/alerts")],
        "The network page": ["/v1/stations", "/v1/status"],
        "An owner's list": [f"{link}/"],
    }


def _load(api, paths):
    api.service.health = HealthRecords(api.store)  # as after any change
    start = time.perf_counter()
    for path in paths:
        api.operator.get(path).raise_for_status()
    return time.perf_counter() - start


def _fill(store, count):
    """Older copies of the two earthquakes' rows, in every table. They share their files."""
    tables = [table for table in Base.metadata.sorted_tables if "event_id" in table.c]
    with store.write() as session:
        for table in (Base.metadata.tables["events"], *tables):
            key = table.c.get("event_id", table.c.get("id"))
            given = {
                name: session.execute(select(table).where(key == name)).mappings().all()
                for name in ("strong", "slight")
            }
            for start in range(1, count - 1, 500):
                rows = [
                    _copied(table, row, key.name, number)
                    for number in range(start, min(start + 500, count - 1))
                    for row in given["slight" if number % ALERT_EVERY else "strong"]
                ]
                if rows:
                    session.execute(table.insert(), rows)


def _copied(table, row, key, number):
    copy = {k: v - number * APART if isinstance(v, datetime) else v for k, v in row.items()}
    copy[key] = name = f"{row[key]}-{number}"
    if "outcome" in copy:
        copy["outcome"] = row["outcome"] | {"event_id": name}
    if table.autoincrement_column is not None:
        copy[table.autoincrement_column.name] += 1000 * number
    if table is DeliveryRow.__table__:
        copy["message_number"] += 1000 * number
    for text in {"alias", "message_id", *(["id"] if table is MessageRow.__table__ else [])}:
        if text in copy:
            copy[text] += f"-{number}"
    return copy
