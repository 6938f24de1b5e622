"""The `alpshake` command. Only the module of the command that was asked for is imported."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from alpshake.errors import InputError
from alpshake.store.errors import StorageError
from alpshake.version import __version__

# By panel of the help, whose first word is a package here. Each name is a module of that package,
# with a function or a Typer app called `command`.
_COMMANDS = {
    "Start here": ("demo", "run", "serve"),
    "Science": (
        "spectra",
        "predict",
        "sites",
        "regions",
        "fields",
        "classify",
        "simulate",
        "validate",
        "calibrate",
        "flatfile",
        "fit",
    ),
    "Service": ("api", "worker", "listener", "migrate", "replay"),
    "Operations": (
        "submit",
        "event",
        "exclude",
        "subscribe",
        "operator",
        "log",
        "doctor",
        "backup",
        "restore",
        "prune",
    ),
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"alpshake {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Earthquake shaking maps for Switzerland, seconds after the records exist."""


def app_for(arguments: Sequence[str]) -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_options)
    panels = {name: panel for panel, names in _COMMANDS.items() for name in names}
    first = arguments[0] if arguments else ""
    wanted = [first] if first in panels else [] if first == "--version" else list(panels)
    for name in wanted:
        package = panels[name].split()[0].lower()
        command = import_module(f"{__package__}.{package}.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, rich_help_panel=panels[name])
        else:
            app.command(name, rich_help_panel=panels[name])(command)
    return app


def _stop(error: Exception, code: int) -> None:
    from alpshake.settings.fdsn import without_logins

    print(f"alpshake: {without_logins(str(error))}", file=sys.stderr)
    sys.exit(code)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command. Bad input exits with 2 and one line on standard error."""
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        app_for(arguments)(list(arguments), prog_name="alpshake")
    except InputError as error:
        _stop(error, 2)
    except StorageError as error:
        _stop(error, 1)
    except BrokenPipeError:
        # The reader, such as `head`, has what it wanted. Keep the final flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        if error.filename is None:
            raise
        print(f"alpshake: {error.filename}: {error.strerror}", file=sys.stderr)
        sys.exit(2)
