"""`estimator.npz`, from which the service answers for any place what the map itself would.

The file is internal. It holds what the stations added; the reader works out the prior again. If
that no longer comes out the same, or the file is of another layout, there is no estimator.
"""

import io
from collections.abc import Callable

import numpy as np

from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.maps.conditioning.conditioned import SharedTerms
from alpshake.maps.covariance.correlation import ShortRange, Sites
from alpshake.maps.estimating.estimator import AtSites, Estimator, FeltFields, Fields
from alpshake.maps.estimating.lattice import Lattice
from alpshake.maps.estimating.local_terms import LocalTerms
from alpshake.maps.felt.update import FeltEffect
from alpshake.maps.grid import Grid
from alpshake.maps.history.calibration import calibration_in_use
from alpshake.maps.merge import EstimatedMap, prior_of
from alpshake.maps.prior.event_prior import Prior
from alpshake.maps.result import Places
from alpshake.measures import BASE_MEASURES
from alpshake.settings import Settings
from alpshake.source.description import describe_source
from alpshake.source.rupture import Rupture
from alpshake.values import Value

ESTIMATOR_FILE = "estimator.npz"
_LAYOUT = 1
_PROBES = 12  # along each side of the grid
_SAME_PRIOR = 1e-4  # in ln units


class _About(Value):
    event: Event
    rupture: Rupture | None
    ground: str | None  # the store's name for it
    grid: Grid
    short_range: ShortRange | None  # None with no fields
    site_ids: tuple[str, ...]


def format_estimator(shaking: EstimatedMap, rupture: Rupture | None, ground: str | None) -> bytes:
    estimator = shaking.estimator()
    fields, known, grid = estimator.fields, estimator.at_sites(), estimator.lattice.grid
    about = _About(
        event=estimator.prior.source.event,
        rupture=rupture,
        ground=ground,
        grid=grid,
        short_range=fields.local.short_range if fields else None,
        site_ids=known.sites.ids,
    )
    shared = [estimator.shared[measure] for measure in BASE_MEASURES]
    arrays = {
        "layout": np.array(_LAYOUT),
        "about": np.array(about.model_dump_json().encode()),
        "probes": _probes(estimator.prior, grid, known.sites),
        "amplitudes": np.array([own.amplitudes for own in shared]),
        "covariance": np.array([own.covariance for own in shared]),
        "scalars": np.array([(s.field_variance, s.record_variance, s.width) for s in shared]),
        "site_places": np.array([known.sites.lon, known.sites.lat]),
        "at_sites": known.summaries,
    }
    if fields:
        local = fields.local
        arrays |= {"at_nodes": fields.at_nodes, "xyz": local.xyz, "linear": local.linear}
        arrays |= {"pairs": local.pairs, "products": local.products}
    if felt := estimator.felt:
        arrays |= {"felt": felt.at_nodes, **vars(felt.effect)}
    output = io.BytesIO()
    np.savez(output, allow_pickle=False, **arrays)
    return output.getvalue()


def parse_estimator(
    content: bytes, settings_with: Callable[[str | None], Settings]
) -> Estimator | None:
    """`settings_with` gives the settings that have the ground of that name."""
    arrays = dict(np.load(io.BytesIO(content)))
    if arrays["layout"] != _LAYOUT:
        return None
    about = _About.model_validate_json(arrays["about"].item())
    sites = Sites(about.site_ids, *arrays["site_places"])
    settings = settings_with(about.ground)
    try:
        source = describe_source(about.event, about.rupture, settings)
        prior = prior_of(source, about.grid, settings, calibration_in_use(settings))
        probes = _probes(prior, about.grid, sites)
    except InputError:  # a file that the settings name is not on this machine
        return None
    if not np.allclose(probes, arrays["probes"], rtol=0, atol=_SAME_PRIOR):
        return None
    terms = zip(
        BASE_MEASURES,
        arrays["amplitudes"],
        arrays["covariance"],
        arrays["scalars"].tolist(),
        strict=True,
    )
    shared = {m: SharedTerms(m, mean, spread, *scalars) for m, mean, spread, scalars in terms}
    fields = None
    if about.short_range:
        local = (arrays[name] for name in ("linear", "pairs", "products"))
        fields = Fields(arrays["at_nodes"], LocalTerms(arrays["xyz"], about.short_range, *local))
    known = AtSites(sites, arrays["at_sites"])
    felt = None
    if "felt" in arrays:
        felt = FeltFields(arrays["felt"], FeltEffect(arrays["instruments"], arrays["likeness"]))
    return Estimator(prior, Lattice(about.grid), shared, fields, lambda: known, felt)


def _probes(prior: Prior, grid: Grid, sites: Sites) -> Floats:
    """The prior at the sites and across the grid, where every other place has a Vs30 of its own."""
    across = np.linspace((grid.west, grid.south), (grid.east, grid.north), _PROBES).T
    lon, lat = (axis.ravel() for axis in np.meshgrid(*across))
    vs30 = np.append(np.resize([np.nan, 300], len(lon)), np.full(len(sites), np.nan))
    ids = ("",) * len(lon) + sites.ids
    here = prior.at(Places(np.append(lon, sites.lon), np.append(lat, sites.lat), vs30, ids))
    return np.array([values.ln_median for values in here.values.values()])
