"""The distances from an earthquake to places, and the shape that some models also ask for."""

from dataclasses import dataclass, replace
from typing import Literal

from alpshake.arrays import Floats

Metric = Literal["repi", "rhypo", "rjb", "rrup"]


@dataclass(frozen=True)
class Distances:
    """Arrays of one shape, in km. Without a rupture, Rjb and Rrup are expected values."""

    repi_km: Floats
    rhypo_km: Floats
    rjb_km: Floats  # to the rupture's surface projection
    rrup_km: Floats  # to the rupture
    # In km². None where the rupture is known or is a point.
    rjb_variance: Floats | None = None
    rrup_variance: Floats | None = None
    rx_km: Floats | None = None  # across the strike, positive over the hanging wall

    def flattened(self) -> "Distances":
        return replace(self, **{k: km.ravel() for k, km in vars(self).items() if km is not None})

    def of(self, metric: Metric) -> Floats:
        distance_km: Floats = getattr(self, f"{metric}_km")
        return distance_km

    def variance_of(self, metric: Metric) -> Floats | None:
        return {"rjb": self.rjb_variance, "rrup": self.rrup_variance}.get(metric)


@dataclass(frozen=True)
class FaultShape:
    hypocentre_depth_km: float
    top_km: float
    width_km: float
    dip_deg: float
