"""An invented Mw 6.6 earthquake and its fault plane, as files."""

import json

ORIGIN = {"id": "e", "time": "2024-03-01T12:00:00Z", "lon": 8, "lat": 46.8, "depth": 7, "mw": 6.6}
PLANE = [(7.8, 46.9, 2), (8.2, 46.9, 2), (8.2, 46.7, 12), (7.8, 46.7, 12)]


def quakeml(*magnitudes, depth_m=8000, preferred="m0"):
    listed = "".join(
        f'<magnitude publicID="m{number}"><mag><value>{value}</value></mag><type>{kind}</type>'
        f"{''.join(more)}</magnitude>"
        for number, (kind, value, *more) in enumerate(magnitudes)
    )
    values = {"time": ORIGIN["time"], "latitude": 46.8, "longitude": 8, "depth": depth_m}
    origin = "".join(f"<{name}><value>{value}</value></{name}>" for name, value in values.items())
    return (
        f'<quakeml><event publicID="e"><preferredMagnitudeID>{preferred}</preferredMagnitudeID>'
        f'<origin publicID="o">{origin}</origin>{listed}</event></quakeml>'
    ).encode()


def in_json(**changes):
    return json.dumps(ORIGIN | changes).encode()


def fault(vertices):
    return "\n".join(" ".join(map(str, vertex)) for vertex in vertices).encode()
