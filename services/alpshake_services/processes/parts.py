"""The parts of the service, each started as a child of a supervisor."""

import errno
import gc
import os
import signal
import socket
import threading
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path

from alpshake.errors import InputError
from alpshake.settings import Settings
from alpshake_services.logs import set_up_logging
from alpshake_services.processes.embedded_broker import claim_embedded_broker
from alpshake_services.processes.supervisor import Supervisor
from alpshake_workers.broker import broker_url

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
# With every core busy, an answer comes before a map, and a map before more records.
_NICENESS = {"alerts": 0, "maps": 1, "records": 7, "mirror": 10}
_LOADED_BY_THE_API = (
    *("anyio._backends._asyncio", "uvicorn.lifespan.on", "uvicorn.loops.uvloop"),
    "uvicorn.protocols.http.auto",
)


def bind(host: str, port: int) -> socket.socket:
    """Taken before anything starts, and kept across the API's restarts."""
    try:
        family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0]
        listening = socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise InputError(f"port {port} is in use: choose another with --port") from None
        raise InputError(f"cannot serve on {host}, port {port}: {error}") from None
    listening.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listening


class Parts:
    def __init__(self, settings: Settings, supervisor: Supervisor) -> None:
        self.settings = settings
        self.supervisor = supervisor

    def start(self, name: str, run: Callable[[], object]) -> None:
        def child() -> None:
            set_up_logging(self.settings, name)
            _set_title(name)
            run()

        self.supervisor.start(name, child)

    def start_api(self, listening: socket.socket) -> None:
        def serve() -> None:
            from alpshake_services.web.server import run_api

            run_api(self.settings, listening)

        self.start("api", serve)

    def start_listener(self) -> None:
        self.start("listener", lambda: _listen(self.settings, _stop_event()))

    def start_all(self, listening: socket.socket) -> None:
        """Each part forks from a process that has loaded what all need, and so shares that."""
        from alpshake_workers.readiness import preload

        import_module("alpshake_services.web.server")
        import_module("alpshake_services.listener.main")
        preload(*_LOADED_BY_THE_API)
        reads_files = self.settings.listener.folder is not None  # which could crash a parser
        self.start_workers(("records", "maps", "alerts"), with_listener=not reads_files)
        self.start_api(listening)
        if reads_files:
            self.start_listener()

    def start_workers(self, queues: Collection[str], *, with_listener: bool = False) -> None:
        """Warm up once, here; every worker and every later replacement inherits that.

        A listener can share the scheduler's process, since both mostly wait.
        """
        from alpshake.store.mirror_folder import MirrorFolder
        from alpshake_workers.readiness import fill_caches, warm_up
        from alpshake_workers.scheduler import run_scheduler
        from alpshake_workers.worker import run_worker

        def work(queue: str) -> None:
            os.nice(_NICENESS[queue])
            run_worker(self.settings, queue, _processes(self.settings, queue))

        def mirror() -> None:
            from alpshake_workers.mirror import run_mirror

            os.nice(_NICENESS["mirror"])
            run_mirror(self.settings, _stop_event())

        def schedule() -> None:
            stop = _stop_event()
            if self.settings.seedlink.address and "records" in queues:
                from alpshake_workers.responses_ahead import keep_responses_ahead

                ahead = partial(keep_responses_ahead, self.settings, stop)
                threading.Thread(target=ahead, name="responses", daemon=True).start()
            with ThreadPoolExecutor(1, "listener") as beside:
                listening = beside.submit(_listen, self.settings, stop) if with_listener else None
                try:
                    run_scheduler(self.settings, stop)
                finally:
                    stop.set()
            if listening:
                listening.result()

        if has_mirror := bool(self.settings.mirror.url and "maps" in queues):
            MirrorFolder(self.settings)  # it refuses a wrong place now, and not in the child
        if {"maps", "alerts"} & set(queues):
            with suppress(InputError):  # the map workers report bad settings
                fill_caches(self.settings)
        warm_up(self.settings, queues)
        gc.freeze()  # or each child's collector would visit, and so copy, every object
        for queue in queues:
            self.start(queue, partial(work, queue))
        self.start("scheduler", schedule)
        if has_mirror:
            self.start("mirror", mirror)


@contextmanager
def supervised(settings: Settings, *, share_broker: bool = False) -> Iterator[Parts]:
    """A migrated store and a running broker. Everything started inside ends with the block."""
    for name in _THREAD_COUNTS:  # processes fill the cores; read when numpy is first imported
        os.environ.setdefault(name, "1")
    with ExitStack() as cleanup, Supervisor() as supervisor:
        from alpshake.store.store import Store
        from alpshake.store.upkeep.retention import set_aside

        set_up_logging(settings, "supervisor")
        if settings.broker_url is not None:
            broker_url(settings)
        elif broker := cleanup.enter_context(claim_embedded_broker(settings)):
            supervisor.start("broker", broker.run, outlives_others=True)
            broker.wait_until_listening()
        elif not share_broker:
            raise InputError(f"{settings.home}: a service runs on this folder already; see --home")
        Store(settings).close()
        set_aside(settings)
        yield Parts(settings, supervisor)


def _listen(settings: Settings, stop: threading.Event) -> None:
    """When it fails, so does whatever shares its process, and both are started again."""
    from alpshake_services.listener.main import run_listener

    try:
        run_listener(settings, stop)
    finally:
        stop.set()


def _processes(settings: Settings, queue: str) -> int:
    from celery.utils.sysinfo import cpu_budget

    cores: int = cpu_budget().count  # within a container's quota
    if queue == "records":
        # More than the cores, because some of them are always waiting for a data centre.
        return settings.jobs.record_processes or min(max(2 * cores, 4), 32)
    if queue == "maps":
        return settings.jobs.map_processes or min(max(cores // 2, 1), 4)
    return 1


def _stop_event() -> threading.Event:
    stop = threading.Event()
    # From a thread: the handler may interrupt `stop.wait` while that holds the event's lock.
    signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=stop.set).start())
    return stop


def _set_title(name: str) -> None:
    """What `top` and `ps -e` show; forked children all have their parent's command line."""
    with suppress(OSError):
        Path("/proc/self/comm").write_text(f"alps-{name}")
