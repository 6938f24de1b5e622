import numpy as np
import pytest
from scipy.spatial.distance import cdist

from alpshake.geodesy import pairs_within, to_xyz
from alpshake.maps.grid import Grid

CENTRES = [(8, 47), (90, 0), (180, -17), (-122, 38), (30, 88)]


def about(centre, count, seed):
    return (centre + np.random.default_rng(seed).uniform(-0.3, 0.3, (count, 2))).T


@pytest.mark.parametrize("centre", CENTRES)
@pytest.mark.parametrize(("places", "others"), [(400, 60), (0, 5), (5, 0), (50, 1)])
def test_the_near_pairs_are_those_of_all_distances(centre, places, others):
    xyz, other_xyz = to_xyz(*about(centre, places, 0)), to_xyz(*about(centre, others, 1))
    every_km = cdist(xyz, other_xyz)
    first, second, found_km = pairs_within(xyz, other_xyz, 9)
    assert np.array_equal([first, second], np.nonzero(every_km <= 9))
    assert found_km == pytest.approx(every_km[first, second])


@pytest.mark.parametrize("centre", CENTRES)
def test_the_boxes_about_places_hold_every_cell_in_reach(centre):
    west, north = centre[0] - 0.2, centre[1] + 0.2
    grid = Grid(west=west, north=north, spacing_deg=1 / 120, columns=49, rows=49)
    lon, lat = about(centre, 12, 2)
    cells = to_xyz(grid.lons[None, :], grid.lats[:, None]).reshape(-1, 3)
    in_reach = cdist(cells, to_xyz(lon, lat)).min(axis=1) <= 2.5
    in_boxes = grid.about(lon, lat, 2.5).ravel()
    assert in_reach.any() and in_boxes[in_reach].all() and not in_boxes.all()
