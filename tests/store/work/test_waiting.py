from datetime import timedelta

from alpshake.store.database.tables import FETCHED, ObservationRow
from alpshake.store.views import WaitingStations
from tests.store.stores import NOON, quake


def test_a_waiting_station_is_late_once_it_has_a_reason(store):
    event_id = store.events.accept(quake(), "api", fetch_records=False).event.id
    assert store.stations.waiting(event_id) == WaitingStations()
    soon, later = NOON + timedelta(seconds=5), NOON + timedelta(seconds=50)
    with store.write() as session:
        for station, next_try, observation in (
            ("XX.UNASKED", later, None),
            ("XX.PROVISIONAL", soon, {"reason": ""}),
            ("XX.LATE", later, {"reason": "no data: none yet"}),
            ("XX.GIVEN_UP", None, {"reason": "no data: none at all"}),
        ):
            key = {"event_id": event_id, "route": FETCHED, "station": station}
            session.add(ObservationRow(**key, next_try=next_try, observation=observation))
    assert store.stations.waiting(event_id) == WaitingStations(late=1, next_try=soon)
