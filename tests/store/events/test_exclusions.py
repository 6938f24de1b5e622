from tests.store.stores import finish, mapped, open_store, peaks, quake
from tests.system.gateway import centre, shared_gateway

__all__ = ["centre", "shared_gateway"]


def test_only_earthquakes_with_the_station_get_a_new_version(store):
    def versions():
        return [finish(store, name).latest_version for name in ("with", "without")]

    mapped(store, quake("with"), peaks())
    mapped(store, quake("without", after_s=3600))
    first = store.operations.exclude("xx.s1")
    assert (first.events, first.warning, versions()) == (("with",), None, [2, 1])
    covered = store.operations.exclude("XX.S1", event_id="with")
    assert (covered.events, covered.warning, versions()) == ((), None, [2, 1])
    store.operations.remove_exclusion(covered.id)
    assert versions() == [2, 1]
    store.operations.remove_exclusion(first.id)
    assert versions() == [3, 1]

    elsewhere = store.operations.exclude("XX.S1", event_id="without")
    assert elsewhere.warning == "XX.S1 matches no station or channel of event without"
    misspelt = store.operations.exclude("XY.S1")
    assert misspelt.warning.endswith("of any earthquake so far; the nearest name is XX.S1")
    store.operations.remove_exclusion(misspelt.id)
    assert versions() == [3, 1]


def test_a_channel_or_a_record_that_is_not_there_changes_no_map(tmp_path, centre, simulated):
    centre.without_data = {"S003"}
    with open_store(tmp_path, fdsn_url=centre.url) as store:
        event_id = store.events.accept(simulated(), "api").event.id
        version = finish(store, event_id).latest_version
        assert "matches no" in store.operations.exclude("XX.S001.*.BH?").warning
        assert store.operations.exclude("XX.S003").warning is None
        assert finish(store, event_id).latest_version == version
        assert store.operations.exclude("XX.S001.--.H?E").events == (event_id,)
