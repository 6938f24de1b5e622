"""A data centre on loopback that serves a replay, and misbehaves where it is told to."""

import hashlib
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.request import parse_http_list, parse_keqv_list

from starlette.testclient import TestClient

TOKEN = b"-----BEGIN PGP MESSAGE-----\nfor the tests\n-----END PGP MESSAGE-----\n"


class Centre(ThreadingHTTPServer):
    """`fault(path, body)` gives None, a status, (status, headers), other content, or a word:
    stall, trickle, cut (short of the announced length), cut silently, or slow.
    """

    def __init__(self, app):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.replay = TestClient(app)
        self.fault = lambda path, body: None
        self.takes_tokens = False
        self.takes_passwords = False  # as a stock SeisComP
        self.credentials = []  # each Authorization header
        self.requests = []  # path, body and time
        self.active, self.most_active = set(), 0
        self.closing = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def asked(self, word):
        return [request for request in self.requests if word in request[0]]

    def close(self):
        self.closing.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        centre = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        centre.requests.append((self.path, body, time.monotonic()))
        centre.credentials += self.headers.get_all("Authorization", [])
        with suppress(ConnectionError):
            self._respond(centre.fault(self.path, body), body)

    do_POST = do_GET

    def _respond(self, fault, body):
        centre = self.server
        if isinstance(fault, int | tuple):
            status, headers = fault if isinstance(fault, tuple) else (fault, {})
            return self._send(status, b"" if status == 204 else b"on purpose", headers)
        if isinstance(fault, bytes):
            return self._send(200, fault)
        if fault == "stall":
            return centre.closing.wait(120)
        if fault == "slow":
            centre.active.add(self)
            centre.most_active = max(centre.most_active, len(centre.active))
            time.sleep(0.1)
            centre.active.remove(self)
        asks_password = centre.takes_passwords and self.path.endswith("queryauth")
        if (centre.takes_tokens or asks_password) and self._authenticate(body):
            return None
        reply = centre.replay.request(
            self.command, self.path.replace("queryauth", "query"), content=body
        )
        content, whole = reply.content, {"Content-Length": len(reply.content)}
        if fault == "trickle":
            self._send(200, b"", whole)
            while not centre.closing.wait(0.05):
                self.wfile.write(b"0")
            return None
        if fault in ("cut", "cut silently"):
            length = whole if fault == "cut" else {"Content-Length": None}
            return self._send(200, content[: len(content) // 2 + 7], length)
        return self._send(reply.status_code, content)

    def _authenticate(self, body):
        """EIDA's exchange of a token, and RFC 2069 digests. True if that was the answer."""
        if self.path.endswith("wadl") and self.server.takes_tokens != "unlisted":
            return self._send(200, b'<resources><resource path="auth"/></resources>')
        if self.path.endswith("/auth"):
            return self._send(*((200, b"name:word") if body.encode() == TOKEN else (400, b"bad")))
        if self.path.endswith("queryauth"):
            header = self.headers.get("Authorization", "").removeprefix("Digest ")
            expected = _md5(f"{_md5('name:FDSN:word')}:once:{_md5(f'POST:{self.path}')}")
            if parse_keqv_list(parse_http_list(header)).get("response") != expected:
                return self._send(
                    401, b"", {"WWW-Authenticate": 'Digest realm="FDSN", nonce="once"'}
                )
        return False

    def _send(self, status, content, headers=()):
        self.send_response(status)
        for name, value in ({"Content-Length": len(content)} | dict(headers)).items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)
        return True


def _md5(text):
    return hashlib.md5(text.encode()).hexdigest()
