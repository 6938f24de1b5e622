"""Realisations of a map at given places, and the CSV files in which OpenQuake imports them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic_core import to_json

from alpshake.arrays import Floats32, Ints
from alpshake.errors import InputError
from alpshake.files import drafting
from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.measures import GRAVITY_CM_S2, INTENSITY, NUMERALS, Measure, check_mappable
from alpshake.products.info import MapInfo
from alpshake.products.published import PublishedMap
from alpshake.settings import Settings
from alpshake.source.rupture import Rupture
from alpshake.text.number_lines import lines_of, words_of
from alpshake.text.table_writer import Cell, format_table

MAX_PLACES, MAX_FIELDS, MAX_VALUES, MAX_MEASURES = 50_000, 100_000, 50_000_000, 100
FILES = ("fields.json", "sites.csv", "site_ids.csv", "gmfs.csv")
_DECIMALS = 5  # of a degree; OpenQuake tells sites apart by so many
_LINES_AT_ONCE = 200_000
# OpenQuake's name of each kind of measure, and its unit in ours.
_OPENQUAKE = {
    "pga": ("PGA", GRAVITY_CM_S2),
    "pgv": ("PGV", 1.0),
    "psa": ("SA({})", GRAVITY_CM_S2),
    "intensity": ("MMI", 1.0),
}
_NOT_SAVED = (
    "the map was not saved whole, so the correlation follows today's settings, and the medians "
    "and sigmas may lack the places' own ground"
)
_MCS = (
    "this map's intensity is MCS, and gmv_MMI holds it unconverted: see the setting maps.intensity"
)


@dataclass(frozen=True)
class FieldRequest:
    places: Places
    measures: Sequence[Measure]
    count: int
    seed: int = 0

    def check(
        self, max_values: int = MAX_VALUES, *, for_files: bool = True, by_place: bool = False
    ) -> None:
        """The values count by site, unless each place is to get its own copy of them."""
        for measure in self.measures:
            check_mappable(measure)
            if for_files and measure.kind not in _OPENQUAKE:
                raise InputError(f"OpenQuake's files hold no {measure}: ask for {measure.base}")
        sites = len(sites_of(self.places)[0].lon)
        limits = (sites, MAX_PLACES), (self.count, MAX_FIELDS), (len(self.measures), MAX_MEASURES)
        if not all(1 <= number <= limit for number, limit in limits):
            raise InputError(
                f"the limits are 1 to {MAX_PLACES:,} distinct places, 1 to {MAX_FIELDS:,} fields, "
                f"and 1 to {MAX_MEASURES} measures"
            )
        if self.seed < 0:
            raise InputError("the seed must not be negative")
        rows = len(self.places.lon) if by_place else sites
        if (values := rows * self.count * len(self.measures)) > max_values:
            raise InputError(
                f"places × fields × measures is {values:,}, and the limit {max_values:,}"
            )


@dataclass(frozen=True)
class Fields:
    info: MapInfo
    request: FieldRequest
    sites: Places
    site_ids: Ints  # of each place of the request
    values: dict[Measure, Floats32]  # by field and site, in the measure's unit

    def files(
        self, columns: Sequence[str] = (), rows: Sequence[Sequence[Cell]] = ()
    ) -> dict[str, Iterator[bytes]]:
        """Each file in pieces. `site_ids.csv` repeats the user's list, or else its positions."""
        info, places = self.info, self.request.places
        about = {"event": info.event.safe_id, "kind": info.kind, "version": info.version}
        about |= {"seed": self.request.seed, "intensity_scale": info.intensity_scale}
        given = [f"input_{name}" if name.lower() == "site_id" else name for name in columns]
        listed = zip(rows or _positions(places), self.site_ids.tolist(), strict=True)
        ids = format_table([*(given or ("lon", "lat")), "site_id"], ([*r, n] for r, n in listed))
        sites = ((number, *position) for number, position in enumerate(_positions(self.sites)))
        pieces = (
            iter([to_json(about | {"notices": info.notices})]),
            iter([format_table(("site_id", "lon", "lat"), sites).encode()]),
            iter([ids.encode()]),
            self._gmf_lines(),
        )
        return dict(zip(FILES, pieces, strict=True))

    def write(
        self, folder: Path, columns: Sequence[str] = (), rows: Sequence[Sequence[Cell]] = ()
    ) -> None:
        with drafting(folder) as draft:
            for name, pieces in self.files(columns, rows).items():
                with (draft / name).open("wb") as file:
                    file.writelines(pieces)

    def _gmf_lines(self) -> Iterator[bytes]:
        names = ("gmv_" + _OPENQUAKE[m.kind][0].format(m.period_s) for m in self.values)
        yield ",".join(["event_id", "site_id", *names]).encode() + b"\n"
        count, sites = (
            self.request.count,
            np.array([b",%d" % n for n in range(len(self.sites.lon))]),
        )
        step = max(_LINES_AT_ONCE // len(sites), 1)
        for start in range(0, count, step):
            events = np.array([b"%d" % n for n in range(start, min(start + step, count))])
            numbers = (
                words_of(own[start : start + step] / _OPENQUAKE[measure.kind][1], b",")
                for measure, own in self.values.items()
            )
            yield lines_of([events[:, None], sites, *numbers, np.array(b"\n")])


def fields_of(
    published: PublishedMap, request: FieldRequest, settings: Settings, warn: Callable[[str], None]
) -> Fields:
    """The settings count only for a map that an earlier release wrote."""
    if not isinstance(shaking := published.map, Map):
        warn(_NOT_SAVED)
        shaking = _made_again(published, settings)
        if published.info.grid is None:
            published = PublishedMap(published.file, lambda: shaking)
    (sites, site_ids), measures = sites_of(request.places), request.measures
    is_mapped = published.reaches(sites.lon, sites.lat)
    if is_mapped.all():
        marginals, ground_ignored = published.estimate(sites, measures)
        is_mapped = np.isfinite(marginals[measures[0]][0])
    if (outside := np.flatnonzero(~is_mapped[site_ids])).size:
        raise InputError(
            f"{outside.size} places lie outside the map; the first is number {outside[0] + 1}"
        )
    if published.map and ground_ignored.any() and sites.station:
        warn(f"the map knows no station {sites.station[ground_ignored.argmax()]!r} at that place")
    if INTENSITY in measures and published.info.method.intensity.scale == "MCS":
        warn(_MCS)
    values = {}
    standard = shaking.fields(sites, measures, request.count, request.seed)
    for measure, field in zip(measures, standard, strict=True):
        median, sigma = (own.astype(np.float32) for own in marginals[measure])
        values[measure] = own = field.T * sigma
        if measure == INTENSITY:
            np.clip(own + median, 1, len(NUMERALS), out=own)
        else:
            np.multiply(np.exp(own, out=own), median, out=own)
    return Fields(published.info, request, sites, site_ids, values)


def sites_of(places: Places) -> tuple[Places, Ints]:
    """One site for each distinct position, in the order of the list, and each place's site.

    A site has one ground: a place that gives none takes that of the others there.
    """
    positions = np.column_stack([places.lon, places.lat]).round(_DECIMALS)
    _, first, inverse = np.unique(positions @ [1, 1j], return_index=True, return_inverse=True)
    site_ids, (lon, lat) = first.argsort().argsort()[inverse], positions[np.sort(first)].T
    vs30 = station = None
    if places.vs30 is not None:
        vs30 = places.vs30[_agreed("Vs30", places.vs30, np.isfinite(places.vs30), site_ids)]
    if places.station:
        names = np.array(places.station)
        station = tuple(names[_agreed("stations", names, names != "", site_ids)].tolist())
    return Places(lon, lat, vs30, station), site_ids


def _agreed(what: str, values: np.ndarray, is_given: np.ndarray, site_ids: Ints) -> Ints:
    """For each site, the first of its places that gives a value."""
    order = np.argsort(~is_given, kind="stable")
    source = order[np.unique(site_ids[order], return_index=True)[1]]
    for row in np.flatnonzero(is_given & (values != values[source][site_ids]))[:1]:
        first = source[site_ids[row]]
        raise InputError(
            f"the places number {first + 1} and {row + 1} have one position but different {what} "
            f"({values[first]} and {values[row]}); a site has one ground, so give them the same, "
            "or set them 0.0001° apart"
        )
    return source


def _positions(places: Places) -> list[tuple[str, str]]:
    pairs = zip(places.lon.tolist(), places.lat.tolist(), strict=True)
    return [(f"{lon:.{_DECIMALS}f}", f"{lat:.{_DECIMALS}f}") for lon, lat in pairs]


def _made_again(published: PublishedMap, settings: Settings) -> Map:
    """No file holds its covariance between places, but the products hold what that follows from."""
    info = published.info
    outlines = info.method.rupture_outlines
    return Map.fit(
        info.event,
        [station.observation for station in published.stations if station.used],
        settings,
        rupture=Rupture(outlines=outlines) if outlines else None,
        felt_reports=[one.report for one in published.felt_reports if not one.rejection],
        station_terms=not info.method.calibration.endswith("station terms: none"),
    )
