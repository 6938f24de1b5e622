"""Reading the `estimator.npz` that the second release stored with each version of the service.

It holds an `Interpolant` without its prior, which is therefore made again: from the magnitude, the
rupture and the models of the version's `info.json`, and from the site map and the calibration that
were installed at the time.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.maps.calibration import calibration_in_use, terrain_of
from alpshake.maps.felt import FeltEffect
from alpshake.maps.grid import Grid
from alpshake.maps.interpolant import Interpolant
from alpshake.maps.lattice import Lattice
from alpshake.maps.prior import Prior
from alpshake.maps.result import MapMethod
from alpshake.maps.saving import arrays_in, interpolant_in
from alpshake.maps.terms import ShortRange
from alpshake.measures import Measure
from alpshake.models.catalogue import load_model
from alpshake.models.evaluation import PriorModels
from alpshake.models.trees import WeightedModel
from alpshake.settings import Settings
from alpshake.sites.model import load_site_model
from alpshake.source.description import FINITE_SOURCE_MW, describe_source
from alpshake.source.rupture import Rupture
from alpshake.values import Value

_SHAPES = ("event", "slope", *["near_source"] * 3, *["radiation"] * 2)
_SHAPES += ("models", "rupture", "magnitude")
_NODE_SPACING_KM = 18 / 2.8


class _Released(Value):
    event: Event
    ground: str | None  # the store's name for the installation
    grid: Grid
    short_range: ShortRange | None
    site_ids: tuple[str, ...]


def read_estimator(
    content: bytes, method: MapMethod, settings_with: Callable[[str | None], Settings]
) -> Interpolant | None:
    """None if its prior cannot be made again. `settings_with` takes an installation's name."""
    arrays = arrays_in(content)
    about = _Released.model_validate_json(arrays["about"].item())
    settings, lattice = settings_with(about.ground), Lattice(about.grid, _NODE_SPACING_KM)
    try:
        prior = _prior(about, method, settings)
        short_range = about.short_range or ShortRange()
        found = interpolant_in(arrays, prior, lattice, _SHAPES, about.site_ids, short_range)
    except InputError:
        return None
    if "felt" not in arrays:
        return found
    with_pgv = dict(zip(found.shared, arrays["likeness"].tolist(), strict=True))
    changes = np.concatenate([arrays["felt"], 0 * arrays["felt"][:1]])  # it knew of no cut
    return replace(found, felt=(changes, FeltEffect(arrays["instruments"], with_pgv)))


def _prior(about: _Released, method: MapMethod, settings: Settings) -> Prior:
    as_mw = {"magnitude": method.mw, "magnitude_type": "Mw", "strike_deg": None}
    rupture = Rupture(outlines=method.rupture_outlines) if method.rupture_outlines else None
    source = describe_source(about.event.model_copy(update=as_mw), rupture, settings)
    if method.mw < FINITE_SOURCE_MW:  # it was a point right up to there
        source = replace(source, extent=None)
    branches = (branch for tree in settings.prior.trees for branch in tree.branches)
    own = {model.name: model for model in (load_model(b.table or b.model or "") for b in branches)}
    trees = {
        Measure.parse(name): [
            WeightedModel(own.get(branch.model) or load_model(branch.model), branch.weight)
            for branch in tree
        ]
        for name, tree in method.prior.items()
    }
    grid, terrain = about.grid, terrain_of(calibration_in_use(settings))
    ground = load_site_model(settings, grid.west, grid.south, grid.east, grid.north, terrain)
    models = PriorModels(source, trees, settings.prior.vs_qwl_from_vs30)
    return Prior(source, models, ground, method.intensity, yielding=0)
