"""What a program holds in memory: obspy's objects, pandas' tables and plain mappings.

Each goes through the reader of the file that it could be saved as, and so meets the same checks.
None is altered. Neither package is imported unless the user has imported it.
"""

import io
import json
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from alpshake.arguments import is_a, wrong_type
from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.intake.event_data import NamedFile
from alpshake.source.readers.event_fields import field_named
from alpshake.source.readers.events import parse_event

if TYPE_CHECKING:
    import obspy
    import pandas as pd

GivenEvent: TypeAlias = (
    "str | os.PathLike[str] | Mapping[str, Any] | obspy.core.event.Event | obspy.Catalog"
)
Datum: TypeAlias = (
    "str | os.PathLike[str] | obspy.Stream | obspy.Trace | obspy.Inventory | pd.DataFrame"
)
GivenData: TypeAlias = "Datum | Iterable[Datum]"

_DATA = "an obspy Stream, Trace or Inventory, a pandas DataFrame, or a path"


@dataclass
class SortedData:
    paths: list[str | os.PathLike[str]] = field(default_factory=list)  # and addresses
    traces: "list[obspy.Trace]" = field(default_factory=list)
    inventories: list[bytes] = field(default_factory=list)  # as StationXML
    tables: list[NamedFile] = field(default_factory=list)  # as CSV


def items_of(data: Any, name: str) -> dict[str, Any]:
    """One item or a list of them, each under what a message calls it."""
    is_one = is_a(data, "obspy", "Stream", "Trace", "Inventory") or is_a(
        data, "pandas", "DataFrame"
    )
    if data is None:
        return {}
    if is_one or isinstance(data, str | bytes | Mapping) or not isinstance(data, Iterable):
        return {name: data}
    return {f"{name}[{number}]": item for number, item in enumerate(data)}


def sort_data(items: Mapping[str, Any]) -> SortedData:
    found = SortedData()
    for name, item in items.items():
        if isinstance(item, str | os.PathLike):
            found.paths.append(item)
        elif is_a(item, "obspy", "Trace"):
            found.traces.append(item)
        elif is_a(item, "obspy", "Stream"):
            found.traces += item.traces
            if not item.traces:
                raise InputError(f"{name}: the Stream holds no traces")
        elif is_a(item, "obspy", "Inventory"):
            found.inventories.append(_written(item, "STATIONXML", name))
        elif is_a(item, "pandas", "DataFrame"):
            if item.empty:
                raise InputError(f"{name}: the table has no rows")
            found.tables.append(NamedFile(name, _as_csv(item)))
        else:
            raise wrong_type(name, _DATA, item)
    return found


def origin_in_memory(event: Any, event_id: str | None, warn: Callable[[str], None]) -> Event:
    if is_a(event, "obspy.core.event", "Event"):
        from obspy import Catalog

        event = Catalog([event])
    if is_a(event, "obspy", "Catalog"):
        return parse_event(_written(event, "QUAKEML", "event"), "event", event_id)
    if not (isinstance(event, Mapping) or is_a(event, "pandas", "Series")):
        raise wrong_type("event", "a dictionary, an obspy Event, a path or an event id", event)
    fields = {str(key): value for key, value in event.items()}
    origin = parse_event(json.dumps(fields, default=_as_json).encode(), "event", event_id)
    plain = (key for key, value in fields.items() if not isinstance(value, Mapping | list | tuple))
    if unknown := [key for key in plain if not field_named(key.strip().lower())]:
        warn(f"event: ignored {', '.join(map(repr, unknown))}, which alpshake does not know")
    return origin


def _as_csv(frame: "pd.DataFrame") -> bytes:
    """The index counts if it has a name, or holds text, such as the stations' codes."""
    if frame.index.names == [None] and frame.index.inferred_type == "string":
        frame = frame.rename_axis("name")
    has_labels = any(key and key not in frame.columns for key in frame.index.names)
    return str(frame.to_csv(index=has_labels)).encode()


def _as_json(value: Any) -> object:
    if isinstance(value, date | np.datetime64) or is_a(value, "obspy", "UTCDateTime"):
        return str(value)
    if isinstance(value, np.floating):
        return float(str(value))  # 4.2 in single precision is 4.2, and not 4.1999998
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    return None if is_a(value, "pandas.api.typing", "NAType") else str(value)


def _written(item: Any, file_format: str, name: str) -> bytes:
    content = io.BytesIO()
    try:
        with warnings.catch_warnings(action="ignore"):
            item.write(content, format=file_format)
    except Exception as error:  # obspy raises many kinds
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{name}: the {type(item).__name__} is inconsistent: {cause}") from None
    return content.getvalue()
