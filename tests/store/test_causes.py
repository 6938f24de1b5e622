"""Every version says why it was made."""

from dataclasses import replace
from datetime import timedelta

import pytest
import shapely

from alpshake.felt.report import FeltReport
from alpshake.impact.regions.installed import Installed
from alpshake.impact.regions.outline_files import RegionOutlines
from alpshake.impact.regions.population import Region
from alpshake.intake.attachments import Attachments
from alpshake.source.rupture import Rupture
from alpshake.store import regions
from alpshake.store.audit import Act
from tests.store.stores import NOON, finish, mapped, open_store, peaks, quake, unpack_home


def words(store):
    finish(store, "quake")
    version = store.versions.get("quake")
    assert version.changes == tuple(cause.text for cause in version.causes)
    return list(version.changes)


def plane(east):
    corners = [(7.98, 46.8, 6), (east, 46.8, 6), (east, 46.8, 9), (7.98, 46.8, 9)]
    return Rupture(outlines=[[*corners, corners[0]]])


def test_stations_are_named_with_the_operators_reason(store):
    mapped(store, quake(), peaks())
    assert words(store) == ["first map, 8 stations"]

    exclusion = store.operations.exclude("XX.S1", reason="tilted", event_id="quake")
    assert words(store) == ["XX.S1 excluded: tilted", "stations used 8 to 7"]
    cause = store.versions.get("quake").causes[0]
    assert cause.details == {"pattern": "XX.S1", "reason": "tilted"}

    store.operations.remove_exclusion(exclusion.id)
    store.operations.exclude("XX.?2", event_id="quake")
    assert words(store) == ["XX.?2 excluded", "XX.S1 taken back", "not used (excluded): XX.S2"]

    store.operations.attach("quake", peaks(first_times=1.2))
    assert words(store) == ["new values from XX.S0"]


@pytest.mark.slow
def test_a_version_with_the_same_counts_has_a_cause_too(tmp_path):
    with open_store(tmp_path) as store:
        mapped(store, quake(), Attachments(rupture=plane(8.02)))
        moved = quake(lat=46.83, depth_km=5).model_copy(update={"time": NOON + timedelta(0, 1.5)})
        mapped(store, moved)
        assert words(store) == [
            "epicentre moved by 3.34 km",  # 0.03 degrees of 111.19 km
            "depth 8 to 5 km",
            "origin time moved by 1.5 s",
        ]

        store.operations.set_rupture("quake", plane(8.03), act=Act("Anna", "from InSAR"))
        assert words(store) == ["rupture replaced", "the operator's reason: from InSAR"]
        assert "Anna" not in store.versions.get("quake").model_dump_json()

        report = FeltReport(lon=8, lat=46.9, intensity=4, file="emsc.csv")
        felt = Attachments(felt_reports=[report])
        store.operations.attach("quake", felt)
        assert words(store) == ["felt reports used 0 to 1", "1 felt reports came from emsc.csv"]
        stronger = report.model_copy(update={"intensity": 4.5})
        store.operations.attach("quake", replace(felt, felt_reports=[stronger]))
        assert words(store) == ["the felt reports from emsc.csv changed"]

        outlines = RegionOutlines([Region(name="Hasli")], [shapely.box(7.9, 46.6, 8.3, 46.9)])
        regions.install(store.files, store.settings, Installed.of(outlines, None))
        store.operations.reprocess("quake")
        assert words(store) == ["people are counted in new regions: Hasli"]

        store.events.withdraw("quake")
        store.events.reinstate("quake")
        assert words(store)[0] == "reinstated"
    with open_store(tmp_path, stations={"max_distance_km": 150}) as store:
        store.operations.reprocess("quake")
        assert words(store) == ["settings changed: stations"]
        store.operations.reprocess("quake")
        assert words(store) == ["made again, with the same observations and origin"]


@pytest.mark.parametrize("revision", ["0002", "0007"])
def test_the_versions_of_the_releases_get_their_causes(tmp_path, revision):
    unpack_home(revision, tmp_path)
    with open_store(tmp_path) as store:
        versions = store.versions.of_event("simulated-drill")
    assert versions[0].causes[0].kind.startswith("first_map")
    assert all(version.causes and version.changes for version in versions)
    assert "cause_unknown" not in {cause.kind for one in versions for cause in one.causes}
