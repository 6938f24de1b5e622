"""Following an FDSN event service.

SeisComP refuses `updatedafter`, so a sliding window of origin times is fetched and compared.
"""

import time
from collections import Counter
from datetime import UTC, datetime, timedelta

from alpshake.event import Event
from alpshake.fdsn.client import FdsnError
from alpshake.fdsn.events import Catalogue
from alpshake.store.store import Store
from alpshake_services.listener.feeds import Journal
from alpshake_services.listener.intake import Intake, deleted, watched_region

# The query is wider than the filters, to catch the origin that takes a known event out of them.
_MARGIN_DEG = 0.5
_MARGIN_MAGNITUDE = 1.0
_ABSENCES_TO_WITHDRAW = 2  # one empty answer may be the server's mistake
_LOOKUPS_PER_POLL = 10


class FdsnPoller:
    def __init__(self, store: Store, intake: Intake, name: str, url: str) -> None:
        self.name = name
        self.journal = Journal(store, name)
        self.pause_s = store.settings.listener.poll_s
        self._store = store
        self._intake = intake
        self._catalogue = Catalogue(url, store.settings)
        self._options = store.settings.listener
        self._polled: datetime | None = None
        self._reviewed = -float("inf")
        self._seen: dict[str, Event] = {}
        self._vanished: dict[str, Event] = {}
        self._looked_up: dict[str, float] = {}
        self._absences = Counter[str]()

    def step(self) -> None:
        """One poll. If it fails, the next covers the same times again."""
        now = datetime.now(UTC)
        reviewing = time.monotonic() - self._reviewed >= self._options.review_s
        start = self._window_start(now, reviewing)
        events, refusals = self._catalogue.matching(starttime=start, **self._bounds())
        reported = {e.safe_id: e for e in self._store.events.reported_by(self.name, start)}
        events = [self._confirmed(event, reported.get(event.safe_id)) for event in events]
        # The store is compared too, since another listener may have been there in between.
        news = [e for e in events if self._seen.get(e.id) != e or reported.get(e.safe_id, e) != e]
        self._intake.offer_each(news, self.name, "live")
        older = {} if reviewing else {id_: e for id_, e in self._seen.items() if e.time < start}
        self._seen = older | {event.id: event for event in events}
        self._note_vanished(reported, {event.safe_id for event in events})
        refusals += self._look_up_vanished()
        self._polled = now
        self._reviewed = time.monotonic() if reviewing else self._reviewed
        self.journal.succeeded(now, refusals[0] if refusals else None)

    def _confirmed(self, listed: Event, last: Event | None) -> Event:
        """A step back is an analyst's decision or a stale list. Asking again tells which."""
        if last is None or last == listed:
            return listed
        is_earlier = last.updated and listed.updated and listed.updated < last.updated
        if not is_earlier and self._seen.get(listed.id) != listed:
            return listed
        try:
            found = self._catalogue.latest(listed)
        except FdsnError as error:
            return last if error.is_passing else listed
        return found if found and found.safe_id == listed.safe_id else listed

    def _window_start(self, now: datetime, reviewing: bool) -> datetime:
        """Counted back from the last poll that worked, which catches up on any downtime."""
        self._polled = self._polled or self.journal.read().last_success or now
        since = min(max(self._polled, now - timedelta(days=self._options.catch_up_days)), now)
        window = timedelta(hours=self._options.window_h)
        if reviewing:
            window = max(window, timedelta(days=self._options.review_days))
        return (since - window).replace(microsecond=0)

    def _bounds(self) -> dict[str, float]:
        region = watched_region(self._store.settings)
        return {
            "minlongitude": max(region.west - _MARGIN_DEG, -180),
            "maxlongitude": min(region.east + _MARGIN_DEG, 180),
            "minlatitude": max(region.south - _MARGIN_DEG, -90),
            "maxlatitude": min(region.north + _MARGIN_DEG, 90),
            "minmagnitude": round(self._options.min_magnitude - _MARGIN_MAGNITUDE, 2),
        }

    def _note_vanished(self, reported: dict[str, Event], listed: set[str]) -> None:
        recently = time.monotonic() - self._options.review_s
        self._looked_up = {key: at for key, at in self._looked_up.items() if at > recently}
        self._vanished |= {key: e for key, e in reported.items() if key not in self._looked_up}
        for key in listed:
            self._vanished.pop(key, None)
            self._looked_up.pop(key, None)
            self._absences.pop(key, None)

    def _look_up_vanished(self) -> list[str]:
        """An event that has left the list was deleted, or moved out of the query's bounds."""
        for key, known in list(self._vanished.items())[:_LOOKUPS_PER_POLL]:
            try:
                if self._look_up(known):
                    self._set_aside(key)
            except FdsnError as error:
                self._set_aside(key)
                return [f"event {key} is no longer listed, and asking for it failed: {error}"]
        return []

    def _set_aside(self, key: str) -> None:
        """Until the next review."""
        del self._vanished[key]
        self._absences.pop(key, None)
        self._looked_up[key] = time.monotonic()

    def _look_up(self, known: Event) -> bool:
        """Whether its fate is now known."""
        found = self._catalogue.latest(known)
        if found is not None and found.safe_id == known.safe_id:
            self._intake.offer_each([found], self.name, "live")
            return True
        # Another id in answer means that the agency has merged this event into that one.
        self._absences[known.safe_id] += 1
        if self._absences[known.safe_id] < _ABSENCES_TO_WITHDRAW:
            return False
        self._intake.offer_each([deleted(known)], self.name)
        self._seen.pop(known.id, None)
        return True
