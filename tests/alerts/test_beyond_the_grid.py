"""An earthquake in the Po plain, on both sides of the region's edge, with the real models."""

import pytest

from alpshake.store.database.tables import utc_now
from alpshake_workers.alert_delivery import deliver_due
from tests.alerts.receivers import receiving
from tests.alerts.service import subscribe
from tests.store.stores import mapped, open_store, quake

CITIES = {"Lugano": (8.95, 46.0), "Zürich": (8.54, 47.37), "Basel": (7.59, 47.56)}
RING = [(7.4, 47.3), (8.7, 47.3), (8.7, 47.6), (7.4, 47.6)]
ASKED = {"threshold": 0.01, "probability": 0.2}


@pytest.fixture
def owners(tmp_path):
    options = {
        "maps": {
            "grid": {"west": 10.5, "east": 12, "south": 44, "north": 46, "spacing_arcsec": 360}
        },
        "alerts": {"allowed_targets": ["127.0.0.1"]},
    }
    with open_store(tmp_path, **options) as store, receiving() as cities, receiving() as area:
        sites = [{"name": name, "lon": lon, "lat": lat} for name, (lon, lat) in CITIES.items()]
        subscribe(store, sites=sites, webhook=cities.url, **ASKED)
        subscribe(store, area={"type": "Polygon", "coordinates": [RING]}, webhook=area.url, **ASKED)
        time = utc_now()

        def told(lat, magnitude=6.1):
            event = quake(lon=11.2, lat=lat, magnitude=magnitude).model_copy(update={"time": time})
            mapped(store, event)
            deliver_due(store)
            grid = store.versions.published(store.versions.get("quake")).info.grid
            assert not grid.holds(*CITIES["Basel"])
            return [[one.json["data"] for one in each.received] for each in (cities, area)]

        yield told


def test_an_earthquake_outside_the_region_alerts_sites_and_areas_off_its_grid(owners):
    (cities,), (area,) = owners(44.98)
    assert {place["name"] for place in cities["outcome"]["places"]} == set(CITIES)
    assert not cities["outcome"]["not_assessed"] and not area["outcome"]["not_assessed"]
    assert area["outcome"]["area_km2"] == pytest.approx(1.3 * 0.3 * 111.2**2 * 0.676, rel=0.05)


def test_a_revision_across_the_edge_clears_nobody_but_a_smaller_magnitude_does(owners):
    owners(45.02)
    for messages in owners(44.98):
        assert all(one["passed"] and not one["no_longer"] for one in messages)
        assert not any(place["held"] for place in messages[-1]["outcome"]["places"])
    assert [messages[-1]["passed"] for messages in owners(44.98, magnitude=3)] == [False, False]
