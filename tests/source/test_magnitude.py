import numpy as np
import pytest

from alpshake.settings import Settings
from alpshake.source.faulting import Style, style_of
from alpshake.source.magnitude import moment_magnitude
from tests.source.origins import origin


def converted(magnitude, kind, zone="alpine"):
    return moment_magnitude(origin(magnitude, zone, magnitude_type=kind), Settings())


@pytest.mark.parametrize(
    ("kind", "given", "mw", "sigma"),
    [
        ("ML", 1.0, 1.579, 0.15),
        ("MLhc", 3.0, 2.851, 0.15),
        ("mlv", 4.8, 4.5, 0.15),
        ("mb", 4.0, 4.43, 0.29),
        ("mB", 6.0, 6.0, 0.3),
        ("Mww", 6.4, 6.4, 0.1),
        ("Md", 3.1, 3.1, 0.3),
        ("", 3.9, 3.9, 0.3),
    ],
)
def test_conversions(kind, given, mw, sigma):
    found = converted(given, kind)
    assert (found.mw, found.sigma) == (mw, sigma)


def test_the_swiss_relation_stays_in_switzerland():
    assert converted(5.0, "ML", "elsewhere").mw == 5.0


def test_the_pieces_of_the_swiss_relation_meet():
    steps = np.diff([converted(ml, "ML").mw for ml in np.arange(-100, 700) / 100])
    assert steps.min() > 0.004 and steps.max() < 0.012


@pytest.mark.parametrize(
    ("rake", "style"),
    [
        (None, Style.UNKNOWN),
        (-150, Style.STRIKE_SLIP),
        (-30, Style.NORMAL),
        (270, Style.NORMAL),
        (30, Style.STRIKE_SLIP),
        (150, Style.REVERSE),
        (-270, Style.REVERSE),
        (-180, Style.STRIKE_SLIP),
    ],
)
def test_style_of_faulting(rake, style):
    assert style_of(rake) is style
