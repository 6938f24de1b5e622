"""Realisations of a map at given places, in the CSV files that OpenQuake imports."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic_core import to_json

from alpshake.arrays import Floats32
from alpshake.errors import InputError
from alpshake.impact.inspection import estimate_of, measures_needed
from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.measures import BASE_MEASURES, GRAVITY_CM_S2, PGV, Measure
from alpshake.products.published import PublishedMap
from alpshake.settings import Settings
from alpshake.source.rupture import Rupture
from alpshake.text.number_lines import lines_of, words_of
from alpshake.text.table_writer import format_table

MAX_PLACES, MAX_FIELDS, MAX_VALUES = 50_000, 100_000, 50_000_000
_LINES_AT_ONCE = 200_000
_NOT_SAVED = (
    "the map was not saved whole, so the correlation follows today's settings, and the medians "
    "and sigmas may lack the places' own ground"
)


@dataclass(frozen=True)
class FieldRequest:
    places: Places
    measures: Sequence[Measure]
    count: int
    seed: int = 0

    def check(self, max_values: int = MAX_VALUES) -> None:
        places, values = (
            len(self.places.lon),
            len(self.places.lon) * self.count * len(self.measures),
        )
        if unknown := [measure for measure in self.measures if measure not in BASE_MEASURES]:
            raise InputError(
                f"there are no fields of {unknown[0]}: use {', '.join(map(str, BASE_MEASURES))}"
            )
        if not 1 <= places <= MAX_PLACES or not 1 <= self.count <= MAX_FIELDS:
            raise InputError(
                f"the limits are 1 to {MAX_PLACES:,} places, and 1 to {MAX_FIELDS:,} fields"
            )
        if values > max_values:
            raise InputError(
                f"places × fields × measures is {values:,}, and the limit {max_values:,}"
            )


def measures_in(names: str) -> list[Measure]:
    return list(dict.fromkeys(map(Measure.parse, names.split(","))))


def field_files(
    published: PublishedMap, request: FieldRequest, settings: Settings, warn: Callable[[str], None]
) -> dict[str, Iterator[bytes]]:
    """Each file in pieces. Accelerations are in g, and PGV in cm/s.

    The settings count only for a map that an earlier release wrote.
    """
    if not isinstance(shaking := published.map, Map):
        warn(_NOT_SAVED)
        shaking = _made_again(published, settings)
        if published.info.grid is None:
            published = PublishedMap(published.file, lambda: shaking)
    places = request.places
    estimated = published.estimate(places, measures_needed(request.measures)).values
    marginals = {m: estimate_of(m, estimated, slice(None)) for m in request.measures}
    is_mapped = published.reaches(places.lon, places.lat)
    if (outside := np.flatnonzero(~is_mapped | np.isnan(marginals[request.measures[0]][0]))).size:
        raise InputError(
            f"{outside.size} places lie outside the map; the first is number {outside[0] + 1}"
        )
    sites = np.column_stack([places.lon, places.lat]).round(5)
    if repeats := len(sites) - len(np.unique(sites, axis=0)):
        warn(f"{repeats} places repeat an earlier one, which OpenQuake refuses")
    sigmas = {measure: sigma for measure, (_, sigma) in marginals.items()}
    fields = shaking.fields(places, sigmas, request.count, request.seed)
    values = []
    for field, (measure, (median, _)) in zip(fields, marginals.items(), strict=True):
        np.exp(field, out=field)
        field *= median[:, None] / (1 if measure == PGV else GRAVITY_CM_S2)
        values.append(field.T)
    listed = ((number, f"{lon:.5f}", f"{lat:.5f}") for number, (lon, lat) in enumerate(sites))
    info = published.info
    about = {"event": info.event.safe_id, "kind": info.kind, "version": info.version}
    return {
        "fields.json": iter([to_json(about | {"seed": request.seed, "notices": info.notices})]),
        "sites.csv": iter([format_table(("site_id", "lon", "lat"), listed).encode()]),
        "gmfs.csv": _gmf_lines(request.measures, values),
    }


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


def _gmf_lines(measures: Sequence[Measure], values: Sequence[Floats32]) -> Iterator[bytes]:
    """`values` are by field and place."""
    names = (f"SA({m.period_s})" if m.is_spectral else m.name.upper() for m in measures)
    yield ",".join(["event_id", "site_id", *(f"gmv_{name}" for name in names)]).encode() + b"\n"
    count, places = values[0].shape
    sites, step = np.array([b",%d" % n for n in range(places)]), max(_LINES_AT_ONCE // places, 1)
    for start in range(0, count, step):
        events = np.array([b"%d" % n for n in range(start, min(start + step, count))])
        numbers = (words_of(own[start : start + step], b",") for own in values)
        yield lines_of([events[:, None], sites, *numbers, np.array(b"\n")])
