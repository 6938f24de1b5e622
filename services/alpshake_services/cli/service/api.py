"""`alpshake api`: the HTTP service and the dashboard, alone in a process."""

from contextlib import suppress
from typing import Annotated

import typer

from alpshake_services.cli.options import Config, Home, Port


def command(
    port: Port = None,
    host: Annotated[
        str | None, typer.Option("--host", help="The address to serve on; by default, loopback.")
    ] = None,
    home: Home = None,
    config: Config = None,
) -> None:
    """Serve the API and the dashboard until Ctrl-C. Maps are made by `alpshake worker`."""
    from alpshake.settings.loading import load_settings

    settings = load_settings(config, host=host, port=port, home=home)

    from alpshake_services.logs import set_up_logging
    from alpshake_services.web.server import run_api

    set_up_logging(settings, "api")
    with suppress(KeyboardInterrupt):
        run_api(settings)
