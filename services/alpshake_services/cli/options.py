"""Options that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

Config = Annotated[Path | None, typer.Option("--config", metavar="TOML", help="A settings file.")]
Home = Annotated[
    Path | None, typer.Option("--home", metavar="DIR", help="The folder that holds all state.")
]
Port = Annotated[int | None, typer.Option("--port", min=0, max=65535, help="The port to serve on.")]
Url = Annotated[
    str | None,
    typer.Option("--url", metavar="URL", help="The service, if not the one in the settings."),
]
Fdsn = Annotated[
    str | None,
    typer.Option("--fdsn", metavar="URL", help="The FDSN event service, without /fdsnws."),
]
SeedLink = Annotated[
    str | None,
    typer.Option("--seedlink", metavar="HOST:PORT", help="A SeedLink server, for the waveforms."),
]


def seedlink_table(address: str | None) -> dict[str, str] | None:
    """The flag as a table of settings."""
    return None if address is None else {"address": address}
