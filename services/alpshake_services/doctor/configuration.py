"""Checks of the settings, and of the files that they name."""

from collections.abc import Iterator

from alpshake.errors import InputError
from alpshake.maps.calibration import calibration_in_use, calibration_path, terrain_of
from alpshake.models.trees import check_trees
from alpshake.settings import Settings
from alpshake.sites.model import UNIFORM_GROUND, load_site_model, table_readings
from alpshake.store import ground
from alpshake.store.errors import StorageError
from alpshake.store.files import FileStore
from alpshake.store.operators import SHORTEST_SAFE_TOKEN
from alpshake_services.doctor.database import existing_store
from alpshake_services.doctor.finding import Finding, failed, ok, warning

_NEW_TOKEN = "set ALPSHAKE_API_TOKEN to the output of `openssl rand -hex 32`"
_ANY_TOKEN = f"run `alpshake operator add NAME`, or {_NEW_TOKEN}"


def check_access(settings: Settings) -> Iterator[Finding]:
    token = settings.api_token.get_secret_value().strip() if settings.api_token else ""
    with existing_store(settings) as store:
        named = sum(not one.revoked for one in store.operators.all()) if store else 0
    if not token and named:
        yield ok("token", f"none is shared; operators with their own: {named}")
    elif not token and not settings.api.open_reading:
        yield failed("token", "reading needs the token, and none is set", _ANY_TOKEN)
    elif not token:
        yield warning("token", "none is set, so nobody can submit events or subscribe", _ANY_TOKEN)
    elif len(token) < SHORTEST_SAFE_TOKEN:
        yield warning("token", "it is short enough to be guessed", _NEW_TOKEN)
    else:
        yield ok("token", "set")
    is_local = settings.host in ("localhost", "::1") or settings.host.startswith("127.")
    if not is_local and not (settings.url or "").startswith("https://"):
        yield warning(
            "address",
            f"served on {settings.host} without TLS, so a token from afar travels in clear",
            "put a TLS proxy in front, and set url to its https:// address",
        )


def check_models(settings: Settings) -> Iterator[Finding]:
    try:
        check_trees(settings.prior)
    except InputError as error:
        yield failed("models", str(error), "correct prior.trees")
    else:
        yield ok("models", "the logic trees load")
    try:
        settings = _with_installed_ground(settings)
        calibration_in_use(settings)
    except InputError as error:
        yield failed("calibration", str(error), "correct maps.calibration, or leave it out")
    else:
        yield ok("calibration", str(calibration_path(settings) or "the Swiss one that is shipped"))


def check_site_model(settings: Settings) -> Iterator[Finding]:
    grid = settings.maps.grid
    try:
        settings = _with_installed_ground(settings)
        terrain = terrain_of(calibration_in_use(settings))
        model = load_site_model(settings, grid.west, grid.south, grid.east, grid.north, terrain)
    except InputError as error:
        yield failed("site model", str(error), "correct sites.map or sites.stations")
        return
    for reading in table_readings(settings):
        for notice in reading.notices:
            yield warning("site model", notice, "correct the table")
    if model.description.startswith(UNIFORM_GROUND):
        fix = "fit one with `alpshake calibrate --terrain`, or install a map with `alpshake sites`"
        yield warning("site model", model.description, fix)
    else:
        yield ok("site model", model.description)


def _with_installed_ground(settings: Settings) -> Settings:
    try:
        return ground.in_use(FileStore(settings), settings)
    except (InputError, StorageError):  # the store has a check of its own
        return settings
