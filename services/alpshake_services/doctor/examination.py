"""Every check, side by side, so that services which do not answer cost one wait between them."""

import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from alpshake.settings import Settings
from alpshake_services.doctor import configuration, database, processes, seedlink, sources, storage
from alpshake_services.doctor.finding import Finding, failed

Check = Callable[[Settings], Iterable[Finding]]

_CHECKS: dict[str, Check] = {
    "access": configuration.check_access,
    "models": configuration.check_models,
    "site model": configuration.check_site_model,
    "home folder": storage.check_home,
    "database": database.check_database,
    "product store": storage.check_products,
    "stored files": storage.check_stored_files,
    "mirror": storage.check_mirror,
    "broker": storage.check_broker,
    "api": processes.check_api,
    "workers": processes.check_workers,
    "alerts": processes.check_alerts,
    "events": sources.check_event_sources,
    "stations": sources.check_data_centres,
    "SeedLink": seedlink.check_seedlink,
}


def examine(settings: Settings, *, all_files: bool = False) -> Iterator[Finding]:
    checks = dict(_CHECKS)
    if all_files:
        checks["stored files"] = partial(storage.check_stored_files, reading_s=math.inf)

    def run(name: str) -> list[Finding]:
        found: list[Finding] = []
        try:
            found.extend(checks[name](settings))
        except Exception as error:  # the other checks may well show why
            cause = f"could not be checked: {type(error).__name__}: {error}"[:500]
            found.append(failed(name, cause, "mend the other failures, and run this again"))
        return found

    with ThreadPoolExecutor(len(_CHECKS)) as pool:
        for found in pool.map(run, _CHECKS):
            yield from found
