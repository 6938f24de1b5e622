"""From a source's report, through the filters, to the store and the queue."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np
import structlog

from alpshake.event import Event
from alpshake.geodesy import KM_PER_DEGREE
from alpshake.intake.attachments import Attachments
from alpshake.settings import Settings
from alpshake.settings.region import Box
from alpshake.store.audit import Act
from alpshake.store.errors import StorageError
from alpshake.store.events.association import NOT_EXISTING, Freshness
from alpshake.store.store import Store
from alpshake.store.views import Acceptance
from alpshake_workers.dispatch import Dispatcher

_log = structlog.get_logger()

# A large earthquake beyond the region shakes sites within it. By magnitude, how far it may lie.
_REACH_MAGNITUDES = (4.0, 5.0, 6.0, 7.0)
_REACH_KM = (0.0, 100.0, 300.0, 500.0)


def watched_region(settings: Settings, magnitude: float = _REACH_MAGNITUDES[-1]) -> Box:
    """Where earthquakes of this magnitude are taken. The operator's own box is not widened."""
    if settings.listener.region:
        return settings.listener.region
    region = settings.region
    reach_deg = float(np.interp(magnitude, _REACH_MAGNITUDES, _REACH_KM)) / KM_PER_DEGREE
    across_deg = reach_deg / math.cos(math.radians((region.south + region.north) / 2))
    return Box(
        west=max(region.west - across_deg, -180),
        east=min(region.east + across_deg, 180),
        south=max(region.south - reach_deg, -90),
        north=min(region.north + reach_deg, 90),
    )


def has_wanted_type(event: Event, settings: Settings) -> bool:
    wanted = {name.strip().lower() for name in settings.listener.event_types}
    return "*" in wanted or (event.event_type.lower() or "not reported") in wanted


def reason_to_ignore(event: Event, settings: Settings) -> str | None:
    """Why the filters leave an event out, or None if they take it."""
    if not watched_region(settings, event.magnitude).contains(event.lon, event.lat):
        return "outside the region"
    if event.magnitude < settings.listener.min_magnitude:
        return f"magnitude below {settings.listener.min_magnitude:g}"
    if not has_wanted_type(event, settings):
        return f"event type {event.event_type!r}"
    return None


def deleted(event: Event) -> Event:
    """The report that says that this event is gone."""
    return event.model_copy(update={"event_type": NOT_EXISTING, "updated": None})


def _disowned(event: Event) -> Event:
    return event.model_copy(update={"event_type": NOT_EXISTING})


def _then(act: Act | None) -> Act | None:
    """For a request's second transaction, since its first has changed the event."""
    return act and replace(act, if_unchanged=None)


class Intake:
    """Thread-safe. Reporting the same thing again changes nothing."""

    def __init__(self, store: Store, dispatcher: Dispatcher) -> None:
        self._store = store
        self._dispatcher = dispatcher

    def accept(
        self,
        event: Event,
        source: str,
        attachments: Attachments | None = None,
        fetch_records: bool = True,
        freshness: Freshness = "dated",
        act: Act | None = None,
    ) -> Acceptance:
        """Take an event whatever the filters say."""
        accepted = self._store.events.accept(
            event,
            source,
            attachments=attachments,
            fetch_records=fetch_records,
            freshness=freshness,
            act=act,
        )
        self._announce(accepted, source, has_files=attachments is not None)
        return accepted

    def offer(
        self,
        event: Event,
        source: str,
        attachments: Attachments | None = None,
        fetch_records: bool = True,
        freshness: Freshness = "dated",
        act: Act | None = None,
    ) -> Acceptance | None:
        """Filters keep new events out, never news of a known one. None if it was left out."""
        settings = self._store.settings
        reason = reason_to_ignore(event, settings)
        if reason is None and event.event_type != NOT_EXISTING:
            return self.accept(event, source, attachments, fetch_records, freshness, act)
        is_wanted = has_wanted_type(event, settings)
        revise = self._store.events.revise if is_wanted else self._disown
        revised = revise(event, source, freshness, act)
        if revised is None:
            _log.debug("event ignored", event_id=event.safe_id, source=source, reason=reason)
            return None
        self._announce(revised, source, has_files=False)
        if attachments:
            report = event if is_wanted else _disowned(event)
            added = self.accept(report, source, attachments, freshness=freshness, act=_then(act))
            return Acceptance(event=added.event, outcome=revised.outcome)
        return revised

    def offer_each(
        self, events: Iterable[Event], source: str, freshness: Freshness = "dated"
    ) -> None:
        """Largest first. One that cannot be stored does not hold up the others."""
        for event in sorted(events, key=lambda event: -event.magnitude):
            try:
                self.offer(event, source, freshness=freshness)
            except StorageError:
                raise
            except Exception:
                _log.exception("event not taken", event_id=event.safe_id, source=source)

    def _disown(
        self, event: Event, source: str, freshness: Freshness, act: Act | None
    ) -> Acceptance | None:
        """Withdraw an earthquake that has turned out to be, say, a quarry blast."""
        revise = partial(self._store.events.revise, source=source, freshness=freshness)
        gone = _disowned(event)
        # A deletion is matched by id alone, so an id that is new here is introduced first.
        return revise(gone, act=act) or (revise(event, act=act) and revise(gone, act=_then(act)))

    def _announce(self, accepted: Acceptance, source: str, has_files: bool) -> None:
        if accepted.outcome == "unchanged" and not has_files:
            return
        self._dispatcher.send_due()
        _log.info(
            f"event {accepted.outcome}",
            event_id=accepted.event.id,
            source=source,
            revision=accepted.event.revision,
            magnitude=accepted.event.origin.magnitude,
        )
