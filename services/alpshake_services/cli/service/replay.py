"""`alpshake replay`."""

import math
import socket
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import typer

from alpshake.errors import InputError
from alpshake_services.terminal.output import tell, warn


def command(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Event folders.")],
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The port to serve on; 0 takes a free one.")
    ] = 8080,
    live: Annotated[
        bool, typer.Option("--live", help="Shift the events to now, and release data in real time.")
    ] = False,
    age: Annotated[
        float,
        typer.Option(
            metavar="SECONDS",
            min=-86_400,
            max=86_400,
            help="With --live: how long ago the origin is. If negative, it is still to come.",
        ),
    ] = 0,
    drill: Annotated[
        bool | None,
        typer.Option(
            "--drill/--no-drill",
            help="Mark the events as simulated, in maps and alerts too. --live does so by default.",
            show_default=False,
        ),
    ] = None,
    seedlink_port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Also offer SeedLink, on this port.")
    ] = None,
    seedlink_like: Annotated[
        Literal["seiscomp", "ringserver", "old-ringserver"],
        typer.Option(help="The SeedLink server to imitate."),
    ] = "seiscomp",
    seedlink_delay: Annotated[
        float,
        typer.Option(metavar="SECONDS", min=0, max=60, help="The pause before each answer."),
    ] = 0,
    host: Annotated[str, typer.Option(help="The address to serve on.")] = "127.0.0.1",
) -> None:
    """Serve event folders as FDSN event, station and dataselect services, for drills and tests.

    The address to give `serve --fdsn` is printed when it is ready.
    """
    import uvicorn

    from alpshake_services.replay.app import create_app
    from alpshake_services.replay.seedlink_server import Habits

    if math.isnan(age) or (age and not live):
        raise InputError("--age takes a number of seconds, and goes with --live")
    habits = Habits(seedlink_like, seedlink_delay)
    if math.isnan(seedlink_delay) or (seedlink_port is None and habits != Habits()):
        raise InputError("--seedlink-like and --seedlink-delay SECONDS go with --seedlink-port")
    streaming = None if seedlink_port is None else _listen(host, seedlink_port)
    app = create_app(
        folders, live, age_s=age, drill=drill, seedlink=streaming, habits=habits, warn=warn
    )
    listener, shown = _listen(host, port), f"[{host}]" if ":" in host else host
    if live and any(event.kind == "real" for event in app.state.events):
        warn(
            "with --no-drill these earthquakes look new and real: a service that follows this "
            "address sends real alerts to its subscribers"
        )
    elif live:
        tell("This is a drill: only subscribers who asked for drills will hear of it.")
    if streaming:
        tell(f"SeedLink: {shown}:{streaming.getsockname()[1]}")
    print(f"http://{shown}:{listener.getsockname()[1]}", flush=True)
    for event in app.state.events:
        tell(f"{event.safe_id}: M {event.magnitude:g} at {event.time:%Y-%m-%d %H:%M:%S} UTC")
    config = uvicorn.Config(app, log_level="warning", ws="none", timeout_graceful_shutdown=2)
    with listener, suppress(KeyboardInterrupt):
        uvicorn.Server(config).run(sockets=[listener])


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=512)
    except OSError as error:
        raise InputError(f"cannot serve on {host}, port {port}: {error.strerror}") from None
    # Accepted sockets inherit this; without it each small reply waits 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
