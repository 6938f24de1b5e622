"""Regions' outlines from GeoJSON, a GeoPackage or a zipped shapefile, in any projection."""

import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from alpshake.errors import InputError
from alpshake.impact.regions.population import Region
from alpshake.limits import check_size
from alpshake.places.cantons import canton_named
from alpshake.places.columns import Column, squashed
from alpshake.text.decoding import decode_text, printable, read_bytes
from alpshake.text.numbers import to_number

MAX_BYTES, MAX_REGIONS = 2**30, 20_000
_MAX_OVERLAP = 0.02  # of the area
_SWISS_GRIDS = {2056: (2.4e6, 1.0e6, 2.9e6, 1.4e6), 21781: (4e5, 0, 9e5, 4e5)}
_DETAIL_DEG = 2e-4

_NAME = Column(
    "name",
    "GMDNAME, GDENAME, Gemeindename, Gemeinde, BZNAME, KTNAME, nom, commune, nome, comune, "
    "region, name de, name latn, nuts name, label",
)
_RESIDENTS = Column(
    "population",
    "Einwohnerzahl, EINWOHNERZ, Einwohner, Bevölkerung, residents, pop, habitants, abitanti, "
    "popolazione",
)
_CANTON = Column("canton", "Kanton, Kantonsnummer, KANTONSNUM, KTNR, KTKZ, GDEKT, cantone")
_NUMBER = Column("bfs", "bfs nummer, BFS_NUMMER, GMDNR, GDENR")


@dataclass(frozen=True)
class RegionOutlines:
    regions: Sequence[Region]
    shapes: Sequence[shapely.Geometry]  # in degrees


def read_outlines(
    path: Path, inform: Callable[[str], None], layer: str | None, name_column: str | None
) -> RegionOutlines:
    """Features of one number, or else of one name and canton, are the parts of one region."""
    with warnings.catch_warnings(action="ignore"):
        crs, shapes, columns = _read_layer(path, layer, inform)
    if name_column and name_column not in columns:
        raise InputError(f"{path}: no column {name_column!r}; it has {', '.join(columns)}")
    used = {
        column: name_column if column is _NAME and name_column else _heading(column, columns)
        for column in (_NAME, _RESIDENTS, _CANTON, _NUMBER)
    }
    if not used[_NAME]:
        raise InputError(
            f"{path}: say with --name which column has the names: {', '.join(columns)}"
        )
    read = ", ".join(f"{heading!r} as {c.key}" for c, heading in used.items() if heading)
    ignored = ", ".join(repr(name) for name in columns if name not in used.values())
    inform(f"{path}: used {read}; ignored {ignored or 'no column'}.")
    cells = [columns[heading] if heading else [None] * len(shapes) for heading in used.values()]
    parts = defaultdict(list)
    for row, (name, residents, code, number) in enumerate(zip(*cells, strict=True)):
        canton = canton_named(_text(code))
        key = _text(name) or f"region {row + 1}", canton.code if canton else "", _text(number)
        parts[key].append((row, _count(residents, f"{path}: {key[0]}")))
    if len(parts) > MAX_REGIONS:
        raise InputError(f"{path}: more than the limit of {MAX_REGIONS:,} regions")
    in_degrees = _in_degrees(shapes, crs, str(path))
    joined = [shapely.union_all(in_degrees[[row for row, _ in own]]) for own in parts.values()]
    _refuse_overlaps(joined, str(path))
    regions = [
        _region(*key[:2], {n for _, n in own if n is not None}) for key, own in parts.items()
    ]
    return RegionOutlines(regions, list(shapely.simplify(joined, _DETAIL_DEG)))


def _region(name: str, canton: str, counts: set[int]) -> Region:
    """An exclave has no count, its own, or again that of the whole."""
    return Region(name=name, canton=canton, census=sum(counts) if counts else None)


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
    raise InputError(f"{path}: not GeoJSON, a GeoPackage, a zipped shapefile or a GeoTIFF")


def _heading(column: Column, headings: Sequence[str] | dict[str, Any]) -> str | None:
    ranked = [(match.rank, name) for name in headings if (match := column.match(squashed(name)))]
    return min(ranked)[1] if ranked else None


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell == cell else ""
    return printable("" if cell is None else str(cell)).strip()


def _count(cell: object, where: str) -> int | None:
    if not (text := _text(cell)):
        return None
    if (
        number := to_number(text.replace("'", "").replace("’", ""))
    ) is None or not 0 <= number < 2e9:
        raise InputError(f"{where}: its population {text[:30]!r} is no number of people")
    return round(number)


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
