"""Real servers on loopback, for tests. Each is a context manager that leaves no process behind."""

import json
import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import fsspec
import httpx
import pytest

TOKEN = "a-token-for-the-tests"
DEADLINE_S = 150
PLAIN_HTTP = {"trust_env": False, "verify": False}  # no proxy, and no certificates to load
ALPSHAKE = (sys.executable, "-m", "alpshake_services")


def wait_for(condition, what="a condition", deadline_s=DEADLINE_S):
    """The first true value of `condition()`. `what` is a text, or a function that gives one."""
    deadline, pause_s = time.monotonic() + deadline_s, 0.01
    while not (value := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"waited in vain for {what() if callable(what) else what}")
        time.sleep(pause_s)
        pause_s = min(1.5 * pause_s, 0.2)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def is_listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
        return True
    return False


def variables(**settings):
    """`ALPSHAKE_*` variables. A table is a dictionary: `jobs={"lease_s": 2}`."""
    return {
        f"ALPSHAKE_{key.upper()}": json.dumps(value) if isinstance(value, dict) else str(value)
        for key, value in settings.items()
    }


class Process:
    """A command in a session of its own, by which all that it starts can be found."""

    def __init__(self, command, env=None, **options):
        self._folder = Path(tempfile.mkdtemp(prefix="alpshake-test-"))
        self._command = [str(part) for part in command]
        self._options = {"env": os.environ | (env or {}), **options}
        self.start()

    def start(self):
        with (self._folder / "out").open("w") as out, (self._folder / "err").open("a") as err:
            self.popen = subprocess.Popen(
                self._command,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                start_new_session=True,
                **self._options,
            )

    @property
    def out(self):
        return (self._folder / "out").read_text()

    @property
    def err(self):
        return (self._folder / "err").read_text()

    def log(self, message):
        """The JSON log lines with this message."""
        whole_lines = self.err.split("\n")[:-1]
        lines = (json.loads(line) for line in whole_lines if line.startswith("{"))
        return [line for line in lines if line["message"] == message]

    def wait_for(self, condition, what):
        def holds():
            ended = self.popen.poll() is not None
            value = condition()
            assert value or not ended, f"{self._command} ended:\n{self.err[-4000:]}"
            return value

        return wait_for(holds, lambda: f"{what}:\n{self.err[-4000:]}")

    def printed_url(self):
        found = self.wait_for(lambda: re.search(r"http://[\d.]+:\d+(?=\D)", self.out), "an address")
        return found[0]

    def family(self, name=None):
        """The ids of its living processes, or of those with a name such as `alps-maps`."""
        pids = []
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                pid, own_name, rest = re.fullmatch(
                    r"(?s)(\d+) \((.*)\) (.*)", stat.read_text()
                ).groups()
                state, _, _, session = rest.split()[:4]
                if int(session) == self.popen.pid and state != "Z" and name in (None, own_name):
                    pids.append(int(pid))
        return sorted(pids)

    def kill(self, name=None):
        """`kill -9` of all its processes, or of those with one name."""
        for pid in self.family(name):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        if name is None:
            self.popen.kill()
            self.popen.wait()

    def stop(self, number=signal.SIGTERM):
        self.popen.send_signal(number)
        return self.popen.wait(30)

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        with suppress(subprocess.TimeoutExpired):
            self.stop()
        self.kill()
        if failure:
            print(self._command, self.err[-8000:], sep="\n")
        shutil.rmtree(self._folder)


def alpshake(*arguments, **settings):
    return Process([*ALPSHAKE, *arguments], variables(**settings))


class Api(httpx.Client):
    """A client that holds the token."""

    def __init__(self, url):
        headers = {"Authorization": f"Bearer {TOKEN}"}
        super().__init__(base_url=url, headers=headers, timeout=60, **PLAIN_HTTP)

    def read(self, path, **parameters):
        response = self.get(path, params=parameters)
        assert response.status_code == 200, response.text
        return response.json()

    def submit(self, event):
        """Post an `Event`, or a file's content. Returns the event's id."""
        body = event if isinstance(event, bytes) else event.model_dump_json()
        response = self.post("/v1/events", content=body)
        assert response.status_code == 202, response.text
        return response.json()["id"]

    def answer(self, path):
        """The JSON of a 200 answer, or None, also while the API is down."""
        with suppress(httpx.TransportError):
            response = self.get(path)
            return response.json() if response.status_code == 200 else None
        return None

    def wait_until_ready(self):
        wait_for(lambda: self.answer("/readyz"), lambda: self.get("/readyz").text)

    def wait_for_event(self, event_id, **expected):
        """The event, once it has these fields: by default, once it is complete."""
        path, wanted = f"/v1/events/{event_id}", expected or {"status": "complete"}

        def matching():
            event = self.answer(path)
            return event if event and wanted.items() <= event.items() else None

        return wait_for(matching, lambda: f"{wanted} in {self.get(path).text}")


@contextmanager
def replay(*folders, live=False, age_s=0, port=0, seedlink=False):
    """`alpshake replay`, with its base address as `.url`, and SeedLink's as `.seedlink`."""
    options = [*["--live", "--age", age_s] * live, *["--seedlink-port", 0] * seedlink]
    with alpshake("replay", *folders, "--port", port, *options) as process:
        process.url = process.printed_url()
        process.seedlink = seedlink and re.search(r"SeedLink: (\S+)", process.err)[1]
        yield process


@contextmanager
def serve(home, fdsn_url, **settings):
    """`alpshake serve`, once it is ready, with `.url` and a client as `.api`."""
    arguments = ("serve", "--port", 0, "--home", home, "--fdsn", fdsn_url)
    with alpshake(*arguments, api_token=TOKEN, **settings) as process:
        process.url = process.printed_url()
        with Api(process.url) as process.api:
            process.api.wait_until_ready()
            yield process


class _Server(Process):
    def __init__(self, command, port, url, **options):
        self.port, self.url = port, url
        super().__init__(command, **options)

    def start(self):
        super().start()
        self.wait_for(self.answers, f"port {self.port}")

    def answers(self):
        return is_listening(self.port)


def valkey():
    """A broker with its address as `.url`. After `.kill()` and `.start()` it is back, empty."""
    from alpshake_services.processes.embedded_broker import valkey_server

    port, password = free_port(), secrets.token_hex(8)
    options = ("--bind", "127.0.0.1", "--port", port, "--requirepass", password, "--save", "")
    return _Server([valkey_server(), *options], port, f"redis://:{password}@127.0.0.1:{port}/0")


class _Postgres(_Server):
    def answers(self):
        import psycopg

        with suppress(psycopg.OperationalError), psycopg.connect(self.url):
            return True
        return False

    def stop(self, number=signal.SIGQUIT):
        """At once, as in a power cut: the next start recovers from the log."""
        return super().stop(number)

    def new_database(self, like="template1"):
        """The address of a new database: an empty one, or a copy of that at another address."""
        import psycopg

        name = f"test_{secrets.token_hex(4)}"
        with psycopg.connect(self.url, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {like.rpartition('/')[2]}")
        return f"{self.url.rpartition('/')[0]}/{name}"


def _postgres_binaries():
    on_path = [Path(found).resolve() for found in [shutil.which("initdb")] if found]
    packaged = ("usr/lib/postgresql/*/bin/initdb", "usr/pgsql-*/bin/initdb")
    found = on_path + [path for pattern in packaged for path in sorted(Path("/").glob(pattern))]
    if not found:
        pytest.skip("PostgreSQL's initdb is not installed")
    return found[0].parent


@contextmanager
def postgres():
    """A server with `.url` and `.new_database()`. `.stop()` and `.start()` restart it."""
    binaries, port, password = _postgres_binaries(), free_port(), secrets.token_hex(8)
    # Not under tmp_path, which `nobody` cannot enter. PostgreSQL refuses to run as root.
    with tempfile.TemporaryDirectory(prefix="alpshake-postgres-") as folder:
        who = {"cwd": folder}
        Path(folder, "password").write_text(password)
        if os.geteuid() == 0:
            import pwd

            nobody = pwd.getpwnam("nobody")
            for path in (folder, Path(folder, "password")):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)
            who |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        create = "-D data -U alpshake -E UTF8 -A password --pwfile password --no-sync --no-locale"
        subprocess.run(
            [binaries / "initdb", *create.split()], check=True, capture_output=True, **who
        )
        options = f"-D data -h 127.0.0.1 -p {port} -c unix_socket_directories= -c fsync=off"
        url = f"postgresql://alpshake:{password}@127.0.0.1:{port}/postgres"
        with _Postgres([binaries / "postgres", *options.split()], port, url, **who) as server:
            yield server


@contextmanager
def s3():
    """moto's S3 with one bucket. Yields its `products_url`; the environment leads there."""
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port]
    environment = {
        "AWS_ENDPOINT_URL": url,
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "NO_PROXY": "127.0.0.1",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name, value in environment.items():
            patch.setenv(name, value)
        fsspec.get_filesystem_class("s3").clear_instance_cache()  # of an earlier test's address
        with _Server(command, port, url):
            httpx.put(f"{url}/alpshake", trust_env=False, timeout=60).raise_for_status()
            yield "s3://alpshake/service"
