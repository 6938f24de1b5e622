"""A data centre that misbehaves on request. Behind it stands the real replay server."""

import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from starlette.testclient import TestClient

from alpshake.source.readers.quakeml import format_quakeml
from alpshake_services.replay.app import create_app


class Gateway(ThreadingHTTPServer):
    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.client = TestClient(create_app([folder]))
        self.closing = threading.Event()
        self.records_flow = threading.Event()
        self.reset()

    def reset(self):
        self.events = []  # its catalogue, whatever is asked
        self.polls = []
        self.down = False
        self.stalling, self.without_data, self.without_response = set(), set(), set()
        self.asked = []  # the stations of each request for records
        self.records_flow.set()

    @contextmanager
    def holding_records(self):
        self.asked = []
        self.records_flow.clear()
        try:
            yield
        finally:
            self.records_flow.set()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.server.down:
            self._answer(503)
        elif "/event/" in self.path:
            self.server.polls.append(self.path)
            events = list(self.server.events)
            self._answer(200, format_quakeml(events)) if events else self._answer(204)
        else:
            response = self.server.client.get(self.path)
            self._answer(response.status_code, response.content)

    def do_POST(self):
        gateway = self.server
        lines = self.rfile.read(int(self.headers["content-length"])).decode().splitlines()
        stations = {line.split()[1] for line in lines if "=" not in line}
        hidden = gateway.without_response
        if "/dataselect/" in self.path:
            gateway.asked.append(stations)
            gateway.records_flow.wait()
            hidden = gateway.without_data
            if stations & gateway.stalling:
                gateway.closing.wait()
                return
        if gateway.down or stations <= hidden:
            self._answer(503 if gateway.down else 204)
            return
        kept = [line for line in lines if "=" in line or line.split()[1] not in hidden]
        response = gateway.client.post(self.path, content="\n".join(kept))
        self._answer(response.status_code, response.content)

    def _answer(self, status, content=b""):
        with suppress(OSError):  # the client may have been killed
            self.send_response(status)
            self.send_header("content-length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

    def log_message(self, *_):
        pass


@contextmanager
def gateway_to(folder):
    gateway = Gateway(folder)
    threading.Thread(target=gateway.serve_forever, args=(0.05,), daemon=True).start()
    try:
        yield gateway
    finally:
        gateway.closing.set()
        gateway.records_flow.set()
        gateway.shutdown()
        gateway.server_close()
        gateway.client.close()


@pytest.fixture(scope="module")
def shared_gateway(simulated_folder):
    with gateway_to(simulated_folder) as gateway:
        yield gateway


@pytest.fixture
def centre(shared_gateway):
    shared_gateway.reset()
    return shared_gateway
