from functools import cache

import pytest

from alpshake.intake.inputs import load_inputs
from tests.maps.made_up import SETTINGS


@pytest.fixture(scope="session")
def recorded(data):
    """Reads an event folder, once."""
    return cache(lambda folder: load_inputs(data / folder, (), SETTINGS))
