"""The real API on a loopback port, in a thread, with its jobs done in this process on demand."""

import socket
import threading
from contextlib import contextmanager
from datetime import UTC, datetime

import httpx

from alpshake.event import Event
from alpshake.settings import Settings
from alpshake_services.web.server import ApiServer
from tests.servers import PLAIN_HTTP, TOKEN, Api, free_port, wait_for
from tests.workers.due_jobs import run_due_jobs


def origin(name="quake", **changes):
    sion = {"time": datetime(2024, 5, 1, 12, tzinfo=UTC), "lon": 7.4, "lat": 46.3, "depth_km": 8}
    return Event(**{"id": name, **sion, "magnitude": 4.4, "magnitude_type": "Mw", **changes})


def local_settings(home, **changes):
    """A coarse grid, and a closed local port in place of every outside source."""
    defaults = {
        "home": home,
        "api_token": TOKEN,
        "fdsn_url": f"http://127.0.0.1:{free_port()}",
        "fdsn": {"attempts": 1},
        "maps": {"grid": {"spacing_arcsec": 360}},
    }
    return Settings.model_validate(defaults | changes)


class Running:
    def __init__(self, server, url):
        self.url = url
        self.service = server.service
        self.store = self.service.store
        self.operator = Api(url)
        self.reader = httpx.Client(base_url=url, timeout=120, **PLAIN_HTTP)

    def post(self, event, **parameters):
        options = {"fetch": False} | parameters
        response = self.operator.post("/v1/events", content=event.model_dump_json(), params=options)
        assert response.status_code == 202, response.text
        return response.json()

    def read(self, path, **parameters):
        response = self.reader.get(path, params=parameters or None)
        assert response.status_code == 200, response.text
        return response.json()

    def work(self):
        run_due_jobs(self.store)

    def work_until_complete(self, event_id):
        wait_for(lambda: self.work() or self.store.events.get(event_id).status == "complete")


@contextmanager
def running(home, **changes):
    server = ApiServer(local_settings(home, **changes))
    with socket.create_server(("127.0.0.1", 0)) as listening:
        thread = threading.Thread(target=server.run, args=([listening],), daemon=True)
        api = Running(server, f"http://127.0.0.1:{listening.getsockname()[1]}")
        thread.start()
        wait_for(lambda: server.started, "the API")
        try:
            with api.operator, api.reader:
                yield api
        finally:
            server.should_exit = True
            thread.join(60)


def problem(response, status):
    """The detail of a problem document, which the response must be."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    document = response.json()
    assert (document["type"], document["status"]) == ("about:blank", status)
    assert document["title"]
    return document["detail"]
