"""`alpshake serve`: the whole service on one machine."""

from typing import Annotated

import typer

from alpshake_services.cli.options import Config, Home, Port, SeedLink, seedlink_table


def command(
    port: Port = None,
    home: Home = None,
    fdsn: Annotated[
        str | None,
        typer.Option(
            "--fdsn",
            metavar="URL",
            help="A base URL, without /fdsnws, that replaces every default outside source.",
        ),
    ] = None,
    seedlink: SeedLink = None,
    config: Config = None,
) -> None:
    """Run the API, the listener, the workers and a broker, until Ctrl-C."""
    from alpshake.settings.loading import load_settings
    from alpshake_services.processes.parts import bind, supervised

    settings = load_settings(
        config, port=port, home=home, fdsn_url=fdsn, seedlink=seedlink_table(seedlink)
    )
    with bind(settings.host, settings.port) as listening:
        settings = settings.model_copy(update={"port": listening.getsockname()[1]})
        with supervised(settings) as parts:
            parts.start_all(listening)
            print(f"alpshake is serving at {settings.service_url}/", flush=True)
            parts.supervisor.watch()
