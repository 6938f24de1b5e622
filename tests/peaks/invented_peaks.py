"""Invented peaks of a network across Switzerland, as an agency's ShakeMap XML."""

import numpy as np

from alpshake.geodesy import great_circle_km
from alpshake.source.readers.event_xml import format_event_xml
from tests.peaks.station_lists import PERCENT_G

# An element's size against PGA at Mw 4, and how many more decades it grows with each unit of Mw.
_SHAPE = {"acc": (1, 0), "psa03": (0.7, 0.3), "psa10": (0.06, 0.45), "psa30": (0.006, 0.5)}
_SHAPE |= {"vel": (0.025 * PERCENT_G, 0.25)}  # in cm/s, and the others in %g


def invented_peaks(event, stations=60, provider="ESM", first=1):
    """XX.P001 and so on. Each keeps its place and its site term from one earthquake to the next."""
    listed = (_station(event, number, provider) for number in range(first, first + stations))
    return f"<stationlist>{''.join(listed)}</stationlist>".encode()


def write_peaks_folder(folder, event, stations=60):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "event.xml").write_bytes(format_event_xml(event))
    (folder / "event_dat.xml").write_bytes(invented_peaks(event, stations))
    return folder


def _station(event, number, provider):
    site = np.random.default_rng(number)
    record = np.random.default_rng([number, int(event.time.timestamp())])
    lon, lat = site.uniform((6.5, 46), (10, 47.7)).round(4)
    km = np.hypot(great_circle_km(event.lon, event.lat, lon, lat), event.depth_km)
    excess = event.magnitude - 4
    pga = 1500 / PERCENT_G * 10 ** (0.6 * excess) / km**1.7
    pga *= np.exp(site.normal(0, 0.5) + record.normal(0, 0.3))
    components = ""
    for name in ("HNE", "HNN"):
        values = {
            tag: pga * size * 10 ** (growth * excess) * record.lognormal(0, 0.2)
            for tag, (size, growth) in _SHAPE.items()
        }
        elements = "".join(f'<{tag} value="{value:.6g}"/>' for tag, value in values.items())
        components += f'<comp name="{name}">{elements}</comp>'
    place = f'lon="{lon}" lat="{lat}" source="{provider}"'
    return f'<station netid="XX" code="P{number:03}" {place}>{components}</station>'
