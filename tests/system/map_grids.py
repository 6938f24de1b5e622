"""The grids of a map, to compare them bit by bit."""

from itertools import chain

import numpy as np

from alpshake.measures import MAP_MEASURES


def grids(read):
    """Every measure's median and sigma, as bytes. `read` gives a product by name."""
    from alpshake.products.rasters import parse_geotiff

    return {
        measure.name: [
            band.tobytes() for band in parse_geotiff(read(f"{measure}.tif"), measure.name)
        ]
        for measure in MAP_MEASURES
    }


def served_grids(api, event_id):
    path = f"/v1/events/{event_id}/maps/latest"
    return grids(lambda name: api.get(f"{path}/{name}").raise_for_status().content)


def assert_same_but_for_rounding(found, expected):
    """`alpshake run` sums in another order than the kernel, so a rare cell rounds the other way."""
    one, other = (np.frombuffer(b"".join(chain(*own.values())), "f4") for own in (found, expected))
    assert np.abs(one / other - 1).max() <= 2**-13 and (one != other).mean() < 0.005
