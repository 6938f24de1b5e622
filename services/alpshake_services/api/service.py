"""What the routes of one application share."""

import asyncio

from alpshake.settings import Settings
from alpshake.store.store import Store
from alpshake_services.api.change_feed import ChangeFeed
from alpshake_services.api.http.authentication import Authenticator
from alpshake_services.api.maps.greatest import Sequences
from alpshake_services.api.maps.map_server import MapServer
from alpshake_services.api.monitoring.station_health import HealthRecords
from alpshake_services.api.monitoring.status import StatusReader
from alpshake_services.listener.intake import Intake
from alpshake_workers.dispatch import Dispatcher


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(settings)
        self.authenticator = Authenticator(self.store.operators)
        self.dispatcher = Dispatcher(self.store)
        self.intake = Intake(self.store, self.dispatcher)
        self.maps = MapServer(self.store)
        self.sequences = Sequences(self.store)
        self.changes = ChangeFeed(self.store)
        self.health = HealthRecords(self.store)
        self.drawing_fields = asyncio.Lock()  # one request at a time, as each may take a gigabyte
        self.status = StatusReader(self.store)

    def close(self) -> None:
        self.maps.close()
        self.status.close()
        self.dispatcher.broker.close()
        self.store.close()
