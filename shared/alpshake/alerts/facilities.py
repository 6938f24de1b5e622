"""The places of a subscription, from a list of places or from GeoJSON polygons."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from pydantic import ValidationError

from alpshake.alerts.subscription import MAX_SITES, Area, Site, Subscription
from alpshake.errors import InputError
from alpshake.limits import check_size
from alpshake.measures import Measure
from alpshake.places.account import ColumnAccount, Reading
from alpshake.places.columns import NAME, Column
from alpshake.places.ground import GROUND_COLUMNS, Ground, read_ground
from alpshake.places.listing import Listing
from alpshake.places.reader import PlaceList, read_places
from alpshake.places.thresholds import THRESHOLD, UNIT, read_thresholds, threshold_notices
from alpshake.text.units import unit_named

MAX_FACILITY_BYTES = 8 * 2**20


@dataclass(frozen=True)
class Facilities:
    """Either sites, with the account of their columns, or an area."""

    sites: tuple[Site, ...] = ()
    area: Area | None = None
    reading: Reading | None = None


def parse_facilities(content: bytes, name: str, measure: Measure) -> Facilities:
    """Rows and points become sites, with thresholds in the measure's unit; polygons one area."""
    check_size(len(content), MAX_FACILITY_BYTES, name)
    listed = read_places(
        content, name, (NAME, THRESHOLD, *GROUND_COLUMNS), max_rows=MAX_SITES, with_polygons=True
    )
    if listed.polygons and listed.lon.size:
        raise InputError(f"{name}: it has both points and polygons; subscribe to each apart")
    if listed.polygons:
        try:
            return Facilities(area=Area(coordinates=listed.polygons))
        except ValidationError as error:
            raise InputError(f"{name}: {_cause(error)}") from None
    if not listed.lon.size:
        raise InputError(f"{name}: there is no site and no area in it")
    listing = _with_unit_column(listed.listing)
    _refuse_unread_thresholds(listing)
    ground = read_ground(listing)
    sites = tuple(_sites(replace(listed, listing=listing), ground, measure))
    reading = listing.reading(*_measure_notices(listing), *ground.notices)
    return Facilities(sites, reading=replace(reading, columns=_account(listing, measure)))


def doubtful_thresholds(subscription: Subscription) -> list[str]:
    own = [(site.name, site.threshold) for site in subscription.sites if site.threshold]
    thresholds = [("the subscription", subscription.threshold), *own]
    return threshold_notices(Measure.parse(subscription.measure), thresholds)


def _with_unit_column(listing: Listing) -> Listing:
    """`Einheit` may as well be a business unit or a power station's, so its cells decide."""
    wider = replace(listing, columns=(*listing.columns, UNIT))
    has_units = any(unit_named(cell) or "/s" in cell for cell in set(wider.texts(UNIT)))
    return wider if listing.has(THRESHOLD) and has_units else listing


def _refuse_unread_thresholds(listing: Listing) -> None:
    """`Threshold in knots` must be neither taken for cm/s² nor passed over."""
    for heading in listing.account.ignored if listing.table.row_word != "feature" else ():
        if heading.lower().startswith(THRESHOLD.key):
            raise InputError(
                f"{listing.table.name}: name the column {heading!r} just threshold, "
                "with any unit in brackets, and have only one such column"
            )


def _measure_notices(listing: Listing) -> list[str]:
    """`PGA [g]` may be a threshold, but as well a design value."""
    named = Column("pga", "pgv, psa, drs, intensity, Intensität, intensité, intensità", unit="")
    return [
        f"{listing.table.name}: the column {heading!r} was ignored; "
        "if it gives threshold, name it so"
        for heading in listing.account.ignored
        if not listing.has(THRESHOLD) and named.match(heading)
    ]


def _account(listing: Listing, measure: Measure) -> ColumnAccount:
    """A threshold that names no unit was read in the measure's."""
    unit = "each row's unit" if listing.has(UNIT) else measure.unit
    used = tuple(
        each.model_copy(update={"unit": each.unit or unit})
        if each.meaning == THRESHOLD.key
        else each
        for each in listing.account.used
    )
    return ColumnAccount(used=used, ignored=listing.account.ignored)


def _sites(listed: PlaceList, ground: Ground, measure: Measure) -> Iterator[Site]:
    listing = listed.listing
    thresholds = read_thresholds(listing, THRESHOLD, [measure] * listed.lon.size)
    rows = zip(
        listing.texts(NAME), listed.lon.tolist(), listed.lat.tolist(), thresholds, strict=True
    )
    own = ground.by_place()
    for row, (label, given_lon, lat, threshold) in enumerate(rows):
        lon = given_lon - 360 if given_lon > 180 else given_lon
        try:
            yield Site(
                name=label or f"{lon:.4f}, {lat:.4f}",
                lon=lon,
                lat=lat,
                threshold=None if math.isnan(threshold) else threshold,
                **own[row],
            )
        except ValidationError as error:
            raise listing.table.error(row, _cause(error)) from None


def _cause(error: ValidationError) -> str:
    first = error.errors()[0]
    key = f"{first['loc'][0]}: " if first["loc"] else ""
    return key + first["msg"].removeprefix("Value error, ")
