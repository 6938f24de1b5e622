"""Mail and chat, through apprise."""

import logging
import threading
from typing import TYPE_CHECKING
from urllib.parse import parse_qsl

from alpshake.alerts.delivery.attempt import Attempt
from alpshake.alerts.delivery.connections import guarded
from alpshake.alerts.delivery.guard import host_refusal
from alpshake.alerts.message import Message
from alpshake.alerts.wording import fitting_description, headline
from alpshake.errors import InputError
from alpshake.pictures.wording import shortened
from alpshake.settings.alerts import AlertSettings

if TYPE_CHECKING:
    from apprise import NotifyBase

_loading = threading.Lock()  # apprise imports its services on first use
# Apprise gives the length of one SMS, of which Twilio joins ten, and more than ntfy shows as text.
_LONGEST_BODIES = {"Twilio": 1600, "ntfy": 4096}
_AROUND_THE_TITLE = 16  # characters that apprise puts between a title and a body


def notify_service(url: str, settings: AlertSettings) -> "NotifyBase":
    """Apprise's client for a URL, if that is one that may be sent to."""
    import apprise

    _keep_quiet()
    # A subscription must not read this machine's files, nor reach its desktop or log.
    query = url.partition("?")[2].replace(";", "&")
    for option, _ in parse_qsl(query):
        if any(word in option.lower() for word in ("template", "pgp", "wkd", "file")):
            raise InputError("options that name a file or a template are not allowed")
    scheme = url.partition("://")[0].strip().lower()
    if scheme not in settings.notify_schemes:
        raise InputError(
            "not an apprise URL of a kind listed in the setting alerts.notify_schemes: "
            + ", ".join(settings.notify_schemes)
        )
    asset = apprise.AppriseAsset(
        app_id="alpshake", app_desc="alpshake", app_url="", image_url_mask="", image_url_logo=""
    )
    try:
        with _loading:
            service = apprise.Apprise.instantiate(url, asset=asset)
    except Exception:  # each service parses its own URLs, and fails in its own way
        service = None
    if service is None:
        raise InputError(f"not a complete {scheme}:// URL; see apprise's page on that service")
    if refusal := host_refusal(_host(service), settings.allowed_targets):
        raise InputError(refusal)
    service.redirects = False
    return service


def send_notification(url: str, message: Message, settings: AlertSettings) -> Attempt:
    import apprise

    service = notify_service(url, settings)
    urgent = (message.passed or message.type == "outage") and not message.exercise
    title, body = title_and_body(service, message)
    with guarded(_host(service), settings.allowed_targets, settings.timeout_s) as connections:
        sent = service.notify(
            title=title,
            body=body,
            overflow=apprise.OverflowMode.UPSTREAM,
            body_format=apprise.NotifyFormat.TEXT,
            notify_type=apprise.NotifyType.WARNING if urgent else apprise.NotifyType.INFO,
        )
    if sent:
        return Attempt()
    return Attempt(connections.fault or f"{service.service_name} did not take the message")


def title_and_body(service: "NotifyBase", message: Message) -> tuple[str, str]:
    """As much as the service takes. Apprise sends on a longer one, which is then refused."""
    from apprise.conversion import convert_between

    limit = _LONGEST_BODIES.get(str(service.service_name), service.body_maxlen)
    layout = service.resolve_format("text")
    whole = headline(message)
    # A title that is too long for its field is repeated in the body.
    is_cut = 0 < service.title_maxlen < len(whole)
    title = shortened(whole, service.title_maxlen) if is_cut else whole
    opening = f"{whole}\n" if is_cut else ""

    def fits(text: str) -> bool:
        # In bytes, with the title and the escapes of HTML or Markdown: some services count each.
        sent = convert_between("text", layout, f"{title}\n{opening}{text}")  # type: ignore[no-untyped-call]
        return bool(len(sent.encode()) + _AROUND_THE_TITLE <= limit)

    return title, opening + fitting_description(message, fits)


def _host(service: "NotifyBase") -> str:
    return str(getattr(service, "smtp_host", None) or service.host or "")


def _keep_quiet() -> None:
    """Their log lines quote URLs, passwords and all."""
    for library in ("apprise", "urllib3.connectionpool", "urllib3.connection"):
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)
