"""`orderby`, `offset` and the filters by word, together with paging, in both databases."""

from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from operator import attrgetter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.api.running import origin, problem, running
from tests.servers import postgres

# Magnitudes and times tie, so that pages end inside a tie.
EVENTS = [
    origin(
        f"e{n}",
        time=datetime(2024, 5, 1, tzinfo=UTC) + timedelta(days=n * 2 % 3),
        lon=2 * n,
        magnitude=(4.1, 3.3)[n % 2],
        magnitude_type="MLhc" if n < 2 else "Mw",
        agency="SED" if n > 6 else "INGV",
        event_type="quarry blast" if n % 4 == 0 else "earthquake",
    )
    for n in range(9)
]
FILTERS = {
    "": lambda event: True,
    "eventtype=*": lambda event: True,
    "eventtype=Earthquake": lambda event: event.event_type == "earthquake",
    "eventtype=quarry_blast,landslide": lambda event: event.event_type == "quarry blast",
    "eventtype=quarry blast&eventtype=earthquake": lambda event: True,
    "magtype=mlhc": lambda event: event.magnitude_type == "MLhc",
    "contributor=sed": lambda event: event.agency == "SED",
    "lat=46.3&lon=8&maxradius=4.5": lambda event: 2 <= event.lon <= 14,
}


@pytest.fixture(
    scope="module", params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)]
)
def catalogue(request, tmp_path_factory):
    with ExitStack() as stack:
        url = stack.enter_context(postgres()).url if request.param == "postgresql" else None
        api = stack.enter_context(running(tmp_path_factory.mktemp("home"), database_url=url))
        for event in EVENTS:
            api.store.events.accept(event, "api", fetch_records=False)
        yield api


@given(
    order=st.sampled_from(["time", "time-asc", "magnitude", "magnitude-asc"]),
    query=st.sampled_from(list(FILTERS)),
    offset=st.integers(1, 4),
    limit=st.integers(1, 4),
)
def test_pages_give_each_event_once_and_in_order(catalogue, order, query, offset, limit):
    key = attrgetter(order.removesuffix("-asc"), "time", "id")
    expected = sorted(filter(FILTERS[query], EVENTS), key=key, reverse="-asc" not in order)
    found, path = [], f"/v1/events?orderby={order}&offset={offset}&limit={limit}&{query}"
    while path:
        page = catalogue.read(path)
        found, path = [*found, *(event["id"] for event in page["items"])], page["next"]
    assert found == [event.id for event in expected[offset - 1 :]]


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("orderby=depth", "magnitude-asc"),
        ("offset=0", "offset"),
        (f"offset={10**30}", "offset"),
        ("starttime=20240502", "write a date as"),
        ("minmag=3&minmagnitude=4", "two values"),
    ],
)
def test_a_query_that_cannot_be_meant_is_refused(catalogue, query, cause):
    assert cause in problem(catalogue.reader.get(f"/v1/events?{query}"), 422)
