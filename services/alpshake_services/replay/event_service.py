"""fdsnws-event. An id is understood only as the agency that issued it understands it."""

from collections.abc import Sequence
from datetime import datetime
from math import inf

from alpshake.event import Event
from alpshake.event_ids import authority_of, queried_id
from alpshake.fdsn.client import query_time
from alpshake.source.readers.quakeml import format_quakeml, public_id
from alpshake_services.replay.query import (
    AREA,
    COUNT,
    FLAG,
    NO_DATA,
    PERIOD,
    TEXT,
    Parameter,
    Query,
    Refusal,
    choice,
    number,
)

_FILTERS = {
    **PERIOD,
    **AREA,
    "mindepth": number(),
    "maxdepth": number(),
    "minmagnitude": number(short_name="minmag"),
    "maxmagnitude": number(short_name="maxmag"),
    "magnitudetype": Parameter("string", str.lower, "magtype"),
    "eventtype": Parameter("string", lambda text: text.lower().split(",")),
    "contributor": TEXT,
    "limit": COUNT,
    "offset": COUNT,
    "orderby": choice("time", "time-asc", "magnitude", "magnitude-asc"),
}
_TEXT_HEADER = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|"
    "Magnitude|MagAuthor|EventLocationName|EventType"
)
_INGV, _EMSC = "webservices.ingv.it", "eu.emsc"
_NO_MECHANISM = dict.fromkeys(("strike_deg", "dip_deg", "rake_deg"))


class EventService:
    parameters = {
        **_FILTERS,
        **NO_DATA,
        "eventid": TEXT,
        "includeallorigins": FLAG,
        "includeallmagnitudes": FLAG,
        "includearrivals": FLAG,
        "includefocalmechanism": FLAG,
        "format": choice("xml", "text"),
    }

    def __init__(self, events: Sequence[Event]) -> None:
        self._events = list({event.id: event for event in events}.values())

    def answer(self, query: Query, now: datetime | None) -> tuple[bytes, str]:
        """The content, empty if nothing matches, and its media type."""
        options = query.options
        events = [event for event in self._events if now is None or event.time <= now]
        if "eventid" in options:
            if options.keys() & _FILTERS.keys():
                raise Refusal("invalid mixture of parameters: eventid may not be used with filters")
            self._check_id(options["eventid"])
            events = [event for event in events if options["eventid"] in _known_as(event)]
        key, _, ascending = options.get("orderby", "time").partition("-")
        events = [event for event in events if _matches(event, query)]
        events.sort(key=lambda event: getattr(event, key), reverse=not ascending)
        events = events[max(options.get("offset", 1) - 1, 0) :][: options.get("limit")]
        if not events:
            return b"", ""
        if options.get("format") == "text":
            return "\n".join([_TEXT_HEADER, *map(_text_line, events), ""]).encode(), "text/plain"
        if not options.get("includefocalmechanism"):
            events = [event.model_copy(update=_NO_MECHANISM) for event in events]
        return format_quakeml(events), "application/xml"

    def _check_id(self, wanted: str) -> None:
        is_ingv = {authority_of(event.id) for event in self._events} == {_INGV}
        if queried_id(wanted) or (is_ingv and not wanted.isdecimal()):
            raise Refusal("invalid value in parameter: eventid")


def _known_as(event: Event) -> tuple[str, ...]:
    """The values of `eventid` that find it. The first is listed in the text format."""
    if queried := queried_id(event.id):
        return (queried,)
    return event.id, event.safe_id if authority_of(event.id) == _EMSC else public_id(event)


def _matches(event: Event, query: Query) -> bool:
    get = query.options.get
    return bool(
        query.selections[0].overlaps(event.time, event.time)
        and query.covers(event.lon, event.lat)
        and get("mindepth", -inf) <= event.depth_km <= get("maxdepth", inf)
        and get("minmagnitude", -inf) <= event.magnitude <= get("maxmagnitude", inf)
        and get("magnitudetype") in (None, event.magnitude_type.lower())
        and get("contributor") in (None, event.agency)
        and event.event_type in get("eventtype", [event.event_type])
    )


def _text_line(event: Event) -> str:
    origin = (_known_as(event)[0], query_time(event.time), event.lat, event.lon, event.depth_km)
    source = ("", "", event.agency, event.id)
    rest = (event.magnitude_type, event.magnitude, "", event.place, event.event_type)
    return "|".join(str(cell).replace("|", " ") for cell in (*origin, *source, *rest))
