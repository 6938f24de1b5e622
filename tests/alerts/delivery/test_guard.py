"""The guard as a pure function: no test here connects or resolves a name."""

from ipaddress import IPv6Address

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from alpshake.alerts.delivery.guard import address_refusal, host_refusal
from alpshake.alerts.delivery.notify import notify_service
from alpshake.alerts.delivery.webhook import webhook_host
from alpshake.errors import InputError
from alpshake.settings.alerts import AlertSettings

NOT_PUBLIC = "0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 "
NOT_PUBLIC += "192.168.0.0/16 224.0.0.0/4 240.0.0.0/4"


def allowing(*entries):
    return AlertSettings(allowed_targets=entries).allowed_targets


@given(st.sampled_from(NOT_PUBLIC.split()).flatmap(lambda n: st.ip_addresses(network=n)))
def test_a_private_address_is_refused_in_every_spelling(address):
    six_to_four = IPv6Address(0x2002 << 112 | int(address) << 80)
    wrapped = [f"::ffff:{address}", f"64:ff9b::{address}", f"::{address}", str(six_to_four)]
    for spelling in (str(address), str(int(address)), hex(int(address)), *wrapped):
        assert host_refusal(spelling, ())
        assert address_refusal(spelling, "pager.example.org", ())


@pytest.mark.parametrize("address", ["::1", "::", "fe80::1%eth0", "fc00::1", "fec0::1", "ff02::1"])
def test_ipv6_addresses_that_are_not_public_are_refused(address):
    assert "alerts.allowed_targets" in address_refusal(address, "pager.example.org", ())


@pytest.mark.parametrize("address", ["129.132.0.1", "172.32.0.1", "2a00::1", "::ffff:129.132.0.1"])
def test_public_addresses_pass(address):
    assert address_refusal(address, "pager.example.org", ()) is None


def test_the_settings_allow_a_network_an_address_or_a_name_and_no_more():
    allowed = allowing("10.1.0.0/16", "192.168.0.7", "Pager.Example.org.")
    assert address_refusal("10.1.2.3", "a.example.org", allowed) is None
    assert address_refusal("192.168.0.7", "a.example.org", allowed) is None
    assert address_refusal("10.9.9.9", "PAGER.example.org", allowed) is None
    assert address_refusal("10.2.0.1", "a.example.org", allowed)
    assert address_refusal("192.168.0.8", "a.pager.example.org", allowed)
    with pytest.raises(ValidationError, match="no scheme or port"):
        allowing("http://10.1.2.3:80")


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("http://localhost:9/x", "loopback"),
        ("http://a.LOCALHOST./x", "loopback"),
        ("http://example.org@127.1/x", "loopback"),
        ("https://[::1]/", "loopback"),
        ("http://169.254.7.7/", "link-local"),
        ("http://10.0.0.1/", "private"),
        ("file:///tmp/x", "not an http"),
        ("example.org/hook", "not an http"),
        ("http://example..org/", "not an http"),
        ("http://[", "not an http"),
        ("http://example.org:99999/", "not an http"),
        ("http://example.org/\r\nx: y", "not an http"),
    ],
)
def test_a_webhook_url_is_refused_with_the_cause(url, cause):
    with pytest.raises(InputError, match=cause):
        webhook_host(url, AlertSettings())


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("mailto://me:hunter2@10.0.0.1?to=a@example.org&from=b@example.org", "private"),
        ("mailto://me:hunter2@example.org?smtp=127.0.0.1", "loopback"),
        ("mmost://192.168.1.1/hunter2", "private"),
        ("syslog://hunter2", "alerts.notify_schemes"),
        ("hunter2", "alerts.notify_schemes"),
        ("slack://hunter2", "not a complete slack:// URL"),
        ("workflows://example.org/a/hunter2?Template=notes.json", "name a file"),
    ],
)
def test_an_apprise_url_is_refused_without_being_quoted(url, cause, caplog):
    with caplog.at_level(0), pytest.raises(InputError, match=cause) as refusal:
        notify_service(url, AlertSettings())
    assert "hunter2" not in str(refusal.value) + caplog.text


def test_apprise_knows_every_default_scheme():
    from apprise.manager_plugins import NotificationManager

    assert [s for s in AlertSettings().notify_schemes if s not in NotificationManager()] == []
