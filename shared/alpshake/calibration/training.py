"""Recorded earthquakes, made ready for any number of fits that each leave some of them out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from alpshake.algebra import one_thread
from alpshake.calibration.calibrating import calibrate
from alpshake.calibration.large_event_fit import (
    fit_large_events,
    is_enough,
    large_samples,
    may_be_same,
)
from alpshake.calibration.long_period_fit import (
    LoneEvent,
    fit_long_periods,
    long_period_sample,
)
from alpshake.calibration.recorded import RecordedEvent
from alpshake.calibration.samples import Sample, samples_of
from alpshake.calibration.spectrum_fit import fit_spectrum
from alpshake.calibration.terrain_fit import Land, read_land
from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.maps.calibration import (
    FORMAT_VERSION,
    Calibration,
    calibration_in_use,
    calibration_path,
)
from alpshake.settings import Settings
from alpshake.source.identity import is_same_event


@dataclass(frozen=True)
class Training:
    """Folders give the covariance, the station terms and the ground, and flatfiles the long
    periods and the spectrum. Large earthquakes of either kind, if there are enough, get a fit of
    their own instead of a part in the covariance. A part that has no input stays as it is in the
    calibration in use.
    """

    settings: Settings
    samples: Sequence[Sample] | None
    long_period_samples: Sequence[LoneEvent] | None
    large_samples: Sequence[LoneEvent] | None
    land: Land | None
    tabled: Sequence[RecordedEvent]

    @classmethod
    def of(
        cls,
        events: Sequence[RecordedEvent],
        settings: Settings,
        warn: Callable[[str], None],
        dem: Path | None = None,
    ) -> "Training":
        in_use, tabled = calibration_in_use(settings), [e for e in events if e.is_from_flatfile]
        large = large_samples(events, settings, in_use)
        # One more than is needed, so that each can be left out.
        has_large = is_enough(sorted(large, key=lambda one: len(one.residuals))[:-1])
        taken = [one.event for one in large if has_large]
        folders = [
            one
            for one in events
            if not (one.is_from_flatfile or any(may_be_same(one.inputs.event, e) for e in taken))
        ]
        samples = samples_of(folders, settings, warn) if folders or not events else None
        if dem and samples is None:
            raise InputError(
                "--terrain: a ground model is fitted to event folders, and none is given"
            )
        contributions = [sample.contribution for sample in samples or ()]
        land = read_land(dem, settings.region, contributions) if dem else None
        long = [one for event in tabled if (one := long_period_sample(event, settings, in_use))]
        if len(long) < len(tabled):
            warn(
                f"{len(tabled) - len(long)} earthquakes of the flatfile are not fitted: they are "
                "near Switzerland, are not real, or have no record with a long filter"
            )
        return cls(
            settings, samples, long if tabled else None, large if has_large else None, land, tabled
        )

    @one_thread()
    def fitted(self, without: Sequence[Event] = (), credit: str = "") -> Calibration:
        def is_kept(event: Event) -> bool:
            return not any(is_same_event(event, other, or_replayed=True) for other in without)

        in_use = calibration_in_use(self.settings)
        if self.samples is None:
            fitted = in_use.model_copy(
                update={"credit": ". ".join(filter(None, (in_use.credit, credit)))}
            )
        else:
            kept = [one for one in self.samples if is_kept(one.contribution.event)]
            fitted = calibrate(kept, self.settings, credit, self.land)
        long_periods = in_use.long_periods if calibration_path(self.settings) else None
        if self.long_period_samples is not None:
            long_periods = fit_long_periods(
                [s for s in self.long_period_samples if is_kept(s.event)]
            )
        large_events = in_use.large_events if calibration_path(self.settings) else None
        if self.large_samples is not None:
            large_events = fit_large_events(
                [
                    s
                    for s in self.large_samples
                    if not any(may_be_same(s.event, e) for e in without)
                ],
                self.settings,
            )
        spectrum = fit_spectrum([one for one in self.tabled if is_kept(one.inputs.event)])
        spectrum = spectrum or (in_use.spectrum if calibration_path(self.settings) else None)
        parts = {"long_periods": long_periods, "large_events": large_events, "spectrum": spectrum}
        return fitted.model_copy(update=parts | {"format_version": FORMAT_VERSION})
