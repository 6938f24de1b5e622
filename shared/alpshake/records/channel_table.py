"""The table of `alpshake spectra` and `channels.csv`: one row a channel."""

from collections.abc import Iterable, Sequence

from alpshake.measures import MAP_PERIODS_S, PGA, PGD, PGV, drs, psa
from alpshake.observations import ChannelObservation
from alpshake.text.table_writer import Cell

_LEADING = ("network", "station", "location", "channel", "highpass_s", "reason")
_TRAILING = ("pgd", "max_usable_period_s", "unusable", "unchecked", "notes")


def channel_table(
    channels: Iterable[ChannelObservation], periods_s: Sequence[float] = MAP_PERIODS_S
) -> tuple[list[str], list[list[Cell]]]:
    """Values stand wherever they could be computed; the last columns say which to trust."""
    measures = [PGA, PGV, *map(psa, periods_s), *map(drs, periods_s), PGD]
    columns = [*_LEADING, *(measure.name for measure in measures[:-1]), *_TRAILING]
    shown = set(columns)
    rows: list[list[Cell]] = [
        [
            *(getattr(channel, field) for field in _LEADING),
            *(measure.among(channel.values) for measure in measures),
            channel.max_usable_period_s,
            " ".join(name for name in channel.unusable if name in shown),
            " ".join(name for name in channel.unchecked if name in shown),
            "; ".join(channel.notes),
        ]
        for channel in channels
    ]
    return columns, rows
