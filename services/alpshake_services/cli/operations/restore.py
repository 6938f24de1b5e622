"""`alpshake restore`: fill an empty store from a backup."""

from pathlib import Path
from typing import Annotated

import typer

from alpshake_services.cli.options import Config, Home
from alpshake_services.terminal.output import tell, warn
from alpshake_services.terminal.progress import progress_bar


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="What `alpshake backup` wrote.")],
    allow_missing: Annotated[
        bool, typer.Option("--allow-missing", help="Go on though files are missing or damaged.")
    ] = False,
    home: Home = None,
    config: Config = None,
) -> None:
    """Restore a backup into a new home folder, or an empty database and product store."""
    from alpshake.settings.loading import load_settings
    from alpshake.store.upkeep.backup import restore

    with progress_bar("Restoring"):
        manifest = restore(folder, load_settings(config, home=home), allow_missing=allow_missing)
    for key in manifest.missing:
        warn(f"{key} is missing or damaged, and was not restored")
    for key in manifest.left_out:
        warn(f"{key} is damaged, and was not restored; it is made again or no longer in use")
    tell(f"Restored the state of {manifest.created:%Y-%m-%d %H:%M} UTC. Events: {manifest.events}.")
