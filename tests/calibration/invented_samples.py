"""Samples for a fit, from residuals that a test has made up."""

from alpshake.calibration.samples import Sample
from alpshake.maps.correction import prior_digest
from alpshake.measures import CALIBRATED_MEASURES
from alpshake.models.evaluation import PriorModels
from alpshake.source.description import describe_source
from tests.maps.made_up import SETTINGS


def samples(contributions, magnitude_error=0.4):
    found = []
    for one in contributions:
        source = describe_source(one.event, None, SETTINGS)
        slope, ln_site = (dict.fromkeys(CALIBRATED_MEASURES, value) for value in (2.0, 0.0))
        models = PriorModels.of(source, SETTINGS).names, prior_digest(SETTINGS.prior)
        found.append(Sample(one, source.mw, magnitude_error / 2, True, *models, slope, ln_site))
    return found
