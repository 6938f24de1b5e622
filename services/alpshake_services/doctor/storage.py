"""Checks of the disk, the product store and the broker."""

import shutil
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

import redis

from alpshake.errors import InputError
from alpshake.files import check_writable_folder
from alpshake.settings import Settings
from alpshake.store.errors import StorageError
from alpshake.store.files import FileStore
from alpshake_services.doctor.finding import Finding, failed, ok, warning
from alpshake_workers.broker import broker_url
from alpshake_workers.dispatch import Broker

_GIB = 2**30
_TOO_LITTLE_GIB = 0.2
_LITTLE_GIB = 2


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
