"""The service learns its stations' terms from the events that it completes."""

from itertools import count

import pytest

from tests.store.stores import finish, latest, mapped, open_store, peaks, quake
from tests.workers.due_jobs import run_due_jobs

_days = count(1)


@pytest.fixture
def store(tmp_path):
    with open_store(tmp_path) as opened:
        yield opened


def term(store):
    """What a new map knows of XX.S0. It is a scenario, which teaches nothing itself."""
    day = next(_days)
    probe = quake(f"probe{day}", after_s=day * 86_400, lat=46.81, kind="scenario")
    mapped(store, probe, peaks())
    return own_term(store, probe.id)


def own_term(store, event_id):
    (station,) = (s for s in latest(store, event_id).stations if s.observation.id == "XX.S0")
    return station.station_term.get("pga", 0)


@pytest.mark.slow
def test_a_loud_station_gets_its_term_once_and_never_for_the_event_that_showed_it(store):
    assert term(store) == 0
    mapped(store, quake(), peaks(first_times=3))
    first_term = term(store)
    assert 0.2 < first_term < 1.1  # part of ln 3
    store.operations.reprocess("quake")
    finish(store, "quake")
    assert own_term(store, "quake") == 0
    mapped(store, quake("its-duplicate"), peaks(first_times=3))
    assert term(store) == pytest.approx(first_term)


def test_a_revision_replaces_the_contribution_and_a_withdrawal_takes_it_out(store):
    mapped(store, quake(), peaks(first_times=3))
    assert term(store) > 0.2
    mapped(store, quake(magnitude=4.1), peaks(first_times=1 / 3))
    assert term(store) < -0.2
    store.events.withdraw("quake")
    assert term(store) == 0


@pytest.mark.parametrize("kind", ["simulated", "scenario"])
def test_only_real_events_teach(store, kind):
    mapped(store, quake(kind=kind), peaks(first_times=3))
    assert term(store) == 0


def test_an_event_teaches_only_once_it_is_complete(tmp_path):
    with open_store(tmp_path, jobs={"first_retry_s": 600}) as store:
        store.events.accept(quake(), "api", attachments=peaks(first_times=3))
        run_due_jobs(store)
        assert (store.events.get("quake").status, term(store)) == ("partial", 0)
        finish(store, "quake")
        assert term(store) > 0.2


def test_only_the_contributions_that_a_map_took_are_counted(store):
    mapped(store, quake(), peaks())
    mapped(store, quake("its-duplicate"), peaks())
    later = {"after_s": 86_400, "lat": 46.81}
    probes = {
        "scenario": (quake("scenario", kind="scenario", **later), peaks(), 1),
        "drill": (quake("drill", kind="simulated", **later), peaks(), 0),
        "no-stations": (quake("no-stations", **later), None, 0),
    }
    for name, (origin, attachments, expected) in probes.items():
        mapped(store, origin, attachments)
        assert store.versions.get(name).learned_from_events == expected, name
    assert store.versions.get("its-duplicate").learned_from_events == 0
