"""A subscription's channels, whichever kind they are."""

from alpshake.alerts.delivery.attempt import Attempt
from alpshake.alerts.delivery.notify import notify_service, send_notification
from alpshake.alerts.delivery.webhook import post_webhook, webhook_host
from alpshake.alerts.message import Message
from alpshake.alerts.subscription import WEBHOOK
from alpshake.errors import InputError
from alpshake.settings.alerts import AlertSettings


def target_refusal(channel: str, url: str, settings: AlertSettings) -> str | None:
    """Why nothing may be sent to a URL, as far as that shows without resolving its name."""
    try:
        (webhook_host if channel == WEBHOOK else notify_service)(url, settings)
    except InputError as refusal:
        return str(refusal)
    return None


def send(channel: str, url: str, secret: str, message: Message, settings: AlertSettings) -> Attempt:
    """Try once. It never raises, and takes no longer than the settings' timeout."""
    try:
        if channel == WEBHOOK:
            return post_webhook(url, secret, message, settings)
        return send_notification(url, message, settings)
    except InputError as refusal:  # the settings have changed since it was subscribed
        return Attempt(str(refusal))
    except Exception as error:  # its text is left out, as it may quote the target's password
        return Attempt(f"sending failed with {type(error).__name__}")
