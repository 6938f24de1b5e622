import pytest

from alpshake.run import run_event
from tests.maps.invented_maps import origin
from tests.peaks.invented_peaks import write_peaks_folder


@pytest.fixture(scope="session")
def mapped(tmp_path_factory):
    """The products of invented peaks north of Basel, on the default grid. `input/` is beside it."""
    folder = tmp_path_factory.mktemp("mapped")
    event = origin(lon=7.47, lat=47.67, depth_km=12, magnitude=4.7, magnitude_type="Mw")
    write_peaks_folder(folder / "input", event, stations=130)
    run_event(folder / "input", folder / "out", pictures=False, warn=print)
    return folder / "out"
