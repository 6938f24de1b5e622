"""One origin in every format that is read, and pieces of QuakeML."""

import json

PLACE = 'id="nafels" lat="47.08" lon="8.87" depth="11.5" mag="4.4"'
PLAIN = {"id": "nafels", "time": "2024-06-04T00:34:32.5Z", "lat": 47.08, "lon": 8.87}
PLAIN |= {"depth": 11.5, "mag": 4.4}


def origin(name, depth="11500"):
    return (
        f'<origin publicID="{name}"><time><value>2024-06-04T00:34:32.5Z</value></time>'
        "<latitude><value>47.08</value></latitude><longitude><value>8.87</value></longitude>"
        f"<depth><value>{depth}</value></depth></origin>"
    )


def magnitude(name, value, kind, more=""):
    return (
        f'<magnitude publicID="{name}"><mag><value>{value}</value></mag>'
        f"<type>{kind}</type>{more}</magnitude>"
    )


def quakeml(**events):
    body = "".join(f'<event publicID="{name}">{inner}</event>' for name, inner in events.items())
    return (
        '<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" '
        f'xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"><eventParameters>{body}'
        "</eventParameters></q:quakeml>"
    ).encode()


def feature(height, **properties):
    geometry = {"type": "Point", "coordinates": [8.87, 47.08, height]}
    return {"type": "Feature", "id": "nafels", "geometry": geometry, "properties": properties}


SPELLINGS = {
    "ShakeMap 4": f'<earthquake {PLACE} time="2024-06-04T00:34:32.5Z"/>',
    "ShakeMap 3.5": f'<earthquake {PLACE} year="2024" month="6" day="4" hour="0" minute="34" '
    'second="32.5" timezone="GMT" type="ALL"/>',
    "an offset": f'<earthquake {PLACE} time="2024-06-04 02:34:32.5" timezone="+02:00"/>',
    "QuakeML": quakeml(nafels=origin("o") + magnitude("m", 4.4, "")).decode(),
    "SeisComP": f"<seiscomp><EventParameters>{origin('o', '11.5').removesuffix('</origin>')}"
    '<magnitude publicID="m"><magnitude><value>4.4</value></magnitude></magnitude></origin>'
    '<event publicID="nafels"><preferredOriginID>o</preferredOriginID></event>'
    "</EventParameters></seiscomp>",
    "JSON": json.dumps(PLAIN),
    "JSON in words": '[{"ID": "nafels", "Origin_Time": "2024/06/04 00:34:32,5 UTC", '
    '"Latitude": "47,08", "Longitude": 8.87, "depth_km": 11.5, "Magnitude": {"value": 4.4}}]',
    "EMSC": json.dumps(
        {"action": "create", "data": feature(-11.5, **PLAIN, unid="nafels", evtype="ke")}
    ),
    "USGS": json.dumps(
        {"features": [feature(11.5, mag=4.4, time=1717461272500, type="earthquake", place=None)]}
    ),
}
