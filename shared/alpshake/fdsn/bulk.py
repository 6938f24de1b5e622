"""Asking one centre for many stations at once, so that a fault costs only the station it hits."""

import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial

from alpshake.fdsn.client import FdsnError
from alpshake.fdsn.stations import StationRequest
from alpshake.rejections import RejectionKind
from alpshake.settings.fdsn import FdsnSettings

# One request. It gives the content of each station that the reply holds, by station id.
Ask = Callable[[Sequence[StationRequest], FdsnSettings], Mapping[str, bytes]]
Reply = bytes | FdsnError  # empty where the centre has nothing


def gather(
    requests: Sequence[StationRequest], ask: Ask, options: FdsnSettings, pool: Executor
) -> dict[StationRequest, Reply]:
    """Ask in batches, then alone for each station that its batch did not deliver."""
    batches = _batches(requests, options.stations_per_request)
    outcomes: dict[StationRequest, Reply] = {}
    for delivered in pool.map(partial(_ask_batch, ask, options), batches):
        outcomes |= delivered
    left = [request for request in requests if request not in outcomes]
    alone = _AskAlone(ask, options)
    return outcomes | dict(zip(left, pool.map(alone, left), strict=True))


def _batches(requests: Sequence[StationRequest], size: int) -> list[Sequence[StationRequest]]:
    """Those of two stations or more. A reply could not be split if a station were in one twice."""
    batches = (requests[first : first + size] for first in range(0, len(requests), size))
    return [batch for batch in batches if 1 < len(batch) == len({one.id for one in batch})]


def _ask_batch(
    ask: Ask, options: FdsnSettings, batch: Sequence[StationRequest]
) -> dict[StationRequest, Reply]:
    try:
        contents = ask(batch, options)
    except FdsnError as error:
        told_to_stay_away = error.wait_s > options.max_wait_s
        is_the_centres = error.fault is RejectionKind.UNREACHABLE or error.status == 404
        return dict.fromkeys(batch, error) if told_to_stay_away or is_the_centres else {}
    return {request: contents[request.id] for request in batch if contents.get(request.id)}


class _AskAlone:
    """Stops asking a centre that has failed station after station, with no answer in between."""

    def __init__(self, ask: Ask, options: FdsnSettings) -> None:
        self._ask = ask
        self._options = options
        self._patience = max(8, 2 * options.connections)
        self._failures: list[FdsnError] = []
        self._lock = threading.Lock()

    def __call__(self, request: StationRequest) -> Reply:
        with self._lock:
            if len(self._failures) >= self._patience:
                return self._failures[-1]
        outcome: Reply
        try:
            outcome = self._ask([request], self._options).get(request.id, b"")
        except FdsnError as error:
            outcome = error
        with self._lock:
            if isinstance(outcome, FdsnError) and outcome.is_passing:
                self._failures.append(outcome)
            else:
                self._failures.clear()
        return outcome
