import pytest

from tests.peaks.invented_peaks import invented_peaks, write_peaks_folder
from tests.store.stores import quake


@pytest.fixture(scope="session")
def folders(tmp_path_factory):
    """Three invented earthquakes, `day0` to `day2`, with 45 stations from ESM and 5 from RRSM."""
    parent = tmp_path_factory.mktemp("events")
    for day in range(3):
        event = quake(f"day{day}", after_s=day * 86_400, lon=7.5 + day / 2)
        write_peaks_folder(parent / event.id, event, stations=45)
        more = invented_peaks(event, stations=5, provider="RRSM", first=46)
        (parent / event.id / "more_dat.xml").write_bytes(more)
    return sorted(parent.iterdir())
