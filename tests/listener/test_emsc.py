import json
import queue
import threading
from contextlib import contextmanager

from websockets.sync.server import serve

from alpshake.store.errors import StorageError
from alpshake.store.events.revisions import Events
from alpshake.store.store import Store
from tests.api.running import local_settings
from tests.listener.listening import listening, stored
from tests.servers import wait_for

HANG_UP = object()


def message(unid, action="create", minute=0, **changes):
    properties = {
        "unid": unid,
        "time": f"2024-05-01T12:{minute:02}:00.5Z",
        "lastupdate": "2024-05-01T12:31:00.0Z",
        "lat": 46.3,
        "lon": 7.4,
        "depth": 8.0,
        "mag": 4.2,
        "magtype": "ml",
        "evtype": "ke",
        "auth": "ETHZ",
        "flynn_region": "SWITZERLAND",
    } | changes
    point = {"type": "Point", "coordinates": [properties["lon"], properties["lat"], -8.0]}
    feature = {"type": "Feature", "id": unid, "geometry": point, "properties": properties}
    return json.dumps({"action": action, "data": feature})


@contextmanager
def following(home):
    """A listener on a local websocket. Yields its store, and a function that pushes messages."""
    outbox = queue.Queue()

    def push(connection):
        while (text := outbox.get()) is not HANG_UP:
            connection.send(text)

    with serve(push, "127.0.0.1", 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"ws://127.0.0.1:{server.socket.getsockname()[1]}"
        settings = local_settings(home, listener={"fdsn_urls": [], "emsc": True, "emsc_url": url})
        try:
            with Store(settings) as store, listening(settings):
                yield store, lambda *texts: [outbox.put(text) for text in texts]
        finally:
            outbox.put(HANG_UP)


def test_events_and_updates_arrive_past_noise_and_a_lost_connection(tmp_path):
    with following(tmp_path) as (store, push):
        push(
            "not json",
            b"\xff\x00",
            message("nomag", minute=1, mag=None),
            message("japan", minute=2, lon=140, lat=36, mag=7),
            message("blast", minute=3, evtype="km"),
            message("20240501_0000123"),
            HANG_UP,
            message("20240501_0000123", "update", mag=4.6, lastupdate="2024-05-01T12:40:00.0Z"),
        )
        wait_for(lambda: any(e.revision == 2 for e in stored(store).values()), "the update")
        (event,) = stored(store).values()
        assert (event.id, event.source) == ("20240501_0000123", "emsc")
        assert (event.origin.magnitude, event.origin.depth_km) == (4.6, 8)
        wait_for(lambda: store.monitor.cursors()["emsc"]["error"] is None, "a clean state")


def test_a_message_is_held_while_the_database_is_down(tmp_path, monkeypatch):
    attempts, accept = [], Events.accept

    def failing_twice(*arguments, **options):
        attempts.append(1)
        if len(attempts) <= 2:
            raise StorageError("down")
        return accept(*arguments, **options)

    monkeypatch.setattr(Events, "accept", failing_twice)
    with following(tmp_path) as (store, push):
        push(message("held"))
        assert list(wait_for(lambda: stored(store), "the event")) == ["held"]
