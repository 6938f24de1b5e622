"""ShakeMap's XML station lists, written piece by piece."""

from alpshake.peaks.files import parse_peaks

PERCENT_G = 9.80665


def comp(name, pga=1.0, pgv=0.05, more="", flag="0"):
    return (
        f'<comp name="{name}" {more}><acc value="{pga}" flag="{flag}"/><vel value="{pgv}"/></comp>'
    )


def station_xml(*comps, code="STA", lon=8):
    return f'<station code="{code}" netid="CH" lon="{lon}" lat="46">{"".join(comps)}</station>'


def parse(*stations, name="a_dat.xml"):
    return parse_peaks(f"<stationlist>{''.join(stations)}</stationlist>".encode(), name).stations


def observe(*comps):
    (station,) = parse(station_xml(*comps))
    return station
