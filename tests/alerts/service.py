"""Subscriptions and known maps in a real store."""

from alpshake.alerts.delivery.webhook import new_secret
from alpshake.settings import Settings
from alpshake.store.alerts.subscriptions import add_subscription
from alpshake.store.database.rows import event_row
from alpshake.store.database.tables import utc_now
from alpshake.store.maps.publishing import FinishedMap, load_map_inputs, publish
from alpshake.store.views import MapSummary
from tests.alerts.known_maps import earthquake, products, subscription
from tests.servers import TOKEN

_STARTED = utc_now()


def recent(**changes):
    """An earthquake that is young enough to raise alerts."""
    return earthquake(**{"time": _STARTED} | changes)


def local_settings(home, database_url=None, **alerts):
    alerts = {"allowed_targets": ["127.0.0.1"], "timeout_s": 60, "retry_delays_s": [3600]} | alerts
    return Settings(home=home, database_url=database_url, api_token=TOKEN, alerts=alerts)


def subscribe(store, **changes):
    with store.write() as session:
        return add_subscription(session, subscription(**changes), new_secret())


def publish_map(store, peak, event=None, **options):
    """Publish a known map as the event's next version, as the maps worker would."""
    event = event or recent()
    event_id = store.events.accept(event, "api", fetch_records=False).event.id
    with store.write() as session:
        row = event_row(session, event_id)
        inputs = load_map_inputs(session, row, store.settings)
        files = products(peak, event, inputs.version, **options)
        folder = f"events/{event_id}/maps/{inputs.version}"
        store.files.write_all(folder, files)
        counts = ("learned_from_events", "stations_used", "stations_total", "stations_waiting")
        summary = MapSummary(
            **dict.fromkeys(counts, 0),
            revision=inputs.revision,
            origin=event,
            mw=event.magnitude,
            has_rupture=False,
            exclusions=(),
            problems=(),
            model_only=True,
            max_intensity=None,
            timings_s={},
        )
        sizes = {name: len(content) for name, content in files.items()}
        publish(session, row, FinishedMap(inputs, summary, folder, sizes, (), None))
    return event_id
