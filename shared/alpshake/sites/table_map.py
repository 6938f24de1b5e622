"""A site map given as a table of places: an OpenQuake site model or an amplification grid."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np
import numpy.typing as npt
from scipy.spatial import cKDTree

from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.geodesy import EARTH_RADIUS_KM, to_xyz
from alpshake.places.account import Reading
from alpshake.places.columns import Column
from alpshake.places.ground import VS30
from alpshake.places.listing import Listing
from alpshake.places.reader import read_places
from alpshake.settings.region import Box
from alpshake.settings.sites import MAX_VS30, MIN_VS30
from alpshake.sites.site_map import Quantity
from alpshake.text.decoding import read_bytes
from alpshake.text.table_reader import column_key
from alpshake.text.table_writer import format_table

MAX_ROWS = 4_000_000
_MAX_INCREMENT = 5.0
_MAX_SCATTERED_REACH_KM = 5.0
_MIN_SCATTERED_REACH_KM = 1.0
_ANY_VS30 = replace(VS30, low=-math.inf, high=math.inf)
_AMPLIFICATION = Column(
    "amplification", "amp, intensity increment, increment, Verstärkung", stem="ampli"
)
_AGAIN = "install it again with `alpshake sites`"
_CROPPED_TITLE = re.compile(
    rb"# alpshake site map 1, reach ([\d.]+) km, (?:crc32 (\d+), )?from (.*)\n"
)


class TableMap:
    """Each place takes the nearest row, if that is within the reach that the spacing implies."""

    def __init__(
        self, name: str, quantity: Quantity, rows: Floats, reach_km: float | None = None
    ) -> None:
        """`rows` has the longitudes, the latitudes and the values."""
        self.name, self.quantity, self._label = name, quantity, name
        self.reading: Reading | None = None
        self._lon, self._lat, self._values = rows
        self._tree = cKDTree(to_xyz(self._lon, self._lat))
        self._reach_km = reach_km or self._implied_reach_km()

    @classmethod
    def read(cls, path: Path, name: str | None = None) -> "TableMap":
        content, label = read_bytes(path), name or str(path)
        title = _CROPPED_TITLE.match(content)
        rows = content[title.end() :] if title else content
        if title and title[2] and int(title[2]) != crc32(rows):
            raise InputError(f"{label}: cut short or changed since it was installed; {_AGAIN}")
        listed = read_places(rows, label, (_ANY_VS30,), max_rows=MAX_ROWS)
        listing = listed.listing
        if not listing.has(_ANY_VS30):
            listing = replace(listing, columns=(_AMPLIFICATION,))
        quantity, values = _values(listing)
        name = title[3].decode(errors="replace") if title else name or path.name
        reach_km = float(title[1]) if title else None
        found = cls(name, quantity, np.array([listed.lon, listed.lat, values]), reach_km)
        found.reading, found._label = listing.reading(), label
        return found

    def part(self, region: Box) -> "TableMap":
        return self

    def arrays(self) -> dict[str, npt.NDArray[Any]]:
        return {
            "site_table": np.array([self._lon, self._lat, self._values]),
            "site_quantity": np.array(self.quantity),
            "site_reach_km": np.array(self._reach_km),
        }

    def at(self, lon: Floats, lat: Floats) -> Floats:
        _, nearest = self._tree.query(to_xyz(lon, lat), distance_upper_bound=self._reach_km)
        values: Floats = np.append(self._values, np.nan)[nearest]
        return values

    def cropped(self, region: Box) -> bytes:
        margin_deg = self._reach_km / 30
        lon = np.where(self._lon > 180, self._lon - 360, self._lon)
        inside = (lon >= region.west - margin_deg) & (lon <= region.east + margin_deg)
        inside &= (self._lat >= region.south - margin_deg) & (
            self._lat <= region.north + margin_deg
        )
        if not np.isfinite(self._values[inside]).any():
            raise InputError(f"{self._label}: the map does not reach the region")
        name = " ".join(self.name.split())
        cells = np.column_stack([lon, self._lat, self._values])[inside].tolist()
        rows = format_table(("lon", "lat", self.quantity.lower()), cells).encode()
        about = f"reach {self._reach_km:.6f} km, crc32 {crc32(rows)}, from {name}"
        return f"# alpshake site map 1, {about}\n".encode() + rows

    def _implied_reach_km(self) -> float:
        lons, lats = np.unique(self._lon), np.unique(self._lat)
        is_grid = min(len(lons), len(lats)) > 2 and len(lons) * len(lats) < 5 * len(self._lon)
        if is_grid:
            cell_deg = np.hypot(np.median(np.diff(lons)), np.median(np.diff(lats)))
            return float(np.radians(cell_deg) * EARTH_RADIUS_KM * 0.51)  # to a cell's corner
        spacing_km = np.median(self._tree.query(self._tree.data, k=2)[0][:, 1])
        return float(np.clip(spacing_km, _MIN_SCATTERED_REACH_KM, _MAX_SCATTERED_REACH_KM))


def _values(listing: Listing) -> tuple[Quantity, Floats]:
    """Values out of range are marks for no data, such as 0 and -9999."""
    quantity: Quantity
    name = listing.table.name
    if listing.has(_ANY_VS30):
        quantity, low, high = "Vs30", MIN_VS30, MAX_VS30
        values = listing.numbers(_ANY_VS30)
    elif found := [text for text in listing.table.columns if _AMPLIFICATION.match(text)]:
        if len(found) > 1:
            raise InputError(f"{name}: more than one amplification: {', '.join(found)}")
        quantity, low, high = "amplification", -_MAX_INCREMENT, _MAX_INCREMENT
        values = listing.table.numbers(column_key(found[0]), optional=True)
    else:
        raise InputError(f"{name}: no column named vs30 or amplification")
    values[(values < low) | (values > high)] = np.nan
    if not np.isfinite(values).any():
        raise InputError(
            f"{name}: no row has a value of {quantity.lower()} from {low:g} to {high:g}"
        )
    return quantity, values
