import pytest

from alpshake.felt.report import felt_report
from alpshake.intake.attachments import Attachments
from tests.store.stores import latest, mapped, open_store, quake


def file(intensity, towns=range(3), provider="A"):
    reports = [felt_report(8 + town / 10, 46.8, intensity, provider=provider) for town in towns]
    return Attachments(felt_reports=reports)


@pytest.mark.parametrize(
    ("later", "intensities"),
    [
        ([file(4)], [4, 4, 4]),
        ([file(4), file(3)], [3, 3, 3]),
        ([file(4, towns=[2, 3])], [3, 3, 4, 4]),
        ([file(4, towns=[0], provider="B")], [3, 3, 3, 4]),
    ],
)
def test_a_later_report_replaces_its_providers_at_the_same_place(tmp_path, later, intensities):
    with open_store(tmp_path) as store:
        for added in [file(3), *later]:
            store.events.accept(quake(), "api", attachments=added, fetch_records=False)
        mapped(store, quake())
        assert [one.report.intensity for one in latest(store, "quake").felt_reports] == intensities
        assert store.events.get("quake").felt_reports_used == len(intensities)


def test_the_same_reports_again_make_no_new_map(tmp_path):
    with open_store(tmp_path) as store:
        store.events.accept(quake(), "api", attachments=file(3), fetch_records=False)
        mapped(store, quake())
        assert store.operations.attach("quake", file(3)).status == "complete"
