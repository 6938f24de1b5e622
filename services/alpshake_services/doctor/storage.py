"""Checks of the disk, the product store and the broker."""

import shutil
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

import redis

from alpshake.errors import InputError
from alpshake.files import check_writable_folder
from alpshake.settings import Settings
from alpshake.settings.fdsn import without_logins
from alpshake.store.errors import StorageError
from alpshake.store.files import FileStore
from alpshake.store.mirror_folder import MirrorError, MirrorFolder
from alpshake.store.upkeep.damage import NeededFiles, all_sizes, listed, newest_first
from alpshake_services.doctor.database import existing_store
from alpshake_services.doctor.finding import Finding, failed, ok, warning
from alpshake_workers.broker import broker_url
from alpshake_workers.dispatch import Broker
from alpshake_workers.mirror import mirror_state

_GIB = 2**30
_TOO_LITTLE_GIB = 0.2
_LITTLE_GIB = 2
_READING_S = 20.0


def check_home(settings: Settings) -> Iterator[Finding]:
    yield _folder("home folder", settings.home, "home")


def check_products(settings: Settings) -> Iterator[Finding]:
    files = FileStore(settings)
    if files.folder:
        yield _folder("product store", files.folder, "products_url")
        return
    try:
        files.check()
    except (InputError, StorageError) as error:
        fix = "check products_url, that its bucket exists, and the AWS_* variables"
        yield failed("product store", str(error).removeprefix("product store: "), fix)
    else:
        yield ok("product store", "a file was written, read and deleted")


def check_mirror(settings: Settings) -> Iterator[Finding]:
    if not settings.mirror.url:
        return
    try:
        MirrorFolder(settings).check()
    except (InputError, MirrorError) as error:
        yield failed("mirror", without_logins(str(error)), "check mirror.url, and its driver")
        return
    yield ok("mirror", "a file was written and deleted")
    with existing_store(settings) as store:
        if store is None:
            return
        with store.read() as session:
            causes = [(name, one.cause) for name, one in mirror_state(session).owed.items()]
    for event_id, cause in [entry for entry in causes if entry[1]][:5]:
        yield warning("mirror", f"{event_id}: {cause}", "mend that; it is tried again")


def check_stored_files(settings: Settings, reading_s: float = _READING_S) -> Iterator[Finding]:
    """Every size is checked. The files are read for `reading_s`, those of the newest maps first."""
    with existing_store(settings, any_schema=True) as store:
        if store is None:
            return
        needed, sizes = NeededFiles.of(store, store.files), all_sizes(store.files)
        bad, read, end = needed.lacking_in(sizes), 0, time.monotonic() + reading_s
        for key, digest in needed.digests(store.files, newest_first(store, sizes)):
            read += 1
            if digest is None:
                bad.add(key)
            if time.monotonic() > end:
                break
        # `prune` may have deleted some meanwhile.
        missing = bad & NeededFiles.of(store, store.files).keys
        spare = (bad - missing) & all_sizes(store.files).keys()
    if missing:
        fix = (
            "copy them back from a backup. Otherwise `alpshake event reprocess` makes a new map, "
            "and `alpshake sites` and `alpshake regions` install theirs again"
        )
        yield failed("stored files", f"missing or damaged: {listed(missing)}", fix)
    if spare:
        fix = "nothing is needed: they are made again when asked for, or are no longer in use"
        yield warning("stored files", f"damaged: {listed(spare)}", fix)
    if read < len(sizes):
        detail = f"only the newest {read:,} of {len(sizes):,} were read"
        yield warning("stored files", detail, "`alpshake doctor --all-files` reads them all")
    elif not (missing or spare):
        yield ok("stored files", f"{read:,} were read, and none is damaged")


def check_broker(settings: Settings) -> Iterator[Finding]:
    fix = "check that Redis runs, and the host, port and password in broker_url"
    try:
        url = broker_url(settings)
    except InputError as error:
        yield failed("broker", str(error), fix)
        return
    if url is None:
        yield ok("broker", "the embedded one, which starts with the service")
        return
    with closing(Broker(settings)) as broker:
        fault = broker.fault()
    if fault and settings.broker_url is None:
        yield warning("broker", "the embedded one has stopped", "start `alpshake serve`")
    elif fault:
        yield failed("broker", fault.removeprefix("broker: "), fix)
    elif (policy := _eviction_policy(url)) != "noeviction":
        detail = f"its maxmemory-policy is {policy}, so it may drop tasks and delay maps"
        yield warning("broker", detail, "set maxmemory-policy to noeviction")
    else:
        yield ok("broker", "it answers")


def _folder(check: str, folder: Path, setting: str) -> Finding:
    try:
        check_writable_folder(folder)
    except InputError as error:
        return failed(check, str(error), f"give it to the service's user, or change {setting}")
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    free_gib = shutil.disk_usage(existing).free / _GIB
    detail = f"{folder}, {free_gib:.1f} GiB free"
    if free_gib >= _LITTLE_GIB:
        return ok(check, detail)
    verdict = failed if free_gib < _TOO_LITTLE_GIB else warning
    return verdict(check, detail, "make room, for instance with `alpshake prune`")


def _eviction_policy(url: str) -> str:
    # Hosted servers may hide it, and some of Celery's URLs mean nothing to this client.
    with suppress(redis.RedisError, ValueError), redis.from_url(url, socket_timeout=5) as client:
        return str(client.info("memory").get("maxmemory_policy", "noeviction"))
    return "noeviction"
