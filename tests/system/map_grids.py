"""The grids of a map, to compare them bit by bit."""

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
