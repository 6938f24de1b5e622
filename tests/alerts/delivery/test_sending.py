"""Single deliveries, to servers on loopback."""

import email
import email.policy
import html
import re
import socket
import ssl
import sys
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
import trustme
from aiosmtpd.controller import Controller
from standardwebhooks.webhooks import Webhook, WebhookVerificationError

from alpshake.alerts.delivery import webhook
from alpshake.alerts.delivery.connections import guarded
from alpshake.alerts.delivery.notify import notify_service, send_notification
from alpshake.alerts.delivery.webhook import new_secret, post_webhook
from alpshake.settings.alerts import AlertSettings
from tests.alerts.known_maps import DAM, Owner, earthquake, message_for, subscription
from tests.alerts.receivers import receiving
from tests.servers import free_port

LOOPBACK = AlertSettings(allowed_targets=["127.0.0.1", "localhost"], timeout_s=60)
SECRET = new_secret()


@pytest.fixture(scope="module")
def alert():
    return message_for(3, event=earthquake(place="Zürich <script>alert(1)</script>"))


def test_the_standardwebhooks_library_verifies_a_delivery(receiver, alert):
    assert post_webhook(receiver.url, SECRET, alert, LOOPBACK).error == ""
    (request,) = receiver.received
    payload = Webhook(SECRET).verify(request.body, request.headers)
    assert (payload["type"], payload["data"]["id"]) == ("shaking.alert", request.id)
    assert payload["data"]["outcome"]["places"][0]["median"] == 3
    with pytest.raises(WebhookVerificationError):
        Webhook(new_secret()).verify(request.body, request.headers)


def test_https_needs_a_trusted_certificate(alert, monkeypatch):
    authority, server = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("localhost").configure_cert(server)
    with receiving(tls=server) as receiver:
        assert "CERTIFICATE" in post_webhook(receiver.url, SECRET, alert, LOOPBACK).error
        trusting = ssl.create_default_context()
        authority.configure_trust(trusting)
        monkeypatch.setattr(webhook, "_certificates", lambda: trusting)
        assert post_webhook(receiver.url, SECRET, alert, LOOPBACK).error == ""
        receiver.script = ["drip"]
        hasty = LOOPBACK.model_copy(update={"timeout_s": 0.5})
        error = post_webhook(receiver.url, SECRET, alert, hasty).error
        assert error == "no answer within 0.5 s" or "timed out" in error  # a slow handshake


def test_only_2xx_is_success_and_410_is_the_end(receiver, alert):
    soon = format_datetime(datetime.now(UTC) + timedelta(minutes=30), usegmt=True)
    pauses = ["120", soon, "9" * 400, "soon"]
    receiver.script = [201, 404, 410, *((503, {"retry-after": pause}) for pause in pauses)]
    attempts = [post_webhook(receiver.url, SECRET, alert, LOOPBACK) for _ in range(7)]
    assert [a.error for a in attempts[:4]] == ["", "HTTP 404", "HTTP 410", "HTTP 503"]
    assert [a.gone for a in attempts[:4]] == [False, False, True, False]
    assert [a.retry_after_s for a in attempts[3:]] == pytest.approx([120, 1800, 3600, 0], abs=60)


def test_redirects_are_not_followed(receiver, alert):
    with receiving() as elsewhere:
        receiver.status = (307, {"location": elsewhere.url})
        assert "redirects are not" in post_webhook(receiver.url, SECRET, alert, LOOPBACK).error
        chat = f"mmost://127.0.0.1:{receiver.server_port}/token?redirect=yes"
        assert send_notification(chat, alert, LOOPBACK).error
        assert (len(receiver.received), elsewhere.received) == (2, [])


def test_an_answer_that_never_ends_is_cut_off(receiver, alert):
    receiver.status = "drip"
    hasty = LOOPBACK.model_copy(update={"timeout_s": 0.3})
    assert post_webhook(receiver.url, SECRET, alert, hasty).error == "no answer within 0.3 s"


def test_the_address_is_checked_at_the_moment_of_connecting():
    # The event that `connect` raises before it acts; nothing is connected here.
    with socket.socket() as unused:
        with guarded("pager.example.org", (), 60) as connections:
            with pytest.raises(PermissionError):
                sys.audit("socket.connect", unused, ("10.0.0.1", 443))
            assert "10.0.0.1 is a private" in connections.fault
        sys.audit("socket.connect", unused, ("10.0.0.1", 443))


@pytest.mark.parametrize("scheme", ["http", "mmost"])
def test_a_name_is_judged_by_what_it_resolves_to(receiver, alert, monkeypatch, scheme):
    own = socket.getaddrinfo("127.0.0.1", receiver.server_port, type=socket.SOCK_STREAM)
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: own)
    monkeypatch.setenv("no_proxy", "*")
    url = f"{scheme}://pager.test:{receiver.server_port}/token"

    def send(settings):
        if scheme == "http":
            return post_webhook(url, SECRET, alert, settings)
        return send_notification(url, alert, settings)

    assert "127.0.0.1 is a loopback address" in send(AlertSettings()).error
    assert receiver.received == []
    receiver.status = 200
    assert send(AlertSettings(allowed_targets=["pager.test"], timeout_s=60)).error == ""


def test_mail_arrives_with_users_text_as_text(alert):
    class Mailbox:
        async def handle_DATA(self, server, session, envelope):
            self.mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
            return "250 OK"

    server = Controller(Mailbox(), hostname="127.0.0.1", port=free_port(), ready_timeout=60)
    server.start()
    try:
        url = f"mailto://127.0.0.1:{server.port}?from=alpshake@example.org&to=duty@example.org"
        assert send_notification(url, alert, LOOPBACK).error == ""
    finally:
        server.stop()
    mail = server.handler.mail
    assert mail["subject"].startswith("drs_3 over 2 cm at Dam, probability 79% (Mw 5.8, Zürich")
    assert mail.get_content_type() == "text/plain"
    assert alert.id in mail.get_content() and len(mail.get_content().splitlines()) > 3


@pytest.mark.parametrize("language", ["en", "de"])
@pytest.mark.parametrize(
    "name", ["Staumauer Nr. {}", 40 * "Überführung " + "{}"], ids=["short", "long"]
)
@pytest.mark.parametrize(
    ("url", "limit"),  # as each service documents it
    [
        (f"twilio://AC{32 * 'a'}:{32 * 'b'}@+15550000000/+15550000001", 1600),
        (f"discord://{24 * '1'}/{64 * 'a'}", 2000),
        (f"pover://{30 * 'u'}@{30 * 'a'}", 1024),
        (f"tgram://123456789:{35 * 'a'}/12345", 4096),
    ],
    ids=["twilio", "discord", "pushover", "telegram"],
)
def test_each_service_is_handed_a_message_that_fits(monkeypatch, url, limit, name, language):
    sites = [DAM | {"name": name.format(n), "lon": 7 + n / 300} for n in range(200)]
    levels = [{"name": "look", "threshold": 2}, {"name": "act", "threshold": 8}]
    owner = Owner(subscription(sites=sites, levels=levels, language=language))
    link = f"https://shake.example.org/facilities/{32 * 'k'}/quake"
    owner.shown(5)
    update, handed = owner.shown(30, facilities_url=link), []
    # Apprise does all but connect.
    service = type(notify_service(url, LOOPBACK))
    monkeypatch.setattr(
        service, "send", lambda _, body, title, **__: not handed.append((title, body))
    )
    assert send_notification(url, update, LOOPBACK).error == ""
    ((title, body),) = handed
    assert len(title) <= 250 and len(title + body) <= limit
    text = html.unescape(f"{title}\n{body}").replace("\xa0", " ").replace("<br/>", "\n")
    opening, *lines = text.strip().removeprefix("<b>").splitlines()
    assert re.match(r"Update, raised at \d+ sites: ACT|Nachführung, erhöht an \d+", opening)
    assert link in "".join(lines[:2])
    assert re.search(r" 0: (ACT|HANDELN), ", text) and update.id in text


def test_no_log_line_or_error_holds_a_secret(receiver, alert, caplog):
    receiver.script = [200, 500, 500]
    url = f"http://me:hunter2@127.0.0.1:{receiver.server_port}/hunter2?key=hunter2"
    with caplog.at_level(1):
        attempts = [post_webhook(url, SECRET, alert, LOOPBACK) for _ in range(2)]
        chat = f"mmost://127.0.0.1:{receiver.server_port}/hunter2"
        attempts.append(send_notification(chat, alert, LOOPBACK))
    assert [bool(attempt.error) for attempt in attempts] == [False, True, True]
    written = caplog.text + repr(attempts)
    assert "hunter2" not in written and SECRET not in written
