"""Events in JSON: alpshake's own, natural spellings, and the GeoJSON of the EMSC and the USGS."""

from alpshake.source.readers.event_fields import Fields
from alpshake.text.safe_json import items, members

# The second letter of the EMSC's two-letter types; the first says known or suspected.
_EMSC_TYPES = {
    "e": "earthquake",
    "k": "earthquake",  # "uk", unknown
    "i": "induced or triggered event",
    "r": "rock burst",
    "m": "mining explosion",
    "h": "chemical explosion",
    "x": "experimental explosion",
    "n": "nuclear explosion",
    "s": "landslide",
}


def json_events(document: object) -> list[object]:
    """The entries of a list or a collection, or else the document itself."""
    top = members(document)
    listed = (document, top.get("features"), top.get("events"), top.get("items"))
    return next((entries for entries in listed if isinstance(entries, list)), [document])


def json_event_fields(item: object) -> Fields:
    fields = members(item)
    for wrapper in ("data", "event", "origin"):
        if isinstance(fields.get(wrapper), dict):
            inner = members(fields.pop(wrapper))
            fields |= inner
    if "properties" in fields:
        coordinates = items(members(fields.get("geometry")).get("coordinates"))
        # The EMSC's third coordinate is a height, so the depth among its properties must win.
        place = dict(zip(("lon", "lat", "depth"), coordinates, strict=False))
        properties = members(fields["properties"])
        given = {key: value for key, value in properties.items() if value is not None}
        fields = fields | {"type": None} | place | given
    if isinstance(fields.get("magnitude"), dict):
        magnitude = members(fields.pop("magnitude"))
        fields["mag"] = magnitude.get("value", magnitude.get("mag"))
        fields["magnitude_type"] = magnitude.get("type")
    code = fields.get("evtype")
    if isinstance(code, str) and len(code) == 2:
        fields["evtype"] = _EMSC_TYPES.get(code[1].lower(), "other event")
    if fields.get("action") == "delete" or fields.get("status") == "deleted":
        fields["event_type"] = "not existing"
    return fields
