"""Results as pandas and xarray hold them. No command imports this module."""

import io
from typing import Any

import pandas as pd

from alpshake.measures import INTENSITY, Measure
from alpshake.products.info import MapInfo
from alpshake.products.shakemap.measures import GEOMETRIC_MEAN

_TEXTS = (
    *("network", "station", "location", "channel", "sensor", "reason", "outliers", "unusable"),
    *("unchecked", "notes", "component", "event_kind", "intensity_scale"),
)


def frame_of(table: bytes) -> pd.DataFrame:
    """One of our CSV tables. Codes such as `00` and `NA` stay text, and empty text is `""`."""
    kinds = {"used": bool, **dict.fromkeys(_TEXTS, str)}
    frame = pd.read_csv(io.BytesIO(table), dtype=kinds, keep_default_na=False, na_values=[""])
    frame = frame.astype(dict.fromkeys(frame.select_dtypes(int), float))
    return frame.fillna(dict.fromkeys(_TEXTS, ""))


def attributes_of(info: MapInfo) -> dict[str, str]:
    """What must travel with a map's values. They are all text, which netCDF can store."""
    return {
        "event": info.event.safe_id,
        "kind": info.kind,
        "component": GEOMETRIC_MEAN,
        "intensity_scale": info.intensity_scale,
        "notices": " ".join(info.notices),
    }


def unit_of(measure: Measure, info: MapInfo) -> str:
    return info.method.intensity.scale if measure == INTENSITY else measure.unit


class _SpectrumPlot(pd.plotting.PlotAccessor):  # type: ignore[misc]
    def __call__(self, *args: Any, **options: Any) -> Any:
        if args or not options.keys() <= {"measure", "ax", "label", "color"}:
            return super().__call__(*args, **options)
        from alpshake.library.plots import plot_spectrum

        return plot_spectrum(self._parent, **options)


class Spectrum(pd.DataFrame):  # type: ignore[misc]
    """The columns `psa`, `drs` and `sigma`, by `period_s`.

    `plot(measure="psa", ax=None, label=None, color=None)` draws the median and its 90% interval.
    With any other argument it is pandas' own `plot`.
    """

    plot = property(_SpectrumPlot)
