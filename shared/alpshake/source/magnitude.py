"""Moment magnitude from whatever magnitude an agency reported."""

from dataclasses import dataclass

from numpy.polynomial.polynomial import polyval

from alpshake.event import Event
from alpshake.settings import Settings

_LOCAL_TYPES = frozenset({"ml", "mlh", "mlhc", "mlv", "mlc"})
_MOMENT_TYPES = frozenset({"mw", "mww", "mwc", "mwr", "mwb"})
_UNCONVERTED_SIGMA = 0.3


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


def moment_magnitude(event: Event, settings: Settings) -> MomentMagnitude:
    given, written = event.magnitude, event.magnitude_type
    if is_moment(written):
        return MomentMagnitude(given, 0.1, f"{written} {given:g} as given")
    if is_local(written) and (converted := _from_local(event, settings)):
        return converted
    if written.lower() == "mb" and written != "mB":  # mB is the broadband magnitude, another scale
        source = f"from mb {given:g} (Scordilis 2006)"
        return MomentMagnitude(_rounded(1.03 + 0.85 * given), 0.29, source)
    source = f"{written or 'untyped magnitude'} {given:g} taken as Mw"
    return MomentMagnitude(given, _UNCONVERTED_SIGMA, source)


def _from_local(event: Event, settings: Settings) -> MomentMagnitude | None:
    """The weighted mean of the relations that reach the epicentre, and of ML for the rest."""
    ml, own, place = event.magnitude, settings.magnitude, (event.lon, event.lat)
    of_own = settings.region.share_at(*place) if own.ml_to_mw else 0.0
    of_swiss = (1 - of_own) * own.swiss_ml.share_at(*place)
    relations = (
        (of_own, float(polyval(ml, own.ml_to_mw or (0, 1))), own.ml_to_mw_sigma, "ml_to_mw"),
        (of_swiss, _from_swiss_ml(ml), 0.15, "Goertz-Allmann et al. 2011"),
    )
    mw, sigma, names = ml, _UNCONVERTED_SIGMA, []
    for share, its_mw, its_sigma, name in relations:
        mw += share * (its_mw - ml)
        sigma += share * (its_sigma - _UNCONVERTED_SIGMA)
        if share:
            names.append(name if share == 1 else f"{name}, with the weight {share:.2g}")
    source = f"from {event.magnitude_type} {ml:g} ({'; '.join(names)})"
    return MomentMagnitude(_rounded(mw), _rounded(sigma), source) if names else None


def _from_swiss_ml(ml: float) -> float:
    if ml <= 2:
        return 0.985 + 0.594 * ml
    if ml <= 4:
        return 1.327 + 0.253 * ml + 0.085 * ml**2
    return ml - 0.3


def _rounded(mw: float) -> float:
    """Mw is compared with thresholds, so binary round-off must not put it just below one."""
    return round(mw, 9)
