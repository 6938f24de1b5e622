"""H/V ratios of 5%-damped response spectra, over all of a station's records."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from alpshake.arrays import Floats
from alpshake.measures import psa
from alpshake.observations import ChannelObservation, StationObservation
from alpshake.rejections import NOT_REJECTED, Rejection, RejectionKind
from alpshake.sites.classification.classes import PERIODS_S, SiteClass, classify_ratio

# A record that is noise beyond this period could hide the peak of three classes.
_USABLE_TO_S = 1.0


@dataclass(frozen=True)
class StationRatios:
    station: str
    ratios: tuple[Floats, ...]  # a record each, at PERIODS_S; NaN where it is noise
    reason: Rejection = NOT_REJECTED  # why there are none

    def mean(self) -> tuple[Floats, Floats]:
        """The periods that some record resolves, and the geometric mean ratio there."""
        ln_ratios = np.log(self.ratios)
        resolved = np.isfinite(ln_ratios).any(axis=0)
        return np.array(PERIODS_S)[resolved], np.exp(np.nanmean(ln_ratios[:, resolved], axis=0))

    @property
    def site_class(self) -> SiteClass | None:
        return classify_ratio(*self.mean()) if self.ratios else None


def station_ratios(observations: Iterable[StationObservation]) -> list[StationRatios]:
    """Observations of any number of events, made at `PERIODS_S`."""
    by_station = defaultdict(list)
    for observation in observations:
        by_station[observation.id].append(_record_ratio(observation))
    stations = []
    for station, outcomes in sorted(by_station.items()):
        ratios = tuple(ratio for ratio in outcomes if not isinstance(ratio, Rejection))
        rejections = [outcome for outcome in outcomes if isinstance(outcome, Rejection)]
        stations.append(StationRatios(station, ratios, NOT_REJECTED if ratios else rejections[0]))
    return stations


def _record_ratio(observation: StationObservation) -> Floats | Rejection:
    """The ratio, or the reason why this record gives none."""
    if observation.reason:
        return observation.reason
    good = [channel for channel in observation.sensor_channels if not channel.reason]
    horizontals = [channel for channel in good if channel.horizontal]
    verticals = [channel for channel in good if not channel.horizontal]
    if not horizontals or not verticals:
        return Rejection(RejectionKind.NO_VERTICAL, "the sensor has no good vertical channel")
    ratio: Floats = np.exp(_mean_ln_spectrum(horizontals) - _mean_ln_spectrum(verticals))
    if np.isnan(ratio[np.array(PERIODS_S) <= _USABLE_TO_S]).any():
        return Rejection(RejectionKind.NOISE, f"the record is not usable up to {_USABLE_TO_S:g} s")
    return ratio


def _mean_ln_spectrum(channels: Sequence[ChannelObservation]) -> Floats:
    spectra = [
        [
            channel.values.get(psa(period_s).name, np.nan)
            if period_s <= (channel.max_usable_period_s or 0)
            else np.nan
            for period_s in PERIODS_S
        ]
        for channel in channels
    ]
    return np.asarray(np.log(spectra).mean(axis=0))
