"""`alpshake migrate`: bring the database to this release's tables."""

from alpshake_services.cli.options import Config, Home
from alpshake_services.terminal.output import tell


def command(home: Home = None, config: Config = None) -> None:
    """Create or upgrade the database. Other commands do so too, except `backup`."""
    from alpshake.settings.loading import load_settings
    from alpshake.store.database.schema import current_revision
    from alpshake.store.store import Store

    with Store(load_settings(config, home=home)) as store:
        tell(f"The database is at schema {current_revision(store.database)}.")
