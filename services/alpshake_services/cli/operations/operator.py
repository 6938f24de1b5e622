"""`alpshake operator`: who may change things. It works on the database, and needs no token."""

from typing import Annotated

import typer

from alpshake_services.cli.changing import Reason, shell_user
from alpshake_services.cli.options import Config, Home
from alpshake_services.terminal.output import print_table, tell

command = typer.Typer(
    help="Give each operator a token of their own, or revoke one. Run it on the server.",
    no_args_is_help=True,
)

Name = Annotated[str, typer.Argument(metavar="NAME", help="The operator's name.")]


@command.command()
def add(name: Name, reason: Reason = "", home: Home = None, config: Config = None) -> None:
    """Print a new token, for signing in to the dashboard and as ALPSHAKE_API_TOKEN."""
    from alpshake.settings.loading import load_settings
    from alpshake.store.audit import Act
    from alpshake.store.store import Store

    with Store(load_settings(config, home=home)) as store:
        print(store.operators.add(name, Act(shell_user(), reason)))
        where = store.database.engine.url.set(query={}).render_as_string()
    tell(f"Give this token to {name}. It is not shown again: {where} keeps only its hash.")


@command.command("list")
def list_operators(home: Home = None, config: Config = None) -> None:
    """Show every operator, and when a token was given or revoked."""
    from alpshake.settings.loading import load_settings
    from alpshake.store.store import Store

    with Store.existing(load_settings(config, home=home)) as store:
        found = [one.model_dump(mode="json") for one in store.operators.all()]
    print_table(("name", "created", "revoked"), (list(one.values()) for one in found))


@command.command()
def revoke(name: Name, reason: Reason = "", home: Home = None, config: Config = None) -> None:
    """End a token at once, and sign its browsers out. The log keeps the name."""
    from alpshake.settings.loading import load_settings
    from alpshake.store.audit import Act
    from alpshake.store.store import Store

    with Store.existing(load_settings(config, home=home)) as store:
        store.operators.revoke(name, Act(shell_user(), reason))
    tell(f"Revoked the token of {name}.")
