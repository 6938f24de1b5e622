"""Moment magnitude from whatever magnitude an agency reported."""

from dataclasses import dataclass

from alpshake.event import Event
from alpshake.settings.region import Box

_LOCAL_TYPES = frozenset({"ml", "mlh", "mlhc", "mlv", "mlc"})
_MOMENT_TYPES = frozenset({"mw", "mww", "mwc", "mwr", "mwb"})


@dataclass(frozen=True)
class MomentMagnitude:
    mw: float
    sigma: float
    conversion: str  # in words, for the products


def is_local(magnitude_type: str) -> bool:
    return magnitude_type.lower() in _LOCAL_TYPES


def is_moment(magnitude_type: str) -> bool:
    return magnitude_type.lower() in _MOMENT_TYPES


def is_typed(magnitude_type: str) -> bool:
    """Whether its scale is known. SeisComP's M is a mean of several."""
    return magnitude_type.lower() not in ("", "m")


def is_proxy(magnitude_type: str) -> bool:
    """A quick estimate of Mw, such as Mwp or Mw(mB)."""
    return magnitude_type.lower().startswith("mw") and not is_moment(magnitude_type)


def moment_magnitude(event: Event, region: Box) -> MomentMagnitude:
    """Convert the event's magnitude. The Swiss ML relation holds only inside `region`."""
    given, written = event.magnitude, event.magnitude_type
    if is_moment(written):
        return MomentMagnitude(given, 0.1, f"{written} {given:g} as given")
    if is_local(written) and region.contains(event.lon, event.lat):
        source = f"from {written} {given:g} (Goertz-Allmann et al. 2011)"
        return MomentMagnitude(_rounded(_from_swiss_ml(given)), 0.15, source)
    if written.lower() == "mb" and written != "mB":  # mB is the broadband magnitude, another scale
        source = f"from mb {given:g} (Scordilis 2006)"
        return MomentMagnitude(_rounded(1.03 + 0.85 * given), 0.29, source)
    return MomentMagnitude(given, 0.3, f"{written or 'untyped magnitude'} {given:g} taken as Mw")


def _from_swiss_ml(ml: float) -> float:
    if ml <= 2:
        return 0.985 + 0.594 * ml
    if ml <= 4:
        return 1.327 + 0.253 * ml + 0.085 * ml**2
    return ml - 0.3


def _rounded(mw: float) -> float:
    """Mw is compared with thresholds, so binary round-off must not put it just below one."""
    return round(mw, 9)
