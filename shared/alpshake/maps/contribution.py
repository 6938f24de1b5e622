"""What one earthquake adds to the station terms, kept apart so that it can be taken out."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from alpshake.arrays import Ints
from alpshake.event import Event
from alpshake.geodesy import great_circle_km
from alpshake.maps.result import MappedStation
from alpshake.maps.sites import Sites
from alpshake.maps.stations import is_short_filtered
from alpshake.measures import CALIBRATED_MEASURES
from alpshake.source.identity import is_same_event
from alpshake.values import Value

_RELEVANT_KM = 700.0  # farther apart, two earthquakes share no stations
# These bound the cost of a map, however long the service has run.
_ENOUGH_RECORDS = 15
_MAX_EVENTS = 60
_MAX_STATIONS = 400

Residual = Annotated[float, Field(ge=-30, le=30)]


class StationResiduals(Value):
    station: str  # NET.STA
    lon: float = Field(ge=-360, le=360)
    lat: float = Field(ge=-90, le=90)
    rrup_km: float = Field(ge=0, le=25_000)
    lone_horizontal: bool = False
    short_filter: bool = False
    # ln(observed / prior on reference rock), which no site map enters: pga, pgv, psa at 0.3, 1, 3 s
    over_rock: tuple[Residual | None, ...] = Field(min_length=5, max_length=5)


class Contribution(Value):
    """One real earthquake's residuals. It is a stored format."""

    format_version: Literal[1] = 1
    event: Event
    stations: tuple[StationResiduals, ...] = Field(min_length=1, max_length=_MAX_STATIONS)

    @model_validator(mode="after")
    def _each_station_once(self) -> Self:
        if len({row.station.upper() for row in self.stations}) < len(self.stations):
            raise ValueError("a station is listed twice")
        return self

    @property
    def sites(self) -> Sites:
        return Sites(
            tuple(row.station for row in self.stations),
            np.array([row.lon for row in self.stations]),
            np.array([row.lat for row in self.stations]),
        )

    def keeping(self, wanted: Iterable[bool]) -> "Contribution | None":
        """With some of its stations; None if that leaves none."""
        kept = tuple(compress(self.stations, wanted))
        return self.model_copy(update={"stations": kept}) if kept else None


def contribution_of(event: Event, stations: Iterable[MappedStation]) -> Contribution | None:
    """None for a simulated event, a scenario, or a map with no two stations to compare."""
    final = (s for s in stations if s.used and not s.observation.provisional)
    rows = [_residuals(station) for station in final]
    rows = [row for row in rows if any(value is not None for value in row.over_rock)]
    if event.kind != "real" or len(rows) < 2:
        return None
    return Contribution(event=event, stations=tuple(rows[:_MAX_STATIONS]))


def contributions_for(
    event: Event, own: Iterable[Contribution], calibrated: Iterable[Contribution]
) -> tuple[Contribution, ...]:
    """The newest other earthquakes, each once, until every station has enough records.

    Of two accounts of one earthquake, the service's own counts.
    """
    if event.kind == "simulated":  # its stations are made up, whatever they are called
        return ()
    candidates = [(True, one) for one in own] + [(False, one) for one in calibrated]
    candidates.sort(
        key=lambda pair: (pair[0], pair[1].event.time, len(pair[1].stations), pair[1].event.id),
        reverse=True,
    )
    chosen: list[Contribution] = []
    records: Counter[tuple[str, bool]] = Counter()
    for is_own, candidate in candidates:
        origin = candidate.event
        if (is_own and len(chosen) >= _MAX_EVENTS) or origin.kind != "real":
            continue
        # Small earthquakes lack the longest period, so it is counted on its own.
        keys = [(row.station, row.over_rock[-1] is None) for row in candidate.stations]
        if (
            any(records[key] < _ENOUGH_RECORDS for key in keys)
            and great_circle_km(event.lon, event.lat, origin.lon, origin.lat) <= _RELEVANT_KM
            and not any(
                is_same_event(origin, seen, or_replayed=True)
                for seen in (event, *(c.event for c in chosen))
            )
        ):
            chosen.append(candidate)
            records.update(keys)
    return tuple(chosen)


def join_sites(contributions: Sequence[Contribution]) -> tuple[Sites, list[Ints]]:
    """Every site, and where each contribution's stations are among them."""
    return Sites.joined([contribution.sites for contribution in contributions])


def _residuals(station: MappedStation) -> StationResiduals:
    observation = station.observation
    assert observation.lon is not None and observation.lat is not None
    assert station.rrup_km is not None

    def over_rock(name: str) -> float | None:
        if observation.values.get(name, 0) <= 0 or name in station.outliers:
            return None
        residual = np.log(observation.values[name] / station.prior[name])
        return round(float(residual) + station.site_amplification[name], 3)

    return StationResiduals(
        station=observation.id,
        lon=round(observation.lon, 5),
        lat=round(observation.lat, 5),
        rrup_km=round(station.rrup_km, 1),
        lone_horizontal=observation.horizontals < 2,
        short_filter=is_short_filtered(observation),
        over_rock=tuple(over_rock(measure.name) for measure in CALIBRATED_MEASURES),
    )
