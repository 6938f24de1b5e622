"""Limits on input. Past them it is refused before the work starts."""

from alpshake.errors import InputError

MAX_EVENT_BYTES = 16 * 2**20
MAX_TEXT_BYTES = 256 * 2**20  # inventories, peak files and tables
MAX_WAVEFORM_BYTES = 2**30  # one file or one reply
MAX_FOLDER_FILES = 100_000
MAX_NESTING = 64  # XML elements and JSON containers
MAX_EVENTS = 20_000  # in one catalogue
MAX_STATIONS = 10_000
MAX_STATION_CHANNELS = 200  # in a peak file
MAX_FELT_REPORTS = 200_000  # of one earthquake
MAX_POINTS = 1_000_000
MAX_COLUMNS = 1_000
MAX_GRID_CELLS = 4_000_000


def check_size(size: int, max_bytes: int, name: str) -> None:
    if size > max_bytes:
        raise InputError(f"{name}: larger than the limit of {max_bytes / 2**20:g} MiB")
