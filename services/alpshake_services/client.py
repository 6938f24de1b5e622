"""A client of a running service."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from alpshake.errors import InputError
from alpshake.event_ids import safe_id_of
from alpshake.settings import Settings
from alpshake.settings.loading import load_settings

if TYPE_CHECKING:
    import httpx

_CONNECT_TIMEOUT_S = 5
_TIMEOUT_S = 120


class ServiceUnusableError(InputError):
    """The fault lies not with this request, so the next would fail as well."""


def settings_for(config: Path | None, url: str | None) -> Settings:
    return load_settings(config, url=url)


def event_path(event_id: str) -> str:
    """An agency's full id is shortened to its last part, as the service does."""
    if not event_id.strip("./= "):
        raise InputError(f"{event_id!r} is not an event's id")
    return f"/v1/events/{safe_id_of(event_id.strip())}"


def call(settings: Settings, method: str, path: str, **request: Any) -> Any:
    """The JSON answer to one request, sent with the token. Keywords are those of httpx.

    A refusal, or a service that cannot be reached, is an `InputError`.
    """
    import httpx

    from alpshake.fdsn.client import is_loopback

    base = settings.service_url
    token = settings.api_token.get_secret_value().strip() if settings.api_token else ""
    if not token and method != "GET":
        raise ServiceUnusableError(
            "this needs your token, or the service's: set ALPSHAKE_API_TOKEN"
        )
    if not token.isprintable():
        raise ServiceUnusableError("ALPSHAKE_API_TOKEN holds a control character")
    headers = {b"Authorization": f"Bearer {token}".encode()} if token else {}
    timeout = httpx.Timeout(_TIMEOUT_S, connect=_CONNECT_TIMEOUT_S)
    try:
        # A proxy that the environment names cannot reach this machine's loopback.
        with httpx.Client(timeout=timeout, trust_env=not is_loopback(base)) as client:
            response = client.request(method, base + path, headers=headers, **request)
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, ValueError) as error:
        raise ServiceUnusableError(f"{base}: not the address of a service: {error}") from None
    except httpx.HTTPError as error:
        raise ServiceUnusableError(
            f"{base}: no answer ({error}); is `alpshake serve` running there? See --url"
        ) from None
    return _answer(response, base)


def _answer(response: "httpx.Response", base: str) -> Any:
    if response.status_code == 204:
        return None
    if response.status_code == 401:
        raise ServiceUnusableError(
            f"{base}: ALPSHAKE_API_TOKEN does not hold this service's token, nor an operator's"
        )
    try:
        document = response.json()
    except ValueError:
        document = None
    if response.is_success and document is not None:
        return document
    if isinstance(document, dict) and "detail" in document:
        is_passing = response.status_code in (403, 429, 503)
        raise (ServiceUnusableError if is_passing else InputError)(f"{base}: {document['detail']}")
    raise ServiceUnusableError(f"{base}: answered {response.status_code}, and not as alpshake does")
