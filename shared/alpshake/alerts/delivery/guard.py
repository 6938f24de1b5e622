"""Which targets an alert may be sent to. Nothing here connects or resolves a name."""

import socket
from collections.abc import Sequence
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

Address = IPv4Address | IPv6Address

_NAT64 = ip_network("64:ff9b::/96")
# IANA hands out global IPv6 addresses from this block alone.
_GLOBAL_UNICAST = ip_network("2000::/3")


def address_refusal(address: str, host: str, allowed: Sequence[str]) -> str | None:
    """Why `host` may not be reached at the `address` that it resolved to; None if it may.

    >>> address_refusal("10.0.0.5", "pager.example.org", ["10.0.0.0/24"]) is None
    True
    """
    parsed = _literal(address)
    if parsed is None:
        return "the target is not on an IP network"
    parsed = _unwrapped(parsed)
    networks = (ip_network(entry) for entry in allowed if "/" in entry)
    if _is_public(parsed) or _plain(host) in allowed or any(parsed in n for n in networks):
        return None
    return (
        f"{parsed} is {_kind(parsed)} address; "
        "to send there, list it or its name in the setting alerts.allowed_targets"
    )


def host_refusal(host: str, allowed: Sequence[str]) -> str | None:
    """What can be told from the name alone, when a subscription is made."""
    name = _plain(host)
    if name.rpartition(".")[2] == "localhost":
        return address_refusal("127.0.0.1", name, allowed)
    return address_refusal(name, name, allowed) if _literal(name) else None


def _plain(host: str) -> str:
    return host.strip("[]").lower().rstrip(".")


def _literal(text: str) -> Address | None:
    try:
        return ip_address(text.partition("%")[0])
    except ValueError:
        pass
    try:
        return IPv4Address(socket.inet_aton(text))  # resolvers also take 0x7f.1 and 2130706433
    except (OSError, ValueError):
        return None


def _unwrapped(address: Address) -> Address:
    """The IPv4 address that an IPv6 one stands for, if it does."""
    if isinstance(address, IPv4Address):
        return address
    if address in _NAT64:
        return IPv4Address(address.packed[-4:])
    return address.ipv4_mapped or address.sixtofour or address


def _is_public(address: Address) -> bool:
    in_use = isinstance(address, IPv4Address) or address in _GLOBAL_UNICAST
    return in_use and address.is_global and not address.is_multicast


def _kind(address: Address) -> str:
    if address.is_loopback:
        return "a loopback"
    return "a link-local" if address.is_link_local else "a private or reserved"
