"""`rupture.json`: the rupture that was given, else the likeliest one, else the hypocentre."""

from pydantic_core import to_json

from alpshake.products.info import MapInfo
from alpshake.products.shakemap.measures import EVENT_TYPES
from alpshake.source.faulting import Style, style_of

_MECHANISMS = {
    Style.UNKNOWN: "ALL",
    Style.NORMAL: "NM",
    Style.REVERSE: "RS",
    Style.STRIKE_SLIP: "SS",
}


def format_rupture_json(info: MapInfo) -> bytes:
    event, method = info.event, info.method
    likeliest, outlines = method.likeliest_rupture, method.shown_outlines
    geometry = (
        {"type": "MultiPolygon", "coordinates": [outlines]}
        if outlines
        else {"type": "Point", "coordinates": (event.lon, event.lat, event.depth_km)}
    )
    metadata = {
        **dict.fromkeys(("id", "productcode"), event.safe_id),
        "netid": event.agency,
        "network": "",
        "lat": event.lat,
        "lon": event.lon,
        "depth": event.depth_km,
        "mag": event.magnitude,
        "time": f"{event.time:%Y-%m-%dT%H:%M:%S.%fZ}",
        "locstring": event.place,
        "mech": _MECHANISMS[style_of(event.rake_deg)],
        "rake": event.rake_deg or 0.0,
        "event_type": EVENT_TYPES[info.kind],
        "kind": info.kind,
        "reference": method.rupture if outlines else "Origin",
    }
    if likeliest:
        metadata["inferred"] = likeliest.model_dump(exclude={"outline"})
    properties = {"rupture type": "rupture extent"}
    feature = {"type": "Feature", "properties": properties, "geometry": geometry}
    return to_json({"type": "FeatureCollection", "metadata": metadata, "features": [feature]})
