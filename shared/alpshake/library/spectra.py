"""Records as a table of peaks and response spectra."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, cast, get_args

from alpshake.arguments import Numbers, checked
from alpshake.errors import InputError
from alpshake.intake.objects import GivenData, GivenEvent, items_of
from alpshake.intake.spectra import measure_spectra
from alpshake.library.frames import frame_of
from alpshake.library.shaking import periods_in
from alpshake.measures import BETWEEN_PERIODS_S, MAP_PERIODS_S, STANDARD_DAMPING
from alpshake.records.motion.plan import Combination
from alpshake.settings import Settings
from alpshake.text.table_writer import format_table

if TYPE_CHECKING:
    import pandas as pd


@checked
def spectra(
    stream: GivenData,
    inventory: GivenData = (),
    event: "GivenEvent | None" = None,
    *,
    magnitude: float | None = None,
    periods: Numbers | None = None,
    damping: float = STANDARD_DAMPING,
    horizontal: str | None = None,
    event_id: str | None = None,
    settings: Settings | None = None,
    warn: Callable[[str], None] = warnings.warn,
) -> "pd.DataFrame":
    """Process records as `alpshake spectra` does, and return its table of one row a channel.

    `stream` and `inventory` are obspy's objects, paths, or lists of those, and `event` is as for
    `make_map`. Without an event, `magnitude` chooses the filter. `periods` are in seconds, by
    default a map's, and `damping` is a fraction. With `horizontal` as "geometric-mean", "larger" or
    "rotd50" a row is a sensor. Rejected channels have values too, so read the column `reason`.
    PGA and PSA are in cm/s², PGV in cm/s, and PGD and DRS in cm. `make_map` takes the table.

    >>> import obspy
    >>> table = spectra(obspy.read(), obspy.read_inventory(), magnitude=1, periods=[0.3])
    >>> table["channel"].tolist(), bool((table["psa_0.3"] > 0).all())
    (['EHE', 'EHN', 'EHZ'], True)
    """
    if horizontal not in (None, *get_args(Combination)):
        raise InputError(f"horizontal must be one of {', '.join(get_args(Combination))}")
    of_a_map = sorted({*BETWEEN_PERIODS_S, *MAP_PERIODS_S})
    periods_s = list(dict.fromkeys(periods_in(of_a_map if periods is None else periods)))
    found = measure_spectra(
        items_of(stream, "stream") | items_of(inventory, "inventory"),
        event,
        settings or Settings(),
        event_id=event_id,
        magnitude=magnitude,
        periods_s=periods_s,
        damping=damping,
        combination=cast(Combination | None, horizontal),
        warn=warn,
    )
    return frame_of(format_table(*found.table(periods_s)).encode())
