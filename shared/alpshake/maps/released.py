"""Reading the `estimator.npz` that the second release stored with each version of the service.

It holds an `Interpolant` without its prior, which is therefore made again from the settings, and
from the site map and the calibration that were installed at the time.
"""

from collections.abc import Callable
from dataclasses import replace

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.maps.calibration import calibration_in_use
from alpshake.maps.felt import FeltEffect
from alpshake.maps.grid import Grid
from alpshake.maps.interpolant import Interpolant
from alpshake.maps.lattice import Lattice
from alpshake.maps.map import prior_of
from alpshake.maps.saving import arrays_in, interpolant_in
from alpshake.maps.terms import ShortRange
from alpshake.settings import Settings
from alpshake.source.description import describe_source
from alpshake.source.rupture import Rupture
from alpshake.values import Value

_SHAPES = ("event", "slope", *["near_source"] * 3, *["radiation"] * 2)
_SHAPES += ("models", "rupture", "magnitude")
_NODE_SPACING_KM = 18 / 2.8


class _About(Value):
    event: Event
    rupture: Rupture | None
    ground: str | None  # the store's name for the installation
    grid: Grid
    short_range: ShortRange | None
    site_ids: tuple[str, ...]


def read_estimator(
    content: bytes, settings_with: Callable[[str | None], Settings]
) -> Interpolant | None:
    """None if its prior cannot be made again. `settings_with` takes an installation's name."""
    arrays = arrays_in(content)
    about = _About.model_validate_json(arrays["about"].item())
    settings, lattice = settings_with(about.ground), Lattice(about.grid, _NODE_SPACING_KM)
    try:
        source = describe_source(about.event, about.rupture, settings)
        prior = prior_of(source, about.grid, settings, calibration_in_use(settings))
        short_range = about.short_range or ShortRange()
        found = interpolant_in(arrays, prior, lattice, _SHAPES, about.site_ids, short_range)
    except InputError:
        return None
    if "felt" not in arrays:
        return found
    with_pgv = dict(zip(found.shared, arrays["likeness"].tolist(), strict=True))
    return replace(found, felt=(arrays["felt"], FeltEffect(arrays["instruments"], with_pgv)))
