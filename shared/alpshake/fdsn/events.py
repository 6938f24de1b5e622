"""Origins from an FDSN event service."""

import time
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.event_ids import authority_of, queried_id, safe_id_of, time_in_id
from alpshake.fdsn.client import FdsnError, fetch, host_of, service_url
from alpshake.limits import MAX_EVENT_BYTES
from alpshake.rejections import RejectionKind
from alpshake.settings import Settings
from alpshake.source.readers.event_fields import Fields, field_text
from alpshake.source.readers.events import build_events, read_event_fields

_DELETED_AT_USGS = 409
_BAD_PARAMETER = (400, 422, 501)
_SHORTEST_SPLIT = timedelta(minutes=10)
# Best first. Unless asked, SeisComP sends only the preferred magnitude, which may be an untyped M
# beside an Mw, and no mechanism, for which it has a parameter of its own.
_EXTRAS = (
    ("includeallmagnitudes", "includefocalmechanism"),
    ("includeallmagnitudes",),
    ("includefocalmechanism",),
    (),
)
_REFUSAL_TRUSTED_S = 3600
_NEAR = timedelta(minutes=10)  # more than a revision moves an origin time
_NEAR_SPELLED = timedelta(hours=6)  # older ids of four letters drift by this much in a year
_SEARCHED_EVENTS = 100
_TRIED_PREFIXES = 3

_DELETED: Fields = {"event_type": "not existing"}


def fetch_events(
    base_url: str, settings: Settings, **filters: object
) -> tuple[list[Event], list[str]]:
    """The events that match FDSN's filters, and what is wrong with each unreadable one."""
    return Catalogue(base_url, settings).matching(**filters)


def fetch_event(base_url: str, event_id: str, settings: Settings) -> Event | None:
    """One event by its whole or its short id, or None if the service does not have it."""
    return Catalogue(base_url, settings).find(event_id)


class Catalogue:
    """One event service. It remembers which of the optional parameters the service refuses."""

    def __init__(self, base_url: str, settings: Settings) -> None:
        self._url = service_url(base_url, "event")
        self._host = host_of(base_url)
        self._options = settings.fdsn
        # For lists and for single events: how many of `_EXTRAS` to skip, and until when.
        self._refused: dict[bool, tuple[int, float]] = {}

    def matching(self, **filters: object) -> tuple[list[Event], list[str]]:
        """The events that match FDSN's filters, and what is wrong with each unreadable one.

        SeisComP refuses `updatedafter`: poll a window of origin times and compare.
        """
        try:
            return build_events(self._ask(filters), self._host)
        except FdsnError as error:
            start, end = filters.get("starttime"), filters.get("endtime")
            if error.fault is not RejectionKind.TOO_LARGE or not isinstance(start, datetime):
                raise
            span = (end if isinstance(end, datetime) else datetime.now(start.tzinfo)) - start
            if span < _SHORTEST_SPLIT:
                raise
        middle = start + span / 2
        later, refusals = self.matching(**filters | {"starttime": middle})
        earlier, more = self.matching(**filters | {"endtime": middle})
        return list({event.id: event for event in later + earlier}.values()), refusals + more

    def find(self, event_id: str) -> Event | None:
        """The event that a person means by an id. SeisComP does not know its own short ids."""
        entries = self._by_id(event_id)
        if not entries and event_id == safe_id_of(event_id):
            entries = self._search(event_id)
        elif not entries and (spelled := time_in_id(safe_id_of(event_id))):
            entries = _named(self._sample(_around(spelled, _NEAR_SPELLED)), event_id)
        return self._event_in(entries, event_id)

    def latest(self, known: Event) -> Event | None:
        """What has become of an event: None if deleted, another if merged into that one."""
        # An empty answer may only mean that the service spells its ids in yet another way.
        entries = self._by_id(known.id) or _named(self._sample(_around(known.time)), known.id)
        return self._event_in(entries, known.id)

    def _by_id(self, event_id: str) -> list[Fields]:
        """Empty only if the service understood a spelling, and none of them failed in passing."""
        spellings, errors = _spellings(event_id), []
        for spelling in spellings:
            try:
                entries = self._ask({"eventid": spelling})
            except FdsnError as error:
                if error.status == _DELETED_AT_USGS:
                    return [_DELETED]
                if error.is_passing:
                    raise
                errors.append(error)
                continue
            # Another agency may have given the same short id to another earthquake.
            if entries and (spelling == event_id or _is_from_issuer(entries[0], event_id)):
                return entries
        if len(errors) == len(spellings):
            raise errors[0]
        return []

    def _search(self, short_id: str) -> list[Fields]:
        """Among likely events, and then under the leading parts of their ids."""
        prefixes: dict[str, None] = {}
        for filters in _likely_lists(short_id):
            listed = self._sample(filters)
            if named := _named(listed, short_id):
                return named
            ids = (field_text(fields, "id") for fields in listed)
            prefixes |= {one.rpartition("/")[0]: None for one in ids if not queried_id(one)}
        whole_ids = [f"{prefix}/{short_id}" for prefix in prefixes if prefix][:_TRIED_PREFIXES]
        for whole_id in whole_ids:
            if named := _named(self._sample({"eventid": whole_id}), short_id):
                return named
        if whole_ids:
            hint = f"give its whole publicID, which there has the form {whole_ids[0]}"
            raise FdsnError(
                RejectionKind.REFUSED, f"{self._host} has no such event by that name: {hint}"
            )
        return []

    def _sample(self, filters: Mapping[str, object]) -> list[Fields]:
        """A request that only backs up another, so that a refusal is no failure."""
        try:
            return self._ask(filters)
        except FdsnError as error:
            if error.is_passing:
                raise
            return []

    def _event_in(self, entries: list[Fields], event_id: str) -> Event | None:
        # An agency that has merged two events answers with the other id.
        meant = entries if len(entries) == 1 else _named(entries, event_id)
        events, refusals = build_events(meant, self._host)
        if events:
            return events[0]
        if all(field_text(fields, "event_type") == "not existing" for fields in meant or entries):
            return None
        ignored = f"{self._host} answered with other events than {event_id}"
        raise FdsnError(RejectionKind.BAD_REPLY, refusals[0] if refusals else ignored)

    def _ask(self, filters: Mapping[str, object]) -> list[Fields]:
        content = self._query(filters)
        try:
            return read_event_fields(content, self._host) if content.strip() else []
        except InputError as error:
            raise FdsnError(RejectionKind.BAD_REPLY, str(error)) from None

    def _query(self, filters: Mapping[str, object]) -> bytes:
        is_single = "eventid" in filters
        skipped, until = self._refused.get(is_single, (0, 0.0))
        first = choice = skipped if time.monotonic() < until else 0
        while True:
            parameters = {**dict.fromkeys(_EXTRAS[choice], True), **filters}
            try:
                content = fetch(
                    self._url, self._options, parameters=parameters, max_bytes=MAX_EVENT_BYTES
                )
            except FdsnError as error:
                if error.status not in _BAD_PARAMETER or not _EXTRAS[choice]:
                    raise
                choice += 1
                continue
            if choice > first:
                self._refused[is_single] = choice, time.monotonic() + _REFUSAL_TRUSTED_S
            return content


def _spellings(event_id: str) -> list[str]:
    """What a service may want for `eventid`, the likeliest first.

    INGV and the USGS want the value inside their ids. SeisComP wants the id in its database,
    which is the whole one at some networks, and at others lacks the prefix that QuakeML adds.
    """
    if queried := queried_id(event_id):
        return [queried, event_id]
    short_id = safe_id_of(event_id)
    return [event_id, short_id] if short_id != event_id and short_id in event_id else [event_id]


def _is_from_issuer(fields: Fields, event_id: str) -> bool:
    return len({authority_of(field_text(fields, "id")), authority_of(event_id)} - {""}) < 2


def _named(entries: list[Fields], event_id: str) -> list[Fields]:
    short_id = safe_id_of(event_id)
    return [fields for fields in entries if safe_id_of(field_text(fields, "id")) == short_id]


def _around(moment: datetime, margin: timedelta = _NEAR) -> dict[str, object]:
    whole_second = moment.replace(microsecond=0)
    return {"starttime": whole_second - margin, "endtime": whole_second + margin}


def _likely_lists(short_id: str) -> Iterator[dict[str, object]]:
    """Around the time that the id spells; the last events of that year; and the newest."""
    if spelled := time_in_id(short_id):
        yield _around(spelled, _NEAR_SPELLED)
        start, end = (datetime(spelled.year + n, 1, 1, tzinfo=UTC) for n in (0, 1))
        yield {"starttime": start, "endtime": end, "limit": _SEARCHED_EVENTS}
    # Without a start, some services look back only a month.
    yield {"starttime": datetime(1970, 1, 1, tzinfo=UTC), "limit": _SEARCHED_EVENTS}
