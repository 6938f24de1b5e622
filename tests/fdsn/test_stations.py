from urllib.parse import parse_qs, urlsplit

import pytest

from alpshake.errors import InputError
from alpshake.fdsn.stations import plan_stations
from alpshake.intake.inputs import load_inputs
from alpshake.settings import Settings


def without(centre, network):
    """Make a centre's list of channels leave out a network."""

    def fault(path, _):
        lines = centre.replay.get(path).content.splitlines(keepends=True)
        return b"".join(line for line in lines if not line.startswith(network))

    centre.fault = fault


@pytest.fixture
def routed(centre, open_centre, settings):
    """The home centre has only XX; a routing service knows the neighbour that has YY."""
    neighbour, router = open_centre(), open_centre()
    without(centre, b"YY|")
    routes = (
        f"{centre.url}/fdsnws/dataselect/1/query\nXX * * * 1980-01-01T00:00:00 2030-01-01\n\n"
        f"{neighbour.url}/fdsnws/dataselect/1/query\nYY S009 * * 1980-01-01T00:00:00\n"
    )
    router.fault = lambda *_: routes.encode()
    return neighbour, router, lambda **more: settings(routing_url=f"{router.url}/routing/1", **more)


def test_the_plan_is_nearest_first_and_within_reach(event, settings):
    requests = plan_stations(event, settings()).requests
    distances = [request.distance_km for request in requests]
    assert distances == sorted(distances)
    assert (len(distances), round(distances[0]), round(distances[-1])) == (9, 5, 42)
    near = Settings.model_validate(settings().model_dump() | {"stations": {"max_distance_km": 30}})
    assert plan_stations(event, near).requests == tuple(r for r in requests if r.distance_km <= 30)
    assert plan_stations(event, settings(channels=["EH?"])).requests == ()


def test_routing_finds_the_neighbours_stations(event, centre, routed):
    neighbour, router, settings = routed
    plan = plan_stations(event, settings())
    assert {(r.network, r.centre) for r in plan.requests} == {
        ("XX", centre.url),
        ("YY", neighbour.url),
    }
    assert (len(plan.requests), plan.notices, len(centre.requests)) == (9, (), 1)
    assert plan_stations(event, settings()) == plan
    assert len(router.requests) == 1
    router.fault = lambda *_: 503
    assert plan_stations(event, settings(cache_s=0)) == plan


@pytest.mark.parametrize("fault", [503, b"<html>Maintenance</html>"])
@pytest.mark.parametrize("failing", [0, 1], ids=["neighbour", "router"])
def test_a_failed_node_is_reported_and_costs_only_its_stations(event, routed, failing, fault):
    routed[failing].fault = lambda *_: fault
    plan = plan_stations(event, routed[2]())
    (problem,) = plan.notices
    assert routed[failing].url.removeprefix("http://") in problem
    assert len(plan.requests) == 8


def test_the_last_list_stands_in_for_a_station_service_that_is_down(event, centre, settings):
    before = plan_stations(event, settings())
    centre.fault = lambda *_: 503
    plan = plan_stations(event, settings())
    assert plan.requests == before.requests
    assert "an earlier list" in plan.notices[0]
    before_its_epochs = event.model_copy(update={"time": event.time.replace(year=2015)})
    assert plan_stations(before_its_epochs, settings()).requests == ()


def test_the_first_centre_that_lists_a_station_serves_it(event, centre, open_centre, settings):
    second = open_centre()
    without(centre, b"YY|")
    requests = plan_stations(event, settings(centres=[centre.url, second.url])).requests
    assert {(r.network, r.centre) for r in requests} == {("XX", centre.url), ("YY", second.url)}


def test_one_fdsn_url_replaces_centres_and_routing(event, centre, open_centre, routed):
    _, router, settings = routed
    only = open_centre()
    plan = plan_stations(event, settings().model_copy(update={"fdsn_url": only.url}))
    assert {request.centre for request in plan.requests} == {only.url}
    assert centre.requests == router.requests == []


def test_an_earthquake_at_180_degrees_finds_stations_on_both_sides(event, centre, settings):
    lines = (
        f"FJ|{code}||HHZ|-17|{lon}{'|' * 10}2000-01-01|"
        for code, lon in [("W", 179.8), ("E", -179.7)]
    )
    listing = "\n".join([*lines, "FJ|A B" + "|1" * 15]).encode()
    centre.fault = lambda *_: listing
    plan = plan_stations(event.model_copy(update={"lon": 179.9, "lat": -17.0}), settings())
    assert [request.id for request in plan.requests] == ["FJ.W", "FJ.E"]
    assert "minlongitude" not in parse_qs(urlsplit(centre.requests[0][0]).query)


def test_a_wrong_address_is_an_error_and_not_an_empty_map(simulated_folder, centre, settings):
    with pytest.raises(InputError, match=r"404 Not Found for /wrong/fdsnws/station.*address right"):
        load_inputs(simulated_folder / "event.xml", [f"{centre.url}/wrong"], settings())
