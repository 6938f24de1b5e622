"""Versions that the two releases stored answer at any period."""

import numpy as np
import pytest

from alpshake.maps.result import Places
from alpshake.measures import PGA, psa
from tests.store.stores import open_store, unpack_home


@pytest.mark.parametrize("revision", ["0002", "0007"])
def test_their_spectrum_follows_from_their_own_measures(tmp_path, revision):
    unpack_home(revision, tmp_path)
    with open_store(tmp_path) as store:
        published = store.versions.published(store.versions.get("simulated-drill"))
        grid, measures = published.info.grid, [PGA, psa(0.01), psa(0.1)]
        cell = Places(grid.lons[[3]], grid.lats[[2]])
        pga, stiffest, short = map(np.ravel, published.estimate(cell, measures).values.values())
        assert stiffest == pytest.approx(pga, rel=1e-5)
        assert 1.2 < short[0] / pga[0] < 3.5 and short[1] > pga[1]
        assert np.array(published.layer(psa(0.1)))[:, 2, 3] == pytest.approx(short, rel=0.01)
        upright = psa(0.1).variant(0.2, "vertical")
        scaled = np.ravel(published.estimate(cell, [upright]).values[upright])
        assert 0.2 < scaled[0] / short[0] < 0.7 and scaled[1] > short[1]
        assert np.array(published.layer(upright))[:, 2, 3] == pytest.approx(scaled, rel=0.01)
