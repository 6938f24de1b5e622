"""Jobs through a real broker, with no worker to take them."""

import pytest

from alpshake_workers.broker import celery_app
from alpshake_workers.dispatch import Dispatcher
from tests import servers
from tests.store.stores import open_store, quake


def take_all(url, queue):
    with celery_app(url).connection_for_read() as connection:
        channel = connection.default_channel
        return list(iter(lambda: channel.basic_get(queue, no_ack=True), None))


@pytest.mark.slow
def test_a_larger_event_overtakes_the_queue_and_lost_messages_are_sent_again(tmp_path):
    with servers.valkey() as broker, open_store(tmp_path, broker_url=broker.url) as store:
        dispatcher = Dispatcher(store)
        for magnitude in (3, 4, 6, 5):
            store.events.accept(
                quake(f"m{magnitude}", magnitude=magnitude), "api", fetch_records=False
            )
            dispatcher.send_due()
        events = {job.id: job.event_id for job in store.jobs.due()}

        def queued():
            messages = take_all(broker.url, "maps")
            assert {message.content_type for message in messages} == {"application/json"}
            return [events[message.decode()[0][0]] for message in messages]

        assert queued() == ["m6", "m5", "m4", "m3"]
        servers.wait_for(dispatcher.resend_lost)
        assert dispatcher.resend_lost() == 0
        assert queued()
