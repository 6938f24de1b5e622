"""A local FDSN event service with SeisComP's habits, whose catalogue a test can edit."""

import threading
from contextlib import contextmanager
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from alpshake.source.readers.quakeml import format_quakeml

REFUSED = {"updatedafter", "catalog", "minimumlength", "longestonly"}
BOUNDED = {"latitude": "lat", "longitude": "lon", "magnitude": "magnitude"}


class EventService(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.events = {}  # by the id that the service is asked for, which lacks QuakeML's prefix
        self.queries = []
        self.stale = None  # events that lists still show, as from a cache
        self.status = None  # answer everything with this
        self.edit = lambda quakeml: quakeml

    def put(self, *events):
        self.events |= {event.safe_id: event for event in events}

    def answer(self, query):
        self.queries.append(query)
        filters = {name for name in query if not name.startswith("include")}
        if self.status or REFUSED & filters or ("eventid" in filters and len(filters) > 1):
            return self.status or 400, b""
        if "=" in query.get("eventid", ""):  # as INGV does
            return 400, b""
        if "eventid" in query:
            found = list(filter(None, [self.events.get(query["eventid"])]))
        else:
            found = [
                event
                for event in self.stale or list(self.events.values())
                if _matches(event, query)
            ]
        return (200, self.edit(format_quakeml(found))) if found else (204, b"")


def _matches(event, query):
    start = datetime.fromisoformat(query["starttime"]).replace(tzinfo=UTC)
    return event.time >= start and all(
        float(query.get(f"min{name}", "-inf"))
        <= getattr(event, field)
        <= float(query.get(f"max{name}", "inf"))
        for name, field in BOUNDED.items()
    )


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        known = url.path == "/fdsnws/event/1/query"
        status, body = self.server.answer(dict(parse_qsl(url.query))) if known else (404, b"")
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def event_service():
    with EventService() as service:
        threading.Thread(target=service.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield service
        finally:
            service.shutdown()
