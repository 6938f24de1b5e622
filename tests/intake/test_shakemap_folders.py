"""An input folder means what it means to ShakeMap's `assemble`."""

import json
import math

import numpy as np
import pytest

from alpshake.errors import InputError
from alpshake.intake.inputs import load_inputs
from alpshake.settings import Settings
from alpshake.source.faulting import Style, style_of
from alpshake.source.surface import RuptureSurface
from tests.source.written_sources import PLANE, fault, in_json

EVENT = b'<earthquake id="e" lat="46.8" lon="8" depth="7" mag="6.6" time="2024-03-01T12:00:00Z"/>'
PEAKS = b'<stationlist><station code="A" lon="8" lat="47"><comp name="E"><acc value="1"/></comp>'
PEAKS += b"</station></stationlist>"
RUPTURE = json.dumps({"type": "Polygon", "coordinates": [[*PLANE, PLANE[0]]]}).encode()


@pytest.fixture
def read(tmp_path):
    def read(files, *data):
        for name, content in ({"current/event.xml": EVENT} | files).items():
            path = tmp_path / (name if "/" in name else f"current/{name}")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_inputs(tmp_path, [tmp_path / "current" / name for name in data], Settings())

    return read


def values(**given):
    return "".join(f"<{name}><value>{value}</value></{name}>" for name, value in given.items())


def moment(inner, time="2024-03-01T12:00:03Z"):
    origin = values(time=time, latitude=46.9, longitude=8.1, depth=12000)
    return (
        f"<quakeml><event><origin>{origin}</origin><magnitude>{values(mag=6.1)}</magnitude>"
        f"<focalMechanism>{inner}</focalMechanism></event></quakeml>"
    )


NORMAL = moment(
    f'<nodalPlanes preferredPlane="1"><nodalPlane1>{values(strike=151, dip=47, rake=-89)}'
    "</nodalPlane1></nodalPlanes>"
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_source_txt_overrides_the_origin(read, encoding):
    text = (
        "# revised\r\n\r\nMAG = 3.9\r\ndepth=13 # km\r\nmech=SS\r\nlocstring=Sion, Val d'Hérens\r\n"
    )
    event = read({"source.txt": text.encode(encoding)}).event
    assert (event.magnitude, event.depth_km, event.rake_deg, event.lat) == (3.9, 13, 0, 46.8)
    assert (event.place, event.notices) == ("Sion, Val d'Hérens", ())


def test_source_txt_may_move_the_origin_far_and_keeps_its_data(read):
    inputs = read({"source.txt": "hour=14\nlat=45\nevent_type=SCENARIO", "a_dat.xml": PEAKS})
    assert (inputs.event.time.hour, inputs.event.kind, len(inputs.stations)) == (14, "scenario", 1)
    assert inputs.event.notices == ()


def test_what_is_not_applied_gets_one_notice_each(read):
    event = read({"source.txt": "mag=6\nmagg=5", "model.conf": "[modeling]"}).event
    assert event.magnitude == 6
    assert [("magg=5" in n, "model.conf" in n) for n in event.notices] == [(1, 0), (0, 1)]


@pytest.mark.parametrize("line", ["mag=big", "mech=XX", "lat=146"])
def test_a_wrong_value_in_source_txt_stops_the_run(read, line):
    with pytest.raises(InputError, match=r"source\.txt: "):
        read({"source.txt": line})


def test_moment_xml_gives_the_mechanism_alone_and_source_txt_has_the_last_word(read):
    event = read({"moment.xml": NORMAL}).event
    assert (event.strike_deg, event.rake_deg, event.magnitude, event.lon) == (151, -89, 6.6, 8)
    assert read({"source.txt": "mech=NM"}).event == event
    reverse = read({"source.txt": "mech=RS"}).event
    assert (reverse.strike_deg, reverse.rake_deg) == (None, 90)


def test_a_moment_tensor_without_planes_gives_the_style(read):
    tensor = values(Mrr=1e18, Mtt=-1e18, Mpp=0, Mrt=0, Mrp=0, Mtp=0)  # tension is vertical
    event = read({"moment.xml": moment(f"<momentTensor><tensor>{tensor}</tensor></momentTensor>")})
    assert style_of(event.event.rake_deg) is Style.REVERSE


@pytest.mark.parametrize("content", ["<html", moment(""), NORMAL.replace("2024", "2023")])
def test_a_moment_xml_of_no_use_gets_a_notice(read, content):
    event = read({"moment.xml": content}).event
    assert event.rake_deg is None and event.notices[0].startswith("moment.xml is not used")


def test_source_txt_does_not_change_an_origin_from_elsewhere(read, tmp_path):
    read({"source.txt": "mag=3", "a_dat.xml": PEAKS})
    (tmp_path / "own.json").write_bytes(in_json(mw=6.2))
    event = load_inputs(tmp_path / "own.json", [tmp_path / "current"], Settings()).event
    assert event.magnitude == 6.2 and event.notices[0].startswith("source.txt is not used")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("rupture.json.old", RUPTURE),
        ("rupture.json_v1", RUPTURE),
        ("rupture_old.json", RUPTURE),
        ("a_fault.txt.bak", fault(PLANE)),
        ("a_dat.xml.test", PEAKS),
        ("a_dat.xml~", PEAKS),
        ("a_dat.off", PEAKS),
        ("current/old/a_dat.xml", PEAKS),
        ("source.txt.orig", "mag=3"),
        ("moment.xml.1", NORMAL),
    ],
)
def test_a_renamed_file_is_off(read, name, content):
    inputs = read({name: content})
    assert (inputs.rupture, inputs.stations, inputs.event.rake_deg) == (None, (), None)
    (notice,) = inputs.event.notices
    assert "switched off" in notice and inputs.event.magnitude == 6.6


def test_a_renamed_file_is_read_if_it_is_named(read):
    inputs = read({"rupture.json.old": RUPTURE}, "rupture.json.old")
    assert inputs.rupture and inputs.event.notices == ()


def test_a_point_in_rupture_json_comes_before_a_fault_file(read):
    point = json.dumps({"type": "Point", "coordinates": [8, 46.8, 7]})
    inputs = read({"rupture.json": point, "a_fault.txt": fault(PLANE)})
    assert inputs.rupture is None and inputs.event.notices[0].startswith("a_fault.txt is not used")


def test_backups_and_products_do_not_bring_back_what_is_off(read):
    earlier = {
        "backup0000/event.xml": EVENT.replace(b"6.6", b"6.0"),
        "backup0000/a_dat.xml": PEAKS,
        "current/products/rupture.json": RUPTURE,
        "current/products/info.json": "{}",
        "current/products/stationlist.json": '{"features": []}',
        "current/products/shape.zip": "PK",
    }
    inputs = read(earlier | {"rupture.json.old": RUPTURE})
    assert (inputs.event.magnitude, inputs.rupture, inputs.stations) == (6.6, None, ())
    assert len(inputs.event.notices) == 1


def packet(*codes, housing=6):
    def trace(code, g):
        axes = {"names": ["critical damping", "period"], "axis_values": [[10, 5], [0.3, 1]]}
        metrics = [
            {"properties": {"name": "PGA", "units": "g"}, "values": g},
            {
                "properties": {"name": "SA", "units": "%g"},
                "dimensions": axes,
                "values": [[1, 1], [200 * g, 50 * g]],
            },
        ]
        own = {"channel_code": code, "location_code": "--", "as_recorded": len(code) == 3}
        return {"properties": own, "metrics": metrics}

    about = {"band_code": "H", "instrument_code": "N", "stream_housing": {"cosmos_code": housing}}
    stream = {"properties": about, "traces": [trace(*one) for one in codes]}
    station = {"network_code": "CH", "station_code": "A", "streams": [stream]}
    feature = {"geometry": {"coordinates": [8, 47, 500]}, "properties": station}
    event = {"properties": {"time": "2024-03-01T12:00:00Z", "magnitude": 6.6}}
    return json.dumps({"type": "FeatureCollection", "event": event, "features": [feature]})


@pytest.mark.parametrize(
    "codes",
    [
        [("HNE", 0.04), ("HNN", 0.09), ("HNZ", 0.02), ("rotd50", 0.5), ("qmean", 0.5)],
        [("rotd50", 0.06), ("rotd100", 0.5)],
    ],
)
def test_a_packet_gives_the_mean_of_the_horizontals_at_5_percent(read, codes):
    (station,) = read({"e_packet.json": packet(*codes)}).stations
    expected = {"pga": 58.84, "psa_0.3": 117.68, "psa_1": 29.42}
    assert station.id == "CH.A" and station.values == pytest.approx(expected, rel=1e-3)


def test_a_packets_sensor_on_a_dam_is_not_the_ground(read):
    (station,) = read({"peaks.json": packet(("HNE", 0.1), housing=12)}).stations
    assert "not on the ground" in station.reason


def nrml(kind, surface):
    return f'<nrml xmlns:gml="g"><{kind}Rupture><rake>0</rake>{surface}</{kind}Rupture></nrml>'


def line(tag, vertices):
    cells = " ".join(str(cell) for vertex in vertices for cell in vertex)
    return f"<{tag}><gml:LineString><gml:posList>{cells}</gml:posList></gml:LineString></{tag}>"


CORNERS = "".join(
    f'<{name} lon="{lon}" lat="{lat}" depth="{depth}"/>'
    for name, (lon, lat, depth) in zip(
        ("topLeft", "topRight", "bottomRight", "bottomLeft"), PLANE, strict=True
    )
)
DIP_DEG = math.degrees(math.atan(10 / 22.239))
OPENQUAKE = [
    nrml("singlePlane", f"<planarSurface>{CORNERS}</planarSurface>"),
    nrml(
        "simpleFault",
        line("simpleFaultGeometry", [(7.8, 46.94), (8.2, 46.94)]).replace(
            "</simple",
            f"<dip>{DIP_DEG}</dip><upperSeismoDepth>2</upperSeismoDepth>"
            "<lowerSeismoDepth>12</lowerSeismoDepth></simple",
        ),
    ),
    nrml(
        "complexFault",
        f"<complexFaultGeometry>{line('faultTopEdge', [PLANE[0], (7.9, 46.9, 2), PLANE[1]])}"
        f"{line('faultBottomEdge', PLANE[:1:-1])}</complexFaultGeometry>",
    ),
    nrml(
        "multiPlanes",
        f"<kiteSurface>{line('profile', PLANE[::3])}{line('profile', PLANE[1:3])}</kiteSurface>",
    ),
]


def slip_model(per_km):
    """Sixteen patches that slip on the plane, and 560 around them that hardly do."""

    def corner(along, down):
        return [7.8 + along / 10, 46.9 - down / 20, (2 + 2.5 * down) * per_km]

    features = [
        {
            "properties": {"slip": 1.0 if 0 <= i < 4 and j < 4 else 0.001},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[corner(i + a, j + b) for a, b in [*RING, RING[0]]]],
            },
        }
        for i in range(-22, 26)
        for j in range(12)
    ]
    return json.dumps({"features": features})


RING = [(0, 0), (1, 0), (1, 1), (0, 1)]


@pytest.mark.parametrize("content", [*OPENQUAKE, slip_model(1000), slip_model(1)], ids=range(6))
def test_other_programs_ruptures_give_the_same_distances(read, content):
    places = np.meshgrid([7.5, 8.0, 8.6], [46.5, 46.8, 47.1])
    given = read({"model": content})
    expected = read({"rupture.json": RUPTURE}).rupture
    found, wanted = (RuptureSurface(one).distances(*places)[1] for one in (given.rupture, expected))
    assert found == pytest.approx(wanted, abs=0.15) and given.event.notices == ()


@pytest.mark.parametrize(
    "content", [RUPTURE.replace(b"12]", b"12000]"), RUPTURE.replace(b"46.", b"16.")]
)
def test_only_a_rupture_under_shakemaps_name_stops_the_run(read, content):
    assert read({"plane.geojson": content}).event.notices[0].startswith("plane.geojson is not used")
    with pytest.raises(InputError, match=r"rupture\.json"):
        read({"rupture.json": content})
