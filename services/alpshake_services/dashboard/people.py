"""The rows of the tabs People and Felt reports, with all the names that they are found by."""

import csv
import io
from itertools import islice
from typing import Any

import numpy as np

from alpshake.geodesy import to_xyz
from alpshake.impact.exposure_table import Exposure, RegionExposure
from alpshake.maps.felt_reports import MAX_SHOWN
from alpshake.pictures.wording import exposure_basis, region_name
from alpshake.places.cantons import country_named
from alpshake.places.gazetteer import name_key
from alpshake.places.towns import municipalities, towns_within
from alpshake.products.published import PublishedMap
from alpshake.text.numbers import to_number

_IN_A_TOWN_KM = 3


def exposure_rows(exposure: Exposure) -> dict[str, object]:
    def row(one: RegionExposure) -> dict[str, object]:
        town = municipalities().get(one.bfs or 0)
        is_town = town and name_key(one.name) in map(name_key, (town.name, *town.other_names))
        return one.model_dump() | {
            "name": region_name(one),
            "other_names": town.other_names if town and is_town else (),
            "country": country_named(one.name) if one.kind in ("country", "subtotal") else None,
        }

    rows = (exposure.total, *filter(None, [exposure.switzerland]), *exposure.cantons)
    return {"basis": exposure_basis(exposure), "rows": list(map(row, (*rows, *exposure.regions)))}


def felt_rows(published: PublishedMap) -> list[dict[str, Any]]:
    """Those that the map shows, each with its town, and then those that it cannot show."""
    from scipy.spatial import KDTree

    rows = [one.model_dump() for one in published.felt_reports]
    grid = published.info.grid
    towns = towns_within(grid.west, grid.south, grid.east, grid.north, 0) if grid and rows else ()
    if towns:
        tree = KDTree(to_xyz([town.lon for town in towns], [town.lat for town in towns]))
        lon, lat = np.array([(row["report"]["lon"], row["report"]["lat"]) for row in rows]).T
        for row, km, nearest in zip(rows, *tree.query(to_xyz(lon, lat)), strict=True):
            row["town"] = vars(towns[nearest]) if km < _IN_A_TOWN_KM else None
    if not published.info.has_felt_files:
        return rows
    # Of very many reports the map shows the cells, and so none that was left out.
    shows_rejected = any(one.rejection for one in published.felt_reports)
    table = csv.DictReader(io.StringIO(published.file("felt_reports.csv").decode()))
    missing = (one for one in table if one["reason"] and not (shows_rejected and one["lon"]))
    for one in islice(missing, MAX_SHOWN):
        report: dict[str, object] = {
            key: to_number(one[key]) for key in ("lon", "lat", "intensity")
        }
        report |= {"name": one["name"], "responses": to_number(one["reports"])}
        rows.append(
            {"report": report, "rejection": one["reason"], "rrup_km": to_number(one["distance_km"])}
        )
    return rows
