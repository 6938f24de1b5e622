"""Signed JSON over HTTP, as https://www.standardwebhooks.com specifies it."""

import base64
import json
import logging
import re
import secrets
import ssl
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache

import httpx
from standardwebhooks.webhooks import Webhook

from alpshake.alerts.delivery.attempt import Attempt
from alpshake.alerts.delivery.connections import guarded
from alpshake.alerts.delivery.guard import host_refusal
from alpshake.alerts.message import Message
from alpshake.alerts.wording import description, headline
from alpshake.errors import InputError
from alpshake.settings.alerts import AlertSettings
from alpshake.version import __version__

_LONGEST_PAUSE_S = 3600
_HOST = re.compile(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[0-9a-fA-F]*:[0-9a-fA-F:.]+")

# These log each request's URL, which often holds the receiver's key.
for _library in ("httpx", "httpcore"):
    logging.getLogger(_library).setLevel(logging.WARNING)


def new_secret() -> str:
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


def webhook_host(url: str, settings: AlertSettings) -> str:
    """The target's host, if the URL is one that may be posted to."""
    try:
        parsed = httpx.URL(url)
        host = parsed.raw_host.decode("ascii")
        has_port = parsed.port is None or 0 < parsed.port < 2**16
        usable = parsed.scheme in ("http", "https") and has_port and bool(_HOST.fullmatch(host))
    except (httpx.InvalidURL, ValueError):
        usable = False
    if not usable:
        raise InputError("not an http:// or https:// URL")
    if refusal := host_refusal(host, settings.allowed_targets):
        raise InputError(refusal)
    return host


def webhook_body(message: Message) -> bytes:
    data = message.model_dump(mode="json")
    family = "service" if message.outage else "exercise" if message.exercise else "shaking"
    payload = {
        # A type of their own, so that a receiver that knows nothing of drills never acts on one.
        "type": f"{family}.{message.type}",
        "timestamp": data["created"],
        "data": data | {"headline": headline(message), "description": description(message)},
    }
    return json.dumps(payload, separators=(",", ":")).encode()


def post_webhook(url: str, secret: str, message: Message, settings: AlertSettings) -> Attempt:
    host = webhook_host(url, settings)
    body, now = webhook_body(message), datetime.now(UTC)
    headers = {
        "content-type": "application/json",
        "user-agent": f"alpshake/{__version__}",
        "webhook-id": message.id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(secret).sign(message.id, now, body.decode()),
    }
    # An address that swallows packets, as broken IPv6 does, must leave time for the host's next.
    timeout = httpx.Timeout(None, connect=settings.timeout_s / 3)
    client = httpx.Client(verify=_certificates(), timeout=timeout, follow_redirects=False)
    with client, guarded(host, settings.allowed_targets, settings.timeout_s) as connections:
        try:
            # Streamed, so that the answer's body, of whatever size, is never read.
            with client.stream("POST", url, content=body, headers=headers) as answer:
                return _judged(answer)
        except (httpx.ConnectError, httpx.ConnectTimeout) as error:
            return Attempt(connections.fault or f"cannot connect: {error}")
        except httpx.HTTPError as error:
            return Attempt(connections.fault or f"no valid answer ({type(error).__name__})")


def _judged(answer: httpx.Response) -> Attempt:
    status = answer.status_code
    if answer.is_success:
        return Attempt()
    if answer.is_redirect:
        return Attempt(f"HTTP {status}: redirects are not followed; subscribe the final URL")
    pause_s = _seconds(answer.headers.get("retry-after", ""))
    return Attempt(f"HTTP {status}", gone=status == 410, retry_after_s=pause_s)


def _seconds(retry_after: str) -> float:
    pause_s = 0.0
    with suppress(ValueError, TypeError, OverflowError):
        if retry_after.isdecimal():
            pause_s = float(retry_after)
        else:
            pause_s = (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
    return min(max(pause_s, 0), _LONGEST_PAUSE_S)


@cache
def _certificates() -> ssl.SSLContext:
    return httpx.create_ssl_context()
