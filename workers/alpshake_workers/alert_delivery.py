"""The alerts queue's task: turn maps into messages, and send what is due."""

import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context

import structlog
from pydantic import ValidationError

from alpshake.alerts.delivery.attempt import Attempt
from alpshake.alerts.delivery.targets import send
from alpshake.alerts.message import Message
from alpshake.settings.alerts import AlertSettings
from alpshake.store.alerts.outbox import Delivery, claim_deliveries, record_attempts
from alpshake.store.store import Store
from alpshake_workers.alert_checking import check_next

_LOOK_AGAIN_S = 0.2
_RETRYING_S = 60  # receivers that stay down must not keep one task running for days

log = structlog.get_logger()


def deliver_due(store: Store) -> None:
    """Return when nothing is due or under way. New work does not wait for a slow receiver."""
    settings = store.settings.alerts
    retry_until = time.monotonic() + _RETRYING_S
    sending: set[Future[tuple[Delivery, Attempt]]] = set()
    with ThreadPoolExecutor(settings.parallel_deliveries, thread_name_prefix="delivery") as pool:
        while True:
            checked = check_next(store)
            free, retries = (
                settings.parallel_deliveries - len(sending),
                time.monotonic() < retry_until,
            )
            claimed = claim_deliveries(store.database, free, retries=retries)
            sending |= {pool.submit(copy_context().run, _try, one, settings) for one in claimed}
            if not (checked or sending):
                return
            # Those that end together are noted in one transaction.
            done, sending = wait(sending, 0 if checked else _LOOK_AGAIN_S)
            if done:
                record_attempts(store.database, [future.result() for future in done])


def _try(delivery: Delivery, settings: AlertSettings) -> tuple[Delivery, Attempt]:
    try:
        message = Message.model_validate(delivery.message)
    except ValidationError:
        attempt = Attempt("the stored message cannot be read")
    else:
        attempt = send(delivery.channel, delivery.url, delivery.secret, message, settings)
    line = log.bind(
        event_id=delivery.event_id,
        alert=delivery.message.get("id"),
        subscription=delivery.subscription_id,
        channel=delivery.channel,
        attempt=delivery.attempt,
    )
    if attempt.error:
        line.warning("alert not delivered", cause=attempt.error)
    else:
        line.info("alert delivered")
    return delivery, attempt
