"""How much one address may ask."""

from collections import OrderedDict
from collections.abc import Hashable
from time import monotonic

from starlette.types import Scope

BURST_S = 10  # an idle address may spend this many seconds' allowance at once
_MAX_ADDRESSES = 100_000


def address_of(scope: Scope) -> str:
    return str(scope["client"][0]) if scope.get("client") else ""


class RateLimit:
    """A token bucket for each client. The least recently seen clients are forgotten."""

    def __init__(self, per_s: float, burst: float | None = None) -> None:
        self._per_s = per_s
        self._capacity = burst or max(per_s * BURST_S, 1)
        self._buckets: OrderedDict[Hashable, tuple[float, float]] = OrderedDict()

    def has_left(self, client: Hashable) -> bool:
        return self._left(client, monotonic()) >= 1

    def spend(self, client: Hashable, cost: float) -> float:
        """Zero if the request may go ahead; else the seconds until it could."""
        if not self._per_s:
            return 0
        now = monotonic()
        cost = min(cost, self._capacity)
        left = self._left(client, now)
        self._buckets[client] = (left - cost if left >= cost else left, now)
        self._buckets.move_to_end(client)
        if len(self._buckets) > _MAX_ADDRESSES:
            self._buckets.popitem(last=False)
        return max(0, (cost - left) / self._per_s)

    def _left(self, client: Hashable, now: float) -> float:
        left, then = self._buckets.get(client, (self._capacity, now))
        return min(self._capacity, left + (now - then) * self._per_s)
