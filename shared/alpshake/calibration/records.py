"""The residuals of many earthquakes, arranged for a fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from alpshake.arrays import Floats32, Ints
from alpshake.errors import InputError
from alpshake.maps.contribution import Contribution, join_sites
from alpshake.maps.site_terms import EventResiduals, residuals_of
from alpshake.maps.sites import Sites
from alpshake.maps.terms import ShortRange
from alpshake.measures import CALIBRATED_MEASURES, Measure
from alpshake.sites.terrain.model import Terrain

MIN_EVENTS = 2  # one cannot tell a site from a path
MIN_RECORDS = 30
MAX_SITES = 4000


@dataclass(frozen=True)
class Records:
    """One measure of several earthquakes."""

    events: Sequence[EventResiduals]
    columns: Sequence[Ints]  # each earthquake's sites
    sites: Sites
    site_stack: Floats32


def records_of(
    contributions: Sequence[Contribution], short_range: ShortRange, terrain: Terrain | None = None
) -> dict[Measure, Records]:
    """By calibrated measure, less what the terrain explains."""
    sites, columns = join_sites(contributions)
    if len(sites) > MAX_SITES:
        raise InputError(f"{len(sites):,} stations are more than the limit of {MAX_SITES:,}")
    stack = sites.own_correlations(short_range)
    residuals = [residuals_of(contribution, short_range) for contribution in contributions]
    explained = terrain.at(sites.lon, sites.lat).ln_amplification if terrain else None
    by_measure = {}
    for measure in CALIBRATED_MEASURES:
        events = [event[measure] for event in residuals]
        counts = [len(event.rows) for event in events if len(event.rows) > 1]
        if len(counts) < MIN_EVENTS or sum(counts) < MIN_RECORDS:
            raise InputError(
                f"too little to fit: {sum(counts)} records of {measure} from {len(counts)} real "
                f"earthquakes, and at least {MIN_RECORDS} from {MIN_EVENTS} are needed"
            )
        at = [found[event.rows] for found, event in zip(columns, events, strict=True)]
        if explained:
            events = [
                replace(event, over_rock=event.over_rock - explained[measure][own])
                for event, own in zip(events, at, strict=True)
            ]
        by_measure[measure] = Records(events, at, sites, stack)
    return by_measure
