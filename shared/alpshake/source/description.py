"""An earthquake as the models see it: moment magnitude, mechanism and distances."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import numpy.typing as npt

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.geodesy import great_circle_km
from alpshake.notices import Notice, NoticeKind
from alpshake.settings import Settings
from alpshake.source.candidates import InferredDistances
from alpshake.source.distances import Distances, FaultShape
from alpshake.source.faulting import style_of
from alpshake.source.magnitude import moment_magnitude
from alpshake.source.notices import depth_notices, rupture_notices
from alpshake.source.plausible import ExpectedDistances, PlausibleRuptures
from alpshake.source.projection import LocalMap
from alpshake.source.rupture import Outline, Rupture
from alpshake.source.surface import RuptureSurface

_POINT_MW = 5.0  # above it a source begins to have an extent, so that no magnitude is a cliff
FINITE_SOURCE_MW = 5.5  # below it Rrup is Rhypo (Cauzzi et al. 2011)
MAX_RUPTURE_OFFSET_KM = 100.0
_LOCATION_ERROR_KM = 30.0  # more than any usable hypocentre is off by

_surface_of = lru_cache(maxsize=4)(RuptureSurface)


@dataclass(frozen=True)
class Source:
    event: Event
    mw: float
    mw_sigma: float
    conversion: str
    swiss_share: float  # the weight of the Swiss models in the default trees
    description: str  # of the rupture, in words
    shape: FaultShape
    extent: Rupture | ExpectedDistances | InferredDistances | None  # None for a point
    notices: tuple[Notice, ...] = ()  # what was corrected, or is doubtful

    @property
    def rake_deg(self) -> float | None:
        return self.event.rake_deg

    @property
    def outlines(self) -> tuple[Outline, ...]:
        return self.extent.outlines if isinstance(self.extent, Rupture) else ()

    def distances(self, lon: npt.ArrayLike, lat: npt.ArrayLike) -> Distances:
        """To places on the ground. The arguments broadcast."""
        repi = great_circle_km(self.event.lon, self.event.lat, lon, lat)
        rhypo = np.sqrt(repi**2 + self.shape.hypocentre_depth_km**2)
        if isinstance(self.extent, Rupture):
            lons, lats = np.broadcast_arrays(np.asarray(lon, float), np.asarray(lat, float))
            rjb, rrup, rx = _surface_of(self.extent).distances(lons, lats)
            return Distances(repi, rhypo, rjb, rrup, rx_km=rx)
        if isinstance(self.extent, ExpectedDistances):
            return Distances(repi, rhypo, *self.extent.at(repi))
        if isinstance(self.extent, InferredDistances):
            east, north = LocalMap(self.event.lon, self.event.lat).to_km(lon, lat)
            return Distances(repi, rhypo, *self.extent.at(east, north))
        return Distances(repi, rhypo, repi, rhypo)


def describe_source(event: Event, rupture: Rupture | None, settings: Settings) -> Source:
    """Use the rupture if there is one, else a scenario's plane, else the expected distance."""
    magnitude = moment_magnitude(event, settings)
    depth_km = max(event.depth_km, 0.0)
    dip_deg = None if event.either_plane else event.dip_deg
    plausible = PlausibleRuptures(magnitude.mw, depth_km, style_of(event.rake_deg), dip_deg)
    shape = plausible.typical_shape()
    extent: Rupture | ExpectedDistances | None = None
    notices = [*event.notices, *depth_notices(event, magnitude.mw)]
    if rupture is not None:
        rupture, remarks = _vetted(rupture, event, magnitude.mw)
        notices += remarks
    strike_deg = event.strike_deg if event.kind == "scenario" and not event.either_plane else None
    if rupture is None and strike_deg is not None and magnitude.mw >= FINITE_SOURCE_MW:
        rupture = plausible.plane(event.lon, event.lat, strike_deg)
    if magnitude.mw < FINITE_SOURCE_MW:
        unused = f"; a rupture is used from Mw {FINITE_SOURCE_MW}" if rupture else ""
        description = f"a point at the hypocentre{unused}"
        if (share := (magnitude.mw - _POINT_MW) / (FINITE_SOURCE_MW - _POINT_MW)) > 0:
            extent = ExpectedDistances.of(plausible, share)
            description = f"between a point and the plausible ruptures{unused}"
    elif rupture is None:
        extent = ExpectedDistances.of(plausible)
        description = "unknown: the expected distance over plausible ruptures"
    else:
        extent, shape = rupture, _surface_of(rupture).shape(depth_km)
        description = rupture.reference or "a finite rupture, as given"
    return Source(
        event,
        magnitude.mw,
        magnitude.sigma,
        magnitude.conversion,
        settings.prior.swiss_models.share_at(event.lon, event.lat),
        description,
        shape,
        extent,
        tuple(notices),
    )


def _vetted(rupture: Rupture, event: Event, mw: float) -> tuple[Rupture | None, list[Notice]]:
    """The rupture unless it cannot be this hypocentre's, and the notices about it."""
    check_rupture(event, rupture)
    if mw < FINITE_SOURCE_MW:
        return rupture, [Notice(NoticeKind.RUPTURE_OF_SMALL_EARTHQUAKE, least_mw=FINITE_SOURCE_MW)]
    surface = _surface_of(rupture)
    offset_km = surface.offset_km(event.lon, event.lat, max(event.depth_km, 0.0))
    # The model of a great earthquake may leave out the branch on which it began.
    if offset_km > max(_LOCATION_ERROR_KM, math.sqrt(surface.area_km2) / 2):
        return None, [Notice(NoticeKind.RUPTURE_TOO_FAR, distance_km=offset_km)]
    return rupture, [*rupture.notices, *rupture_notices(offset_km, surface.area_km2, mw)]


def check_rupture(event: Event, rupture: Rupture) -> None:
    """Refuse the rupture of another earthquake, or one with its coordinates swapped."""
    offset_km, _, _ = RuptureSurface(rupture).distances(np.array(event.lon), np.array(event.lat))
    if offset_km > MAX_RUPTURE_OFFSET_KM:
        raise InputError(
            f"the rupture lies {offset_km:.0f} km from the epicentre of {event.id}: check that it "
            "belongs to this event, and that its vertices are longitude, latitude, depth"
        )
