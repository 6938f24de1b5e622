"""`alpshake backup`: copy the service's state while it runs."""

from pathlib import Path
from typing import Annotated

import typer

from alpshake_services.cli.options import Config, Home
from alpshake_services.terminal.output import tell, warn
from alpshake_services.terminal.progress import progress_bar


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A new folder, or an earlier backup to update.")
    ],
    allow_missing: Annotated[
        bool, typer.Option("--allow-missing", help="Go on though files are missing or damaged.")
    ] = False,
    home: Home = None,
    config: Config = None,
) -> None:
    """Copy the database, products, records and site map. The service may keep running."""
    from alpshake.settings.loading import load_settings
    from alpshake.store.store import Store
    from alpshake.store.upkeep.backup import back_up
    from alpshake.store.upkeep.damage import listed

    # Not migrated: the backup before an upgrade must be one that the old release can read.
    with (
        Store.existing(load_settings(config, home=home), migrate=False) as store,
        progress_bar("Backing up"),
    ):
        manifest = back_up(store, folder, allow_missing=allow_missing)
    if manifest.missing:
        warn(f"missing or damaged, and not copied: {listed(manifest.missing)}; see backup.json")
    if manifest.left_out:
        warn(f"damaged, and not copied, but not needed either: {listed(manifest.left_out)}")
    tell(f"Backed up to {folder}. Events: {manifest.events}; files: {manifest.files}.")
