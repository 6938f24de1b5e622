"""The token, and how much one address may ask."""

import base64
import hashlib
import hmac
from collections import OrderedDict
from collections.abc import Hashable
from time import monotonic

from pydantic import SecretStr

BURST_S = 10  # an idle address may spend this many seconds' allowance at once
_MAX_ADDRESSES = 100_000


class Token:
    """Compares digests, so that the time taken tells neither the token nor its length."""

    def __init__(self, secret: SecretStr | None) -> None:
        text = secret.get_secret_value().strip() if secret else ""
        self._digest = hashlib.sha256(text.encode()).digest() if text else None

    @property
    def is_set(self) -> bool:
        return self._digest is not None

    def is_in(self, authorization: bytes, *, allow_basic: bool) -> bool:
        """Whether the header holds it as a bearer token or, for browsers, as a password."""
        scheme, _, offered = authorization.strip().partition(b" ")
        if scheme.lower() == b"basic" and allow_basic:
            try:
                offered = base64.b64decode(offered).partition(b":")[2]
            except ValueError:
                return False
        elif scheme.lower() != b"bearer":
            return False
        digest = hashlib.sha256(offered.strip()).digest()
        return self._digest is not None and hmac.compare_digest(digest, self._digest)


class RateLimit:
    """A token bucket for each client. The least recently seen clients are forgotten."""

    def __init__(self, per_s: float) -> None:
        self._per_s = per_s
        self._capacity = max(per_s * BURST_S, 1)
        self._buckets: OrderedDict[Hashable, tuple[float, float]] = OrderedDict()

    def spend(self, client: Hashable, cost: float) -> float:
        """Zero if the request may go ahead; else the seconds until it could."""
        if not self._per_s:
            return 0
        now = monotonic()
        cost = min(cost, self._capacity)
        left, then = self._buckets.pop(client, (self._capacity, now))
        left = min(self._capacity, left + (now - then) * self._per_s)
        self._buckets[client] = (left - cost if left >= cost else left, now)
        if len(self._buckets) > _MAX_ADDRESSES:
            self._buckets.popitem(last=False)
        return max(0, (cost - left) / self._per_s)
