"""`alpshake demo`: the whole service on a simulated earthquake, with no network."""

from typing import Annotated

import typer

from alpshake.errors import InputError
from alpshake_services.cli.options import Port
from alpshake_services.terminal.output import tell


def command(
    port: Port = None,
    exit_: Annotated[bool, typer.Option("--exit", help="Stop after the final map.")] = False,
) -> None:
    """Play a simulated repeat of the 1946 Sierre earthquake through the real service."""
    from alpshake.settings.loading import load_settings
    from alpshake_services.demo.play import DemoError, play
    from alpshake_services.processes.parts import bind

    settings = load_settings(port=port)
    try:
        listening = bind(settings.host, settings.port)
    except InputError:
        if port is not None:
            raise
        listening = bind(settings.host, 0)
        tell(f"Port {settings.port} is taken, so the demo uses {listening.getsockname()[1]}.")
    try:
        with listening:
            play(settings, listening, stay=not exit_)
    except DemoError as error:
        tell(f"alpshake: {error}")
        raise typer.Exit(1) from None
