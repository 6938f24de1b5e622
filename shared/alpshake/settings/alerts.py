"""How alerts are delivered."""

import ipaddress
import re
from typing import Annotated

from pydantic import AfterValidator, Field

from alpshake.settings.section import Section

_MAIL_AND_CHAT = (
    "mailto mailtos slack workflows gchat discord tgram threema signal signals matrix matrixs "
    "mmost mmosts rocket rockets zulip ntfy ntfys gotify gotifys pover pagerduty twilio"
)


def _network_or_host(entry: str) -> str:
    entry = entry.strip().lower().rstrip(".")
    if re.fullmatch(r"([a-z0-9_-]+\.)*[a-z][a-z0-9_-]*", entry):
        return entry
    try:
        return str(ipaddress.ip_network(entry, strict=False))
    except ValueError:
        raise ValueError(
            "write a host name, an address or a network such as 10.1.0.0/16, with no scheme or port"
        ) from None


class AlertSettings(Section):
    # Private, loopback and link-local targets are refused unless they are listed here.
    allowed_targets: tuple[Annotated[str, AfterValidator(_network_or_host)], ...] = ()
    notify_schemes: tuple[str, ...] = tuple(_MAIL_AND_CHAT.split())  # apprise's names
    timeout_s: float = Field(10, gt=0, le=120)  # for one whole attempt
    retry_delays_s: tuple[Annotated[float, Field(gt=0, le=86_400)], ...] = Field(
        (2, 5, 15, 30, 60, 120, 300, 900), min_length=1
    )  # the last one repeats
    max_origin_age_hours: float = Field(24, gt=0)  # on arrival; an older one raises no alert
    outage_after_s: float = Field(300, ge=1)  # a source that is silent this long counts as lost
    give_up_after_hours: float = Field(72, gt=0, le=720)
    parallel_deliveries: int = Field(32, ge=1, le=256)  # in each worker
    sender: str = Field("alpshake", pattern=r"^[A-Za-z0-9@._:-]{1,200}$")  # CAP's <sender>
