"""`alpshake worker`: Celery workers and their scheduler."""

from typing import Annotated

import typer

from alpshake.errors import InputError
from alpshake_services.cli.options import Config, Home, SeedLink, seedlink_table
from alpshake_workers.broker import QUEUES


def command(
    queues: Annotated[
        list[str] | None,
        typer.Option(
            "--queues",
            "-Q",
            metavar="NAMES",
            help="Any of records, maps and alerts, with commas. Default: all.",
        ),
    ] = None,
    seedlink: SeedLink = None,
    home: Home = None,
    config: Config = None,
) -> None:
    """Work on the queues until Ctrl-C. With no broker_url, also run the home folder's broker."""
    from alpshake.settings.loading import load_settings
    from alpshake_services.processes.parts import supervised

    chosen = " ".join(queues or QUEUES).replace(",", " ").lower().split()
    if unknown := [name for name in chosen or [""] if name not in QUEUES]:
        raise InputError(f"--queues: no queue {unknown[0]!r}; there are {', '.join(QUEUES)}")
    settings = load_settings(config, home=home, seedlink=seedlink_table(seedlink))
    with supervised(settings, share_broker=True) as parts:
        parts.start_workers(tuple(dict.fromkeys(chosen)))
        parts.supervisor.watch()
