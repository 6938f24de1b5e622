"""Running the application in uvicorn."""

import errno
import gc
import resource
import socket
from contextlib import suppress

import structlog
import uvicorn

from alpshake.errors import InputError
from alpshake.places.towns import describe_place
from alpshake.settings import Settings
from alpshake_services.api.service import Service
from alpshake_services.web.app import create_app

_SHUTDOWN_S = 3
_OBJECTS_TO_COLLECT = 20_000  # with Python's 700, collecting took half of a long list's time
_OTHER_FILES = 8192
_KEEP_ALIVE_S = 75  # longer than clients and proxies keep theirs, so that they hang up first

_log = structlog.get_logger()


class ApiServer(uvicorn.Server):
    def __init__(self, settings: Settings) -> None:
        app = create_app(settings)
        self.service: Service = app.state.service
        config = uvicorn.Config(
            app,
            ws="none",
            log_config=None,
            log_level="warning",
            access_log=False,
            server_header=False,
            forwarded_allow_ips=list(settings.api.trusted_proxies),
            timeout_keep_alive=_KEEP_ALIVE_S,
            timeout_graceful_shutdown=_SHUTDOWN_S,
        )
        super().__init__(config)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.service.changes.close()
        await super().shutdown(sockets)


def run_api(settings: Settings, sock: socket.socket | None = None) -> None:
    """Serve until SIGINT or SIGTERM, on a bound socket or at the settings' host and port."""
    with sock or _listen(settings.host, settings.port) as listening:
        server = ApiServer(settings)
        _allow_open_files(settings.api.max_streams + _OTHER_FILES)
        _warm_up(server.service)
        host, port = listening.getsockname()[:2]
        _log.info("api listening", url=f"http://{f'[{host}]' if ':' in host else host}:{port}")
        server.run([listening])


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        cause = "it is in use; see --port" if error.errno == errno.EADDRINUSE else error.strerror
        raise InputError(f"cannot listen on {host}, port {port}: {cause}") from None


def _allow_open_files(wanted: int) -> None:
    """The usual limit of 1024 is less than a crowd's connections."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < wanted:
        with suppress(OSError, ValueError):
            allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))


def _warm_up(service: Service) -> None:
    """Pay now for what the first earthquake's first request would wait for."""
    service.dispatcher.broker.fault()  # connects
    describe_place(8, 47)
    gc.freeze()  # a full collection over every imported module would stall all requests
    gc.set_threshold(_OBJECTS_TO_COLLECT)
