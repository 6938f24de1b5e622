"""`kill -9` of a real alerts worker, in the middle of a delivery."""

from contextlib import ExitStack

import pytest
from standardwebhooks.webhooks import Webhook

from alpshake.store.store import Store
from tests.alerts.service import local_settings, publish_map, subscribe
from tests.servers import ALPSHAKE, Process, postgres
from tests.settings.environment import as_environment

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_no_alert_is_lost_or_sent_under_two_ids(tmp_path, receiver, database):
    with ExitStack() as stack:
        url = stack.enter_context(postgres()).url if database == "postgresql" else None
        settings = local_settings(tmp_path, url, timeout_s=3, retry_delays_s=[0.2])
        store = stack.enter_context(Store(settings))
        secret = subscribe(store, webhook=f"{receiver.url}?key=hunter2").secret
        environment = as_environment(settings) | {"ALPSHAKE_JOBS__LOG_LEVEL": "debug"}
        worker = stack.enter_context(Process([*ALPSHAKE, "worker", "-Q", "alerts"], environment))

        receiver.status = "drip"  # it has the message, and the worker does not know yet
        publish_map(store, 3)
        worker.wait_for(lambda: receiver.received, "the first try")
        worker.kill()
        receiver.status = 204
        store.events.withdraw("quake")
        worker.start()
        worker.wait_for(lambda: "shaking.cancel" in receiver.types, "the cancellation")

        sent = [Webhook(secret).verify(each.body, each.headers) for each in receiver.received]
        distinct = dict.fromkeys((message["type"], message["data"]["id"]) for message in sent)
        assert [kind for kind, _ in distinct] == ["shaking.alert", "shaking.cancel"]
        assert receiver.types[:2] == ["shaking.alert"] * 2
        assert receiver.types[-1] == "shaking.cancel"
        assert worker.log("alert delivered")[0].keys() >= {"event_id", "task_id", "alert"}
        assert "hunter2" not in worker.err and secret not in worker.err
