"""Regions' outlines from GeoJSON, a GeoPackage or a zipped shapefile, in any projection."""

import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely

from alpshake.errors import InputError
from alpshake.impact.regions.population import Region
from alpshake.limits import check_size
from alpshake.places.cantons import canton_named
from alpshake.places.columns import Column, squashed
from alpshake.places.namesakes import BFS_NUMBER, CANTON
from alpshake.text.decoding import decode_text, printable, read_bytes
from alpshake.text.numbers import is_missing, readings

MAX_BYTES, MAX_REGIONS = 2**30, 20_000
_MAX_OVERLAP = 0.02  # of the area
_SWISS_GRIDS = {2056: (2.4e6, 1.0e6, 2.9e6, 1.4e6), 21781: (4e5, 0, 9e5, 4e5)}
_DETAIL_DEG = 2e-4
_EXCLAVE_DEG = 0.15

_NAME = Column(
    "name",
    "GMDNAME, GDENAME, Gemeindename, Gemeinde, BZNAME, KTNAME, nom, commune, nome, comune, "
    "region, name de, name latn, nuts name, label",
)
RESIDENTS = Column(
    "population",
    "Einwohnerzahl, EINWOHNERZ, Einwohner, Bevölkerung, residents, pop, habitants, abitanti, "
    "popolazione",
)
_ID = Column("id", "code, nr, number, Nummer, gid, nuts id, uuid")


@dataclass(frozen=True)
class RegionOutlines:
    regions: Sequence[Region]
    shapes: Sequence[shapely.Geometry]  # in degrees


class _Feature(NamedTuple):
    shape: shapely.Geometry
    residents: int | None
    id: str


def read_outlines(
    path: Path, inform: Callable[[str], None], layer: str | None, name_column: str | None
) -> RegionOutlines:
    """Features of one number, or else neighbours of one name, are the parts of one region."""
    with warnings.catch_warnings(action="ignore"):
        crs, shapes, columns = _read_layer(path, layer, inform)
    if name_column and name_column not in columns:
        raise InputError(f"{path}: no column {name_column!r}; it has {', '.join(columns)}")
    used = {
        column: name_column if column is _NAME and name_column else _heading(column, columns)
        for column in (_NAME, RESIDENTS, CANTON, BFS_NUMBER, _ID)
    }
    if not used[_NAME]:
        raise InputError(
            f"{path}: say with --name which column has the names: {', '.join(columns)}"
        )
    read = ", ".join(f"{heading!r} as {c.key}" for c, heading in used.items() if heading)
    ignored = ", ".join(repr(name) for name in columns if name not in used.values())
    inform(f"{path}: used {read}; ignored {ignored or 'no column'}.")
    cells = [columns[heading] if heading else [None] * len(shapes) for heading in used.values()]
    names, residents, codes, numbers, ids = cells
    counts = _counts(residents, names, str(path))
    in_degrees = _in_degrees(shapes, crs, str(path))
    alike = defaultdict(list)
    for row, (name, code, number) in enumerate(zip(names, codes, numbers, strict=True)):
        canton = canton_named(_text(code))
        key = _text(name) or f"region {row + 1}", canton.code if canton else "", _text(number)
        alike[key].append(_Feature(in_degrees[row], counts[row], _text(ids[row])))
    regions, joined, noted = [], [], []
    for (name, code, number), features in alike.items():
        for parts in [features] if number or canton_named(name) else _apart(features):
            # An exclave has no count, its own, or again that of the whole.
            given = {part.residents for part in parts if part.residents is not None}
            bfs = int(number) if number.isdecimal() else None
            regions.append(
                Region(name=name, canton=code, census=sum(given) if given else None, bfs=bfs)
            )
            joined.append(shapely.union_all([part.shape for part in parts]))
            noted += [f"{name} ({len(parts)})"] * (len(parts) > 1 and not number)
        if len(regions) > MAX_REGIONS:
            raise InputError(f"{path}: more than the limit of {MAX_REGIONS:,} regions")
    if noted:
        inform(f"{path}: features of one name were joined as its parts: {', '.join(noted)[:500]}.")
    _refuse_overlaps(joined, str(path))
    return RegionOutlines(regions, list(shapely.simplify(joined, _DETAIL_DEG)))


def _apart(features: Sequence[_Feature]) -> list[list[_Feature]]:
    """Of one name, those are namesakes that lie far apart, or differ in both id and population."""
    found: list[list[_Feature]] = []
    for one in sorted(features, key=lambda feature: -feature.shape.area):
        for parts in found:
            main = parts[0]
            reach_deg = max(_EXCLAVE_DEG, 2 * shapely.minimum_bounding_radius(main.shape))
            differs = one.id != main.id and len({one.residents, main.residents} - {None, 0}) > 1
            is_near = shapely.dwithin(main.shape, one.shape, reach_deg)
            if (one.id and one.id == main.id) or (is_near and not differs):
                parts.append(one)
                break
        else:
            found.append([one])
    return found


def _read_layer(
    path: Path, wanted: str | None, inform: Callable[[str], None]
) -> tuple[str | None, Any, dict[str, list[object]]]:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        layers = {
            name: (source, number)  # text in memory has another name each time that it is opened
            for source in _sources(path)
            for number, (name, kind) in enumerate(pyogrio.list_layers(source))
            if kind and ("Polygon" in kind or kind == "Unknown")
        }
        if not layers or (wanted and wanted not in layers):
            found = ", ".join(layers) or "none"
            raise InputError(
                f"{path}: no layer {wanted or 'of polygons'}; its layers of polygons: {found}"
            )
        sizes = {key: pyogrio.read_info(*layer)["features"] for key, layer in layers.items()}
        chosen = wanted or max(sizes, key=sizes.__getitem__)
        if len(layers) > 1:
            inform(f"{path}: took the layer {chosen}; --layer chooses among {', '.join(layers)}.")
        about, _, geometry, values = pyogrio.raw.read(*layers[chosen], force_2d=True)
    except (DataLayerError, DataSourceError, UnicodeError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: cannot be read as outlines: {str(error)[:200]}") from None
    shapes = shapely.from_wkb(geometry, on_invalid="fix")
    is_area = shapely.area(shapes) > 0
    if not is_area.any():
        raise InputError(f"{path}: it holds no polygon")
    if not is_area.all():
        inform(f"{path}: {(~is_area).sum()} features are no polygons, and were left out.")
    columns = {
        name: own[is_area].tolist() for name, own in zip(about["fields"], values, strict=True)
    }
    return about["crs"], shapes[is_area], columns


def _sources(path: Path) -> list[str | bytes]:
    """Only these formats, since GDAL would also follow a file that merely names others."""
    head = read_bytes(path, MAX_BYTES)[:64]
    if head.startswith(b"SQLite format 3"):
        return [str(path.absolute())]
    if head.startswith(b"PK"):
        with zipfile.ZipFile(path) as archive:
            check_size(sum(one.file_size for one in archive.infolist()), 4 * MAX_BYTES, str(path))
            names = [name for name in archive.namelist() if "__MACOSX" not in name]
        wanted = (name for name in names if name.lower().endswith((".shp", ".gpkg", ".geojson")))
        return [f"/vsizip/{{{path.absolute()}}}/{name}" for name in wanted]
    if decode_text(head).lstrip().startswith("{"):
        return [decode_text(path.read_bytes()).encode()]
    raise InputError(
        f"{path}: not GeoJSON, a GeoPackage, a zipped shapefile, a GeoTIFF or STATPOP's table"
    )


def _heading(column: Column, headings: Sequence[str] | dict[str, Any]) -> str | None:
    ranked = [(match.rank, name) for name in headings if (match := column.match(squashed(name)))]
    return min(ranked)[1] if ranked else None


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell == cell else ""
    return printable("" if cell is None else str(cell)).strip()


def _counts(cells: Sequence[object], names: Sequence[object], file: str) -> list[int | None]:
    """People come whole, so the mark in 17,295 or 17.295 sets off thousands."""
    texts = ["" if cell is None else str(cell) for cell in cells]
    numbers = [
        cell if isinstance(cell, float) else max(readings(text), default=-1)
        for cell, text in zip(cells, texts, strict=True)
    ]
    # A model may give fractions of people. Where all are small, thousands were read as decimals.
    are_small = not any(number >= 1000 for number in numbers)
    for text, number, name in zip(texts, numbers, names, strict=True):
        if not is_missing(text) and (not 0 <= number < 2e9 or (are_small and number % 1)):
            raise InputError(
                f"{file}: {_text(name)}: its population {text[:30]!r} is no whole number of people"
            )
    return [None if is_missing(t) else round(n) for t, n in zip(texts, numbers, strict=True)]


def _in_degrees(shapes: Any, crs: str | None, name: str) -> Any:
    """Swiss metres are known by their size, since GeoJSON claims degrees unless told otherwise."""
    bounds = shapely.total_bounds(shapes)
    system = pyproj.CRS(crs or "EPSG:4326")
    if system.is_geographic and np.abs(bounds).max() > 360:
        fitting = [
            n for n, box in _SWISS_GRIDS.items() if shapely.box(*box).covers(shapely.box(*bounds))
        ]
        if not fitting:
            raise InputError(f"{name}: its coordinates are not degrees, and it names no projection")
        system = pyproj.CRS(fitting[0])
    to_degrees = pyproj.Transformer.from_crs(system, 4326, always_xy=True).transform
    moved = shapely.transform(shapes, to_degrees, interleaved=False)
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        raise InputError(f"{name}: its coordinates do not fit its projection, {system.name}")
    return shapely.make_valid(moved, method="structure", keep_collapsed=False)


def _refuse_overlaps(shapes: Sequence[shapely.Geometry], name: str) -> None:
    tree = shapely.STRtree(shapes)
    inner, outer = tree.query(shapely.point_on_surface(shapes), predicate="within")
    areas = shapely.area(shapes)
    if areas[np.unique(inner[inner != outer])].sum() > _MAX_OVERLAP * areas.sum():
        raise InputError(f"{name}: its regions overlap, so people would be counted twice")
