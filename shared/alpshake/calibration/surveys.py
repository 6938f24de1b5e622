"""The test of intensity against what was observed, by a map that has none of the observations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from alpshake.calibration.recorded import RecordedEvent
from alpshake.calibration.scores import Knowledge, Prediction, at_reports
from alpshake.felt.cuts import fair_reports
from alpshake.felt.report import FeltReport
from alpshake.maps.calibration import Calibration
from alpshake.maps.result import PlaceEstimates, Places
from alpshake.measures import PGV
from alpshake.observations import StationObservation
from alpshake.settings import Settings

LARGE_FROM_MW = 5.6
_WITHIN_KM = 150.0  # Rjb


@dataclass(frozen=True)
class Survey:
    """One earthquake's observed intensities, and what its stations and models give there."""

    name: str
    reports: Sequence[FeltReport]
    mapped: PlaceEstimates

    def predictions(self) -> list[Prediction]:
        is_large = self.mapped.relation.mw >= LARGE_FROM_MW
        knowledge: Knowledge = "survey-from-5.6" if is_large else "survey-below-5.6"
        return at_reports(self.name, self.reports, knowledge, self.mapped)


def survey_of(
    event: RecordedEvent,
    stations: Sequence[StationObservation],
    settings: Settings,
    calibration: Calibration,
) -> Survey | None:
    """None if no intensity was observed near enough."""
    if not (reports := fair_reports(event.inputs.felt_reports)):
        return None
    lon, lat = np.array([(r.lon, r.lat) for r in reports], dtype=float).T
    near = np.flatnonzero(event.source(settings).distances(lon, lat).rjb_km <= _WITHIN_KM)
    if not near.size:
        return None
    mapped = event.fit(stations, settings, calibration).exactly_at(
        Places(lon, lat).take(near), [PGV]
    )
    return Survey(event.name, [reports[row] for row in near], mapped)
