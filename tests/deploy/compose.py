"""Reading docker-compose.yml as Compose does, and starting its services without Docker."""

import os
import re
import shlex
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace

import yaml

from tests.servers import Api, Process, free_port, is_listening, postgres

ROOT = Path(__file__).resolve().parents[2]
COMPOSE_FILE = ROOT / "docker-compose.yml"
DOCKERFILE = ROOT / "deploy" / "Dockerfile"
_VARIABLE = re.compile(r"\$\{(\w+)(?::([-?])([^}]*))?\}")


def services(variables):
    """The services, with `${NAME:-default}` and `${NAME:?message}` filled in."""

    def value(match):
        name, kind, text = match.groups()
        if kind == "?" and not variables.get(name):
            raise KeyError(name)
        return variables.get(name) or text or ""

    def filled(node):
        if isinstance(node, dict):
            return {key: filled(inner) for key, inner in node.items()}
        if isinstance(node, list):
            return [filled(inner) for inner in node]
        return _VARIABLE.sub(value, node) if isinstance(node, str) else node

    return filled(yaml.safe_load(COMPOSE_FILE.read_text())["services"])


def instructions(keyword):
    """The arguments of each of the Dockerfile's instructions of one kind."""
    lines = DOCKERFILE.read_text().replace("\\\n", " ").splitlines()
    return [line.split(maxsplit=1)[1] for line in lines if line.startswith(f"{keyword} ")]


@contextmanager
def running(folder, variables):
    """Each service as a local process, with the image's and the file's command and environment.

    What Docker would do is all that is changed: host names, ports and mount points become local.
    The images of Redis and PostgreSQL are stood in for by Valkey and the local PostgreSQL.
    """
    import psycopg

    from alpshake_services.processes.embedded_broker import valkey_server

    defined, api_port, redis_port = services(variables), free_port(), free_port()
    with ExitStack() as stack:
        database = stack.enter_context(postgres())
        asked = defined.pop("postgres")["environment"]
        with psycopg.connect(database.url, autocommit=True) as connection:
            user, password = asked["POSTGRES_USER"], asked["POSTGRES_PASSWORD"]
            connection.execute(f"ALTER USER {user} PASSWORD '{password}'")
            connection.execute(f"CREATE DATABASE {asked['POSTGRES_DB']}")
        options = [
            *defined.pop("redis")["command"][1:],
            "--bind",
            "127.0.0.1",
            "--port",
            redis_port,
        ]
        redis = stack.enter_context(Process([valkey_server(), *options], cwd=folder))
        redis.wait_for(lambda: is_listening(redis_port), "Redis")
        local = {
            "@postgres:5432": f"@127.0.0.1:{database.port}",
            "@redis:6379": f"@127.0.0.1:{redis_port}",
        }
        parts = {name: _part(each, folder, local, api_port) for name, each in defined.items()}
        migration = parts.pop("migrate")
        with Process(migration.command, migration.environment) as process:
            assert process.popen.wait(240) == 0
        for part in parts.values():
            part.process = stack.enter_context(Process(part.command, part.environment))
        yield SimpleNamespace(
            parts=parts, api=stack.enter_context(Api(f"http://127.0.0.1:{api_port}"))
        )


def _part(service, folder, local, api_port):
    image = dict(pair.split("=", 1) for line in instructions("ENV") for pair in shlex.split(line))
    environment = image | service["environment"]
    for source, target, *_ in (volume.split(":") for volume in service["volumes"]):
        local = local | {target: str(ROOT / source if "/" in source else folder / source)}
    for inside, here in local.items():
        environment = {name: text.replace(inside, here) for name, text in environment.items()}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for published in service.get("ports", ()):
        assert environment["ALPSHAKE_HOST"] == "0.0.0.0"
        assert environment["ALPSHAKE_PORT"] == published.rpartition(":")[2]
        environment |= {"ALPSHAKE_HOST": "127.0.0.1", "ALPSHAKE_PORT": str(api_port)}
    return SimpleNamespace(
        command=[*yaml.safe_load(instructions("ENTRYPOINT")[-1]), *service["command"]],
        environment=environment,
        health=service.get("healthcheck", {}).get("test", [])[1:],
    )
