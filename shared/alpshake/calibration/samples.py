"""What each recorded earthquake brings to a fit."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from alpshake.calibration.recorded import RecordedEvent
from alpshake.maps.calibration import Calibration
from alpshake.maps.contribution import Contribution
from alpshake.maps.correction import prior_digest
from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.maps.terms import STARTING_SCATTER
from alpshake.measures import CALIBRATED_MEASURES, Measure
from alpshake.settings import Settings
from alpshake.source.identity import is_same_event

NEUTRAL_CALIBRATION = Calibration(
    description="neutral", scatter={m.name: STARTING_SCATTER for m in CALIBRATED_MEASURES}
)


@dataclass(frozen=True)
class Sample:
    """One earthquake, worked out without any other."""

    contribution: Contribution
    mw: float
    mw_sigma: float
    swiss: bool  # whether its models are mostly the Swiss ones
    models: frozenset[str]
    prior_digest: str
    magnitude_slope: dict[Measure, float]  # d ln Y / d Mw
    ln_site: dict[Measure, float]  # of average ground, over reference rock


def samples_of(
    events: Iterable[RecordedEvent], settings: Settings, warn: Callable[[str], None]
) -> list[Sample]:
    """One for each real earthquake in a folder: of two folders, that with more stations."""
    samples: list[Sample] = []
    for recorded in sorted(
        (one for one in events if not one.is_from_flatfile),
        key=lambda one: -len(one.inputs.stations),
    ):
        inputs = recorded.inputs
        if any(
            is_same_event(inputs.event, known.contribution.event, or_replayed=True)
            for known in samples
        ):
            warn(f"{recorded.name}: not fitted, as another folder holds the same earthquake")
        elif sample := _sample(recorded, settings):
            samples.append(sample)
        else:
            warn(f"{recorded.name}: not fitted, as it is not a real event with two usable stations")
    return sorted(samples, key=lambda sample: sample.contribution.event.time)


def _sample(recorded: RecordedEvent, settings: Settings) -> Sample | None:
    inputs = recorded.inputs
    # The ground model would choose the outliers, and it has seen other earthquakes.
    uniform = settings.sites.model_copy(update={"ground": "uniform"})
    settings = settings.model_copy(update={"sites": uniform})
    shaking_map = Map.fit(
        inputs.event,
        inputs.stations,
        settings,
        rupture=inputs.rupture,
        calibration=NEUTRAL_CALIBRATION,
    )
    contribution = shaking_map.contribution()
    if contribution is None:
        return None
    prior, source = shaking_map.model.prior, shaking_map.model.prior.source
    lon, lat = np.array([source.event.lon]), np.array([source.event.lat])
    average = prior.at(Places(lon, lat, np.array([settings.sites.default_vs30]))).values
    return Sample(
        contribution,
        source.mw,
        source.mw_sigma,
        source.swiss_share >= 0.5,
        prior.models.names,
        prior_digest(settings.prior),
        {m: abs(float(prior.typical[m].magnitude_slope[0])) for m in CALIBRATED_MEASURES},
        {m: float(average[m].ln_site[0]) for m in CALIBRATED_MEASURES},
    )
