"""ShakeMap's files for GIS: `raster.zip`, `shape.zip`, `shakemap.kmz` and the overlay."""

import html
import io
import tempfile
import zipfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import orjson
from contourpy import FillType, contour_generator
from lxml import etree
from lxml.builder import ElementMaker

from alpshake.arrays import Floats, Floats32
from alpshake.measures import INTENSITY
from alpshake.products.colours import INTENSITY_COLOURS, intensity_colour
from alpshake.products.info import MapInfo
from alpshake.products.published import PublishedMap
from alpshake.products.shakemap.container import mean_and_std
from alpshake.products.shakemap.contours import shakemap_contours
from alpshake.products.shakemap.measures import (
    LARGER_HORIZONTAL,
    SHAKEMAP_MEASURES,
    ShakeMapMeasure,
    event_description,
)
from alpshake.threads import side_by_side

OVERLAY = "intensity_overlay.png"
_BAND_WIDTHS = {"intensity": 0.2, "%g": 0.02, "cm/s": 2.0}  # ShakeMap's, in degrees, g and cm/s
_NAMESPACE = "http://www.opengis.net/kml/2.2"
_KML = ElementMaker(namespace=_NAMESPACE, nsmap={None: _NAMESPACE})


def raster_zip(published: PublishedMap) -> bytes:
    import rasterio
    from rasterio.transform import from_origin

    grid = published.grid
    step = grid.spacing_deg
    place = from_origin(grid.west - step / 2, grid.north + step / 2, step, step)
    layout = ("EHdr", grid.columns, grid.rows, 1, "EPSG:4326", place, "float32", 999)
    with tempfile.TemporaryDirectory() as folder, rasterio.Env(GDAL_PAM_ENABLED=False):
        for own in SHAKEMAP_MEASURES:
            for name, values in mean_and_std(published, own).items():
                with rasterio.open(f"{folder}/{own.file_stem}_{name}.flt", "w", *layout) as raster:
                    raster.write(values, 1)
        return _zipped_folder(Path(folder), published.info)


def shape_zip(published: PublishedMap) -> bytes:
    import pyogrio.raw
    import shapely

    with tempfile.TemporaryDirectory() as folder:
        for own, bands in side_by_side(partial(_bands, published), SHAKEMAP_MEASURES).items():
            shapes, numbers = np.array(list(bands.values())), np.arange(len(bands), dtype="i4")
            columns = {
                "AREA": shapely.area(shapes),
                "PERIMETER": shapely.length(shapes),
                "PGAPOL_": numbers,
                "PGAPOL_ID": numbers,
                "GRID_CODE": 0 * numbers,
                "PARAMVALUE": np.array(list(bands)),
            }
            pyogrio.raw.write(
                f"{folder}/{'mi' if own.measure == INTENSITY else own.file_stem}.shp",
                shapely.to_wkb(shapes),
                list(columns.values()),
                list(columns),
                geometry_type="MultiPolygon",
                crs="EPSG:4326",
                layer_options={"DBF_DATE_LAST_UPDATE": f"{published.info.created:%Y-%m-%d}"},
            )
        return _zipped_folder(Path(folder), published.info)


def _bands(published: PublishedMap, own: ShakeMapMeasure) -> dict[float, Any]:
    """The area of each band of shaking, by the value in its middle."""
    import shapely

    grid, width = published.grid, _BAND_WIDTHS[own.unit]
    mean = mean_and_std(published, own)["mean"]
    values = mean if own.measure == INTENSITY else np.exp(mean)
    generator = contour_generator(grid.lons, grid.lats, values, fill_type=FillType.OuterOffset)
    bands = {}
    for step in range(round(values.min() / width), round(values.max() / width) + 1):
        found: Any = generator.filled((step - 0.5) * width, (step + 0.5) * width)
        rings = (np.split(points, ends[1:-1]) for points, ends in zip(*found, strict=True))
        if polygons := [shapely.Polygon(outer, holes) for outer, *holes in rings]:
            bands[round(step * width, 4)] = _valid_union(np.array(polygons))
    return bands


def _valid_union(polygons: Any) -> Any:
    """Rings touch where a cell lies on a level. Mending is slow, so few are mended."""
    import shapely

    mend = partial(shapely.make_valid, method="structure", keep_collapsed=False)
    is_broken = ~shapely.is_valid(polygons)
    polygons[is_broken] = mend(polygons[is_broken])
    whole = shapely.MultiPolygon(shapely.get_parts(polygons).tolist())
    return whole if whole.is_valid else mend(whole)


def overlay_png(published: PublishedMap) -> bytes:
    """A pixel a cell."""
    from PIL import Image

    intensity, content = published.layer(INTENSITY).median, io.BytesIO()
    channels: list[Floats | Floats32] = [
        np.interp(intensity, range(1, 11), one) for one in zip(*INTENSITY_COLOURS, strict=True)
    ]
    pixels = np.stack([*channels, np.full_like(intensity, 255)], axis=-1).round().astype(np.uint8)
    Image.fromarray(pixels).save(content, "PNG")
    return content.getvalue()


def overlay_world_file(published: PublishedMap) -> bytes:
    grid = published.grid
    numbers = (grid.spacing_deg, 0, 0, -grid.spacing_deg, grid.west, grid.north)
    return "".join(f"{number:.12f}\n" for number in numbers).encode()


def shakemap_kmz(published: PublishedMap) -> bytes:
    """It names no icon on the internet, so that it opens where there is none."""
    info, grid, kml = published.info, published.grid, _KML
    event, half = info.event, grid.spacing_deg / 2
    edges = {"north": grid.north + half, "south": grid.south - half}
    edges |= {"east": grid.east + half, "west": grid.west - half}
    remarks = [*info.notices, f"Intensity: {info.intensity_scale}. Motions: {LARGER_HORIZONTAL}."]
    title = f"M {event.magnitude:g} {event_description(event)}, {event.time:%Y-%m-%d %H:%M} UTC"
    kind = "" if info.kind == "real" else f" ({info.kind})"
    document = kml.Document(
        kml.name(title + kind),
        _description(remarks),
        kml.GroundOverlay(
            kml.name("Intensity"),
            kml.color("b0ffffff"),
            kml.Icon(kml.href(OVERLAY)),
            kml.LatLonBox(*(kml(side, f"{edge:.6f}") for side, edge in edges.items())),
        ),
        kml.Placemark(kml.name("Epicentre"), kml.Point(_coordinates([(event.lon, event.lat)]))),
        *(_contour_folder(published, own) for own in SHAKEMAP_MEASURES),
        _station_folder(published),
    )
    text = etree.tostring(kml.kml(document), xml_declaration=True, encoding="UTF-8")
    return _zipped({"shakemap.kml": text, OVERLAY: overlay_png(published)}, info)


def _contour_folder(published: PublishedMap, own: ShakeMapMeasure) -> Any:
    kml, shown = _KML, str(int(own.measure == INTENSITY))
    placemarks = [
        kml.Placemark(
            kml.name(f"{feature['properties']['value']:g}"),
            kml.visibility(shown),
            kml.Style(kml.LineStyle(_colour(feature["properties"]["color"]), kml.width("2"))),
            kml.MultiGeometry(
                *(kml.LineString(_coordinates(one)) for one in feature["geometry"]["coordinates"])
            ),
        )
        for feature in orjson.loads(shakemap_contours(published, own))["features"]
    ]
    return kml.Folder(kml.name(f"{own.imt} ({own.unit})"), kml.visibility(shown), *placemarks)


def _station_folder(published: PublishedMap) -> Any:
    kml, placemarks = _KML, []
    for feature in orjson.loads(published.file("stationlist.json"))["features"]:
        about = feature["properties"]
        shown = {"name": "", "intensity": "", "pga": " %g", "pgv": " cm/s", "reason": ""}
        lines = [f"{key}: {about[key]}{unit}" for key, unit in shown.items() if about.get(key)]
        colour = intensity_colour(about["intensity"]) if about["intensity"] else "#808080"
        placemarks.append(
            kml.Placemark(
                kml.name(feature["id"]),
                _description(lines),
                kml.Style(kml.IconStyle(_colour(colour)), kml.LabelStyle(kml.scale("0"))),
                kml.Point(_coordinates([feature["geometry"]["coordinates"]])),
            )
        )
    return kml.Folder(kml.name("Stations"), *placemarks)


def _description(lines: list[str]) -> Any:
    """Viewers take it for HTML."""
    return _KML.description("<br>".join(map(html.escape, lines)))


def _coordinates(places: list[tuple[float, float]]) -> Any:
    return _KML.coordinates(" ".join(f"{lon},{lat}" for lon, lat in places))


def _colour(rgb: str) -> Any:
    return _KML.color(f"ff{rgb[5:7]}{rgb[3:5]}{rgb[1:3]}")


def _zipped_folder(folder: Path, info: MapInfo) -> bytes:
    """No format in it has room for a word of warning, so that stands in a file of its own."""
    files = {path.name: path.read_bytes() for path in sorted(folder.iterdir())}
    if info.kind != "real":
        files[f"{info.kind.upper()}.txt"] = "\n".join([*info.notices, ""]).encode()
    return _zipped(files, info)


def _zipped(files: Mapping[str, bytes], info: MapInfo) -> bytes:
    """Dated as the map is, so that it is always the same."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, own in files.items():
            entry = zipfile.ZipInfo(name, info.created.timetuple()[:6])
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, own, zipfile.ZIP_DEFLATED, 1)
    return content.getvalue()
