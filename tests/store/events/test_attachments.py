from dataclasses import replace

import pytest

from alpshake.store.events.attachments import Attachments
from tests.store.stores import latest, mapped, open_store, peaks, quake


def peak_file(felt_reports, provider="a_dat.xml", stations=slice(None), first_times=1.0):
    (file,) = peaks(first_times).peaks
    own = tuple(one.model_copy(update={"provider": provider}) for one in file.stations[stations])
    return replace(file, stations=own, felt_reports=felt_reports)


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        ([peak_file(5, first_times=2)], 5),
        ([peak_file(4, first_times=2)], 4),
        ([peak_file(4, first_times=2), peak_file(5)], 5),
        ([peak_file(6, "renamed_dat.xml")], 6),
        ([peak_file(0, stations=slice(1), first_times=2)], 5),
        ([peak_file(2, "another_dat.xml", slice(1))], 7),
        ([peak_file(20, stations=slice(0)), peak_file(30, stations=slice(0))], 35),
    ],
)
def test_a_corrected_file_of_peaks_replaces_its_count_of_felt_reports(tmp_path, later, expected):
    with open_store(tmp_path) as store:
        for file in [peak_file(5), *later]:
            attachments = Attachments(peaks=[file])
            store.events.accept(quake(), "api", attachments=attachments, fetch_records=False)
        mapped(store, quake())
        assert latest(store, "quake").info.stations.felt_reports_not_used == expected
